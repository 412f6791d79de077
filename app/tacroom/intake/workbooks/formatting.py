"""Hidden and struck-out cells, which show a person something other than what a sheet holds.

Hiding or striking out may mean "do not use", or only "not needed on screen". So such cells are
read like any others, and a note says where they are. It never quotes them, since it can reach
people who do not get the file.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import groupby

from tacroom.intake.grid import Grid, column_letter
from tacroom.intake.merged_cells import Block
from tacroom.notation import listing

_MOST_NAMED = 8


@dataclass
class Formatting:
    """A format's reader fills this in as it gives the rows. Rows and columns count from 0."""

    is_sheet_hidden: bool = False
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    struck: set[tuple[int, int]] = field(default_factory=set)  # by row and column
    # Where a conditional format strikes out the cells that meet its condition.
    struck_on_condition: list[str] = field(default_factory=list)
    merged: list[Block] = field(default_factory=list)


def formatting_notes(grid: Grid, formatting: Formatting) -> list[str]:
    """Name the hidden rows and columns that hold anything, and the struck-out cells."""
    notes = []
    if formatting.is_sheet_hidden:
        notes.append("The sheet that was read is hidden in the workbook.")

    rows = [row[0].row for row in grid.rows if row[0].row in formatting.hidden_rows]
    if rows:
        spans = _spans(rows, [str(row + 1) for row in rows])
        where = f"row {spans}" if len(rows) == 1 else f"rows {spans}"
        notes.append(f"Read like the others, though hidden or filtered out: {where}.")

    columns = _filled_columns(grid, formatting.hidden_columns)
    if columns:
        spans = _spans(columns, [column_letter(column) for column in columns])
        where = f"column {spans}" if len(columns) == 1 else f"columns {spans}"
        notes.append(f"Read like the others, though hidden: {where}.")

    struck = _struck_cells(grid, formatting.struck)
    if struck:
        where = f"cell {struck[0]}" if len(struck) == 1 else f"cells {_first_few(struck)}"
        notes.append(
            f"Read like the others, though struck out: {where}. Delete what should not count."
        )
    if formatting.struck_on_condition:
        notes.append(
            f"A conditional format may show cells in {_first_few(formatting.struck_on_condition)} "
            "as struck out. They were read like the others."
        )
    return notes


def _filled_columns(grid: Grid, columns: set[int]) -> list[int]:
    width = len(grid.rows[0]) if grid.rows else 0
    filled = []
    for column in sorted(columns):
        if column < width and any(row[column].text for row in grid.rows):
            filled.append(column)
    return filled


def _struck_cells(grid: Grid, struck: set[tuple[int, int]]) -> list[str]:
    if not struck:
        return []
    cells = []
    for cell in grid.cells():
        if cell.text and (cell.row, cell.column) in struck:
            cells.append(cell.address)
    return cells


def _spans(indices: list[int], names: list[str]) -> str:
    """Name rows or columns, with each unbroken run as a span: "2–5 and 9"."""
    spans = []
    # Within a run, an index stays the same distance ahead of its place in the list.
    for _, run in groupby(range(len(indices)), lambda place: indices[place] - place):
        first, *others = run
        spans.append(f"{names[first]}–{names[others[-1]]}" if others else names[first])
    return _first_few(spans)


def _first_few(names: Sequence[str]) -> str:
    shown = list(names[:_MOST_NAMED])
    if len(names) > _MOST_NAMED:
        shown.append(f"{len(names) - _MOST_NAMED:,} more")
    return listing(shown)
