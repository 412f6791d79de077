"""What the reader of each workbook format gives back."""

import datetime as dt
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Protocol

from tacroom.intake.grid import Content, Percentage

# Each row's number, from 0, and its cells.
SheetRows = Iterator[tuple[int, list[Content]]]
# By a sheet's name, the function that reads its rows.
Sheets = dict[str, Callable[[], SheetRows]]


@dataclass(frozen=True)
class Extras:
    """What a workbook holds that is easily overlooked."""

    hidden_sheets: set[str]
    has_comments: bool


class WorkbookFormat(Protocol):
    """The two functions that the module of each format has."""

    def sheets(self, content: bytes) -> Sheets: ...

    def extras(self, content: bytes) -> Extras: ...


def as_content(value: object) -> Content:
    """Return a library's value for a cell as a number, a date, text or None."""
    if isinstance(value, bool):
        return str(value)  # TRUE is no index of 1
    if isinstance(value, int | float):
        return float(value)
    if value is None or isinstance(value, dt.date):
        return value
    return str(value)


def as_formatted(content: Content, number_format: str) -> Content:
    """Mark a number that Excel's format shows as a percentage."""
    if not isinstance(content, float) or "%" not in number_format:
        return content
    # A sign that is quoted or escaped is only printed, and does not scale the number.
    without_literals = re.sub(r'"[^"]*"|[\\_*].', "", number_format)
    return Percentage(content) if "%" in without_literals else content


def as_footnote_mark(raised_text: str) -> str:
    """Bracket raised letters and digits, since a raised 2 after 1.3 must not make it 1.32."""
    if raised_text.isalnum():
        return f"[{raised_text}]"
    return raised_text
