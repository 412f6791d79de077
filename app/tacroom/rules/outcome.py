"""The answer for a single case."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from tacroom.errors import InputError
from tacroom.notation import exact, listing, year_spans
from tacroom.rules.case import Case
from tacroom.rules.evaluator import Evaluation
from tacroom.rules.gaps import Gap, first_of
from tacroom.rules.rule import Rule
from tacroom.rules.values import Cell, Value

StepValue = float | dict[int, float | None] | None


class UndecidedError(InputError):
    """There is no result until these gaps are decided."""

    def __init__(self, gaps: list[Gap]) -> None:
        names = dict.fromkeys(gap.series for gap in gaps)
        lacks = (
            f"{name} has no value for {year_spans(g.year for g in gaps if g.series == name)}"
            for name in names
        )
        super().__init__(f"{listing(lacks)}.")
        self.gaps = gaps


def plain_value(value: Value) -> StepValue:
    if value.years is None:
        return first_of(value.data)
    return {year: first_of(row) for year, row in zip(value.years, value.data, strict=True)}


@dataclass(frozen=True)
class Outcome:
    """What a rule gives for one case. `result` is None if `error` says why there is none."""

    evaluation: Evaluation

    @property
    def rule(self) -> Rule:
        return self.evaluation.rule

    @property
    def case(self) -> Case:
        return self.evaluation.case

    @cached_property
    def gaps(self) -> list[Gap]:
        """Every gap and every replaced observation, by series and then year."""
        filler = self.evaluation.filler
        for cell in self.case.decisions.substitutes:
            filler.value(cell)
        return [filler.gaps[cell] for cell in sorted(filler.gaps)]

    @cached_property
    def cells(self) -> list[Cell]:
        """The values that the rule reads, in the rule's order of series."""
        order = {name: index for index, name in enumerate(self.rule.file.series)}
        cells = {(read.series, year) for read in self.evaluation.reads for year in read.years}
        return sorted(cells, key=lambda cell: (order[cell[0]], cell[1]))

    @property
    def cells_used(self) -> list[Cell]:
        """Those that it reads, and those that rules 2 and 3 bridge from."""
        used = set(self.cells)
        for gap in self.gaps:
            if gap.from_year is not None:
                companion = self.rule.file.series[gap.series].companion if gap.rule == 3 else None
                used |= {
                    (name, year)
                    for name in (gap.series, companion)
                    if name
                    for year in (gap.from_year, gap.year)
                }
        return sorted(used)

    @cached_property
    def error(self) -> InputError | None:
        if undecided := [gap for gap in self.gaps if gap.rule is None]:
            return UndecidedError(undecided)
        if self.evaluation.faults:
            return InputError(self.evaluation.faults[0].message)
        return None

    @property
    def result(self) -> float | None:
        return first_of(self.evaluation.result)

    @cached_property
    def steps(self) -> dict[str, StepValue]:
        return {name: plain_value(value) for name, value in self.evaluation.steps.items()}

    @property
    def warnings(self) -> list[str]:
        found = [
            f"{name} = {exact(float(value))} lies outside the range that the rule gives for it."
            for name, value in self.case.parameters.items()
            if not self.rule.file.parameters[name].admits(float(value))
        ]
        return [*found, "The result is negative."] if (self.result or 0) < 0 else found

    def required(self) -> float:
        """The result, or the reason that there is none."""
        if self.error or self.result is None:
            raise self.error or InputError("The rule gives no result.")
        return self.result

    def as_json(self) -> dict[str, Any]:
        steps = {
            n: {str(y): x for y, x in v.items()} if isinstance(v, dict) else v
            for n, v in self.steps.items()
        }
        gaps = [{**vars(gap), "overrides_standing": gap.overrides_standing} for gap in self.gaps]
        return {"result": self.result, "unit": self.rule.file.unit, "steps": steps, "gaps": gaps}


def attempt(rule: Rule, case: Case) -> Outcome:
    """Evaluate one case as far as it goes."""
    if any(array.size != 1 for array in case.arrays()):
        raise InputError("This case has several simulations. Use evaluate for a batch.")
    for name, years in case.series.items():
        for year, value in years.items():
            if value is not None and math.isinf(value):
                raise InputError(f"{name} is not a finite number in {year}.")
    return Outcome(Evaluation(rule, case))


def compute(rule: Rule, case: Case) -> Outcome:
    """Evaluate one case. Raises `InputError` if it has no result."""
    outcome = attempt(rule, case)
    check_substitutes(outcome)
    outcome.required()
    return outcome


def check_substitutes(outcome: Outcome) -> None:
    """A substitute that nothing can use is a slip, most often in its year. So is a code such as -999."""
    usable = set(outcome.cells)
    for gap in outcome.gaps:
        spec = outcome.rule.file.series[gap.series]
        if gap.observed is None and gap.rule != "substitute":
            reach = range(gap.year - spec.max_bridge, gap.year + 1)
            usable |= {
                (name, year) for name in (gap.series, spec.companion) if name for year in reach
            }
    for (series, year), value in outcome.case.decisions.substitutes.items():
        observed = [float(x) for x in outcome.case.series.get(series, {}).values() if x is not None]
        if value < 0 and not any(x < 0 for x in observed):
            raise InputError(
                f"{series} is never negative, so {exact(float(value))} cannot stand for {year}. "
                "To leave the year out, choose rule 1."
            )
        if (series, year) not in usable:
            years = year_spans(y for name, y in outcome.cells if name == series) or "no year"
            raise InputError(
                f"The rule does not read {series} for {year}, so it cannot be replaced. It reads {years}."
            )
