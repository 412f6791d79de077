"""Running the worked examples that a rule file carries."""

from dataclasses import asdict, dataclass, replace
from decimal import Decimal
from typing import Literal

from tacroom.errors import InputError, suggestion
from tacroom.notation import exact, figure, plain
from tacroom.rules.case import Case, Decisions
from tacroom.rules.outcome import Outcome, compute
from tacroom.rules.past_tacs import check_given_tacs
from tacroom.rules.rule import Rule
from tacroom.rules.schedules import typed_schedule
from tacroom.rules.schema import Example


@dataclass(frozen=True)
class ExampleRun:
    """How a worked example came out. `fault` is None if the rule gave its answers."""

    name: str
    fault: str | None


def run_examples(rule: Rule) -> list[ExampleRun]:
    runs = []
    for example in rule.file.examples:
        try:
            _check_example(rule, example)
        except InputError as error:
            runs.append(ExampleRun(example.name, str(error)))
        else:
            runs.append(ExampleRun(example.name, None))
    return runs


def case_of(example: Example) -> Case:
    series = _by_year(example.series, example.first_year)
    cvs = _by_year(example.cvs, example.first_year)
    decisions = Decisions(everywhere=example.missing)
    return Case(example.year, series, example.previous_tac, example.parameters, decisions, cvs)


def _by_year(
    lists: dict[str, list[float | Literal["NA"]]], first_year: int
) -> dict[str, dict[int, float | None]]:
    series = {}
    for name, values in lists.items():
        by_year: dict[int, float | None] = {}
        for year, value in enumerate(values, first_year):
            by_year[year] = None if value == "NA" else value
        series[name] = by_year
    return series


def _on_schedules_of(example: Example, rule: Rule) -> Rule:
    if not example.schedules:
        return rule
    specs = dict(rule.file.series)
    for name, code in example.schedules.items():
        schedule = typed_schedule(code, f"The schedule of {name}")
        keys = asdict(schedule) if schedule else {"every": 1, "in_year": None}
        specs[name] = specs[name].model_copy(update=keys)
    return replace(rule, file=rule.file.model_copy(update={"series": specs}))


def _check_example(rule: Rule, example: Example) -> None:
    for name in (*example.series, *example.cvs, *example.schedules):
        if name not in rule.file.series:
            hint = suggestion(name, rule.file.series)
            raise InputError(f"The rule reads no series {name}. {hint}")
    rule = _on_schedules_of(example, rule)
    case = case_of(example)
    check_given_tacs(rule, case)
    outcome = compute(rule, case)
    result = outcome.required()
    if not _agrees(result, example.result, example.tolerance):
        raise InputError(f"It should give {exact(example.result)}, but gives {exact(result)}.")
    for step, expected in example.further_results.items():
        _check_further_result(outcome, step, expected, example.tolerance)
    for step, printed in example.steps.items():
        _check_step(outcome, step, printed)


def _agrees(result: float, expected: float, tolerance: float) -> bool:
    # The slight widening lets a difference of just the tolerance pass despite binary noise.
    return abs(result - expected) <= tolerance * (1 + 1e-9)


def _check_further_result(outcome: Outcome, step: str, expected: float, tolerance: float) -> None:
    by_step = {further.step: further for further in outcome.further_results}
    if step not in by_step:
        raise InputError(f"{step} is not a further result. {suggestion(step, by_step)}")
    further = by_step[step]
    if further.unit != outcome.rule.file.unit:
        tolerance = 0  # a tolerance in tonnes would let any rate pass
    if not _agrees(further.value, expected, tolerance):
        raise InputError(f"{step} should be {exact(expected)}, but is {exact(further.value)}.")


def _check_step(outcome: Outcome, step: str, printed: float) -> None:
    value = outcome.steps.get(step)
    if not isinstance(value, float):
        hint = suggestion(step, outcome.rule.formulas)
        raise InputError(f"{step} is not a step that gives one number. {hint}")
    # A paper prints a step rounded, so it must agree to the last digit written.
    exponent = Decimal(plain(printed)).as_tuple().exponent
    last_digit = 10.0 ** int(exponent)
    if abs(value - printed) > 0.5000001 * last_digit:
        raise InputError(f"{step} should be {exact(printed)}, but is {figure(value, 7)}.")
