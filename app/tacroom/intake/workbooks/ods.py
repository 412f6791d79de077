"""LibreOffice's format, OpenDocument, read straight from its XML."""

import datetime as dt
import io
import re
import zipfile
from functools import partial
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from tacroom.intake.grid import Content, Percentage
from tacroom.intake.reading import MAX_CELLS
from tacroom.intake.workbooks.contents import Extras, SheetRows, Sheets, as_footnote_mark

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_STYLE = "{urn:oasis:names:tc:opendocument:xmlns:style:1.0}"
_TEXT = "{urn:oasis:names:tc:opendocument:xmlns:text:1.0}"
_WIDEST_SHEET = 16_384


def sheets(content: bytes) -> Sheets:
    document = _document(content)
    _bracket_raised_text(document)
    return {_name(table): partial(_rows, table) for table in document.iter(_TABLE + "table")}


def extras(content: bytes) -> Extras:
    document = _document(content)
    hiding_styles = set()
    for style in document.iter(_STYLE + "style"):
        if any(properties.get(_TABLE + "display") == "false" for properties in style):
            hiding_styles.add(style.get(_STYLE + "name"))
    hidden = set()
    for table in document.iter(_TABLE + "table"):
        if table.get(_TABLE + "style-name") in hiding_styles:
            hidden.add(_name(table))
    first_comment = document.find(f".//{_OFFICE}annotation")
    return Extras(hidden, has_comments=first_comment is not None)


def _document(content: bytes) -> Element:
    archive = zipfile.ZipFile(io.BytesIO(content))
    return ElementTree.fromstring(archive.read("content.xml"))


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


def _rows(table: Element) -> SheetRows:
    # Equal rows or cells are written once with a count, often a million for the blank ones.
    number = 0
    for row in table.iter(_TABLE + "table-row"):
        contents = _row_contents(row)
        repeats = int(row.get(_TABLE + "number-rows-repeated", 1))
        if contents:
            for repeat in range(repeats):
                yield number + repeat, contents
        number += repeats


def _row_contents(row: Element) -> list[Content]:
    contents: list[Content] = []
    column = 0
    for cell in row:
        repeats = min(int(cell.get(_TABLE + "number-columns-repeated", 1)), _WIDEST_SHEET)
        content = _content(cell)
        if content != "" and column < MAX_CELLS:
            blanks_before = column - len(contents)
            contents += [None] * blanks_before
            contents += [content] * repeats
        column += repeats
    return contents


def _content(cell: Element) -> Content:
    number = cell.get(_OFFICE + "value")
    # A cell with an error can carry a value of 0 as well.
    if number is not None and "error" not in cell.attrib.values():
        is_percentage = cell.get(_OFFICE + "value-type") == "percentage"
        return Percentage(number) if is_percentage else float(number)
    date = cell.get(_OFFICE + "date-value")
    if date:
        return dt.date.fromisoformat(date[:10])
    # A formula that was never calculated has no text, yet is not blank.
    if _TABLE + "formula" in cell.attrib and len(cell) == 0:
        return "=formula"
    # A run of spaces is an element of its own.
    for spaces in cell.iter(_TEXT + "s"):
        spaces.text = " "
    paragraphs = ["".join(paragraph.itertext()) for paragraph in cell.findall(_TEXT + "p")]
    return " ".join(paragraphs)
