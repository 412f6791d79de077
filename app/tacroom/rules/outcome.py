"""The answer for a single case."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from tacroom.errors import InputError
from tacroom.notation import exact, listing, year_spans
from tacroom.rules.case import Case
from tacroom.rules.data_warnings import newer_values, rival_smooths, uneven_windows
from tacroom.rules.evaluator import Evaluation
from tacroom.rules.further_results import FurtherResult, described, share_notes
from tacroom.rules.gaps import Gap, first_of
from tacroom.rules.rule import Rule
from tacroom.rules.stock_values import assumptions
from tacroom.rules.values import Cell, Value

StepValue = float | dict[int, float | None] | None  # a window is given by year


class UndecidedError(InputError):
    """There is no result until these gaps are decided."""

    def __init__(self, gaps: list[Gap]) -> None:
        years_of: dict[str, list[int]] = {}
        for gap in gaps:
            years_of.setdefault(gap.series, []).append(gap.year)
        clauses = []
        for series, years in years_of.items():
            clauses.append(f"{series} has no value for {year_spans(years)}")
        super().__init__(f"{listing(clauses)}.")
        self.gaps = gaps


def plain_value(value: Value) -> StepValue:
    """Return a single case's value as Python numbers, with None for what is left out."""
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
        """Every gap and every replaced observation is listed, by series and then by year."""
        filler = self.evaluation.filler
        # A substitute belongs on the list even where no step read its cell.
        for cell in self.case.decisions.substitutes:
            filler.value(cell)
        return [filler.gaps[cell] for cell in sorted(filler.gaps)]

    @cached_property
    def cells(self) -> list[Cell]:
        """The values that the rule reads are listed in its order of series, and then by year."""
        years_read: dict[str, set[int]] = {series: set() for series in self.rule.file.series}
        for read in self.evaluation.reads:
            years_read[read.series].update(read.years)
        cells = []
        for series, years in years_read.items():
            cells += [(series, year) for year in sorted(years)]
        return cells

    @cached_property
    def optional_cells(self) -> set[Cell]:
        """These are read, but the rule does without a decision if they have no value."""
        optional = set(self.cells)
        for read in self.evaluation.reads:
            optional.difference_update((read.series, year) for year in read.required)
        return optional

    @cached_property
    def unsurveyed_cells(self) -> set[Cell]:
        """These lie in a window and have no value, and none was expected."""
        filler = self.evaluation.filler
        return {cell for cell in self.optional_cells if first_of(filler.surveyed(cell)) is None}

    @property
    def cells_used(self) -> list[Cell]:
        """The values used are those that the rule reads, and those that gaps are filled from."""
        used = set(self.cells)
        for gap in self.gaps:
            if gap.from_year is None:
                continue
            used |= {gap.cell, (gap.series, gap.from_year)}
            companion = self.rule.file.series[gap.series].companion
            if gap.rule == 3 and companion:
                used |= {(companion, gap.year), (companion, gap.from_year)}
        return sorted(used)

    @cached_property
    def error(self) -> InputError | None:
        undecided = [gap for gap in self.gaps if gap.rule is None]
        if undecided:
            return UndecidedError(undecided)
        if self.evaluation.faults:
            return InputError(self.evaluation.faults[0].message)
        return None

    @property
    def result(self) -> float | None:
        return first_of(self.evaluation.result)

    @cached_property
    def further_results(self) -> list[FurtherResult]:
        """There are none without the result."""
        if self.error is not None or self.result is None:
            return []
        rounded = self.evaluation.further_results
        return described(self.rule, {step: float(data[0]) for step, data in rounded.items()})

    @cached_property
    def share_notes(self) -> list[str]:
        """These say where the rounded shares do not add up to their total."""
        if not self.further_results:
            return []
        return share_notes(self.further_results, self.required(), self.rule.file.decimals)

    @cached_property
    def steps(self) -> dict[str, StepValue]:
        return {name: plain_value(value) for name, value in self.evaluation.steps.items()}

    @cached_property
    def warnings(self) -> list[str]:
        warnings = assumptions(self.rule, self.case.parameters)
        for name, value in self.case.parameters.items():
            spec = self.rule.file.parameters[name]
            if not spec.admits(float(value)):
                setting = f"{name} = {exact(float(value))}"
                fault = f"{setting} lies outside the range that the rule gives for it"
                warnings.append(f"{fault}, which is {spec.range_in_words}.")
        if self.result is not None and self.result < 0:
            warnings.append("The result is negative.")
        for further in self.further_results:
            if further.value < 0 and further.unit == self.rule.file.unit:
                warnings.append(f"{further.label} is negative.")
        for step, warning in self.rule.step_warnings.items():
            if self.steps[step]:
                warnings.append(warning)
        for check in (newer_values, uneven_windows, rival_smooths):
            warnings += check(self.evaluation)
        return warnings

    def required(self) -> float:
        """Return the result, or raise the reason why there is none."""
        if self.error is not None:
            raise self.error
        if self.result is None:
            raise InputError("The rule gives no result.")
        return self.result

    def as_json(self) -> dict[str, Any]:
        """Return the outcome as it is stored, and as the command line and the API print it."""
        steps = {name: _step_as_json(value) for name, value in self.steps.items()}
        gaps = [{**vars(gap), "overrides_standing": gap.overrides_standing} for gap in self.gaps]
        told = {"result": self.result, "unit": self.rule.file.unit, "steps": steps, "gaps": gaps}
        if not self.rule.file.further_results:
            return told
        further_results = [vars(further) for further in self.further_results]
        return {**told, "further_results": further_results, "share_notes": self.share_notes}


def _step_as_json(value: StepValue) -> float | dict[str, float | None] | None:
    if isinstance(value, dict):
        return {str(year): in_year for year, in_year in value.items()}
    return value


def attempt(rule: Rule, case: Case) -> Outcome:
    """Evaluate one case as far as it goes."""
    if any(array.size != 1 for array in case.arrays()):
        raise InputError("This case has several simulations. Use evaluate for a batch.")
    for series, by_year in case.series.items():
        for year, observed in by_year.items():
            if observed is not None and math.isinf(observed):
                raise InputError(f"{series} is not a finite number in {year}.")
    return Outcome(Evaluation(rule, case))


def compute(rule: Rule, case: Case) -> Outcome:
    """Evaluate one case. This raises `InputError` if it has no result."""
    outcome = attempt(rule, case)
    check_substitutes(outcome)
    outcome.required()
    return outcome


def check_substitutes(outcome: Outcome) -> None:
    """Refuse an agreed value that must be a mistake.

    One that nothing can use most often has the wrong year. A negative one, in a series that is
    never negative, is most often a code for a missing value, such as -999.
    """
    usable = _cells_open_to_substitutes(outcome)
    for (series, year), agreed in outcome.case.decisions.substitutes.items():
        if agreed < 0 and not _has_negative_value(outcome.case, series):
            raise InputError(
                f"{series} is never negative, so {exact(float(agreed))} cannot stand for {year}. "
                "To leave the year out, choose rule 1."
            )
        ends_in_previous = series in outcome.rule.series_ending_in_previous
        is_last_tac = ends_in_previous and year == outcome.case.year - 1
        if is_last_tac and outcome.case.previous_tac is not None:
            raise InputError(
                f"{series} in {year} is the previous TAC, so no agreed value can replace it. "
                "If it is wrong, correct the TAC itself."
            )
        if (series, year) not in usable:
            years_read = [year_read for name, year_read in outcome.cells if name == series]
            raise InputError(
                f"The rule does not read {series} for {year}, so it cannot be replaced. "
                f"It reads {year_spans(years_read) or 'no year'}."
            )


def _has_negative_value(case: Case, series: str) -> bool:
    observations = case.series.get(series, {}).values()
    return any(observed is not None and float(observed) < 0 for observed in observations)


def _cells_open_to_substitutes(outcome: Outcome) -> set[Cell]:
    """Return the cells that the rule reads, and those that a gap could be filled from."""
    cells = set(outcome.cells)
    for gap in outcome.gaps:
        if gap.observed is not None or gap.rule == "substitute":
            continue
        spec = outcome.rule.file.series[gap.series]
        for year in range(gap.year - spec.max_bridge, gap.year + 1):
            cells.add((gap.series, year))
            if spec.companion:
                cells.add((spec.companion, year))
    return cells
