"""The format of Excel 97 to 2003, read with xlrd."""

import io
from functools import partial
from typing import Any

import xlrd

from tacroom.intake.grid import Content
from tacroom.intake.merged_cells import Block
from tacroom.intake.workbooks.contents import (
    Extras,
    SheetRows,
    Sheets,
    as_content,
    as_footnote_mark,
    as_formatted,
    with_struck_part,
)
from tacroom.intake.workbooks.formatting import Formatting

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


def _rows(workbook: Any, name: str, formatting: Formatting) -> SheetRows:
    sheet = workbook.sheet_by_name(name)
    _read_sheet_formatting(sheet, formatting)
    for number, cells in enumerate(sheet.get_rows()):
        contents = []
        for column, cell in enumerate(cells):
            runs = sheet.rich_text_runlist_map.get((number, column), [])
            content = _content(workbook, cell, runs)
            struck_part = _struck_part(workbook, cell, runs)
            if struck_part:
                formatting.struck.add((number, column))
            if struck_part and runs:
                content = with_struck_part(str(content), struck_part)
            contents.append(content)
        yield number, contents


def _read_sheet_formatting(sheet: Any, formatting: Formatting) -> None:
    formatting.is_sheet_hidden = bool(sheet.visibility)
    for number, row in sheet.rowinfo_map.items():
        if row.hidden or row.height == 0:
            formatting.hidden_rows.add(number)
    for number, column in sheet.colinfo_map.items():
        if column.hidden or column.width == 0:
            formatting.hidden_columns.add(number)
    for top, bottom, left, right in sheet.merged_cells:
        formatting.merged.append(Block(range(top, bottom), range(left, right)))


def _struck_part(workbook: Any, cell: Any, runs: _FontRuns) -> str:
    text = str(cell.value)
    # Up to the first change of font, the text has the font of its cell.
    runs = [(0, workbook.xf_list[cell.xf_index].font_index), *runs]
    ends = [start for start, _ in runs[1:]] + [len(text)]
    struck = ""
    for (start, font_index), end in zip(runs, ends, strict=True):
        if workbook.font_list[font_index].struck_out:
            struck += text[start:end]
    return struck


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
