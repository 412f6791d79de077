"""What the Excel forms of functions are written with.

A year left out is an empty text, which range functions skip. What the evaluator refuses is an
error value, and no formula may let an error turn back into a number or an empty text.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

from tacroom.notation import plain
from tacroom.rules.syntax import Call, Node
from tacroom.rules.values import NOISE, Value

# Excel takes 8,192 characters, 255 arguments and 64 levels. A part beyond these smaller limits
# gets a cell of its own, so that whatever is built on it still fits.
LONGEST_FORMULA = 1500
MOST_ARGUMENTS = 12
DEEPEST_FORMULA = 20

# It takes one expression for each argument, and returns a formula without its equals sign.
WriteFormula = Callable[..., str]


@dataclass(frozen=True)
class Term:
    """A part of a rule in a spreadsheet: an expression for each year, or one for a single number.

    If any of them may be left out, they are all cell references.
    """

    cells: Sequence[str]
    years: Sequence[int] | None = None
    may_be_blank: bool = False

    @property
    def is_placed(self) -> bool:
        """A term is placed if its expressions are cells that stand one under another."""
        first = re.fullmatch(r"(\w+![A-Z]+)(\d+)", self.cells[0])
        if first is None:
            return False
        column = first[1]
        rows = enumerate(self.cells, int(first[2]))
        return all(cell == f"{column}{row}" for row, cell in rows)

    @property
    def span(self) -> str:
        return span_of(self.cells)


class ExcelWriter(Protocol):
    """What a function's Excel form may ask of the workbook that is being written.

    A `node` is the part of the rule that a term stands for. It gives the term's cells their title
    and their stored values, and is None for a piece of working that the rule does not have.
    """

    def term(self, node: Node) -> Term:
        """Write a part of a formula."""

    def branch(self, call: Call, branch: Node, condition: Term) -> Term:
        """Write one branch of a choice, or #N/A if the workbook lacks the data for it."""

    def evaluated(self, node: Node) -> Value:
        """Return what the evaluator got for a part of a formula."""

    def cvs(self, window: Node, years: Sequence[int]) -> Term:
        """Set out the CVs of the series whose values a window holds. A missing one is #N/A."""

    def place(self, term: Term, node: Node | None) -> Term:
        """Give a term cells of its own, unless it has them, so that it can serve as a range."""

    def repeatable(self, term: Term, node: Node | None) -> Term:
        """Return a term that is short enough for a formula to repeat."""

    def by_year(self, node: Node | None, terms: Sequence[Term], write: WriteFormula) -> Term:
        """Write one formula for each year. It must deal with years left out by itself."""

    def each(
        self, node: Node | None, terms: Sequence[Term], write: WriteFormula, refusal: str = ""
    ) -> Term:
        """Write one formula for each year, which is left out wherever one of the terms is.

        `refusal` is a condition on {0}, {1} and so on. It gives #N/A even in a year left out.
        """

    def column(self, title: str, term: Term, values: Sequence[float] = ()) -> Term:
        """Set a term out under a title, and return its cells."""

    def listed(self, title: str, formulas: tuple[str, ...]) -> Sequence[str]:
        """Set formulas out as a range, which may be longer than a list of arguments."""

    def say_fixed(self, sentence: str) -> None:
        """Tell the reader of something in the workbook that does not follow their changes."""


def argument_terms(call: Call, sheet: ExcelWriter) -> list[Term]:
    return [sheet.term(argument) for argument in call.arguments]


def placed_terms(call: Call, sheet: ExcelWriter) -> list[Term]:
    """Write the arguments of a call in cells of their own, so that each can serve as a range."""
    return [sheet.place(sheet.term(argument), argument) for argument in call.arguments]


def any_may_be_blank(terms: Sequence[Term]) -> bool:
    return any(term.may_be_blank for term in terms)


def span_of(cells: Sequence[str]) -> str:
    """Return the range of cells that stand one under another."""
    last_without_sheet = cells[-1].partition("!")[2]
    return f"{cells[0]}:{last_without_sheet}"


def has_no_error(span: str) -> str:
    return f"SUMPRODUCT(1*ISERROR({span}))=0"


def literal(number: float) -> str:
    return plain(number).upper()


NOISE_LITERAL = literal(NOISE)


def are_same(left: str, right: str) -> str:
    """Test for equality within binary noise. It compares halves, which cannot overflow."""
    return f"ABS({left}/2-{right}/2)<={NOISE_LITERAL}/2*MAX(ABS({left}),ABS({right}))"


def is_above(left: str, right: str) -> str:
    """Give 1 if the left exceeds the right by more than binary noise, and otherwise 0."""
    return f"IF({are_same(left, right)},0,IF({left}>{right},1,0))"


def rounded_down(x: str) -> str:
    """Round down, forgiving binary noise as `values.floor` does."""
    return f"INT({x}+MEDIAN({NOISE_LITERAL}*ABS({x}),{NOISE_LITERAL},0.0001))"


def rounded(x: str, decimals: str) -> str:
    """Round as the evaluator does. ROUND alone forgives less binary noise."""
    if decimals == "0":
        size = rounded_down(f"(ABS({x})+0.5)")
        return f"(SIGN({x})*{size})"
    up = f"10^MAX({decimals},0)"
    down = f"10^MAX(-{decimals},0)"
    size = rounded_down(f"(ABS({x})*{up}/{down}+0.5)")
    return f"(SIGN({x})*{size}*{down}/{up})"
