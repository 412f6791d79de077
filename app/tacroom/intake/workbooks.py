"""XLSX, XLS and ODS sheets as grids.

The readers here report a cell such as #DIV/0! as what it is. python-calamine gives it as blank, which would pass for
a missed survey.
"""

import datetime as dt
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any
from xml.etree import ElementTree

from tacroom.errors import InputError
from tacroom.intake.grid import Content, Grid
from tacroom.intake.reading import MAX_CELLS

MAX_UNPACKED = 100_000_000
_OLE = b"\xd0\xcf\x11\xe0"
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_STYLE = "{urn:oasis:names:tc:opendocument:xmlns:style:1.0}"
_TEXT = "{urn:oasis:names:tc:opendocument:xmlns:text:1.0}"
_DAMAGED = "The workbook cannot be opened: it is damaged, protected by a password, or not XLSX, XLS or ODS."

Rows = Iterator[tuple[int, list[Content]]]
Sheets = dict[str, Callable[[], Rows]]


def is_workbook(content: bytes) -> bool:
    return content.startswith((b"PK\x03\x04", _OLE))


def _raised(text: str) -> str:
    """A raised 2 after 1.3 is a footnote, and must not make it 1.32."""
    return f"[{text}]" if text.isalnum() else text


def _content(value: Any) -> Content:
    if isinstance(value, list):  # openpyxl's rich text
        is_raised = [
            getattr(getattr(run, "font", None), "vertAlign", None) == "superscript" for run in value
        ]
        return "".join(
            _raised(str(run)) if up else str(run) for run, up in zip(value, is_raised, strict=True)
        )
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return value if value is None or isinstance(value, dt.date) else str(value)


def _xlsx(content: bytes) -> Sheets:
    import openpyxl

    books = [
        openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=only, rich_text=True)
        for only in (True, False)
    ]

    def rows(name: str) -> Rows:
        values, formulas = (book[name] for book in books)
        for sheet in (values, formulas):
            sheet.reset_dimensions()  # the size that a file declares is often wrong
        for number, (row, written) in enumerate(zip(values.rows, formulas.values, strict=True)):
            # A formula that was never calculated has no value, yet is not blank.
            pairs = zip(row, written, strict=True)
            yield (
                number,
                [
                    _content(f if c.value is None and c.data_type == "n" else c.value)
                    for c, f in pairs
                ],
            )

    return {sheet.title: partial(rows, sheet.title) for sheet in books[0].worksheets}


def _xls(content: bytes) -> Sheets:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=content,
        logfile=io.StringIO(),
        on_demand=True,
        ragged_rows=True,
        formatting_info=True,
    )

    def value(cell: Any, runs: list[tuple[int, int]]) -> Content:
        if runs and cell.ctype == xlrd.XL_CELL_TEXT:
            ends = [start for start, _ in runs[1:]] + [len(cell.value)]
            parts = (
                (cell.value[start:end], book.font_list[font])
                for (start, font), end in zip(runs, ends, strict=True)
            )
            return str(cell.value[: runs[0][0]]) + "".join(
                _raised(t) if f.escapement == 1 else t for t, f in parts
            )
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code[cell.value])
        if cell.ctype == xlrd.XL_CELL_DATE:
            return _content(xlrd.xldate_as_datetime(cell.value, book.datemode))
        return _content(bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value)

    def rows(name: str) -> Rows:
        sheet = book.sheet_by_name(name)
        for number, row in enumerate(sheet.get_rows()):
            yield (
                number,
                [
                    value(cell, sheet.rich_text_runlist_map.get((number, at), []))
                    for at, cell in enumerate(row)
                ],
            )

    return {name: partial(rows, name) for name in book.sheet_names()}


def _ods_value(cell: ElementTree.Element) -> Content:
    if (number := cell.get(_OFFICE + "value")) is not None and "error" not in cell.attrib.values():
        return float(number)
    if date := cell.get(_OFFICE + "date-value"):
        return dt.date.fromisoformat(date[:10])
    for space in cell.iter(_TEXT + "s"):
        space.text = " "
    text = " ".join("".join(paragraph.itertext()) for paragraph in cell.findall(_TEXT + "p"))
    uncalculated = _TABLE + "formula" in cell.attrib and not len(cell)
    return "=formula" if uncalculated else text


def _ods(archive: zipfile.ZipFile) -> Sheets:
    def rows(table: ElementTree.Element) -> Rows:
        number = 0
        for row in table.iter(_TABLE + "table-row"):
            contents: list[Content] = []
            column = 0
            for cell in row:
                repeats = min(int(cell.get(_TABLE + "number-columns-repeated", 1)), 16_384)
                if (value := _ods_value(cell)) != "" and column < MAX_CELLS:
                    contents += [None] * (column - len(contents)) + [value] * repeats
                column += repeats
            repeats = int(row.get(_TABLE + "number-rows-repeated", 1))
            yield from ((number + again, contents) for again in range(repeats if contents else 0))
            number += repeats

    root = ElementTree.fromstring(archive.read("content.xml"))
    raised = {
        style.get(_STYLE + "name")
        for style in root.iter(_STYLE + "style")
        if any(re.match("super|[1-9]", part.get(_STYLE + "text-position", "")) for part in style)
    }
    for span in root.iter(_TEXT + "span"):
        if span.text and span.get(_TEXT + "style-name") in raised:
            span.text = _raised(span.text)
    tables = root.iter(_TABLE + "table")
    return {table.get(_TABLE + "name", "Sheet"): partial(rows, table) for table in tables}


def _guarded(action: Callable[[], Any]) -> Any:
    try:
        with warnings.catch_warnings(action="ignore"):
            return action()
    except InputError:
        raise
    except Exception as error:  # the libraries raise many kinds for a damaged file
        raise InputError(_DAMAGED) from error


def _sheets(content: bytes) -> Sheets:
    if content.startswith(_OLE):
        return _xls(content)
    archive = zipfile.ZipFile(io.BytesIO(content))
    if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED:
        raise InputError(
            "The workbook unpacks to more than 100 MB. Copy the index sheet into a new workbook."
        )
    return _ods(archive) if "content.xml" in archive.namelist() else _xlsx(content)


@dataclass(frozen=True)
class Extras:
    """What a workbook holds that is easily overlooked."""

    hidden_sheets: set[str]
    has_comments: bool


def _xls_extras(content: bytes) -> Extras:
    import xlrd

    sheets = xlrd.open_workbook(file_contents=content, logfile=io.StringIO()).sheets()
    hidden = {sheet.name for sheet in sheets if sheet.visibility}
    return Extras(hidden, any(sheet.cell_note_map for sheet in sheets))


def _ods_extras(archive: zipfile.ZipFile) -> Extras:
    root = ElementTree.fromstring(archive.read("content.xml"))
    hiding_styles = set()
    for style in root.iter(_STYLE + "style"):
        if any(part.get(_TABLE + "display") == "false" for part in style):
            hiding_styles.add(style.get(_STYLE + "name"))
    hidden = set()
    for table in root.iter(_TABLE + "table"):
        if table.get(_TABLE + "style-name") in hiding_styles:
            hidden.add(table.get(_TABLE + "name", "Sheet"))
    return Extras(hidden, root.find(f".//{_OFFICE}annotation") is not None)


def _extras(content: bytes) -> Extras:
    if content.startswith(_OLE):
        return _xls_extras(content)
    archive = zipfile.ZipFile(io.BytesIO(content))
    if "content.xml" in archive.namelist():
        return _ods_extras(archive)

    import openpyxl

    sheets = openpyxl.load_workbook(io.BytesIO(content), read_only=True).worksheets
    hidden = {sheet.title for sheet in sheets if sheet.sheet_state != "visible"}
    return Extras(hidden, any("comment" in name.lower() for name in archive.namelist()))


class Workbook:
    def __init__(self, content: bytes) -> None:
        self._content = content
        self._sheets: Sheets = _guarded(lambda: _sheets(content))
        self.names = list(self._sheets)

    def extras(self) -> Extras:
        extras: Extras = _guarded(lambda: _extras(self._content))
        return extras

    def grid(self, name: str) -> Grid:
        grid: Grid = _guarded(lambda: Grid.of(self._sheets[name]()))
        return grid
