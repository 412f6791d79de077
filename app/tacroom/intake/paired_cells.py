"""Cells that hold a value and its error, as reports print them: 2.18 (0.21), or 16.3 ± 1.2."""

import re
from dataclasses import dataclass, replace

from tacroom.intake.error_columns import ErrorColumn, ErrorKind
from tacroom.intake.grid import Cell
from tacroom.intake.layout import Table
from tacroom.intake.numbers import is_missing, is_number
from tacroom.intake.reading import Reading

_PLUS_MINUS = r"(?:±|\+/?-)"
_PAIR = re.compile(rf"([^()±+]+)(?:\({_PLUS_MINUS}?([^()]+)\)|{_PLUS_MINUS}([^()]+))")
# An SD, a confidence interval or "2 SE" is no standard error, so only these are taken.
_KINDS = {"cv": ErrorKind.CV, "se": ErrorKind.STANDARD_ERROR}
_HEADER = re.compile(
    rf"(?i)(?P<name>.+?) ?(?:\({_PLUS_MINUS}?|{_PLUS_MINUS}) ?(?P<error>%? ?(?:cv|s\.?e\.?) ?%?)\)?"
)


@dataclass(frozen=True)
class PairedErrors:
    header: str
    kind: ErrorKind
    cells: list[Cell]


def without_errors(table: Table, reading: Reading) -> tuple[Table, dict[int, PairedErrors]]:
    """Leave only the values in such columns, and return the errors that their headers name."""
    paired = [index for index in range(len(table.names)) if _holds_pairs(table, index)]
    if not paired:
        return table, {}
    table = replace(table, rows=list(map(list, table.rows)), names=list(table.names))
    errors = {}
    for index in paired:
        example = next(cell for cell in table.column(index) if _halves(cell))
        cells = []
        for row in table.rows:
            row[index], error = _halves(row[index]) or (row[index], _with_text(row[index], ""))
            cells.append(error)
        header = _HEADER.fullmatch(table.names[index])
        if header:
            table.names[index] = header["name"]
            kind = _KINDS[re.sub(r"\W", "", header["error"]).casefold()]
            errors[index] = PairedErrors(header["error"], kind, cells)
        else:
            reading.warn(
                f"In {table.place(index)}, only the first number of a cell such as "
                f"“{example.text}” was read. To keep the second, end the header in (CV) or (SE)."
            )
    return table, errors


def with_error_column(table: Table, errors: PairedErrors) -> tuple[Table, ErrorColumn]:
    rows = [[*row, cell] for row, cell in zip(table.rows, errors.cells, strict=True)]
    wider = replace(table, rows=rows, names=[*table.names, errors.header], units=[*table.units, ""])
    return wider, ErrorColumn(len(table.names), errors.kind)


def _holds_pairs(table: Table, index: int) -> bool:
    if index == table.year_column or (table.pointed and index not in table.pointed.values):
        return False
    cells = table.column(index)
    pairs = [cell for cell in cells if _halves(cell)]
    if not pairs or 2 * len(pairs) < sum(not is_missing(cell) for cell in cells):
        return False
    # With no header to say otherwise, 208500 (1) has a footnote.
    are_footnotes = all(re.search(r"\(\d\d?\)", cell.text) for cell in pairs)
    return bool(_HEADER.fullmatch(table.names[index])) or not are_footnotes


def _halves(cell: Cell) -> tuple[Cell, Cell] | None:
    pair = _PAIR.fullmatch(cell.text)
    if not pair:
        return None
    value, error = _with_text(cell, pair[1]), _with_text(cell, pair[2] or pair[3])
    return (value, error) if is_number(value) and is_number(error) else None


def _with_text(cell: Cell, text: str) -> Cell:
    return replace(cell, text=text.strip(), typed=None)
