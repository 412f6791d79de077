"""New observations are set against the envelopes of a trial, to spot exceptional circumstances."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import geometric_mean

from tacroom.notation import percent
from tacroom.simulation.result_types import ENVELOPE

Envelope = Mapping[int, Sequence[float]]  # by year, the percentiles of ENVELOPE
TAC = "TAC"
COLUMNS = [f"p{level:g}" for level in ENVELOPE]
WIDTHS = (95, 90, 80)  # the nth lies between the nth percentile from each end
_ROUNDING = 1e-9  # a value that is on an edge but for rounding counts as on it


@dataclass(frozen=True)
class Placed:
    """An observation is placed among the percentiles of its year."""

    year: int
    value: float
    percentiles: Sequence[float]

    @property
    def outside(self) -> int | None:
        """This is the width of the widest envelope that the value lies outside."""
        for depth, width in enumerate(WIDTHS):
            low = self.percentiles[depth] * (1 - _ROUNDING)
            high = self.percentiles[-1 - depth] * (1 + _ROUNDING)
            if not low <= self.value <= high:
                return width
        return None

    @property
    def side(self) -> str:
        median = self.percentiles[ENVELOPE.index(50)]
        return "above" if self.value > median else "below"


@dataclass(frozen=True)
class Tally:
    """Of `count` observations, `outside` lay outside the envelope of this width."""

    width: int
    outside: int
    count: int

    @property
    def _chance_for_each(self) -> float:
        return 1 - self.width / 100

    @property
    def expected(self) -> float:
        return self.count * self._chance_for_each

    @property
    def chance(self) -> float:
        """This is the binomial chance of at least so many, were the observations independent."""
        p = self._chance_for_each
        n = self.count
        of_fewer = sum(math.comb(n, k) * p**k * (1 - p) ** (n - k) for k in range(self.outside))
        return 1 - of_fewer

    @property
    def chance_text(self) -> str:
        if self.chance < 0.01 - _ROUNDING:
            return "under 1%"
        return percent(self.chance, False, 0)


def tallies(placed: Sequence[Placed]) -> list[Tally]:
    """The narrowest envelope comes first. A value outside a wider one is outside it too."""
    widths_exceeded = [observation.outside or 0 for observation in placed]
    by_width = []
    for width in reversed(WIDTHS):
        outside = sum(exceeded >= width for exceeded in widths_exceeded)
        by_width.append(Tally(width, outside, len(placed)))
    return by_width


def rescaling(then: Mapping[int, float], now: Mapping[int, float | None]) -> float:
    """Give the factor by which past values have changed, as when CPUE is standardised afresh."""
    ratios = []
    for year, value in now.items():
        if value is not None and value > 0 and then.get(year, 0) > 0:
            ratios.append(value / then[year])
    if not ratios:
        return 1
    return geometric_mean(ratios)
