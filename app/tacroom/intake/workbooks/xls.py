"""The format of Excel 97 to 2003, read with xlrd."""

import io
from functools import partial
from typing import Any

import xlrd

from tacroom.intake.grid import Content
from tacroom.intake.workbooks.contents import (
    Extras,
    SheetRows,
    Sheets,
    as_content,
    as_footnote_mark,
    as_formatted,
)

# For each change of font within a text, its position and the index of the new font.
_FontRuns = list[tuple[int, int]]
_SUPERSCRIPT = 1


def sheets(content: bytes) -> Sheets:
    workbook = xlrd.open_workbook(
        file_contents=content,
        logfile=io.StringIO(),  # or xlrd would print its warnings
        on_demand=True,
        ragged_rows=True,
        formatting_info=True,
    )
    return {name: partial(_rows, workbook, name) for name in workbook.sheet_names()}


def extras(content: bytes) -> Extras:
    workbook = xlrd.open_workbook(file_contents=content, logfile=io.StringIO())
    hidden = {sheet.name for sheet in workbook.sheets() if sheet.visibility}
    return Extras(hidden, has_comments=any(sheet.cell_note_map for sheet in workbook.sheets()))


def _rows(workbook: Any, name: str) -> SheetRows:
    sheet = workbook.sheet_by_name(name)
    for number, cells in enumerate(sheet.get_rows()):
        contents = []
        for column, cell in enumerate(cells):
            runs = sheet.rich_text_runlist_map.get((number, column), [])
            contents.append(_content(workbook, cell, runs))
        yield number, contents


def _content(workbook: Any, cell: Any, runs: _FontRuns) -> Content:
    if cell.ctype == xlrd.XL_CELL_TEXT and runs:
        return _text_with_footnote_marks(workbook, cell.value, runs)
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return str(xlrd.error_text_from_code[cell.value])
    if cell.ctype == xlrd.XL_CELL_DATE:
        return as_content(xlrd.xldate_as_datetime(cell.value, workbook.datemode))
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return as_content(bool(cell.value))
    number_format = workbook.format_map[workbook.xf_list[cell.xf_index].format_key]
    return as_formatted(as_content(cell.value), number_format.format_str or "")


def _text_with_footnote_marks(workbook: Any, text: str, runs: _FontRuns) -> str:
    starts = [start for start, _ in runs]
    ends = [*starts[1:], len(text)]
    parts = [text[: starts[0]]]
    for (start, font_index), end in zip(runs, ends, strict=True):
        part = text[start:end]
        if workbook.font_list[font_index].escapement == _SUPERSCRIPT:
            part = as_footnote_mark(part)
        parts.append(part)
    return "".join(parts)
