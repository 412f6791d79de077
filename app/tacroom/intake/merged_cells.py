"""Merged cells, of which a file holds only the first.

A merged year dates every row or column that it spans, and a merged name in a long table names
every row. A merged value is never repeated, since it was measured once. Merged titles and headers
are left as they are, for `header` to read.
"""

from bisect import bisect_left
from collections.abc import Iterable
from dataclasses import replace
from functools import cache
from typing import NamedTuple

from tacroom.errors import InputError
from tacroom.intake.grid import Cell, Grid, Row
from tacroom.intake.numbers import is_missing, is_number, looks_numeric
from tacroom.intake.year_columns import year_heading
from tacroom.intake.years import is_year

SPREAD_NOTE = "A merged year or name was read for every row or column that it spans."


class Block(NamedTuple):
    """The rows and columns of the file that one merged cell spans."""

    rows: range
    columns: range


def spread_merged(grid: Grid, blocks: list[Block]) -> None:
    """Copy merged years and names into the cells that they cover, and note what needs a look."""
    if not blocks or not grid.rows:
        return
    sheet = _Sheet(grid.rows)
    row_numbers = [row[0].row for row in grid.rows]
    width = len(grid.rows[0])
    uncovered = len(grid.rows) * width
    for block in blocks:
        top = bisect_left(row_numbers, block.rows.start)
        bottom = bisect_left(row_numbers, block.rows.stop)
        columns = range(block.columns.start, min(block.columns.stop, width))
        if top == bottom or not columns:
            continue
        uncovered -= (bottom - top) * len(columns)
        if uncovered < 0:
            raise InputError("The sheet is damaged: its merged cells overlap. Save it anew.")
        sheet.read_block(range(top, bottom), columns)
    sheet.fill()
    grid.notes += sheet.notes()


def _is_mostly_years(cells: Iterable[Cell]) -> bool:
    """A column of catches can hold a 1990 or a 2005 by chance."""
    figures = [cell for cell in cells if is_year(cell) or looks_numeric(cell)]
    return sum(map(is_year, figures)) >= 0.8 * len(figures)


class _Sheet:
    """Rows go by their index in the grid. Each row and column is judged once, before any copy."""

    def __init__(self, rows: list[Row]) -> None:
        self._rows = rows
        self._copies: list[tuple[Cell, int, int]] = []  # with the row and column that get it
        self._values: list[Cell] = []
        self._covered: list[Cell] = []
        self._is_year_column = cache(self._judge_year_column)
        self._is_year_row = cache(self._judge_year_row)
        self._row_has_year = cache(lambda row: any(map(is_year, rows[row])))
        self._row_has_figures = cache(lambda row: _has_figures(rows[row]))
        self._column_has_figures = cache(lambda column: _has_figures(self._column(column)))

    def read_block(self, rows: range, columns: range) -> None:
        first = self._rows[rows[0]][columns[0]]
        # LibreOffice can keep what the other cells held before they were merged.
        for row in rows:
            for column in columns:
                cell = self._rows[row][column]
                if cell.text and cell.text != first.text:
                    self._covered.append(cell)
        if not first.text:
            return

        below = [row for row in rows[1:] if self._row_has_figures(row)]
        beside = [column for column in columns[1:] if self._column_has_figures(column)]
        if below and is_year(first) and self._is_year_column(columns[0]):
            self._copies += [(first, row, columns[0]) for row in below]
        elif beside and is_year(first) and self._is_year_row(rows[0]):
            self._copies += [(first, rows[0], column) for column in beside]
        elif is_number(first):
            if below or beside:
                self._values.append(first)
        elif not is_missing(first) and not looks_numeric(first) and not is_year(first):
            self._spread_name(first, rows[0], below)

    def _spread_name(self, name: Cell, top: int, below: list[int]) -> None:
        # In a header, the rows have no year. A merged year may already date the lower ones.
        if self._row_has_year(top) and not self._is_year_row(top):
            self._copies += [(name, row, name.column) for row in below]

    def fill(self) -> None:
        for cell, row, column in self._copies:
            blank = self._rows[row][column]
            if not blank.text:
                self._rows[row][column] = replace(cell, row=blank.row, column=blank.column)

    def notes(self) -> list[str]:
        notes = []
        if self._copies:
            notes.append(SPREAD_NOTE)
        if self._values:
            notes.append(
                f"A merged number counts only for its first cell: {_first_of(self._values)}."
            )
        if self._covered:
            notes.append(
                "Read like the others, though hidden under a merged cell: "
                f"{_first_of(self._covered)}."
            )
        return notes

    def _column(self, column: int) -> list[Cell]:
        return [row[column] for row in self._rows]

    def _judge_year_column(self, column: int) -> bool:
        return _is_mostly_years(self._column(column))

    def _judge_year_row(self, row: int) -> bool:
        cells = self._rows[row]
        years = [cell for cell in cells if is_year(cell)]
        # A year alone above a table is its title.
        is_headed = any(map(year_heading, cells))
        return _is_mostly_years(cells) and (len(years) > 1 or is_headed)


def _has_figures(cells: Iterable[Cell]) -> bool:
    """A mark such as NA counts, so that a row with no value still gets its year."""
    return any(
        cell.text and (looks_numeric(cell) or is_year(cell) or is_missing(cell)) for cell in cells
    )


def _first_of(cells: list[Cell]) -> str:
    first = cells[0].address
    if len(cells) == 1:
        return first
    return f"{first} and {len(cells) - 1:,} more"
