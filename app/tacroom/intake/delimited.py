"""From text to a grid: finding what separates the cells, and splitting the lines there."""

import csv
import io
import re
from contextlib import suppress
from itertools import islice

from tacroom.errors import InputError
from tacroom.intake.aligned import aligned_rows
from tacroom.intake.grid import Cell, Comment, Grid, TextRow
from tacroom.intake.html_table import html_grid, is_html
from tacroom.intake.year_columns import year_heading
from tacroom.intake.year_labels import is_decimal_year
from tacroom.intake.years import year_in

# In order of preference: the later ones also occur inside numbers and names.
SEPARATORS = {"tab": "\t", "semicolon": ";", "bar": "|", "comma": ",", "space": " "}
SEPARATORS_BUT_SPACE = [name for name in SEPARATORS if name != "space"]

# Excel's way to name the separator in a file's first line.
_DECLARED_SEPARATOR = re.compile(r'"?sep=(.)"?')
# A comment starts with # or //, but a spreadsheet's error such as #N/A is none.
_COMMENT = re.compile(r'\s*"?(#(?![A-Z/0]+[!?]|N/A)|//)')
# A line drawn across a table, such as |---|---|.
_RULED_LINE = re.compile(r"[\s|:+]*[-=_]{3}[-=_\s|:+]*")
_YEAR_WITH_REMARK = re.compile(r"(?:19|20)\d\d \([\w .]+\)")
# Within one cell, a further line that starts with a year and holds a number.
_SWALLOWED_ROW = re.compile(r"\n\W?\d{4}\b.*\d")


def text_grid(text: str, separator: str | None = None) -> Grid:
    """Split delimited, space-aligned or HTML text into cells."""
    if is_html(text):
        return html_grid(text)

    # Lines that are no part of the table are blanked, so that the others keep their numbers.
    lines = text.split("\n")
    declared = _DECLARED_SEPARATOR.fullmatch(lines[0])
    if declared:
        separator = separator or _separator_named(declared[1])
        lines[0] = ""
    comments = []
    for number, line in enumerate(lines):
        if _COMMENT.match(line):
            comments.append(Comment(number, line.strip().lstrip('#/" _')))
            lines[number] = ""
        elif _RULED_LINE.fullmatch(line):
            lines[number] = ""
    text = "\n".join(lines)

    separator = separator or _guess_separator(text)
    grid = Grid.of(_rows(text, separator), separator)
    grid.comments = comments
    return grid


def _separator_named(character: str) -> str | None:
    for name, mark in SEPARATORS.items():
        if mark == character:
            return name
    return None


def _guess_separator(text: str) -> str:
    """Return the first separator that sets apart about as many years as the best one does."""
    sample = text[:300_000]
    year_counts = {name: _years_set_apart(sample, name) for name in SEPARATORS}
    most = max(year_counts.values())
    if most == 0:
        return max(SEPARATORS_BUT_SPACE, key=lambda name: text.count(SEPARATORS[name]))
    good_enough = [name for name, count in year_counts.items() if count >= most / 3]
    return good_enough[0]


def _years_set_apart(sample: str, separator: str) -> int:
    reader = csv.reader(io.StringIO(sample), delimiter=SEPARATORS[separator], skipinitialspace=True)
    count = 0
    # A wrong separator can make text unreadable. The count then simply ends there.
    with suppress(csv.Error):
        for cells in islice(reader, 400):
            if len(cells) > 1:
                count += sum(map(_is_year, cells))
    return count


def _is_year(text: str) -> bool:
    text = text.strip()
    return bool(year_in(text) or is_decimal_year(text) or _YEAR_WITH_REMARK.fullmatch(text))


def _rows(text: str, separator: str) -> list[TextRow]:
    if separator == "space":
        return aligned_rows(text)
    rows = _delimited_rows(text, separator)
    if separator == "tab":
        _split_spaced_header(rows)
    if separator == "comma":
        _check_row_lengths(rows)
    return rows


def _delimited_rows(text: str, separator: str) -> list[TextRow]:
    reader = csv.reader(io.StringIO(text), delimiter=SEPARATORS[separator], skipinitialspace=True)
    rows = []
    number = 0
    try:
        for cells in reader:
            if any(map(_SWALLOWED_ROW.search, cells)):
                raise InputError(
                    f"Row {number + 1} opens a quotation mark that swallows the rows below it. "
                    "Close it."
                )
            rows.append((number, cells))
            # A quoted cell can run over several lines, so rows cannot simply be counted.
            number = reader.line_num
    except csv.Error:
        raise InputError(
            f"Row {number + 1} has a very long cell, or a quotation mark that is not closed."
        ) from None
    return rows


def _width(rows: list[TextRow]) -> int:
    return max((len(cells) for _, cells in rows), default=0)


def _split_spaced_header(rows: list[TextRow]) -> None:
    """Mend a typed header, which often has spaces where the rows below it have a tab."""
    width = _width(rows)
    for _, cells in rows[:20]:
        if not 0 < len(cells) < width:
            continue
        line = "\t".join(cells).strip()
        parts = re.split(r"\t| {2,}", line)
        if len(parts) == width:
            cells[:] = parts


def _first_row_with_year(rows: list[TextRow]) -> int:
    for index, (_, cells) in enumerate(rows):
        if any(map(_is_year, cells)):
            return index
    return 0


def _heads_years(cells: list[str]) -> bool:
    return any(year_heading(Cell(text)) for text in cells)


def _check_row_lengths(rows: list[TextRow]) -> None:
    """Refuse a row that is longer than the header.

    An unquoted decimal comma splits a value in two, and moves every later value one column on.
    """
    first_data = _first_row_with_year(rows)
    header_width = _width(rows[:first_data])
    if header_width < 2:
        return
    for number, cells in rows[first_data:]:
        # A second table has a header of its own.
        if len(cells) > 1 and not any(map(_is_year, cells)) and _heads_years(cells):
            header_width = len(cells)
        beyond_header = "".join(cells[header_width:]).strip()
        if beyond_header and _is_year(cells[0]):
            raise InputError(
                f"Row {number + 1} has {len(cells)} cells but the header has {header_width}. "
                "If a number holds a comma, put it in quotes or write it with a point."
            )
