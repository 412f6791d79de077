"""New observations are set against the envelopes of a trial, to spot exceptional circumstances."""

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


def _column_meant(header: str) -> str:
    """A data frame of R's quantiles calls the lowest X2.5., and others write q2.5 or p2_5."""
    name = header.lower()
    match = re.fullmatch(r"[pqx][ _]?([0-9]+(?:[.,_][0-9])?)\.?", name)
    if match:
        level = re.sub("[,_]", ".", match[1])
        return f"p{level}"
    return name.replace("median", "p50")


def _without_percent_headers(content: bytes) -> bytes:
    """R heads a quantile 2.5%, which would pass for a value, so it becomes p2.5."""
    header, newline, body = content.partition(b"\n")
    return re.sub(rb"([0-9.]+)%", rb"p\1", header) + newline + body


def _headers_by_meaning(headers: Sequence[str]) -> dict[str, str]:
    needed = ["series", "year", *COLUMNS]
    meanings = [_column_meant(header) for header in headers]
    absent_or_twice = [name for name in needed if meanings.count(name) != 1]
    if absent_or_twice:
        raise InputError(
            f"A file of envelopes needs one column each for {listing(needed)}. "
            f"Check {listing(absent_or_twice)}."
        )
    return dict(zip(meanings, headers, strict=True))


def _envelopes_in(content: bytes) -> dict[str, dict[int, list[float]]]:
    table = read_records(io.BytesIO(content), "the envelopes")
    headers = _headers_by_meaning(table.header)
    series_column = table.columns[headers["series"]]
    years = table.numbers(headers["year"]).tolist()
    level_columns = [table.numbers(headers[name]).tolist() for name in COLUMNS]
    envelopes: dict[str, dict[int, list[float]]] = {}
    for place, row_number in enumerate(table.rows + 1):
        series = tidy(series_column.texts[series_column.codes[place]])
        levels = [level_column[place] for level_column in level_columns]
        if not series or math.isnan(years[place]) or any(map(math.isnan, levels)):
            raise InputError(f"Row {row_number} needs a series, a year and all seven percentiles.")
        year = checked_year(f"{years[place]:g}", f"The year in row {row_number}")
        envelope = envelopes.setdefault(series, {})
        if year in envelope:
            raise InputError(
                f"Row {row_number} gives {series} for {year} again. "
                "Keep the rows of one rule and one model."
            )
        if not all(0 <= lower <= higher for lower, higher in pairwise(levels)):
            raise InputError(
                f"{series}, {year}: the percentiles must be from zero up and in rising order."
            )
        envelope[year] = levels
    return envelopes


def read_envelopes(content: bytes) -> dict[str, dict[int, list[float]]]:
    """Read a table that has a row for each series and year. Other columns are passed over."""
    try:
        if not is_workbook(content):
            content = _without_percent_headers(content)
        return _envelopes_in(content)
    except QuestionError as question:
        raise InputError(
            f"{question.question} Save one sheet as CSV in UTF-8, "
            "with a point for decimals and nothing between thousands."
        ) from None
