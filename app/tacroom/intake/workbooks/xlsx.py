"""Excel's present format, read with openpyxl."""

import io
import zipfile
from functools import partial
from typing import Any

import openpyxl

from tacroom.intake.grid import Content
from tacroom.intake.workbooks.contents import (
    Extras,
    SheetRows,
    Sheets,
    as_content,
    as_footnote_mark,
    as_formatted,
)


def sheets(content: bytes) -> Sheets:
    # openpyxl gives either each formula's last value or the formula itself, and both are needed.
    values = _open(content, data_only=True)
    formulas = _open(content, data_only=False)
    names = [sheet.title for sheet in values.worksheets]
    return {name: partial(_rows, values[name], formulas[name]) for name in names}


def extras(content: bytes) -> Extras:
    workbook = openpyxl.load_workbook(io.BytesIO(content), read_only=True)
    hidden = {sheet.title for sheet in workbook.worksheets if sheet.sheet_state != "visible"}
    members = zipfile.ZipFile(io.BytesIO(content)).namelist()
    return Extras(hidden, has_comments=any("comment" in name.lower() for name in members))


def _open(content: bytes, data_only: bool) -> Any:
    file = io.BytesIO(content)
    return openpyxl.load_workbook(file, read_only=True, data_only=data_only, rich_text=True)


def _rows(value_sheet: Any, formula_sheet: Any) -> SheetRows:
    # The size that a file declares is often wrong.
    value_sheet.reset_dimensions()
    formula_sheet.reset_dimensions()
    paired_rows = zip(value_sheet.rows, formula_sheet.values, strict=True)
    for number, (cells, formulas) in enumerate(paired_rows):
        contents = []
        for cell, formula in zip(cells, formulas, strict=True):
            # A formula that was never calculated has no value, yet is not blank.
            if cell.value is None and cell.data_type == "n":
                contents.append(_content(formula))
            else:
                contents.append(as_formatted(_content(cell.value), cell.number_format or ""))
        yield number, contents


def _content(value: object) -> Content:
    if not isinstance(value, list):
        return as_content(value)
    # Text in several fonts comes as a list of runs, of which the unformatted ones have no font.
    parts = []
    for run in value:
        font = getattr(run, "font", None)
        if getattr(font, "vertAlign", None) == "superscript":
            parts.append(as_footnote_mark(str(run)))
        else:
            parts.append(str(run))
    return "".join(parts)
