"""Dates and times of hauls, as hours since the start of 1970. NaN is a blank."""

import datetime as dt
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tacroom.errors import InputError
from tacroom.intake.grid import tidy
from tacroom.intake.records import Column, Values, is_blank
from tacroom.rules.values import Array

_DATE = re.compile(r"(\d{1,4})[-/.](\d\d?)[-/.](\d{1,4})")
_DATE_IN_DIGITS = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?P<month>{'|'.join(_MONTHS)})[a-z]*\.?"
_DATES_IN_WORDS = [
    re.compile(rf"(?i)(?P<day>\d\d?)[ -]?{_MONTH}[ -]?(?P<year>\d{{4}})"),
    re.compile(rf"(?i){_MONTH} (?P<day>\d\d?),? (?P<year>\d{{4}})"),
]
_TIME_AFTER_DATE = re.compile(r"[ T](\d\d?:\d\d(?::\d\d)?)$")
# A spreadsheet may write a date before a time.
_TIME = re.compile(r"(?:.*[ T])?(\d\d?)[:h](\d\d)(?::(\d\d))?")
# 2345, or 130 and 45 for 01:30 and 00:45, whose zeros a spreadsheet has dropped.
_TIME_IN_DIGITS = re.compile(r"(\d{0,2}?)(\d\d?)")
_EPOCH = dt.date(1970, 1, 1)
# Added before rounding down, so that binary noise cannot put 06:00 in the hour before.
_NUDGE = 1e-7


def dates(column: Column, name: str) -> Values:
    """Return the hour at which each record's date starts, or that of a time written after it."""
    texts = [tidy(text) for text in column.texts]
    matches = [_date_match(_TIME_AFTER_DATE.sub("", text)) for text in texts]
    day_first = _has_day_first(name, matches)
    hours = np.full(len(matches), np.nan)
    faults = {}
    for code, text in enumerate(texts):
        date = _date(matches[code], day_first)
        time = _TIME_AFTER_DATE.search(text)
        since_midnight = _hours_since_midnight(time[1]) if time else 0
        if date is not None and since_midnight is not None:
            hours[code] = 24 * (date - _EPOCH).days + since_midnight
        elif len(text) == 5 and text.isdecimal():
            # Spreadsheets count from 1900 or from 1904, so the number alone does not give the year.
            faults[code] = "may be a spreadsheet's count of days. Format the column as dates."
        elif not is_blank(text):
            faults[code] = "is not a date, such as 2012-03-04."
    return Values(hours[column.codes], faults)


def _date_match(text: str) -> re.Match[str] | None:
    """Find a date's three numbers. One that names its month is put as year, month and day."""
    for pattern in _DATES_IN_WORDS:
        in_words = pattern.fullmatch(text)
        if in_words:
            month = _MONTHS.index(in_words["month"].casefold()) + 1
            return _DATE.fullmatch(f"{in_words['year']}-{month}-{in_words['day']}")
    return _DATE.fullmatch(text) or _DATE_IN_DIGITS.fullmatch(text)


def _has_day_first(name: str, matches: list[re.Match[str] | None]) -> bool:
    """Tell the order of dates that end in their year, from a day that is too large for a month."""
    year_last = [match for match in matches if match and len(match[3]) == 4]
    if any(int(match[1]) > 12 for match in year_last):
        return True
    if year_last and not any(int(match[2]) > 12 for match in year_last):
        raise InputError(
            f"The dates in {name} could have the day or the month first. Write them as 2012-03-04."
        )
    return False


def _date(match: re.Match[str] | None, day_first: bool) -> dt.date | None:
    if match is None:
        return None
    numbers = [int(part) for part in match.groups()]
    if numbers[0] > 31:
        year, month, day = numbers
    elif day_first:
        day, month, year = numbers
    else:
        month, day, year = numbers
    # A year of two digits does not say its century.
    if year < 1800:
        return None
    try:
        return dt.date(year, month, day)
    except ValueError:
        return None


def clock_times(column: Column, name: str) -> Values:
    """Return each record's hours since midnight, from 23:45, 23:45:10 or 2345."""
    texts = [text.strip() for text in column.texts]
    if all(len(text) <= 2 for text in texts) and any(map(str.isdecimal, texts)):
        raise InputError(f"The times in {name} could be hours or minutes. Write them as 23:45.")
    hours = np.full(len(texts), np.nan)
    faults = {}
    for code, text in enumerate(texts):
        if is_blank(text):
            continue
        since_midnight = _hours_since_midnight(text)
        if since_midnight is None:
            faults[code] = "is not a time, such as 23:45."
        else:
            hours[code] = since_midnight
    return Values(hours[column.codes], faults)


def _hours_since_midnight(text: str) -> float | None:
    if match := _TIME.fullmatch(text):
        second = int(match[3] or 0)
    elif match := _TIME_IN_DIGITS.fullmatch(text):
        second = 0
    else:
        return None
    hour = int(match[1] or 0)
    minute = int(match[2])
    hours = hour + minute / 60 + second / 3600
    if hours > 24 or minute > 59 or second > 59:
        return None
    return hours


def hours_between(start: Array, end: Array) -> Array:
    """Return the hours elapsed, to the second, so that a limit such as 5 minutes is met exactly."""
    seconds = np.round((end - start) * 3600)
    return seconds / 3600


def start_of_day(hours: Array) -> Array:
    return np.floor((hours + _NUDGE) / 24) * 24


def hour_of(hours: Array) -> Array:
    return np.floor(hours + _NUDGE) % 24


def month_of(hours: Array) -> Array:
    months = _months_since_1970(hours) % 12 + 1
    return np.where(np.isnan(hours), np.nan, months)


def year_of(hours: Array) -> Array:
    years = _months_since_1970(hours) // 12 + 1970
    return np.where(np.isnan(hours), np.nan, years)


def _months_since_1970(hours: Array) -> NDArray[Any]:
    whole_hours = np.floor(np.nan_to_num(hours) + _NUDGE).astype("int64")
    months = whole_hours.astype("datetime64[h]").astype("datetime64[M]")
    return months.astype(int)
