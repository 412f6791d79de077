"""Dates and times of hauls, as hours since 1970."""

import datetime as dt
import re

import numpy as np

from tacroom.errors import InputError
from tacroom.intake.records import Records, is_blank
from tacroom.rules.values import Array

_CLOCK = re.compile(r"(?:.*[ T])?(\d\d?)[:h](\d\d)(?::(\d\d))?|(\d{0,2}?)(\d\d?)")
_DATE = re.compile(r"(\d{1,4})[-/.](\d\d?)[-/.](\d{1,4})(?:[ T]00:00(?::00)?)?")
_EPOCH = dt.date(1970, 1, 1)


def dates(records: Records, name: str) -> Array:
    column = records.columns[name]
    parts = [_DATE.fullmatch(text.strip()) for text in column.texts]
    year_last = [(int(own[1]), int(own[2])) for own in parts if own and len(own[3]) == 4]
    day_first = any(first > 12 for first, _ in year_last)
    if year_last and not day_first and not any(second > 12 for _, second in year_last):
        raise InputError(
            f"The dates in {name} could have the day or the month first. Write them as 2012-03-04."
        )
    hours = np.full(len(parts), np.nan)
    for code, own in enumerate(parts):
        if own is None and is_blank(column.texts[code]):
            continue
        a, b, c = map(int, own.groups()) if own else (0, 0, 0)
        year, month, day = (a, b, c) if a > 31 else (c, b, a) if day_first else (c, a, b)
        try:
            hours[code] = 24 * (dt.date(year * (year >= 1800), month, day) - _EPOCH).days
        except ValueError:
            raise records.cell(name, code).refusal("is not a date, such as 2012-03-04.") from None
    return hours[column.codes]


def clock_times(records: Records, name: str) -> Array:
    """23:45, 23:45:10 or 2345."""
    column = records.columns[name]
    texts = [text.strip() for text in column.texts]
    if all(len(text) <= 2 for text in texts) and any(map(str.isdecimal, texts)):
        raise InputError(f"The times in {name} could be hours or minutes. Write them as 23:45.")
    hours = np.full(len(texts), np.nan)
    for code, text in enumerate(texts):
        if not is_blank(text):
            own = _CLOCK.fullmatch(text)
            hour, minute, second = (
                (int(x or 0) for x in (own[1] or own[4], own[2] or own[5], own[3]))
                if own
                else (99, 0, 0)
            )
            hours[code] = hour + minute / 60 + second / 3600
            if hours[code] > 24 or max(minute, second) > 59:
                raise records.cell(name, code).refusal("is not a time, such as 23:45.")
    return hours[column.codes]


def part_of(hours: Array, part: str) -> Array:
    if part == "hour":
        return np.floor(hours + 1e-7) % 24
    months = (
        np.floor(np.nan_to_num(hours) + 1e-7)
        .astype("int64")
        .astype("datetime64[h]")
        .astype("datetime64[M]")
        .astype(int)
    )
    return np.where(
        np.isnan(hours), np.nan, months // 12 + 1970 if part == "year" else months % 12 + 1
    )
