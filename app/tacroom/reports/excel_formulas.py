"""A rule's formulas as spreadsheet formulas.

A year left out is an empty text, which range functions skip. What the evaluator refuses is an
error value, and no formula here lets an error turn back into a number or an empty text.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

from xlsxwriter.utility import xl_cell_to_rowcol, xl_rowcol_to_cell

from tacroom.notation import plain
from tacroom.reports.excel_layout import Layout, Term, span_of
from tacroom.rules import loess
from tacroom.rules.explain import formula_text
from tacroom.rules.outcome import Outcome
from tacroom.rules.syntax import Call, Chain, Name, Node, Number, Pick, Unary, Window, walk
from tacroom.rules.values import NOISE, Cell

# Excel takes 8,192 characters, 255 arguments and 64 levels. A part beyond these smaller limits
# gets a cell of its own, so that whatever is built on it still fits.
_LONGEST = 1500
_LONGEST_REPEATED = 60
_DEEPEST = 20
_MOST_ARGUMENTS = 12

_NOISE = plain(NOISE).upper()
_SAME = f"ABS({{0}}/2-{{1}}/2)<={_NOISE}/2*MAX(ABS({{0}}),ABS({{1}}))"  # halves cannot overflow
_FLOOR = f"INT({{0}}+MEDIAN({_NOISE}*ABS({{0}}),{_NOISE},0.0001))"
_FORMS = {
    # Spreadsheets take odd roots of negative numbers, and refuse 0^0 or a power too small to hold.
    "^": (
        "IF(AND({0}<0,{1}<>INT({1})),NA(),IF({1}=0,1,IF(IF({0}=0,FALSE,{1}/708*LN(ABS({0}))<-1),0,{0}^{1})))"
    ),
    "==": f"IF({_SAME},1,0)",
    "!=": f"IF({_SAME},0,1)",
    "<": f"IF({_SAME},0,IF({{0}}<{{1}},1,0))",
    ">": f"IF({_SAME},0,IF({{0}}>{{1}},1,0))",
    "<=": f"IF({_SAME},1,IF({{0}}<{{1}},1,0))",
    ">=": f"IF({_SAME},1,IF({{0}}>{{1}},1,0))",
    "and": "IF(AND({0}<>0,{1}<>0),1,0)",
    "or": "IF(OR({0}<>0,{1}<>0),1,0)",
    "not": "IF({0}=0,1,0)",
    "log": "LN({0})",
    "exp": "EXP({0})",
    "sqrt": "SQRT({0})",
    "abs": "ABS({0})",
    "pnorm": "NORMSDIST({0})",
    "floor": _FLOOR,
    "ceil": f"(-{_FLOOR.format('(-{0})')})",
    "clamp": "MIN(MAX({0},{1}),{2})",
    "where": 'IF({1}<>0,{0},IF(ISERROR({0}),NA(),""))',
}
_SUMMARIES = {
    "mean": "AVERAGE({0})",
    "median": "(MEDIAN({0})*2/2)",  # the evaluator adds the middle two, which can overflow
    "min": "MIN({0})",
    "max": "MAX({0})",
    "sum": "SUM({0})",
    "sd": "STDEV({0})",
}


def rounded(x: str, decimals: str) -> str:
    """Round as the evaluator does. ROUND alone forgives less binary noise."""
    up, down = f"10^MAX({decimals},0)", f"10^MAX(-{decimals},0)"
    if decimals == "0":
        return f"(SIGN({x})*{_FLOOR.format(f'(ABS({x})+0.5)')})"
    return f"(SIGN({x})*{_FLOOR.format(f'(ABS({x})*{up}/{down}+0.5)')}*{down}/{up})"


def has_no_error(span: str) -> str:
    return f"SUMPRODUCT(1*ISERROR({span}))=0"


def _interp(x: str, xs: Sequence[str], ys: Sequence[str]) -> str:
    segment = f"MAX(1,SUMPRODUCT(1*({x}>{span_of(xs)})))"
    x0, x1 = f"INDEX({span_of(xs)},{segment})", f"INDEX({span_of(xs)},{segment}+1)"
    y0, y1 = f"INDEX({span_of(ys)},{segment})", f"INDEX({span_of(ys)},{segment}+1)"
    return f"IF({x}>={xs[-1]},{ys[-1]},{y0}+({y1}-{y0})*(MAX({x},{xs[0]})-{x0})/({x1}-{x0}))"


def _lookup(x: str, xs: Sequence[str], ys: Sequence[str]) -> str:
    points = span_of(xs)
    distance = f"ABS({x}/2-{points}/2)"
    near = f"({distance}<={_NOISE}/2*ABS({x}))+({distance}<={_NOISE}/2*ABS({points}))"
    return f"INDEX({span_of(ys)},MAX(1,SUMPRODUCT(1*(({x}>{points})+{near}>0))))"


def _depth(formula: str) -> int:
    depth = deepest = 0
    for character in formula:
        depth += (character == "(") - (character == ")")
        deepest = max(deepest, depth)
    return deepest


def _unless_left_out(formula: str, arguments: Sequence[str], blanks: Sequence[str]) -> str:
    if not blanks:
        return formula
    is_left_out = ",".join(f"ISTEXT({cell})" for cell in blanks)
    has_error = ",".join(f"ISERROR({cell})" for cell in arguments)
    return f'IF(OR({is_left_out}),IF(OR({has_error}),NA(),""),{formula})'


@dataclass
class Translator:
    outcome: Outcome
    data: dict[Cell, str]  # the cell that holds each value used
    names: dict[str, Term] = field(default_factory=dict)
    layout: Layout = field(default_factory=Layout)
    fixed: dict[str, None] = field(default_factory=dict)  # sentences on what does not move
    _conditions: dict[str, str] = field(default_factory=dict)  # of the step in hand, in words

    def step(self, name: str) -> Term:
        """A step's formulas, which give an error unless every condition on its inputs holds."""
        self._conditions = {}
        term = self._term(self.outcome.rule.formulas[name])
        if not term.years and term.may_be_blank:
            self._conditions[f"ISNUMBER({term.cells[0]})"] = "its value is not left out"
        if not self._conditions:
            return term
        checks = [
            self.layout.check(f"{name}: {words}", test) for test, words in self._conditions.items()
        ]
        return replace(
            term, cells=[f"IF(AND({span_of(checks)}),{cell},NA())" for cell in term.cells]
        )

    def place(self, term: Term, node: Node | None) -> Term:
        if term.is_placed:
            return term
        value = self.outcome.evaluation.trace.get(node) if node else None
        values = value.data.ravel().tolist() if value else []
        title = formula_text(node)[:200] if node else "Part of a formula"
        return self.layout.column(title, term, values)

    def _short(self, term: Term, node: Node | None = None) -> Term:
        """A term that a formula may repeat."""
        return self.place(term, node) if max(map(len, term.cells)) > _LONGEST_REPEATED else term

    def _by_year(self, node: Node | None, terms: Sequence[Term], write: Callable[..., str]) -> Term:
        years = next((term.years for term in terms if term.years), None)
        cells = []
        for at in range(len(years) if years else 1):
            cells.append(write(*(term.cells[at if term.years else 0] for term in terms)))
        is_where = isinstance(node, Call) and node.name == "where"
        result = Term(cells, years, is_where or any(term.may_be_blank for term in terms))
        longest = max(cells, key=len)
        if result.may_be_blank or len(longest) > _LONGEST or _depth(longest) > _DEEPEST:
            return self.place(result, node)
        return result

    def _each(
        self, node: Node | None, terms: Sequence[Term], write: Callable[..., str], refusal: str = ""
    ) -> Term:
        """Year by year, left out where any term is. `refusal` holds even for a year left out."""
        if any(term.may_be_blank for term in terms):
            terms = [self._short(term) for term in terms]

        def formula(*cells: str) -> str:
            blanks = [cell for cell, term in zip(cells, terms, strict=True) if term.may_be_blank]
            text = _unless_left_out(write(*cells), cells, blanks)
            return f"IF({refusal.format(*cells)},NA(),{text})" if refusal else text

        return self._by_year(node, terms, formula)

    def _hold_year(self, end: Node, series: str) -> None:
        names = [node.name for node in walk(end) if isinstance(node, Name) and node.name != "year"]
        if not names:
            return
        for name in names:
            self.fixed[f"A change to {name} that moves a window gives #N/A."] = None
        year = round(self.outcome.evaluation.trace[end].data[0])
        test = f"ABS({self._term(end).cells[0]}-{year})<1E-9"
        self._conditions[test] = f"the years of {series} still start or end at {year}"

    def _hold_start(self, series: str, year: int) -> None:
        """A window with no first year starts at the first observation."""
        row, used_column = xl_cell_to_rowcol(self.data[series, year].partition("!")[2])
        earlier = ":".join(xl_rowcol_to_cell(at, used_column - 1) for at in (0, row - 1))
        self._conditions[f"COUNT(Data!{earlier})=0"] = f"{series} has no value before {year}"

    def _years_of(self, node: Pick | Window) -> Term:
        trace = self.outcome.evaluation.trace
        ends = [node.year] if isinstance(node, Pick) else [node.first, node.last]
        for end in filter(None, ends):
            self._hold_year(end, node.name)
        years = trace[node].years or [
            round(trace[node.year if isinstance(node, Pick) else node.last].data[0])
        ]
        if source := self.names.get(node.name):
            cells = [source.cells[list(source.years or ()).index(year)] for year in years]
            return Term(cells, years if isinstance(node, Window) else None, source.may_be_blank)
        cells = [self.data[node.name, year] for year in years]
        gaps = [gap for gap in self.outcome.gaps if gap.series == node.name and gap.year in years]
        self._conditions[has_no_error(span_of(cells))] = f"{node.name} has a value or a decision"
        if isinstance(node, Window) and node.first is None:
            self._hold_start(node.name, years[0])
        for gap in gaps:
            if gap.rule == "substitute":
                words = f"the agreed value of {gap.series} for {gap.year} is a number"
                self._conditions[f"ISNUMBER({self.data[gap.cell]})"] = words
        return Term(
            cells, years if isinstance(node, Window) else None, any(gap.rule == 1 for gap in gaps)
        )

    def _over_years(self, name: str, window: Term) -> Term:
        """The window must be placed."""
        if name == "slope":
            formula = f"SLOPE({window.span},{{{';'.join(map(str, window.years or ()))}}})"
        else:
            formula = _SUMMARIES[name].format(window.span)
        fewest = {"sum": len(window.cells), "sd": 2, "slope": 2}.get(name, 1)
        tests = (
            [f"COUNT({window.span})>={fewest}"]
            if window.may_be_blank or fewest > len(window.cells)
            else []
        )
        if name == "slope":
            tests.append(has_no_error(window.span))
        return Term([f"IF(AND({','.join(tests)}),{formula},NA())" if tests else formula])

    def _across(self, node: Node | None, name: str, terms: Sequence[Term]) -> Term:
        """A summary of several arguments. Only min and max are left out where one argument is."""
        may_be_blank = any(term.may_be_blank for term in terms)
        fewest = len(terms) if name in ("min", "max") else 1

        def formula(*cells: str) -> str:
            listed = ",".join(cells)
            if not may_be_blank and len(cells) <= _MOST_ARGUMENTS and len(listed) <= _LONGEST:
                return _SUMMARIES[name].format(listed)
            span = span_of(self.layout.listed(f"Arguments of {name}", cells))
            summary = _SUMMARIES[name].format(span)
            return f'IF({has_no_error(span)},IF(COUNT({span})<{fewest},"",{summary}),NA())'

        return self._by_year(node, terms, formula)

    def _summary(self, node: Call, terms: list[Term]) -> Term:
        is_geomean = node.name == "geomean"
        name = "mean" if is_geomean else node.name
        if is_geomean:  # GEOMEAN takes zero in LibreOffice, and overflows on long windows
            terms = [self._each(None, [term], _FORMS["log"].format) for term in terms]
        if len(terms) == 1 and terms[0].years:
            result = self._over_years(
                name, self.place(terms[0], None if is_geomean else node.arguments[0])
            )
        else:
            result = self._across(None if is_geomean else node, name, terms)
        return self._each(node, [result], _FORMS["exp"].format) if is_geomean else result

    def _through_points(self, node: Call, terms: list[Term]) -> Term:
        write = _interp if node.name == "interp" else _lookup

        def formula(x: str, *points: str) -> str:
            xs = self.layout.listed(f"x-points of {node.name}", points[::2])
            ys = self.layout.listed(f"y-points of {node.name}", points[1::2])
            tests = [f"NOT(ISERROR({x}))", has_no_error(span_of(xs)), has_no_error(span_of(ys))]
            if len(xs) > 1:
                left, right = span_of(xs[:-1]), span_of(xs[1:])
                tests.append(f"SUMPRODUCT(ISNUMBER({left})*ISNUMBER({right})*({left}>={right}))=0")
            value = write(x, xs, ys)
            if any(term.may_be_blank for term in terms):
                value = f'IF(COUNT({x},{span_of(xs)},{span_of(ys)})<{len(terms)},"",{value})'
            return f"IF(AND({','.join(tests)}),{value},NA())"

        return self._by_year(node, [self._short(terms[0], node.arguments[0]), *terms[1:]], formula)

    def _rounding(self, node: Call, x: Term, digits: Term) -> Term:
        fewest = 1 if node.name == "signif" else -15
        refusal = f"IF(ISNUMBER({{1}}),OR({{1}}<>INT({{1}}),{{1}}<{fewest},{{1}}>15),FALSE)"
        form = "{1}" if node.name == "round" else "({1}-1-INT(LOG10(IF({0}=0,1,ABS({0})))))"
        decimals = self._each(None, [x, digits], form.format, refusal)
        return self._each(node, [x, self.place(decimals, None)], rounded)

    def _loess(self, node: Call, window: Term, span: Term) -> Term:
        """The smooth is a weighted sum of the values, so they stay live though Excel has no loess."""
        trace, years = self.outcome.evaluation.trace, tuple(window.years or ())
        values = self.place(window, node.arguments[0]).span
        is_present = [not math.isnan(row[0]) for row in trace[node.arguments[0]].data]
        present = tuple(year for year, is_there in zip(years, is_present, strict=True) if is_there)
        width = float(trace[node.arguments[1]].data[0])
        matrix = loess.smoother(present, years, width) if math.isfinite(width) else None
        self.fixed[
            "Excel has no loess. Its weights are fixed: another span or other gaps give #N/A."
        ] = None
        if matrix is None:
            return self.place(Term(["NA()"] * len(years), years), node)
        pattern = ";".join(str(int(is_there)) for is_there in is_present)
        same_gaps = f"SUMPRODUCT(ABS(ISNUMBER({values})-{{{pattern}}}))=0"
        test = f"AND({has_no_error(values)},{same_gaps},{span.cells[0]}={plain(width).upper()})"
        (fits,) = self.layout.column("The weights of loess fit", Term([test]), [True]).cells
        cells = []
        for year, row in zip(years, matrix.tolist(), strict=True):
            smooth = '""'
            if not math.isnan(row[0]):
                by_year = dict(zip(present, row, strict=True))
                weights = Term([plain(by_year.get(other, 0)).upper() for other in years], years)
                smooth = f"SUMPRODUCT({values},{self.layout.column(f'Weights of loess for {year}', weights).span})"
            cells.append(f"IF({fits},{smooth},NA())")
        return self.place(Term(cells, years, not (is_present[0] and is_present[-1])), node)

    def _if(self, node: Call) -> Term:
        trace, traits = self.outcome.evaluation.trace, self.outcome.rule.traits
        condition = self._term(node.arguments[0])
        branches = []
        for branch in node.arguments[1:]:
            parts = walk(branch)
            needs_years = any(isinstance(part, Pick) or traits[part].is_window for part in parts)
            if branch not in trace and node in trace and (needs_years or traits[node].is_window):
                # The evaluator never worked out this branch's years, so the sheet cannot follow it.
                test = formula_text(node.arguments[0])[:200]
                self.fixed[
                    f"The other branch on “{test}” needs other data. Taking it gives #N/A."
                ] = None
                self._hold_branch(node, condition)
                branches.append(Term(["NA()"]))
            else:
                branches.append(self._term(branch))

        def formula(test: str, when_true: str, when_false: str) -> str:
            chosen = f"IF({test}<>0,{when_true},{when_false})"
            return f'IF(ISTEXT({test}),"",{chosen})' if condition.may_be_blank else chosen

        return self._by_year(node, [condition, *branches], formula)

    def _hold_branch(self, node: Call, condition: Term) -> None:
        """The other branch may lack data, which stops the evaluator even where nothing uses it."""
        is_first_taken = node.arguments[1] in self.outcome.evaluation.trace
        test = f"IFERROR({condition.cells[0]}{'<>' if is_first_taken else '='}0,{str(is_first_taken).upper()})"
        self._conditions[test] = f"“{formula_text(node.arguments[0])[:200]}” takes the same branch"

    def _call(self, node: Call) -> Term:
        if node.name == "if":
            return self._if(node)
        terms = [self._term(argument) for argument in node.arguments]
        if node.name == "loess":
            return self._loess(node, *terms)
        if node.name in ("slope", "geomean", *_SUMMARIES):
            return self._summary(node, terms)
        if node.name in ("interp", "lookup"):
            return self._through_points(node, terms)
        terms = [
            self._short(term, argument)
            for term, argument in zip(terms, node.arguments, strict=True)
        ]
        if node.name in ("round", "signif"):
            return self._rounding(node, *terms)
        refusal = ""
        if node.name == "clamp":
            refusal = f"IF(COUNT({{1}},{{2}})=2,{_FORMS['>'].format('{1}', '{2}')}=1,FALSE)"
        return self._each(node, terms, _FORMS[node.name].format, refusal)

    def _chain(self, node: Chain) -> Term:
        result = self._term(node.operands[0])
        for at, (operator, operand) in enumerate(
            zip(node.operators, node.operands[1:], strict=True), 1
        ):
            is_last = at == len(node.operators)
            terms = [result, self._term(operand)]
            if operator in _FORMS:
                form, terms = _FORMS[operator], [self._short(term) for term in terms]
            else:
                form = f"({{0}}{operator}{{1}})" if is_last else f"{{0}}{operator}{{1}}"
            result = self._each(node if is_last else None, terms, form.format)
        return result

    def _named(self, node: Name) -> Term:
        term = self.names[node.name]
        if node.name == "year" or node.name in self.outcome.rule.formulas:
            return term
        test = f"ISNUMBER({term.cells[0]})"  # a spreadsheet would take an empty cell for zero
        if node.name == "previous_tac" and self.outcome.case.previous_tac is None:
            return Term([f"IF({test},{term.cells[0]},NA())"])
        self._conditions[test] = f"{node.name} is a number"
        return term

    def _term(self, node: Node) -> Term:
        match node:
            case Number():
                return Term([plain(node.value).upper()])
            case Name():
                return self._named(node)
            case Pick() | Window():
                return self._years_of(node)
            case Unary():
                form = "(-{0})" if node.operator == "-" else _FORMS["not"]
                return self._each(node, [self._term(node.operand)], form.format)
            case Chain():
                return self._chain(node)
        return self._call(node)
