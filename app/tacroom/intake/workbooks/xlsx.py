"""Excel's present format, read with openpyxl."""

import io
import zipfile
from functools import partial
from typing import IO, Any

import openpyxl
from openpyxl.cell.read_only import ReadOnlyCell
from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

from tacroom.intake.grid import Content
from tacroom.intake.merged_cells import Block
from tacroom.intake.workbooks.contents import (
    WIDEST_SHEET,
    Extras,
    SheetRows,
    Sheets,
    as_content,
    as_footnote_mark,
    as_formatted,
    with_struck_part,
)
from tacroom.intake.workbooks.formatting import Formatting


def sheets(content: bytes) -> Sheets:
    file = io.BytesIO(content)
    workbook = openpyxl.load_workbook(file, read_only=True, data_only=True, rich_text=True)
    return {sheet.title: partial(_rows, sheet) for sheet in workbook.worksheets}


def extras(content: bytes) -> Extras:
    workbook = openpyxl.load_workbook(io.BytesIO(content), read_only=True)
    hidden = {sheet.title for sheet in workbook.worksheets if sheet.sheet_state != "visible"}
    members = zipfile.ZipFile(io.BytesIO(content)).namelist()
    return Extras(hidden, has_comments=any("comment" in name.lower() for name in members))


class _SheetParser(WorkSheetParser):  # type: ignore[misc]
    """This is the parser behind openpyxl's sheets, which gives all that is needed in one pass.

    A streamed sheet drops the hidden rows' marks and the merged cells, and an ordinary one holds
    every cell of every sheet in memory. Both give either formulas or their values.
    """

    def __init__(self, source: IO[bytes], sheet: Any) -> None:
        workbook = sheet.parent
        super().__init__(
            source,
            sheet._shared_strings,
            data_only=True,
            epoch=workbook.epoch,
            date_formats=workbook._date_formats,
            timedelta_formats=workbook._timedelta_formats,
            rich_text=True,
        )

    def parse_cell(self, element: Any) -> Any:
        cell = super().parse_cell(element)
        # A formula that was never calculated has no value, yet is not blank.
        if cell["value"] is None and cell["data_type"] == "n":
            formula = element.find(FORMULA_TAG)
            if formula is not None:
                cell["value"] = f"={formula.text or 'formula'}"
        return cell


def _rows(sheet: Any, formatting: Formatting) -> SheetRows:
    formatting.is_sheet_hidden = sheet.sheet_state != "visible"
    with sheet._get_source() as source:
        parser = _SheetParser(source, sheet)
        for number, parsed_cells in parser.parse():
            if _is_hidden(parser.row_dimensions.pop(str(number), {}), size="ht"):
                formatting.hidden_rows.add(number - 1)
            cells = []
            for parsed in parsed_cells:
                if parsed["value"] is not None:
                    cells.append(ReadOnlyCell(sheet, **parsed))
            yield number - 1, _row_contents(cells, number - 1, formatting)
    _read_sheet_formatting(parser, sheet.parent, formatting)


def _row_contents(cells: list[Any], row: int, formatting: Formatting) -> list[Content]:
    contents: list[Content] = [None] * max((cell.column for cell in cells), default=0)
    for cell in cells:
        contents[cell.column - 1] = _content(cell)
        if _struck_part(cell):
            formatting.struck.add((row, cell.column - 1))
    return contents


def _is_hidden(attributes: dict[str, str], size: str) -> bool:
    return attributes.get("hidden") in ("1", "true") or float(attributes.get(size, 1)) == 0


def _read_sheet_formatting(parser: Any, workbook: Any, formatting: Formatting) -> None:
    for columns in parser.column_dimensions.values():
        if _is_hidden(columns, size="width"):
            last = min(int(columns.get("max", columns["min"])), WIDEST_SHEET)
            formatting.hidden_columns.update(range(int(columns["min"]) - 1, last))

    if parser.merged_cells:
        for merged in parser.merged_cells.mergeCell:
            rows = range(merged.min_row - 1, merged.max_row)
            formatting.merged.append(Block(rows, range(merged.min_col - 1, merged.max_col)))

    striking_styles = set()
    for index, style in enumerate(workbook._differential_styles.styles):
        if style.font and style.font.strike:
            striking_styles.add(index)
    for conditional in parser.formatting:
        if any(rule.dxfId in striking_styles for rule in conditional.rules):
            formatting.struck_on_condition.append(str(conditional.sqref))


def _struck_part(cell: Any) -> str:
    # Text in several fonts comes as a list of runs, of which some keep the font of the cell.
    runs = cell.value if isinstance(cell.value, list) else [cell.value]
    struck = ""
    for run in runs:
        font = getattr(run, "font", None) or cell.font
        if font.strike:
            struck += str(run)
    return struck


def _content(cell: Any) -> Content:
    if not isinstance(cell.value, list):
        return as_formatted(as_content(cell.value), cell.number_format or "")
    parts = []
    for run in cell.value:
        font = getattr(run, "font", None)
        if getattr(font, "vertAlign", None) == "superscript":
            parts.append(as_footnote_mark(str(run)))
        else:
            parts.append(str(run))
    return with_struck_part("".join(parts), _struck_part(cell))
