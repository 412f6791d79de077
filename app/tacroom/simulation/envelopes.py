"""Exceptional circumstances: whether new observations lie where the simulations put them."""

import io
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import geometric_mean

from tacroom.errors import InputError
from tacroom.intake.grid import tidy
from tacroom.intake.records import read_records
from tacroom.notation import checked_year, listing
from tacroom.simulation.statistics import ENVELOPE

Envelope = Mapping[int, Sequence[float]]  # by year, the percentiles of ENVELOPE
TAC = "TAC"
COLUMNS = [f"p{level:g}" for level in ENVELOPE]
WIDTHS = (95, 90, 80)  # the nth lies between the nth percentile from each end


@dataclass(frozen=True)
class Placed:
    year: int
    value: float
    percentiles: Sequence[float]

    @property
    def outside(self) -> int | None:
        """The widest envelope that it lies outside."""
        ends = ((width, self.percentiles[at], self.percentiles[-1 - at]) for at, width in enumerate(WIDTHS))
        return next((w for w, low, high in ends if not low * (1 - 1e-9) <= self.value <= high * (1 + 1e-9)), None)

    @property
    def side(self) -> str:
        return "above" if self.value > self.percentiles[len(WIDTHS)] else "below"


@dataclass(frozen=True)
class Tally:
    width: int
    outside: int
    count: int

    @property
    def expected(self) -> float:
        return self.count * (1 - self.width / 100)

    @property
    def chance(self) -> float:
        """Of at least so many by luck, were the observations independent."""
        p, n = 1 - self.width / 100, self.count
        return 1 - sum(math.comb(n, k) * p**k * (1 - p) ** (n - k) for k in range(self.outside))


def tallies(placed: Sequence[Placed]) -> list[Tally]:
    return [Tally(width, sum((own.outside or 0) >= width for own in placed), len(placed)) for width in WIDTHS[::-1]]


def rescaling(then: Mapping[int, float], now: Mapping[int, float | None]) -> float:
    """What a series' past values have been multiplied by since, as when CPUE is standardised afresh."""
    ratios = [value / then[year] for year, value in now.items() if value and value > 0 and then.get(year, 0) > 0]
    return geometric_mean(ratios) if ratios else 1


def read_envelopes(content: bytes) -> dict[str, dict[int, list[float]]]:
    """From a table with a row for each series and year."""
    table = read_records(io.BytesIO(content), "the envelopes")
    named = {name.lower(): name for name in table.header}
    if len(named) < len(table.header) or set(named) != {"series", "year", *COLUMNS}:
        raise InputError(f"A file of envelopes has the columns series, year, {listing(COLUMNS)}, and no others.")
    labels, envelopes = table.columns[named["series"]], dict[str, dict[int, list[float]]]()
    numbers = zip(*(table.numbers(named[name]).tolist() for name in ("year", *COLUMNS)), strict=True)
    for code, (number, *row) in zip(labels.codes, numbers, strict=True):
        series = tidy(labels.texts[code])
        year, own = checked_year(f"{number:g}", f"The envelopes of {series}"), envelopes.setdefault(series, {})
        if year in own or not all(0 <= a <= b for a, b in pairwise(row)):
            raise InputError(f"{series}, {year}: give one row of seven percentiles, from zero up and in rising order.")
        own[year] = row
    return envelopes
