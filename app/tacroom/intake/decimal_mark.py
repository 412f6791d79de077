"""Settling whether a file writes its decimals with a point or a comma.

1.5 and 1,5 can each be read in one way only, and so are evidence. 1.500 and 1,500 are doubtful: a
wrong guess would change them a thousandfold. Where the evidence is weak, the user is asked.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from tacroom.intake.grid import Cell
from tacroom.intake.numbers import both_readings, number_in
from tacroom.intake.reading import QuestionError

_THOUSANDS_MARK = {"point": ",", "comma": "."}


@dataclass(frozen=True)
class _DoubtfulColumn:
    cells: Sequence[Cell]
    doubtful: list[Cell]


def choose_decimal(columns: Sequence[Sequence[Cell]], separator: str | None) -> str:
    """Return "point" or "comma", from the numbers that can be read in one way only."""
    evidence: dict[str, Cell] = {}
    doubtful_columns = []
    for cells in columns:
        doubtful = _gather_evidence(cells, separator, evidence)
        if doubtful:
            doubtful_columns.append(_DoubtfulColumn(cells, doubtful))

    if len(evidence) == 2:
        _refuse_both_marks(evidence)
    if doubtful_columns and not evidence:
        raise _decimal_question(doubtful_columns[0].doubtful[0])
    decimal = "comma" if "comma" in evidence else "point"

    for column in doubtful_columns:
        _check_thousands_among_small_numbers(column, decimal)
    for column in doubtful_columns:
        _check_decimals_among_large_numbers(column, decimal)
    return decimal


def mixes_marks(cells: Sequence[Cell], separator: str | None) -> bool:
    evidence: dict[str, Cell] = {}
    _gather_evidence(cells, separator, evidence)
    return len(evidence) == 2


def _gather_evidence(
    cells: Sequence[Cell], separator: str | None, evidence: dict[str, Cell]
) -> list[Cell]:
    """Keep in `evidence` the first cell that proves each mark, and return the doubtful cells."""
    doubtful = []
    for cell in cells:
        with_point, with_comma = both_readings(cell)
        if with_point == with_comma:
            continue
        if with_comma is None:
            evidence.setdefault("point", cell)
        elif with_point is None:
            evidence.setdefault("comma", cell)
        elif separator == "comma" and "," not in cell.text:
            # Those who part their cells with commas do not group thousands with points.
            evidence.setdefault("point", cell)
        else:
            doubtful.append(cell)
    return doubtful


def _refuse_both_marks(evidence: dict[str, Cell]) -> None:
    def position(mark: str) -> tuple[int, int]:
        return evidence[mark].row, evidence[mark].column

    earlier_mark, later_mark = sorted(evidence, key=position)
    earlier = evidence[earlier_mark]
    raise evidence[later_mark].refusal(
        f"has a decimal {later_mark}, but “{earlier.text}” ({earlier.place_in_sentence}) "
        f"has a decimal {earlier_mark}. Use one mark."
    )


def _check_thousands_among_small_numbers(column: _DoubtfulColumn, decimal: str) -> None:
    """Ask about 1,850 among 1.09 and 0.91, which is more likely a slip than a thousandfold jump."""
    thousands_mark = _THOUSANDS_MARK[decimal]
    grouped = [cell for cell in column.doubtful if thousands_mark in cell.text]
    if not grouped:
        return
    largest_ungrouped = 0.0
    for cell in column.cells:
        if thousands_mark not in cell.text:
            largest_ungrouped = max(largest_ungrouped, number_in(cell, decimal) or 0)
    if 0 < largest_ungrouped < 100:
        raise _decimal_question(grouped[0])


def _check_decimals_among_large_numbers(column: _DoubtfulColumn, decimal: str) -> None:
    """Ask about 12.500 beside 950, in a column where every mark could group thousands."""
    thousands_mark = _THOUSANDS_MARK[decimal]
    if all(thousands_mark in cell.text for cell in column.doubtful):
        return
    marked = []
    whole = []
    for cell in column.cells:
        with_point, with_comma = both_readings(cell)
        if with_point is None and with_comma is None:
            continue
        if with_point is None or with_comma is None:
            return  # the column itself proves its mark
        if with_point == with_comma:
            whole.append(with_point)
        elif decimal == "point":
            marked.append(with_point)
        else:
            marked.append(with_comma)
    if max(whole, default=0) > 10 * max(marked):
        raise _decimal_question(column.doubtful[0])


def _decimal_question(cell: Cell) -> QuestionError:
    with_point, with_comma = both_readings(cell)
    question = f"{cell.place}: is “{cell.text}” {with_point:.12g} or {with_comma:.12g}?"
    choices = {
        "point": f"{with_point:.12g} (decimal point)",
        "comma": f"{with_comma:.12g} (decimal comma)",
    }
    return QuestionError(question, "decimal", choices)
