"""Everything that a rule is evaluated on."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np

from tacroom.errors import InputError, suggestion
from tacroom.rules.rule import Rule
from tacroom.rules.values import Array, Cell, Mask

Quantity = float | Array  # one number, or one for each simulation
Key = TypeVar("Key")


@dataclass(frozen=True)
class Decisions:
    """The missing-data rules that were chosen, and the values that were agreed.

    The most specific decision wins, and the rule's standing one comes last.
    """

    everywhere: int | None = None
    by_series: Mapping[str, int] = field(default_factory=dict)
    by_gap: Mapping[Cell, int] = field(default_factory=dict)
    substitutes: Mapping[Cell, Quantity] = field(default_factory=dict)

    def rule_for(self, cell: Cell) -> int | None:
        series, _ = cell
        return self.by_gap.get(cell) or self.by_series.get(series) or self.everywhere


@dataclass(frozen=True)
class Case:
    """A case is the data and the decisions from which the TAC for `year` is set.

    In `series`, None, NaN and an absent year are all missing. Any number may be an array with one
    value for each simulation. `cvs` has the CVs of the values that have one, as fractions.
    """

    year: int
    series: Mapping[str, Mapping[int, Quantity | None]]
    previous_tac: Quantity | None = None
    parameters: Mapping[str, Quantity] = field(default_factory=dict)
    decisions: Decisions = Decisions()
    cvs: Mapping[str, Mapping[int, Quantity | None]] = field(default_factory=dict)

    def with_values(self, values: Mapping[Cell, Quantity | None]) -> "Case":
        """Return the case as if these values had been observed."""
        series = {name: dict(by_year) for name, by_year in self.series.items()}
        for (name, year), value in values.items():
            series.setdefault(name, {})[year] = value
        return replace(self, series=series)

    def observed_years(self, series: str) -> list[int]:
        years = []
        for year, value in self.series.get(series, {}).items():
            if value is not None and not np.isnan(value).all():
                years.append(year)
        return sorted(years)

    def cv_lender(self, cell: Cell) -> int | None:
        """For a cell that has no CV, return the nearest year that has one, the earlier of two."""
        series, year = cell
        years = [other for other, cv in self.cvs.get(series, {}).items() if cv is not None]
        if year in years:
            return None
        return min(sorted(years), key=lambda other: abs(other - year), default=None)

    def supposing(self, values: Mapping[Cell, Quantity]) -> "Case":
        """Return the case with these values. One that has no CV borrows the nearest."""
        cvs = {name: dict(by_year) for name, by_year in self.cvs.items()}
        for series, year in values:
            lender = self.cv_lender((series, year))
            if lender is not None:
                cvs[series][year] = self.cvs[series][lender]
        return replace(self.with_values(values), cvs=cvs)

    def deciding(self, **changes: Any) -> "Case":
        """Return the case with these fields of its decisions replaced."""
        return replace(self, decisions=replace(self.decisions, **changes))

    def substituting(self, values: Mapping[Cell, Quantity]) -> "Case":
        """Return the case with these values agreed as well."""
        return self.deciding(substitutes={**self.decisions.substitutes, **values})

    def arrays(self) -> Iterator[Array]:
        """Yield every number that is given by simulation."""
        quantities: list[Quantity | None] = []
        for by_year in (*self.series.values(), *self.cvs.values()):
            quantities += by_year.values()
        quantities += self.parameters.values()
        quantities += self.decisions.substitutes.values()
        quantities.append(self.previous_tac)
        for quantity in quantities:
            if isinstance(quantity, np.ndarray):
                yield quantity

    def subset(self, members: Mask) -> "Case":
        """Return the case for some of its simulations."""
        series = {name: _select_all(by_year, members) for name, by_year in self.series.items()}
        substitutes = _select_all(self.decisions.substitutes, members)
        return Case(
            self.year,
            series,
            _select(self.previous_tac, members),
            _select_all(self.parameters, members),
            replace(self.decisions, substitutes=substitutes),
            {name: _select_all(by_year, members) for name, by_year in self.cvs.items()},
        )


def _select(quantity: Any, members: Mask) -> Any:
    if isinstance(quantity, np.ndarray) and quantity.size > 1:
        return quantity[members]
    return quantity


def _select_all(quantities: Mapping[Key, Any], members: Mask) -> dict[Key, Any]:
    return {key: _select(quantity, members) for key, quantity in quantities.items()}


def check_case(rule: Rule, case: Case) -> None:
    """Refuse parameters and decisions that do not belong to the rule."""
    for name in case.parameters:
        if name not in rule.file.parameters:
            hint = suggestion(name, rule.file.parameters)
            raise InputError(f"The rule has no parameter {name}. {hint}")

    decisions = case.decisions
    series_named = list(decisions.by_series)
    for series, _ in (*decisions.by_gap, *decisions.substitutes):
        series_named.append(series)
    for series in series_named:
        if series not in rule.file.series:
            hint = suggestion(series, rule.file.series)
            raise InputError(f"The rule reads no series {series}. {hint}")

    chosen = {decisions.everywhere, *decisions.by_series.values(), *decisions.by_gap.values()}
    if not chosen <= {None, 1, 2, 3}:
        raise InputError("A missing-data rule is 1, 2 or 3.")
