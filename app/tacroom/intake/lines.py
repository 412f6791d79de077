"""Rows and columns as a spreadsheet names them: a row by its number, a column by its letter."""

import re
from collections.abc import Collection, Iterable
from textwrap import shorten
from typing import NamedTuple

from tacroom.errors import InputError
from tacroom.intake.grid import Cell, Grid, Row, column_letter

_NUMBER = re.compile(r"[1-9]\d{0,6}", re.ASCII)
_LETTERS = re.compile(r"[A-Z]{1,3}")
_SPAN = re.compile(r"(\d+|[A-Z]+) ?[-:–] ?(\d+|[A-Z]+)", re.ASCII)


class Line(NamedTuple):
    """A row or a column of a sheet. Its index counts from 0."""

    is_row: bool
    at: int

    @property
    def key(self) -> str:
        return str(self.at + 1) if self.is_row else column_letter(self.at)

    @property
    def place(self) -> str:
        return f"{kind_of_line(self.is_row)} {self.key}"

    @property
    def title(self) -> str:
        return f"{kind_of_line(self.is_row).title()} {self.key}"


def kind_of_line(is_row: bool) -> str:
    return "row" if is_row else "column"


def line_through(cell: Cell, is_row: bool) -> Line:
    return Line(is_row, cell.row if is_row else cell.column)


def line_with_key(key: str) -> Line | None:
    if _NUMBER.fullmatch(key):
        return Line(True, int(key) - 1)
    if not _LETTERS.fullmatch(key):
        return None
    number = 0
    for letter in key:
        number = 26 * number + ord(letter) - ord("A") + 1
    return Line(False, number - 1)


def extent(grid: Grid, is_row: bool) -> int:
    """Return how many rows, or columns, reach to the sheet's last cell."""
    if not grid.rows:
        return 0
    return grid.rows[-1][0].row + 1 if is_row else len(grid.rows[0])


def cells_by_line(grid: Grid, is_row: bool) -> dict[int, Row]:
    """Return the cells of each row, or of each column, by its index in the file."""
    if is_row:
        return {row[0].row: row for row in grid.rows}
    return dict(enumerate(map(list, zip(*grid.rows, strict=True))))


def keys_of(lines: Iterable[Line]) -> str:
    """Write lines as `lines_named` reads them, such as B,D-G."""
    runs: list[list[Line]] = []
    for line in sorted(lines):
        if runs and runs[-1][-1] == Line(line.is_row, line.at - 1):
            runs[-1].append(line)
        else:
            runs.append([line])
    parts = []
    for run in runs:
        if len(run) > 2:
            parts.append(f"{run[0].key}-{run[-1].key}")
        else:
            parts += [line.key for line in run]
    return ",".join(parts)


def places_of(lines: Collection[Line]) -> str:
    """Name lines in a sentence, such as "rows 3-7, 12 and column B"."""
    parts = []
    for is_row in (True, False):
        alike = [line for line in lines if line.is_row == is_row]
        if alike:
            kind = kind_of_line(is_row) + ("s" if len(alike) > 1 else "")
            keys = shorten(keys_of(alike).replace(",", ", "), 200, placeholder=" …")
            parts.append(f"{kind} {keys}")
    return " and ".join(parts)


def lines_named(text: str, grid: Grid, is_row: bool | None = None) -> list[Line]:
    """Read a list of letters, numbers and spans. If `is_row` is given, it may have headers too."""
    lines: set[Line] = set()
    for name in {part.strip() for part in text.split(",")} - {""}:
        span = _SPAN.fullmatch(name)
        if not span:
            lines.add(line_named(name, grid, is_row))
            continue
        first, last = sorted(line_named(end, grid, is_row) for end in span.groups())
        if first.is_row != last.is_row:
            raise InputError(f"“{name}” goes from a row to a column. Write a span as 3-7 or B-D.")
        lines.update(Line(first.is_row, at) for at in range(first.at, last.at + 1))
    return sorted(lines)


def line_named(name: str, grid: Grid, is_row: bool | None = None) -> Line:
    line = line_with_key(name)
    if line and line.at < extent(grid, line.is_row):
        return line
    if is_row is not None:
        headed = _lines_with_text(name, grid, is_row)
        if len(headed) > 1:
            raise InputError(f"“{name}” stands in each of {keys_of(headed[:9])}. Give one of them.")
        if headed:
            return headed[0]
    line = line_with_key(name.upper())
    if line and line.at < extent(grid, line.is_row):
        return line
    last_cell = f"{column_letter(max(extent(grid, False) - 1, 0))}{extent(grid, True)}"
    raise InputError(
        f"The sheet has no row or column “{name[:40]}”. Its last cell is {last_cell}. "
        "Give a column's letter or a row's number."
    )


def _lines_with_text(text: str, grid: Grid, is_row: bool) -> list[Line]:
    wanted = text.casefold()
    cells = [cell for cell in grid.cells() if cell.text.casefold() == wanted]
    return sorted({line_through(cell, is_row) for cell in cells})
