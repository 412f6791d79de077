"""What the reader of each workbook format gives back."""

import datetime as dt
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Protocol

from tacroom.intake.grid import Content, Percentage
from tacroom.intake.workbooks.formatting import Formatting

WIDEST_SHEET = 16_384
# Each row's number, from 0, and its cells.
SheetRows = Iterator[tuple[int, list[Content]]]
# By a sheet's name, the function that reads its rows and fills in their formatting.
Sheets = dict[str, Callable[[Formatting], SheetRows]]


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


def with_struck_part(text: str, struck_part: str) -> str:
    """Spoil a number that is corrected in its cell, since a struck 12 before 15 is not 1215."""
    is_whole = "".join(struck_part.split()) == "".join(text.split())
    has_struck_digit = any(character.isdigit() for character in struck_part)
    has_words = any(character.isalpha() for character in text)
    if has_struck_digit and not is_whole and not has_words:
        return f"partly struck out: {text}"
    return text
