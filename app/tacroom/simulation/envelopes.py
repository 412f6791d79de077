"""Exceptional circumstances: whether new observations lie where the simulations put them."""

import io
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import geometric_mean

from tacroom.errors import InputError
from tacroom.intake.grid import tidy
from tacroom.intake.reading import QuestionError
from tacroom.intake.records import read_records
from tacroom.intake.workbooks import is_workbook
from tacroom.notation import checked_year, listing, percent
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
        ends = (
            (width, self.percentiles[at], self.percentiles[-1 - at])
            for at, width in enumerate(WIDTHS)
        )
        return next(
            (w for w, low, high in ends if not low * (1 - 1e-9) <= self.value <= high * (1 + 1e-9)),
            None,
        )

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

    @property
    def chance_text(self) -> str:
        return "under 1%" if self.chance < 0.01 - 1e-9 else percent(self.chance, False, 0)


def tallies(placed: Sequence[Placed]) -> list[Tally]:
    return [
        Tally(width, sum((own.outside or 0) >= width for own in placed), len(placed))
        for width in WIDTHS[::-1]
    ]


def rescaling(then: Mapping[int, float], now: Mapping[int, float | None]) -> float:
    """What a series' past values have been multiplied by since, as when CPUE is standardised afresh."""
    ratios = [
        value / then[year]
        for year, value in now.items()
        if value and value > 0 and then.get(year, 0) > 0
    ]
    return geometric_mean(ratios) if ratios else 1


def _column_meant(header: str) -> str:
    """A data frame of R's quantiles calls the lowest X2.5., and others write q2.5 or p2_5."""
    level = re.fullmatch(r"[pqx][ _]?([0-9]+(?:[.,_][0-9])?)\.?", header.lower())
    return f"p{re.sub('[,_]', '.', level[1])}" if level else header.lower().replace("median", "p50")


def read_envelopes(content: bytes) -> dict[str, dict[int, list[float]]]:
    """From a table with a row for each series and year. Other columns are passed over."""
    try:
        if not is_workbook(content):  # R heads its quantiles 2.5%, which would pass for a value
            content = re.sub(rb"^.*", lambda top: re.sub(rb"([0-9.]+)%", rb"p\1", top[0]), content)
        return _envelopes_in(content)
    except QuestionError as question:
        advice = "Save one sheet as CSV in UTF-8, with a point for decimals and nothing between thousands."
        raise InputError(f"{question.question} {advice}") from None


def _envelopes_in(content: bytes) -> dict[str, dict[int, list[float]]]:
    table, wanted = read_records(io.BytesIO(content), "the envelopes"), ("series", "year", *COLUMNS)
    meant = [_column_meant(name) for name in table.header]
    if wrong := [name for name in wanted if meant.count(name) != 1]:
        raise InputError(
            f"A file of envelopes needs one column each for {listing(wanted)}. Check {listing(wrong)}."
        )
    named = dict(zip(meant, table.header, strict=True))
    labels, envelopes = table.columns[named["series"]], dict[str, dict[int, list[float]]]()
    numbers = zip(*(table.numbers(named[name]).tolist() for name in wanted[1:]), strict=True)
    for at, code, (number, *row) in zip(table.rows + 1, labels.codes, numbers, strict=True):
        if not (series := tidy(labels.texts[code])) or any(map(math.isnan, (number, *row))):
            raise InputError(f"Row {at} needs a series, a year and all seven percentiles.")
        year, own = (
            checked_year(f"{number:g}", f"The year in row {at}"),
            envelopes.setdefault(series, {}),
        )
        if year in own:
            raise InputError(
                f"Row {at} gives {series} for {year} again. Keep the rows of one rule and one model."
            )
        if not all(0 <= a <= b for a, b in pairwise(row)):
            raise InputError(
                f"{series}, {year}: the percentiles must be from zero up and in rising order."
            )
        own[year] = row
    return envelopes
