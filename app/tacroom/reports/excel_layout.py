"""Where the parts of formulas stand on a workbook's Windows sheet, and its checks on theirs."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from xlsxwriter.utility import xl_rowcol_to_cell

from tacroom.errors import InputError
from tacroom.rules.functions.excel import Term

SHEET_COLUMNS = 16_384
MOST_CELLS = 300_000


@dataclass(frozen=True)
class Column:
    """A part of a formula stands under its title, with its years in the column to its left."""

    title: str
    term: Term
    values: Sequence[float]  # the evaluator's, where it has them
    row: int  # of the title, counted from 0
    column: int


@dataclass(frozen=True)
class Check:
    """A condition without which the workbook's result would not be the evaluator's."""

    words: str
    formula: str


@dataclass
class Layout:
    """A layout hands out cells while formulas are written. The sheets are filled from it after."""

    columns: list[Column] = field(default_factory=list)
    checks: list[Check] = field(default_factory=list)
    _lists: dict[tuple[str, ...], Sequence[str]] = field(default_factory=dict)
    _title_row: int = 0
    _lowest_row: int = 0
    _cell_count: int = 0

    def column(self, title: str, term: Term, values: Sequence[float] = ()) -> Term:
        """Give a term cells of its own, and return them."""
        length = len(term.cells)
        self._cell_count += length
        if self._cell_count > MOST_CELLS:
            raise InputError(
                f"This rule needs more than {MOST_CELLS:,} cells of working, which is too many "
                "for a workbook. Download the R script instead."
            )
        column = (2 * len(self.columns) + 1) % SHEET_COLUMNS
        if column == 1 and self.columns:  # the sheet is full across, so go on below
            self._title_row = self._lowest_row + 2
        self._lowest_row = max(self._lowest_row, self._title_row + length)
        self.columns.append(Column(title, term, values, self._title_row, column))

        first_row = self._title_row + 1
        rows = range(first_row, first_row + length)
        return replace(term, cells=[f"Windows!{xl_rowcol_to_cell(row, column)}" for row in rows])

    def listed(self, title: str, formulas: tuple[str, ...]) -> Sequence[str]:
        """Set formulas out as a range, once only, and return its cells."""
        if formulas not in self._lists:
            self._lists[formulas] = self.column(title, Term(formulas)).cells
        return self._lists[formulas]

    def check(self, words: str, formula: str) -> str:
        """Add a condition that must hold, and return its cell."""
        self.checks.append(Check(words, formula))
        return f"Checks!B{len(self.checks) + 1}"
