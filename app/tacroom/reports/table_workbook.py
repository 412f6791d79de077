"""Tables as an Excel workbook, which opens alike whatever a computer's list separator is.

XlsxWriter counts rows and columns from 0.
"""

import io
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import datetime

import xlsxwriter
from xlsxwriter.utility import xl_rowcol_to_cell

from tacroom.errors import InputError
from tacroom.intake.formats import tacroom_csv
from tacroom.intake.formats.tacroom_csv import TableRow
from tacroom.notation import plain

MOST_ROWS = 1_048_576
_LONGEST_TEXT = 32_767
_PART = 16_000  # of a longer text. It fits even if Excel counts each character twice
_LONG_TEXTS = "Long texts"
_NUMBER_WIDTH = 12  # Excel shows no more of a number, however wide its column is
_WIDEST = 70
# With no clock time in it, the same tables make the same file. This is its ZIP members' date too.
_CREATED = datetime(1980, 1, 1)


class _ExactNumber(float):
    """XlsxWriter formats a number to 16 digits, and some need 17 to read back the same."""

    def __format__(self, _format: str) -> str:
        return plain(self).upper()


@dataclass(frozen=True)
class _LongText:
    sheet: str
    cell: str
    text: str


def table_workbook(tables: Mapping[str, Iterable[TableRow]]) -> bytes:
    """Write each table, whose first row is its header, on a sheet of that name."""
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        book.set_properties({"created": _CREATED})
        long_texts: list[_LongText] = []
        for name, rows in tables.items():
            sheet = _Sheet(book, name)
            sheet.write(rows)
            long_texts += sheet.long_texts
        if long_texts:
            _Sheet(book, _LONG_TEXTS).write(_in_parts(long_texts))
    return file.getvalue()


def _in_parts(long_texts: list[_LongText]) -> list[TableRow]:
    rows: list[TableRow] = [["sheet", "cell", "part", "text"]]
    for long_text in long_texts:
        starts = range(0, len(long_text.text), _PART)
        for number, start in enumerate(starts, 1):
            part = long_text.text[start : start + _PART]
            rows.append([long_text.sheet, long_text.cell, number, part])
    return rows


def _length_in_excel(text: str) -> int:
    return len(text.encode("utf-16-le")) // 2


class _Sheet:
    def __init__(self, book: xlsxwriter.Workbook, name: str) -> None:
        self.long_texts: list[_LongText] = []
        self._name = name
        self._sheet = book.add_worksheet(name)
        self._widths: dict[int, int] = {}
        self._header_style = book.add_format({"bold": True, "bottom": 1})
        # Without this, editing the cell would turn its text into a formula.
        self._quoted_style = book.add_format({"quote_prefix": True})

    def write(self, rows: Iterable[TableRow]) -> None:
        is_series = False
        for row, contents in enumerate(rows):
            if row >= MOST_ROWS:
                raise InputError(
                    f"The table has more than the {MOST_ROWS:,} rows that fit on an Excel sheet. "
                    "Take it as CSV, and read that with R or Python."
                )
            if row == 0:
                is_series = list(contents) == tacroom_csv.HEADER
            for column, content in enumerate(contents):
                if isinstance(content, str):
                    if is_series and content.startswith("'"):
                        content = "'" + content  # an upload of series takes one away
                    self._write_text(row, column, content)
                elif content is not None:
                    self._write_number(row, column, content)

        self._sheet.freeze_panes(1, 0)
        for column, width in self._widths.items():
            self._sheet.set_column(column, column, min(width + 2, _WIDEST))

    def _write_number(self, row: int, column: int, number: float) -> None:
        if not math.isfinite(number):  # Excel has no such numbers
            self._write_text(row, column, plain(number))
            return
        self._sheet.write_number(row, column, _ExactNumber(number))
        self._widen(column, min(len(plain(number)), _NUMBER_WIDTH))

    def _write_text(self, row: int, column: int, text: str) -> None:
        if not text:
            return
        if _length_in_excel(text) > _LONGEST_TEXT:
            self.long_texts.append(_LongText(self._name, xl_rowcol_to_cell(row, column), text))
            text = f"[Too long for a cell: it is whole on the sheet {_LONG_TEXTS}.] {text[:_PART]}…"
        style = None
        if row == 0:
            style = self._header_style
        elif text.startswith(("=", "+", "-", "@")):
            style = self._quoted_style
        self._sheet.write_string(row, column, text, style)
        self._widen(column, len(text))

    def _widen(self, column: int, width: int) -> None:
        self._widths[column] = max(width, self._widths.get(column, 0))
