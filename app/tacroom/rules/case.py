"""Everything that a rule is evaluated on."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from tacroom.rules.values import Array, Cell, Mask

Quantity = float | Array  # one number, or one for each simulation


@dataclass(frozen=True)
class Decisions:
    """How gaps are dealt with. The most specific decision wins; the rule's standing one comes last."""

    everywhere: int | None = None
    by_series: Mapping[str, int] = field(default_factory=dict)
    by_gap: Mapping[Cell, int] = field(default_factory=dict)
    substitutes: Mapping[Cell, Quantity] = field(default_factory=dict)

    def rule_for(self, cell: Cell) -> int | None:
        return self.by_gap.get(cell) or self.by_series.get(cell[0]) or self.everywhere


@dataclass(frozen=True)
class Case:
    """`year` is the year for which the TAC is set. In `series`, None, NaN and an absent year are all missing.

    Any number may be an array with one value for each simulation.
    """

    year: int
    series: Mapping[str, Mapping[int, Quantity | None]]
    previous_tac: Quantity | None = None
    parameters: Mapping[str, Quantity] = field(default_factory=dict)
    decisions: Decisions = Decisions()

    def with_values(self, values: Mapping[Cell, Quantity | None]) -> "Case":
        series = {name: dict(years) for name, years in self.series.items()}
        for (name, year), value in values.items():
            series.setdefault(name, {})[year] = value
        return replace(self, series=series)

    def deciding(self, **changes: Any) -> "Case":
        return replace(self, decisions=replace(self.decisions, **changes))

    def substituting(self, values: Mapping[Cell, Quantity]) -> "Case":
        return self.deciding(substitutes={**self.decisions.substitutes, **values})

    def arrays(self) -> Iterator[Array]:
        groups: list[Mapping[Any, Any]] = [
            self.parameters,
            self.decisions.substitutes,
            {0: self.previous_tac},
        ]
        for group in (*self.series.values(), *groups):
            yield from (value for value in group.values() if isinstance(value, np.ndarray))

    def subset(self, members: Mask) -> "Case":
        return Case(
            self.year,
            {name: _select(years, members) for name, years in self.series.items()},
            _select({0: self.previous_tac}, members)[0],
            _select(self.parameters, members),
            replace(self.decisions, substitutes=_select(self.decisions.substitutes, members)),
        )


def _select(group: Mapping[Any, Any], members: Mask) -> dict[Any, Any]:
    return {
        key: v[members] if isinstance(v, np.ndarray) and v.size > 1 else v
        for key, v in group.items()
    }
