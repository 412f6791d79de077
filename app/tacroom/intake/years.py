"""Years as people write them: 2012, a date, or a season such as 2012/13."""

import datetime as dt
import re
from functools import lru_cache
from typing import NamedTuple

from tacroom.intake.grid import Cell
from tacroom.intake.numbers import split_marks
from tacroom.intake.reading import QuestionError, Reading, ReadOptions
from tacroom.notation import FIRST_YEAR, LAST_YEAR

_TIME = r"(?:[ T]\d\d?:\d\d\S*(?: ?[AP]M)?)?"
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
# The one group of each pattern is the year.
_YEAR_PATTERNS = [
    # 2012 or 2012.0
    re.compile(r"'?(\d{4})(?:[.,]0*)?", re.ASCII),
    # 2012-06-30
    re.compile(rf"(\d{{4}})[-/.]\d\d?[-/.]\d\d?{_TIME}", re.ASCII),
    # 30/06/2012, or with the month first
    re.compile(rf"\d\d?[-/.]\d\d?[-/.](\d{{4}}){_TIME}", re.ASCII),
    # 30 June 2012, or Jun 30, 2012
    re.compile(rf"(?i)(?:\d\d?[ -])?{_MONTH}[ -](?:\d\d?,? )?(\d{{4}})", re.ASCII),
    # FY2012, or X2012, since R puts an X before a column name that is a number
    re.compile(r"(?:X|FY ?)(\d{4})", re.ASCII),
]
_SEASON = re.compile(r"(\d{4}) ?[-/–_] ?(\d{4}|\d\d)", re.ASCII)


class WrittenYear(NamedTuple):
    year: int
    is_season: bool  # whether it is the start of a season that spans two years


@lru_cache(maxsize=4096)
def _parse(text: str) -> WrittenYear | None:
    text, _ = split_marks(text)
    season = _SEASON.fullmatch(text)
    if season:
        start = int(season[1])
        # 2003-2012 is a span of years, and no season.
        if not str(start + 1).endswith(season[2]):
            return None
        return WrittenYear(start, is_season=True)
    for pattern in _YEAR_PATTERNS:
        match = pattern.fullmatch(text)
        if match:
            return WrittenYear(int(match[1]), is_season=False)
    return None


def year_in(text: str) -> WrittenYear | None:
    """Return the year that a text stands for, or None if it stands for none."""
    if not 4 <= len(text) <= 40:
        return None
    written = _parse(text)
    if written and FIRST_YEAR <= written.year <= LAST_YEAR:
        return written
    return None


def is_year(cell: Cell) -> bool:
    return year_in(cell.text) is not None


def _is_year_shown_as_date(cell: Cell) -> bool:
    # Spreadsheets count days from 1900, so that day 2012 falls in the middle of 1905.
    date = cell.typed
    return isinstance(date, dt.date) and date.year == 1905 and date.month in (5, 6, 7)


def read_year(cell: Cell, options: ReadOptions, reading: Reading) -> int:
    """Return a cell's year. For a season, the user must say which of its two years counts."""
    written = year_in(cell.text)
    if written is None:
        raise cell.refusal("is not a year.")
    if _is_year_shown_as_date(cell):
        raise cell.refusal(
            "looks like a year that a spreadsheet shows as a date. Format the column as numbers."
        )
    if not written.is_season:
        return written.year

    if options.season is None:
        choices = {
            "start": f"{written.year}, the year in which it starts",
            "end": f"{written.year + 1}, the year in which it ends",
        }
        raise QuestionError(f"Which year does the season {cell.text} count as?", "season", choices)
    reading.understood["season"] = options.season
    if options.season == "end":
        return written.year + 1
    return written.year
