"""Envelopes that another model gave, as a table with a row for each series and year."""

import re
from itertools import pairwise
from typing import NamedTuple

from tacroom.errors import InputError
from tacroom.intake.decimal_mark import choose_decimal
from tacroom.intake.delimited import text_grid
from tacroom.intake.grid import Cell, Grid, Row
from tacroom.intake.numbers import is_missing, is_number, read_number
from tacroom.intake.reading import MAX_BYTES, QuestionError
from tacroom.intake.text import decode
from tacroom.intake.words import SUMMARY, YEAR, identifier, words
from tacroom.intake.workbooks import Workbook, is_workbook
from tacroom.intake.years import is_year, year_in
from tacroom.notation import listing
from tacroom.simulation.envelopes import COLUMNS

_NEEDED = ["series", "year", *COLUMNS]
# The header is looked for among this many rows.
_TOP_ROWS = 30
# R's quantiles call the lowest 2.5%, or X2.5. in a data frame. Others write q2.5 or p2_5.
_LEVEL = re.compile(r"(?:[pqx][ _]?|(?=.*%))([0-9]+(?:[.,_][0-9])?)(?:\.| ?%)?")


class EnvelopeFile(NamedTuple):
    envelopes: dict[str, dict[int, list[float]]]  # by series, and then by year
    notes: list[str]  # on a workbook's hidden, struck-out and merged cells


class _Row(NamedTuple):
    series: Cell
    year: Cell
    levels: list[Cell]


def read_envelopes(content: bytes) -> EnvelopeFile:
    """Read the table. Other columns, titles, units and totals are passed over."""
    if len(content) > MAX_BYTES:
        raise InputError("A file of envelopes may be at most 20 MB.")
    grid = _grid(content)
    rows = _rows(grid)
    if not rows:
        raise InputError("The file has a header, but no envelopes.")
    decimal = _decimal(rows, grid.separator)

    envelopes: dict[str, dict[int, list[float]]] = {}
    first_spellings: dict[str, str] = {}
    for row in rows:
        levels = _levels(row, decimal)
        year = _year(row.year)
        series = first_spellings.setdefault(identifier(row.series.text), row.series.text)
        envelope = envelopes.setdefault(series, {})
        if year in envelope:
            raise InputError(
                f"Row {row.year.row + 1} gives {series} for {year} again. "
                "Keep the rows of one rule and one model."
            )
        if not all(0 <= lower <= higher for lower, higher in pairwise(levels)):
            raise InputError(
                f"{series}, {year}: the percentiles must be from zero up and in rising order."
            )
        envelope[year] = levels
    return EnvelopeFile(envelopes, grid.notes)


def _grid(content: bytes) -> Grid:
    if not is_workbook(content):
        text, _ = decode(content)
        return text_grid(text)
    workbook = Workbook(content)
    grids = {name: workbook.grid(name) for name in workbook.names}
    whole = [name for name, grid in grids.items() if _most_needed(grid) == len(_NEEDED)]
    if len(whole) > 1:
        raise InputError(f"The sheets {listing(whole)} each hold envelopes. Keep one of them.")
    return max(grids.values(), key=_most_needed, default=Grid([]))


def _column_meant(header: Cell) -> str:
    # A spreadsheet stores 2.5% as 0.025.
    if isinstance(header.typed, float):
        return f"p{100 * header.typed:g}"
    name = header.text.lower()
    level = _LEVEL.fullmatch(name)
    if level:
        number = float(re.sub("[,_]", ".", level[1]))
        return f"p{number:g}"
    if name in YEAR:
        return "year"
    return name.replace("median", "p50")


def _count_needed(row: Row) -> int:
    return len(set(map(_column_meant, row)).intersection(_NEEDED))


def _most_needed(grid: Grid) -> int:
    return max(map(_count_needed, grid.rows[:_TOP_ROWS]), default=0)


def _positions(header: Row) -> list[int]:
    meanings = [_column_meant(cell) for cell in header]
    absent_or_twice = [name for name in _NEEDED if meanings.count(name) != 1]
    if absent_or_twice:
        raise InputError(
            f"A file of envelopes needs one column each for {listing(_NEEDED)}. "
            f"Check {listing(absent_or_twice)}."
        )
    return [meanings.index(name) for name in _NEEDED]


def _rows(grid: Grid) -> list[_Row]:
    """Return the rows under the header that hold a year or a percentile."""
    if not grid.rows:
        raise InputError("The file is empty.")
    header = max(grid.rows[:_TOP_ROWS], key=_count_needed)
    positions = _positions(header)
    header_texts = [cell.text for cell in header]
    width = max(cell.column for cell in header if cell.text) + 1

    rows = []
    for cells in grid.rows[grid.rows.index(header) + 1 :]:
        series, year, *levels = [cells[position] for position in positions]
        is_header_again = [cell.text for cell in cells] == header_texts
        is_total = not SUMMARY.isdisjoint(words(f"{series.text} {year.text}"))
        is_remark = not any(map(is_number, levels))
        if not is_year(year) and (is_header_again or is_total or is_remark):
            continue
        if grid.separator == "comma" and any(map(is_number, cells[width:])):
            raise InputError(
                f"Row {year.row + 1} has more cells than the header. "
                "If a number holds a comma, put it in quotes or write it with a point."
            )
        rows.append(_Row(series, year, levels))
    return rows


def _decimal(rows: list[_Row], separator: str | None) -> str:
    # A series' percentiles are alike in size, whereas a column holds both indices and tonnes.
    cells_by_series: dict[str, list[Cell]] = {}
    for row in rows:
        cells_by_series.setdefault(row.series.text, []).extend(row.levels)
    try:
        return choose_decimal(list(cells_by_series.values()), separator)
    except QuestionError as question:
        raise InputError(
            f"{question.question} Save the table as CSV with commas between cells, "
            "a point for decimals and nothing between thousands."
        ) from None


def _levels(row: _Row, decimal: str) -> list[float]:
    numbers = [read_number(cell, decimal) for cell in row.levels]
    levels = [number for number in numbers if number is not None]
    if not row.series.text or is_missing(row.year) or len(levels) < len(COLUMNS):
        raise InputError(
            f"Row {row.year.row + 1} needs a series, a year and all seven percentiles."
        )
    return levels


def _year(cell: Cell) -> int:
    written = year_in(cell.text)
    if written is None or written.is_season:
        raise cell.refusal("is not a year.")
    return written.year
