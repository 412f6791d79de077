"""Where the parts of formulas stand on a workbook's Windows sheet, and its checks on the Checks sheet."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from xlsxwriter.utility import xl_rowcol_to_cell

from tacroom.errors import InputError

SHEET_COLUMNS = 16_384
MOST_CELLS = 300_000


def span_of(cells: Sequence[str]) -> str:
    """The range of cells that stand one under another."""
    return f"{cells[0]}:{cells[-1].partition('!')[2]}"


@dataclass(frozen=True)
class Term:
    """An expression for each year, or one for a single number. If any may be left out, they are cell references."""

    cells: Sequence[str]
    years: Sequence[int] | None = None
    may_be_blank: bool = False

    @property
    def is_placed(self) -> bool:
        """Whether the expressions are cells that stand one under another."""
        first = re.fullmatch(r"(\w+![A-Z]+)(\d+)", self.cells[0])
        if first is None:
            return False
        return all(cell == f"{first[1]}{row}" for row, cell in enumerate(self.cells, int(first[2])))

    @property
    def span(self) -> str:
        return span_of(self.cells)


@dataclass(frozen=True)
class Column:
    """A part of a formula under its title, with its years to the left."""

    title: str
    term: Term
    values: Sequence[float]  # the evaluator's, where it has them
    row: int
    column: int


@dataclass(frozen=True)
class Check:
    words: str
    formula: str


@dataclass
class Layout:
    columns: list[Column] = field(default_factory=list)
    checks: list[Check] = field(default_factory=list)
    _lists: dict[tuple[str, ...], Sequence[str]] = field(default_factory=dict)
    _top: int = 0
    _bottom: int = 0
    _cell_count: int = 0

    def column(self, title: str, term: Term, values: Sequence[float] = ()) -> Term:
        """Give a term cells of its own, and return them."""
        self._cell_count += len(term.cells)
        if self._cell_count > MOST_CELLS:
            raise InputError(
                f"This rule needs more than {MOST_CELLS:,} cells of working, which is too many for a "
                "workbook. Download the R script instead."
            )
        column = (2 * len(self.columns) + 1) % SHEET_COLUMNS
        if column == 1 and self.columns:  # the sheet is full across, so go on below
            self._top = self._bottom + 2
        self._bottom = max(self._bottom, self._top + len(term.cells))
        self.columns.append(Column(title, term, values, self._top, column))
        rows = range(self._top + 1, self._top + 1 + len(term.cells))
        return replace(term, cells=[f"Windows!{xl_rowcol_to_cell(row, column)}" for row in rows])

    def listed(self, title: str, formulas: tuple[str, ...]) -> Sequence[str]:
        """Set out arguments as a range, which may be longer than a function's list of arguments."""
        if formulas not in self._lists:
            self._lists[formulas] = self.column(title, Term(formulas)).cells
        return self._lists[formulas]

    def check(self, words: str, formula: str) -> str:
        """Add a condition that must hold, and return its cell."""
        self.checks.append(Check(words, formula))
        return f"Checks!B{len(self.checks) + 1}"
