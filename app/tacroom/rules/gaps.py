"""Reading a series for a rule, and dealing with the values that it lacks."""

import math
from dataclasses import dataclass, field
from typing import Literal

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
    standing: int | None = None

    @property
    def cell(self) -> Cell:
        return self.series, self.year

    @property
    def overrides_standing(self) -> bool:
        return self.observed is None and self.standing is not None and self.rule != self.standing


def first_of(value: Quantity) -> float | None:
    """The first simulation's value, or None if it has none."""
    first = float(value.flat[0] if isinstance(value, np.ndarray) else value)
    return None if math.isnan(first) else first


@dataclass
class Filler:
    """Gives the value to use for each cell, and remembers the gaps and faults that it met."""

    rule: Rule
    case: Case
    gaps: dict[Cell, Gap] = field(default_factory=dict)
    faults: list[Fault] = field(default_factory=list)
    used: dict[Cell, Quantity] = field(default_factory=dict)

    def value(self, cell: Cell) -> Quantity:
        if cell not in self.used:
            self.used[cell] = self._decide(cell)
        return self.used[cell]

    def observation(self, cell: Cell) -> Quantity:
        value = self.case.series.get(cell[0], {}).get(cell[1])
        return math.nan if value is None else value

    def first_years(self, series: str, otherwise: int) -> Array:
        """The year of each simulation's first observation."""
        first = np.full(1, np.inf)
        for year in sorted(self.case.series.get(series, {})):
            first = np.where(
                np.isnan(self.observation((series, year))), first, np.minimum(first, year)
            )
            if np.isfinite(first).all():
                break
        return np.minimum(first, otherwise)  # type: ignore[no-any-return]

    def bridge(self, cell: Cell, rule: int) -> tuple[Array, int | None, list[Fault]]:
        """What rule 2 or 3 gives, the year that it starts from, and where it cannot be applied."""
        series, year = cell
        spec = self.rule.file.series[series]
        start = f"Rule {rule} cannot fill {series} for {year}:"
        if rule == 3 and spec.companion is None:
            return (
                np.full(1, np.nan),
                None,
                [Fault(np.ones(1, bool), f"{start} the rule gives it no companion series.")],
            )
        latest = from_year = companion_then = np.full(1, np.nan)
        for earlier in range(year - spec.max_bridge, year):
            candidate = self._accepted((series, earlier))
            seen = ~np.isnan(candidate)
            latest, from_year = (
                np.where(seen, candidate, latest),
                np.where(seen, earlier, from_year),
            )
            if rule == 3 and spec.companion:
                companion_then = np.where(
                    seen, self._accepted((spec.companion, earlier)), companion_then
                )
        reach = f"{spec.max_bridge} year{'s' * (spec.max_bridge != 1)}"
        faults = [
            Fault(
                np.isnan(latest),
                f"{start} it has no observation in the {reach} before (max_bridge).",
            )
        ]
        origin = None if math.isnan(from_year[0]) else int(from_year[0])
        if rule == 3 and spec.companion:
            companion_now = self._accepted((spec.companion, year))
            start += f" its companion {spec.companion}"
            faults += [
                Fault(np.isnan(companion_now), f"{start} has no observation for {year}."),
                Fault(
                    np.isnan(companion_then),
                    f"{start} has no observation for {origin or 'the earlier year'}.",
                ),
                Fault(companion_then == 0, f"{start} is zero in {origin or 'the earlier year'}."),
            ]
            with np.errstate(all="ignore"):
                latest = latest * companion_now / companion_then
            faults.append(Fault(np.isinf(latest), f"{start} gives a value too large to hold."))
        return (
            np.where(np.isfinite(latest), latest, np.nan),
            origin,
            [f for f in faults if f.where.any()],
        )

    def _accepted(self, cell: Cell) -> Array:
        """An observation to bridge from. One that the group rejected counts as the number agreed in its place."""
        observed = np.atleast_1d(np.asarray(self.observation(cell), dtype=float))
        return np.where(
            np.isnan(observed), np.nan, self.case.decisions.substitutes.get(cell, observed)
        )

    def _decide(self, cell: Cell) -> Quantity:
        series, year = cell
        observed = self.observation(cell)
        standing = self.rule.file.series[series].missing
        if (substitute := self.case.decisions.substitutes.get(cell)) is not None:
            self.gaps[cell] = Gap(
                *cell, "substitute", first_of(substitute), first_of(observed), standing=standing
            )
            return substitute
        if not (
            np.isnan(observed).any() if isinstance(observed, np.ndarray) else math.isnan(observed)
        ):
            return observed
        missing: Mask = np.atleast_1d(np.isnan(observed))
        rule = self.case.decisions.rule_for(cell) or standing
        if rule is None:
            self.faults.append(
                Fault(missing, f"{series} has no value for {year}, and the gap is not decided.")
            )
        if rule is None or rule == 1:
            self.gaps[cell] = Gap(*cell, rule, standing=standing)
            return observed
        filled, origin, faults = self.bridge(cell, rule)
        self.faults += [Fault(fault.where & missing, fault.message) for fault in faults]
        self.gaps[cell] = Gap(*cell, rule, first_of(filled), from_year=origin, standing=standing)
        return np.where(missing, filled, observed)
