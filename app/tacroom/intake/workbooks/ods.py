"""LibreOffice's format, OpenDocument, read straight from its XML."""

import datetime as dt
import io
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from tacroom.intake.grid import Content, Percentage, column_letter
from tacroom.intake.merged_cells import Block
from tacroom.intake.reading import MAX_CELLS
from tacroom.intake.workbooks.contents import (
    WIDEST_SHEET,
    Extras,
    SheetRows,
    Sheets,
    as_footnote_mark,
    with_struck_part,
)
from tacroom.intake.workbooks.formatting import Formatting

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_STYLE = "{urn:oasis:names:tc:opendocument:xmlns:style:1.0}"
_TEXT = "{urn:oasis:names:tc:opendocument:xmlns:text:1.0}"
_CELL_STYLE = _TABLE + "default-cell-style-name"
_MOST_ANCESTORS = 20


@dataclass(frozen=True)
class _Styles:
    """The names of the styles that bear on how a sheet is read."""

    hiding: set[str]
    striking: set[str]
    striking_on_condition: set[str]


def sheets(content: bytes) -> Sheets:
    document = _document(content)
    _bracket_raised_text(document)
    styles = _styles(content, document)
    tables = document.iter(_TABLE + "table")
    return {_name(table): partial(_rows, table, styles) for table in tables}


def extras(content: bytes) -> Extras:
    document = _document(content)
    hiding_styles = _styles(content, document).hiding
    hidden = set()
    for table in document.iter(_TABLE + "table"):
        if table.get(_TABLE + "style-name") in hiding_styles:
            hidden.add(_name(table))
    first_comment = document.find(f".//{_OFFICE}annotation")
    return Extras(hidden, has_comments=first_comment is not None)


def _document(content: bytes) -> Element:
    archive = zipfile.ZipFile(io.BytesIO(content))
    return ElementTree.fromstring(archive.read("content.xml"))


def _styles(content: bytes, document: Element) -> _Styles:
    elements = list(document.iter(_STYLE + "style"))
    # The styles that the user has named are in a file of their own.
    archive = zipfile.ZipFile(io.BytesIO(content))
    if "styles.xml" in archive.namelist():
        named = ElementTree.fromstring(archive.read("styles.xml"))
        elements += named.iterfind(f"{_OFFICE}styles/{_STYLE}style")
    by_name = {style.get(_STYLE + "name", ""): style for style in elements}

    styles = _Styles(set(), set(), set())
    for name, style in by_name.items():
        if any(properties.get(_TABLE + "display") == "false" for properties in style):
            styles.hiding.add(name)
        if _strikes_out(name, by_name):
            styles.striking.add(name)
        for condition in style.iterfind(_STYLE + "map"):
            if _strikes_out(condition.get(_STYLE + "apply-style-name", ""), by_name):
                styles.striking_on_condition.add(name)
    return styles


def _strikes_out(name: str, styles: dict[str, Element]) -> bool:
    """A style that does not say so itself takes after its parent."""
    for _ in range(_MOST_ANCESTORS):
        if name not in styles:
            break
        for properties in styles[name]:
            # LibreOffice writes either of the two, or both.
            line = properties.get(_STYLE + "text-line-through-style")
            line = line or properties.get(_STYLE + "text-line-through-type")
            if line:
                return line != "none"
        name = styles[name].get(_STYLE + "parent-style-name", "")
    return False


def _name(table: Element) -> str:
    return table.get(_TABLE + "name", "Sheet")


def _bracket_raised_text(document: Element) -> None:
    raising_styles = set()
    for style in document.iter(_STYLE + "style"):
        for properties in style:
            # A raised position is written as "super", or as a percentage above zero.
            if re.match("super|[1-9]", properties.get(_STYLE + "text-position", "")):
                raising_styles.add(style.get(_STYLE + "name"))
    for span in document.iter(_TEXT + "span"):
        if span.text and span.get(_TEXT + "style-name") in raising_styles:
            span.text = as_footnote_mark(span.text)


def _rows(table: Element, styles: _Styles, formatting: Formatting) -> SheetRows:
    formatting.is_sheet_hidden = table.get(_TABLE + "style-name") in styles.hiding
    column_styles = _read_columns(table, formatting)
    conditional_columns = set()
    # Equal rows or cells are written once with a count, often a million for the blank ones.
    number = 0
    for row in table.iter(_TABLE + "table-row"):
        contents: list[Content] = []
        struck_columns = []
        for column, cell, content in _filled_cells(row):
            style = cell.get(_TABLE + "style-name") or row.get(_CELL_STYLE)
            style = style or column_styles.get(column)
            struck_part = _struck_spans(cell, styles)
            if struck_part or style in styles.striking:
                struck_columns.append(column)
            if struck_part and isinstance(content, str):
                content = with_struck_part(content, struck_part)
            if style in styles.striking_on_condition:
                conditional_columns.add(column)
            contents += [None] * (column - len(contents))
            contents.append(content)
            _read_merge(cell, number, column, formatting)

        repeats = int(row.get(_TABLE + "number-rows-repeated", 1))
        if contents:
            for repeated in range(number, number + repeats):
                if _is_hidden(row):
                    formatting.hidden_rows.add(repeated)
                formatting.struck.update((repeated, column) for column in struck_columns)
                yield repeated, contents
        number += repeats
    for column in sorted(conditional_columns):
        formatting.struck_on_condition.append(f"column {column_letter(column)}")


def _is_hidden(row_or_column: Element) -> bool:
    return row_or_column.get(_TABLE + "visibility") in ("collapse", "filter")


def _read_columns(table: Element, formatting: Formatting) -> dict[int, str | None]:
    """Find the hidden columns, and return the style that each gives to cells that have none."""
    styles: dict[int, str | None] = {}
    for element in table.iter(_TABLE + "table-column"):
        first = len(styles)
        repeats = int(element.get(_TABLE + "number-columns-repeated", 1))
        columns = range(first, min(first + repeats, WIDEST_SHEET))
        styles.update(dict.fromkeys(columns, element.get(_CELL_STYLE)))
        if _is_hidden(element):
            formatting.hidden_columns.update(columns)
    return styles


def _filled_cells(row: Element) -> Iterator[tuple[int, Element, Content]]:
    """Give the column, element and content of each cell that is not blank."""
    first = 0
    for cell in row:
        repeats = min(int(cell.get(_TABLE + "number-columns-repeated", 1)), WIDEST_SHEET)
        content = _content(cell)
        if content != "" and first < MAX_CELLS:
            for column in range(first, first + repeats):
                yield column, cell, content
        first += repeats


def _struck_spans(cell: Element, styles: _Styles) -> str:
    struck = ""
    for paragraph in cell.findall(_TEXT + "p"):
        for span in paragraph.iter(_TEXT + "span"):
            if span.get(_TEXT + "style-name") in styles.striking:
                struck += "".join(span.itertext())
    return struck


def _read_merge(cell: Element, row: int, column: int, formatting: Formatting) -> None:
    height = int(cell.get(_TABLE + "number-rows-spanned", 1))
    width = int(cell.get(_TABLE + "number-columns-spanned", 1))
    if height > 1 or width > 1:
        formatting.merged.append(Block(range(row, row + height), range(column, column + width)))


def _content(cell: Element) -> Content:
    number = cell.get(_OFFICE + "value")
    # A cell with an error can carry a value of 0 as well.
    if number is not None and "error" not in cell.attrib.values():
        is_percentage = cell.get(_OFFICE + "value-type") == "percentage"
        return Percentage(number) if is_percentage else float(number)
    date = cell.get(_OFFICE + "date-value")
    if date:
        return dt.datetime.fromisoformat(date[:19])
    # A formula that was never calculated has no text, yet is not blank.
    if _TABLE + "formula" in cell.attrib and len(cell) == 0:
        return "=formula"
    # A run of spaces is an element of its own.
    for spaces in cell.iter(_TEXT + "s"):
        spaces.text = " "
    paragraphs = ["".join(paragraph.itertext()) for paragraph in cell.findall(_TEXT + "p")]
    return " ".join(paragraphs)
