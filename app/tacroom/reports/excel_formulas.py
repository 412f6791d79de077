"""A rule's formulas as spreadsheet formulas. A year left out is an empty text, which range functions skip."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from xlsxwriter.utility import xl_rowcol_to_cell

from tacroom.notation import plain
from tacroom.rules import loess
from tacroom.rules.explain import formula_text
from tacroom.rules.outcome import Outcome
from tacroom.rules.syntax import Call, Chain, Name, Node, Number, Pick, Unary, Window, walk
from tacroom.rules.values import Cell

_LONGEST = 1500  # Excel takes 8,192 characters. Longer parts get a cell of their own
_SUMMARIES = {"mean": "AVERAGE", "median": "MEDIAN", "geomean": "GEOMEAN", "min": "MIN", "max": "MAX", "sd": "STDEV"}
_FORMS = {
    "^": "({0})^({1})",
    "==": "1*({0}={1})",
    "!=": "1*({0}<>{1})",
    "and": "1*AND({0}<>0,{1}<>0)",
    "or": "1*OR({0}<>0,{1}<>0)",
    **{operator: f"1*({{0}}{operator}{{1}})" for operator in ("<", "<=", ">", ">=")},
    "log": "LN({0})",
    "exp": "EXP({0})",
    "sqrt": "SQRT({0})",
    "abs": "ABS({0})",
    "pnorm": "NORMSDIST({0})",
    "floor": "INT(ROUND({0},10))",
    "ceil": "(-INT(ROUND(-{0},10)))",
    "round": "ROUND({0},{1})",
    "signif": "IF({0}=0,0,ROUND({0},{1}-1-INT(LOG10(ABS({0})))))",
    "clamp": "IF({1}>{2},NA(),MEDIAN({0},{1},{2}))",
    "where": 'IF({1}<>0,{0},"")',
}


@dataclass(frozen=True)
class Term:
    """An expression for each year, or one for a single number. If any may be left out, they are cell references."""

    cells: Sequence[str]
    years: Sequence[int] | None = None
    may_be_blank: bool = False

    @property
    def is_placed(self) -> bool:
        return all(re.fullmatch(r"\w+![A-Z]+\d+", cell) for cell in self.cells)

    @property
    def span(self) -> str:
        return f"{self.cells[0]}:{self.cells[-1].partition('!')[2]}"


@dataclass(frozen=True)
class Column:
    """A part of a formula, set out on the Windows sheet."""

    title: str
    term: Term
    values: list[float]


def _interp(x: str, *points: str) -> str:
    pairs = zip(pairwise(points[::2]), pairwise(points[1::2]), strict=True)
    rises = (f"+({y1}-{y0})*MEDIAN(0,1,({x}-{x0})/({x1}-{x0}))" for (x0, x1), (y0, y1) in pairs)
    ordered = ",".join(f"{x0}<{x1}" for x0, x1 in pairwise(points[::2]))
    return f"IF(AND({ordered}),{points[1]}{''.join(rises)},NA())"


def _lookup(x: str, *points: str) -> str:
    return f"CHOOSE(MAX(1,{'+'.join(f'({x}>={point})' for point in points[::2])}),{','.join(points[1::2])})"


@dataclass
class Translator:
    outcome: Outcome
    names: dict[str, Term]
    data: dict[Cell, str]  # the cell that holds each value used
    columns: list[Column] = field(default_factory=list)
    fixed: dict[str, None] = field(default_factory=dict)  # sentences on what does not move

    def place(self, term: Term, node: Node | None) -> Term:
        if term.is_placed:
            return term
        value = self.outcome.evaluation.trace.get(node) if node else None
        values = value.data.ravel().tolist() if value else [math.nan] * len(term.cells)
        self.columns.append(Column(formula_text(node)[:200] if node else "Part of a long formula", term, values))
        cells = [f"Windows!{xl_rowcol_to_cell(row + 1, 2 * len(self.columns) - 1)}" for row in range(len(term.cells))]
        return Term(cells, term.years, term.may_be_blank)

    def _each(
        self, node: Node | None, terms: Sequence[Term], write: Callable[..., str], guards: int | None = None
    ) -> Term:
        """Year by year. The result is left out where one of the first `guards` terms is."""
        years = next((term.years for term in terms if term.years), None)
        cells = []
        for at in range(len(years or [0])):
            own = [term.cells[at if term.years else 0] for term in terms]
            tests = [f"ISTEXT({cell})" for cell, term in zip(own, terms[:guards], strict=False) if term.may_be_blank]
            cells.append(f'IF(OR({",".join(tests)}),"",{write(*own)})' if tests else write(*own))
        is_where = isinstance(node, Call) and node.name == "where"
        result = Term(cells, years, is_where or any(term.may_be_blank for term in terms))
        return self.place(result, node) if result.may_be_blank or len(cells[0]) > _LONGEST else result

    def _years_of(self, node: Pick | Window) -> Term:
        trace = self.outcome.evaluation.trace
        years = trace[node].years or [round(trace[node.year if isinstance(node, Pick) else node.last].data[0])]
        for name in (n.name for n in walk(node) if isinstance(n, Name) and n.name != "year"):
            self.fixed[f"Changing {name} does not move the windows that it sets."] = None
        if source := self.names.get(node.name):
            cells, blank = [source.cells[list(source.years or ()).index(year)] for year in years], source.may_be_blank
        else:
            cells = [self.data[node.name, year] for year in years]
            blank = any(gap.rule == 1 and gap.series == node.name and gap.year in years for gap in self.outcome.gaps)
        return Term(cells, years if isinstance(node, Window) else None, blank)

    def _over_years(self, node: Call, window: Term) -> Term:
        span = self.place(window, node.arguments[0]).span
        if node.name == "sum":
            return Term([f"IF(COUNT({span})<{len(window.cells)},NA(),SUM({span}))"])
        if node.name == "slope":
            return Term([f"SLOPE({span},{{{';'.join(map(str, window.years or ()))}}})"])
        text = f"{_SUMMARIES[node.name]}({span})"
        return Term(
            [f"IF(COUNT({span})=0,NA(),{text})" if window.may_be_blank and node.name in ("min", "max") else text]
        )

    def _loess(self, node: Call, window: Term) -> Term:
        """The smooth is a weighted sum of the values, so they stay live even though Excel has no loess."""
        trace, years = self.outcome.evaluation.trace, tuple(window.years or ())
        cells = self.place(window, node.arguments[0]).cells
        present = [at for at, row in enumerate(trace[node.arguments[0]].data) if not math.isnan(row[0])]
        matrix = loess.smoother(tuple(years[at] for at in present), years, float(trace[node.arguments[1]].data[0]))
        sums = [
            '""'
            if math.isnan(row[0])
            else "+".join(f"({w:.15g})*{cells[at]}" for w, at in zip(row, present, strict=True) if abs(w) > 1e-15)
            for row in ([[math.nan]] * len(years) if matrix is None else matrix)
        ]
        placed = self.place(Term(sums, years, '""' in sums), node)
        self.fixed[f"Excel has no loess. The weights in {placed.span} are fixed for this span and these gaps."] = None
        return placed

    def _call(self, node: Call) -> Term:
        trace = self.outcome.evaluation.trace
        unread = [a for a in node.arguments if a not in trace and any(isinstance(n, Pick | Window) for n in walk(a))]
        if unread:
            self.fixed[
                f"The branch taken on “{formula_text(node.arguments[0])}” is fixed: the other needs other data."
            ] = None
            return self.term(next(argument for argument in node.arguments[1:] if argument in trace))
        terms = [self.term(argument) for argument in node.arguments]
        if node.name == "loess":
            return self._loess(node, terms[0])
        if node.name in ("sum", "slope", *_SUMMARIES) and len(terms) == 1 and terms[0].years:
            return self._over_years(node, terms[0])
        if node.name in ("min", "max"):
            return self._each(node, terms, lambda *own: f"{node.name.upper()}({','.join(own)})")
        if node.name in _SUMMARIES:
            form = f"{_SUMMARIES[node.name]}({{0}})"
            if all(term.may_be_blank for term in terms):
                form = f'IF(SUM({{0}})*0+COUNT({{0}})=0,"",{form})'  # SUM lets an error through, which COUNT would hide
            return self._each(node, terms, lambda *own: form.format(",".join(own)), guards=0)
        if node.name == "if":
            return self._each(node, terms, "IF({}<>0,{},{})".format, guards=1)
        # These repeat their arguments, so a long one is better in a cell.
        terms = [self.place(t, a) if len(t.cells[0]) > 100 else t for t, a in zip(terms, node.arguments, strict=True)]
        forms: dict[str, Callable[..., str]] = {"interp": _interp, "lookup": _lookup}
        return self._each(node, terms, forms.get(node.name) or _FORMS[node.name].format)

    def _chain(self, node: Chain) -> Term:
        result = self.term(node.operands[0])
        for at, (operator, operand) in enumerate(zip(node.operators, node.operands[1:], strict=True), 1):
            is_last = at == len(node.operators)
            form = _FORMS.get(operator, f"{{0}}{operator}{{1}}")
            bracketed = f"({form})" if is_last or operator in _FORMS else form
            result = self._each(node if is_last else None, [result, self.term(operand)], bracketed.format)
        return result

    def term(self, node: Node) -> Term:
        match node:
            case Number():
                return Term([plain(node.value).upper()])
            case Name():
                return self.names[node.name]
            case Pick() | Window():
                return self._years_of(node)
            case Unary():
                return self._each(
                    node, [self.term(node.operand)], ("(-{})" if node.operator == "-" else "(1*({}=0))").format
                )
            case Chain():
                return self._chain(node)
        return self._call(node)
