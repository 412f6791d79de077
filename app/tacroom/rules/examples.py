"""Running the worked examples that a rule file carries."""

from dataclasses import dataclass
from decimal import Decimal

from tacroom.errors import InputError, suggestion
from tacroom.notation import exact, figure, plain
from tacroom.rules.case import Case, Decisions
from tacroom.rules.outcome import compute
from tacroom.rules.rule import Rule
from tacroom.rules.schema import Example


@dataclass(frozen=True)
class ExampleRun:
    name: str
    fault: str | None


def case_of(example: Example) -> Case:
    series = {
        name: {
            year: None if isinstance(x, str) else x
            for year, x in enumerate(values, example.first_year)
        }
        for name, values in example.series.items()
    }
    return Case(
        example.year, series, example.previous_tac, example.parameters, Decisions(example.missing)
    )


def _check(rule: Rule, example: Example) -> None:
    for name in example.series.keys() - rule.file.series.keys():
        raise InputError(f"The rule reads no series {name}. {suggestion(name, rule.file.series)}")
    outcome = compute(rule, case_of(example))
    if abs(outcome.required() - example.result) > example.tolerance * (1 + 1e-9):
        raise InputError(
            f"It should give {exact(example.result)}, but gives {exact(outcome.result)}."
        )
    for step, printed in example.steps.items():
        value = outcome.steps.get(step)
        if not isinstance(value, float):
            raise InputError(
                f"{step} is not a step that gives one number. {suggestion(step, rule.formulas)}"
            )
        # A paper prints a step rounded, so it must agree to the last digit written.
        last_digit = 10.0 ** int(Decimal(plain(printed)).as_tuple().exponent)
        if abs(value - printed) > 0.5000001 * last_digit:
            raise InputError(f"{step} should be {exact(printed)}, but is {figure(value, 7)}.")


def run_examples(rule: Rule) -> list[ExampleRun]:
    runs = []
    for example in rule.file.examples:
        try:
            _check(rule, example)
        except InputError as error:
            runs.append(ExampleRun(example.name, str(error)))
        else:
            runs.append(ExampleRun(example.name, None))
    return runs
