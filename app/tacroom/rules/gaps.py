"""Reading a series for a rule, and dealing with the values that it lacks."""

import math
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from tacroom.rules.case import Case, Quantity
from tacroom.rules.rule import Rule
from tacroom.rules.values import Array, Cell, Fault, Mask

RULE_NAMES = {1: "leave out", 2: "carry forward", 3: "proportional"}


@dataclass(frozen=True)
class Gap:
    """A missing or replaced value of a single case. `rule` is None while it is undecided."""

    series: str
    year: int
    rule: int | Literal["substitute"] | None
    value: float | None = None
    observed: float | None = None  # the observation that a substitute replaces
    from_year: int | None = None  # the year that rule 2 or 3 bridges from
    standing: int | None = None  # the missing-data rule that the rule file gives the series

    @property
    def cell(self) -> Cell:
        return self.series, self.year

    @property
    def overrides_standing(self) -> bool:
        return self.observed is None and self.standing is not None and self.rule != self.standing


class Bridge(NamedTuple):
    """What missing-data rule 2 or 3 gives for a gap."""

    value: Array  # by simulation, with NaN where the rule cannot be applied
    from_year: int | None  # in the first simulation
    faults: list[Fault]


@dataclass
class _LatestObservation:
    """The latest observation before a gap. Each array is by simulation, with NaN for none."""

    year: Array
    value: Array
    companion: Array  # the companion series' value in the same year


def first_of(value: Quantity) -> float | None:
    """Return the first simulation's value, or None if it has none."""
    first = float(value.flat[0] if isinstance(value, np.ndarray) else value)
    return None if math.isnan(first) else first


def _is_missing_anywhere(value: Quantity) -> bool:
    if isinstance(value, np.ndarray):
        return bool(np.isnan(value).any())
    return math.isnan(value)


@dataclass
class Filler:
    """A filler gives the value to use for each cell, and remembers the gaps and faults it met."""

    rule: Rule
    case: Case
    gaps: dict[Cell, Gap] = field(default_factory=dict)
    faults: list[Fault] = field(default_factory=list)
    used: dict[Cell, Quantity] = field(default_factory=dict)

    def value(self, cell: Cell) -> Quantity:
        """Return the value that the rule uses for a cell. NaN is a year left out."""
        if cell not in self.used:
            self.used[cell] = self._decide(cell)
        return self.used[cell]

    def surveyed(self, cell: Cell) -> Quantity:
        """Return what was observed or agreed, and never what a missing-data rule would fill in."""
        if cell in self.case.decisions.substitutes:
            return self.value(cell)
        return self.observation(cell)

    def cv(self, cell: Cell) -> Quantity:
        """Return the CV that is stored with an observation. NaN is none."""
        series, year = cell
        cv = self.case.cvs.get(series, {}).get(year)
        if cv is None:
            return math.nan
        if cell in self.case.decisions.substitutes:
            return cv
        # A simulation that missed the survey has no CV for the value that fills the gap.
        return np.where(np.isnan(self.observation(cell)), np.nan, cv)

    def observation(self, cell: Cell) -> Quantity:
        """Return what was observed, whatever was decided. NaN is nothing."""
        series, year = cell
        observed = self.case.series.get(series, {}).get(year)
        return math.nan if observed is None else observed

    def first_years(self, series: str, otherwise: int) -> Array:
        """Return the year of each simulation's first observation, but at most `otherwise`."""
        first = np.full(1, np.inf)
        for year in sorted(self.case.series.get(series, {})):
            is_missing = np.isnan(self.observation((series, year)))
            first = np.where(is_missing, first, np.minimum(first, year))
            if np.isfinite(first).all():
                break
        return np.where(first < otherwise, first, otherwise)

    def bridge(self, cell: Cell, rule: int) -> Bridge:
        """Work out what missing-data rule 2 or 3 gives for a cell.

        For year y, rule 2 gives x(p), where p is the latest earlier year with an observation.
        Rule 3 gives x(p) × c(y) / c(p), where c is the companion series.
        """
        series, year = cell
        spec = self.rule.file.series[series]
        cannot_fill = f"Rule {rule} cannot fill {series} for {year}:"
        companion = spec.companion if rule == 3 else None
        if rule == 3 and companion is None:
            message = f"{cannot_fill} the rule gives it no companion series."
            return Bridge(np.full(1, np.nan), None, [Fault(np.ones(1, bool), message)])

        latest = self._latest_before(cell, companion)
        from_year = None if math.isnan(latest.year[0]) else int(latest.year[0])
        reach = "1 year" if spec.max_bridge == 1 else f"{spec.max_bridge} years"
        message = f"{cannot_fill} it has no observation in the {reach} before (max_bridge)."
        faults = [Fault(np.isnan(latest.value), message)]
        filled = latest.value

        if companion is not None:
            companion_now = self._accepted((companion, year))
            with np.errstate(all="ignore"):
                filled = latest.value * companion_now / latest.companion
            start = f"{cannot_fill} its companion {companion}"
            then = from_year or "the earlier year"
            faults += [
                Fault(np.isnan(companion_now), f"{start} has no observation for {year}."),
                Fault(np.isnan(latest.companion), f"{start} has no observation for {then}."),
                Fault(latest.companion == 0, f"{start} is zero in {then}."),
                Fault(np.isinf(filled), f"{start} gives a value too large to hold."),
            ]
        filled = np.where(np.isfinite(filled), filled, np.nan)
        return Bridge(filled, from_year, [fault for fault in faults if fault.where.any()])

    def _latest_before(self, cell: Cell, companion: str | None) -> _LatestObservation:
        series, year = cell
        nothing = np.full(1, np.nan)
        latest = _LatestObservation(nothing, nothing, nothing)
        # Simulations may have different gaps, so each year overwrites only where it was observed.
        for earlier in range(year - self.rule.file.series[series].max_bridge, year):
            candidate = self._accepted((series, earlier))
            is_observed = ~np.isnan(candidate)
            latest.year = np.where(is_observed, earlier, latest.year)
            latest.value = np.where(is_observed, candidate, latest.value)
            if companion is not None:
                companion_then = self._accepted((companion, earlier))
                latest.companion = np.where(is_observed, companion_then, latest.companion)
        return latest

    def _accepted(self, cell: Cell) -> Array:
        """Return an observation to bridge from, or the number agreed in place of a rejected one.

        A value agreed for a gap is no observation, so nothing is bridged from it.
        """
        observed = np.atleast_1d(np.asarray(self.observation(cell), dtype=float))
        accepted = self.case.decisions.substitutes.get(cell, observed)
        return np.where(np.isnan(observed), np.nan, accepted)

    def _decide(self, cell: Cell) -> Quantity:
        observed = self.observation(cell)
        substitute = self.case.decisions.substitutes.get(cell)
        if substitute is None and not _is_missing_anywhere(observed):
            return observed

        series, year = cell
        standing = self.rule.file.series[series].missing
        if substitute is not None:
            agreed = first_of(substitute)
            replaced = first_of(observed)
            self.gaps[cell] = Gap(series, year, "substitute", agreed, replaced, standing=standing)
            return substitute

        if not self.rule.file.series[series].is_due(year):
            return observed

        is_missing: Mask = np.atleast_1d(np.isnan(observed))
        rule = self.case.decisions.rule_for(cell) or standing
        if rule is None:
            message = f"{series} has no value for {year}, and the gap is not decided."
            self.faults.append(Fault(is_missing, message))
        if rule is None or rule == 1:
            self.gaps[cell] = Gap(series, year, rule, standing=standing)
            return observed

        bridge = self.bridge(cell, rule)
        for fault in bridge.faults:
            self.faults.append(Fault(fault.where & is_missing, fault.message))
        filled = first_of(bridge.value)
        self.gaps[cell] = Gap(
            series, year, rule, filled, from_year=bridge.from_year, standing=standing
        )
        return np.where(is_missing, bridge.value, observed)
