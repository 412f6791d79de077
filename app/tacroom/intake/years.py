"""Years as people write them: 2012, a date, or a season such as 2012/13."""

import datetime as dt
import re
from functools import lru_cache

from tacroom.intake.grid import Cell
from tacroom.intake.numbers import split_marks
from tacroom.intake.reading import QuestionError, Reading, ReadOptions
from tacroom.notation import FIRST_YEAR, LAST_YEAR

_TIME = r"(?:[ T]\d\d?:\d\d\S*(?: ?[AP]M)?)?"
_FORMS = [
    re.compile(form, re.ASCII)
    for form in (
        r"'?(\d{4})(?:[.,]0*)?",
        rf"(\d{{4}})[-/.]\d\d?[-/.]\d\d?{_TIME}",
        rf"\d\d?[-/.]\d\d?[-/.](\d{{4}}){_TIME}",
        r"(?i)(?:\d\d?[ -])?(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?[ -](?:\d\d?,? )?(\d{4})",
        r"(?:X|FY ?)(\d{4})",  # R puts an X before a column name that is a number
    )
]
_SEASON = re.compile(r"(\d{4}) ?[-/–_] ?(\d{4}|\d\d)", re.ASCII)


@lru_cache(maxsize=4096)
def _parse(text: str) -> tuple[int, bool] | None:
    text = split_marks(text)[0]
    if season := _SEASON.fullmatch(text):
        return (int(season[1]), True) if str(int(season[1]) + 1).endswith(season[2]) else None
    return next(
        ((int(found[1]), False) for form in _FORMS if (found := form.fullmatch(text))), None
    )


def year_in(text: str) -> tuple[int, bool] | None:
    """The year, and whether it is the start of a season that spans two."""
    found = _parse(text) if 4 <= len(text) <= 40 else None
    return found if found and FIRST_YEAR <= found[0] <= LAST_YEAR else None


def is_year(cell: Cell) -> bool:
    return year_in(cell.text) is not None


def read_year(cell: Cell, options: ReadOptions, reading: Reading) -> int:
    found = year_in(cell.text)
    if found is None:
        raise cell.refusal("is not a year.")
    year, is_season = found
    if (
        isinstance(cell.typed, dt.date)
        and cell.typed.year == 1905
        and cell.typed.month in (5, 6, 7)
    ):
        raise cell.refusal(
            "looks like a year that a spreadsheet shows as a date. Format the column as numbers."
        )
    if not is_season:
        return year
    if options.season is None:
        choices = {
            "start": f"{year}, the year in which it starts",
            "end": f"{year + 1}, the year in which it ends",
        }
        raise QuestionError(f"Which year does the season {cell.text} count as?", "season", choices)
    reading.understood["season"] = options.season
    return year + (options.season == "end")
