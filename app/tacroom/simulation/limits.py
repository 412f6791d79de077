"""A rule sets a removal's limit year by year, through the evaluator that the meeting uses."""

import numpy as np

from tacroom.assessment.model import Columns, column, column_name
from tacroom.assessment.population import Array
from tacroom.errors import InputError
from tacroom.notation import year_spans
from tacroom.rules import Case, Decisions, evaluate
from tacroom.rules.case import Quantity
from tacroom.rules.rule import Rule
from tacroom.rules.schema import SeriesSpec
from tacroom.rules.shortcut import uneventful_result
from tacroom.rules.stock_values import LackingValuesError
from tacroom.simulation.schema import TrialFile
from tacroom.simulation.stand_ins import stand_ins

# What the rules read, by name and year. A real value is a number. A simulated one is an array in
# which the variants lie end to end, so that all go through the evaluator together.
Series = dict[str, dict[int, Quantity]]


def _decisions(removal: str, spec: TrialFile, rule: Rule) -> Decisions:
    """An observation's missing-data rule comes before the removal's."""
    by_series = {}
    for name, observation in spec.observations.items():
        if observation.missing and name in rule.file.series:
            by_series[name] = observation.missing
    decisions = Decisions(spec.removals[removal].missing, by_series)
    for name, series in rule.file.series.items():
        can_be_missed = name in spec.observations and spec.observations[name].missed
        # No decision is for a single gap, so any year gives the series' rule.
        missing_rule = decisions.rule_for((name, 0)) or series.missing
        if can_be_missed and missing_rule == 3 and not series.companion:
            raise InputError(
                f"Rule 3 follows a companion series, and the rule of {removal} gives {name} none."
            )
    return decisions


def _on_schedule(values: dict[int, Quantity], spec: SeriesSpec) -> dict[int, Quantity]:
    """Keep the real values, and the simulated ones of the years in which the survey is due."""
    if spec.every == 1:
        return values
    surveyed = {}
    for year, value in values.items():
        is_simulated = isinstance(value, np.ndarray)
        if spec.is_due(year) or not is_simulated:
            surveyed[year] = value
    return surveyed


class Limit:
    """This follows one removal's limit in tonnes. `shape` is (variants, simulations)."""

    def __init__(
        self, name: str, spec: TrialFile, rule: Rule, years: range, shape: tuple[int, int]
    ) -> None:
        self.name = name
        self.rule = rule
        self.removal = spec.removals[name]
        self.years = years
        self.first_year = self.removal.first_rule_year or years[0]
        self._check_start()
        self.parameters = stand_ins(self.removal, rule, years[0]) | self.removal.parameters
        self.decisions = _decisions(name, spec, rule)
        self.cvs: Series = {}  # of the series whose CVs the rule reads, for all years
        self._tacs: Series = {}  # the rule's series of its own earlier limits
        self.values = np.empty((len(years), *shape))
        self.uncomputed = np.zeros(shape)  # years in which the limit stayed for want of a result
        self.cause = ""  # of the first of them
        self._simulated_series = {*spec.observations, *spec.removals}
        self._latest: Quantity | None = self.removal.previous_tac

    def _check_start(self) -> None:
        if self.first_year not in self.years:
            raise InputError(
                f"The first_rule_year of {self.name} must be among the projected years, "
                f"{year_spans(self.years)}."
            )
        starts_late = self.first_year > self.years[0]
        if starts_late and self.removal.previous_tac is None and self.removal.is_unlimited:
            raise InputError(
                f"{self.name} needs previous_tac, which is its limit until {self.first_year}."
            )

    def enter_past_tacs(self, history: Columns) -> None:
        """Give the rule the real TACs from before its first year. Its own limits follow them."""
        for name in self.rule.tac_series:
            if name in self._simulated_series:
                raise InputError(
                    f"The rule of {self.name} reads its earlier TACs as {name}, which is also a "
                    "removal or an observation of the trial. Rename one."
                )
            real = {}
            if column_name(history, name):
                real = column(history, name, f"the earlier TACs of {self.name}")
            self._tacs[name] = {year: tac for year, tac in real.items() if year < self.first_year}
        if self.removal.previous_tac is not None:
            for name in self.rule.series_ending_in_previous:
                self._tacs[name][self.first_year - 1] = self.removal.previous_tac

    def set_for(self, year: int, series: Series) -> Array:
        """Record and give the year's limit, as (variants, simulations)."""
        years_in_force = year - self.first_year
        if years_in_force >= 0 and years_in_force % self.rule.file.holds_for == 0:
            try:
                self._latest = self._compute(year, series)
            except LackingValuesError as error:
                way_out = f"Give each among the parameters of the removal {self.name}."
                raise error.mended_by(way_out) from None
            except InputError as error:
                raise InputError(f"The rule of {self.name}, in {year}: {error}") from None
        if self._latest is not None:
            for tacs in self._tacs.values():
                tacs.setdefault(year, self._latest)
        limit = self.values[year - self.years[0]]
        limit.reshape(-1)[:] = np.inf if self._latest is None else self._latest
        return limit

    def _check_read(self, name: str, last_read: int, series: Series, has_open_gaps: bool) -> None:
        """To fill in an index that is never observed would test a rule blind to the stock."""
        if name in self._simulated_series or name in self._tacs or last_read < self.years[0]:
            return
        if last_read <= max(series[name], default=0):
            return
        fault = f"it reads {name} for {last_read}, which the trial does not simulate."
        if self.rule.file.series[name].abundance:
            raise InputError(f"{fault} Add an observation named {name}.")
        if has_open_gaps:
            raise InputError(f"{fault} If it is a catch, it needs a removal named {name}.")

    def _compute(self, year: int, series: Series) -> Array:
        """A result below zero is a limit of zero."""
        rule_series = dict(self._tacs)
        for name in self.rule.data_series:
            rule_series[name] = _on_schedule(series[name], self.rule.file.series[name])
        case = Case(year, rule_series, self._latest, self.parameters, self.decisions, self.cvs)
        # Most years have no gap or fault, and need none of the evaluator's working.
        result = uneventful_result(self.rule, case)
        if result is not None:
            return np.maximum(result, 0)

        batch = evaluate(self.rule, case)
        for read in batch.reads:
            last_read = read.years[-1]
            if last_read >= year:
                raise InputError(
                    f"it reads {read.series} for {last_read}, so it would see the future."
                )
            self._check_read(read.series, last_read, series, bool(batch.undecided))
        for name, gap_year in batch.undecided:
            if name in self._tacs:
                raise InputError(
                    f"it reads the TAC of {gap_year}, which the history of {name} lacks. Enter "
                    "that TAC, or set the removal's rule for missing values."
                )
            raise InputError(
                f"{name} has no value for {gap_year}. Set the rule for missing values, of that "
                "observation or of the removal, to 1 (leave out), 2 (carry forward) or "
                "3 (proportional)."
            )
        if batch.fault:
            return self._keep_limit_where_failed(year, batch.result, batch.fault)
        return np.maximum(batch.result, 0)

    def _keep_limit_where_failed(self, year: int, result: Array, fault: str) -> Array:
        if self._latest is None:
            raise InputError(f"{fault} There is no earlier limit to keep: give previous_tac.")
        failed = np.isnan(result)
        years_affected = min(self.rule.file.holds_for, self.years.stop - year)
        self.uncomputed.reshape(-1)[:] += failed * years_affected
        if not self.cause:
            self.cause = fault
        return np.where(failed, self._latest, np.maximum(result, 0))
