"""A rule's formulas as spreadsheet formulas.

This writes names, years and operators. Each function writes itself, through `ExcelWriter`.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from xlsxwriter.utility import xl_cell_to_rowcol, xl_rowcol_to_cell

from tacroom.reports.excel_layout import Layout
from tacroom.rules.functions import FUNCTIONS
from tacroom.rules.functions.excel import (
    DEEPEST_FORMULA,
    LONGEST_FORMULA,
    Term,
    WriteFormula,
    any_may_be_blank,
    are_same,
    has_no_error,
    is_above,
    literal,
    span_of,
)
from tacroom.rules.gaps import first_of
from tacroom.rules.outcome import Outcome
from tacroom.rules.syntax import Call, Chain, Name, Node, Number, Pick, Unary, Window, walk
from tacroom.rules.values import Cell, Value
from tacroom.rules.wording import formula_text

_LONGEST_REPEATED = 60
_LONGEST_TITLE = 200

_SAME = are_same("{0}", "{1}")
# The operators that a spreadsheet does not work as the evaluator does.
_OPERATORS = {
    # Spreadsheets take odd roots of negative numbers, and refuse 0^0 or a power too small to hold.
    "^": (
        "IF(AND({0}<0,{1}<>INT({1})),NA(),"
        "IF({1}=0,1,"
        "IF(IF({0}=0,FALSE,{1}/708*LN(ABS({0}))<-1),0,"
        "{0}^{1})))"
    ),
    "==": f"IF({_SAME},1,0)",
    "!=": f"IF({_SAME},0,1)",
    "<": f"IF({_SAME},0,IF({{0}}<{{1}},1,0))",
    ">": is_above("{0}", "{1}"),
    "<=": f"IF({_SAME},1,IF({{0}}<{{1}},1,0))",
    ">=": f"IF({_SAME},1,IF({{0}}>{{1}},1,0))",
    "and": "IF(AND({0}<>0,{1}<>0),1,0)",
    "or": "IF(OR({0}<>0,{1}<>0),1,0)",
}
_PREFIXES = {"-": "(-{0})", "not": "IF({0}=0,1,0)"}


@dataclass
class Translator:
    """A translator writes one outcome's steps, in order. It is the functions' `ExcelWriter`."""

    outcome: Outcome
    data: dict[Cell, str]  # the cell that holds each value used
    names: dict[str, Term] = field(default_factory=dict)  # the inputs, and the steps so far
    layout: Layout = field(default_factory=Layout)
    fixed: list[str] = field(default_factory=list)  # sentences on what does not move
    # What must hold for the step in hand: each formula, with its words.
    _conditions: dict[str, str] = field(default_factory=dict)

    def step(self, name: str) -> Term:
        """Write a step so that it gives an error unless every condition on its inputs holds."""
        self._conditions = {}
        term = self.term(self.outcome.rule.formulas[name])
        if not term.years and term.may_be_blank:
            self._conditions[f"ISNUMBER({term.cells[0]})"] = "its value is not left out"
        if not self._conditions:
            return term
        checks = []
        for condition, words in self._conditions.items():
            checks.append(self.layout.check(f"{name}: {words}", condition))
        all_hold = f"AND({span_of(checks)})"
        return replace(term, cells=[f"IF({all_hold},{cell},NA())" for cell in term.cells])

    # The methods from here to `say_fixed` are described in `ExcelWriter`.

    def term(self, node: Node) -> Term:
        match node:
            case Number():
                return Term([literal(node.value)])
            case Name():
                return self._named(node.name)
            case Pick():
                window = self._read(node, [node.year])
                return replace(window, years=None)
            case Window():
                ends = [node.last] if node.first is None else [node.first, node.last]
                return self._read(node, ends)
            case Unary():
                return self.each(node, [self.term(node.operand)], _PREFIXES[node.operator].format)
            case Chain():
                return self._chain(node)
        return FUNCTIONS[node.name].excel(node, self)

    def branch(self, call: Call, branch: Node, condition: Term) -> Term:
        trace = self.outcome.evaluation.trace
        was_skipped = call in trace and branch not in trace
        if not (was_skipped and self._needs_years(call, branch)):
            return self.term(branch)

        # The evaluator never worked out this branch's years, so the sheet cannot follow it.
        words = _title(call.arguments[0])
        self.say_fixed(f"The other branch on “{words}” needs other data. Taking it gives #N/A.")
        # That branch may lack data, which stops the evaluator even where nothing uses the step.
        if call.arguments[1] in trace:
            same_branch = f"IFERROR({condition.cells[0]}<>0,TRUE)"
        else:
            same_branch = f"IFERROR({condition.cells[0]}=0,FALSE)"
        self._conditions[same_branch] = f"“{words}” takes the same branch"
        return Term(["NA()"])

    def evaluated(self, node: Node) -> Value:
        return self.outcome.evaluation.trace[node]

    def cvs(self, window: Node, years: Sequence[int]) -> Term:
        series = self.outcome.rule.traits[window].measures or ""
        cells = []
        for year in years:
            cv = first_of(self.outcome.evaluation.filler.cv((series, year)))
            cells.append('""' if cv is None else literal(cv))
        column = self.column(f"CVs of {series}", Term(cells, years))
        checked = [f"IF(ISNUMBER({cell}),{cell},NA())" for cell in column.cells]
        return Term(checked, years)

    def place(self, term: Term, node: Node | None) -> Term:
        if term.is_placed:
            return term
        if node is None:
            return self.column("Part of a formula", term)
        values = []
        if node in self.outcome.evaluation.trace:
            values = self.evaluated(node).data.ravel().tolist()
        return self.column(_title(node), term, values)

    def repeatable(self, term: Term, node: Node | None) -> Term:
        if max(map(len, term.cells)) > _LONGEST_REPEATED:
            return self.place(term, node)
        return term

    def by_year(self, node: Node | None, terms: Sequence[Term], write: WriteFormula) -> Term:
        windows = [term for term in terms if term.years]
        years = windows[0].years if windows else None
        cells = []
        for position in range(len(years) if years else 1):
            arguments = [_in_year(term, position) for term in terms]
            cells.append(write(*arguments))

        leaves_years_out = isinstance(node, Call) and FUNCTIONS[node.name].leaves_years_out
        result = Term(cells, years, leaves_years_out or any_may_be_blank(terms))
        longest = max(cells, key=len)
        is_unwieldy = len(longest) > LONGEST_FORMULA or _depth(longest) > DEEPEST_FORMULA
        if result.may_be_blank or is_unwieldy:
            return self.place(result, node)
        return result

    def each(
        self, node: Node | None, terms: Sequence[Term], write: WriteFormula, refusal: str = ""
    ) -> Term:
        if any_may_be_blank(terms):
            terms = [self.repeatable(term, None) for term in terms]

        def formula(*cells: str) -> str:
            blanks = [cell for cell, term in zip(cells, terms, strict=True) if term.may_be_blank]
            text = _unless_left_out(write(*cells), cells, blanks)
            if refusal:
                return f"IF({refusal.format(*cells)},NA(),{text})"
            return text

        return self.by_year(node, terms, formula)

    def column(self, title: str, term: Term, values: Sequence[float] = ()) -> Term:
        return self.layout.column(title, term, values)

    def listed(self, title: str, formulas: tuple[str, ...]) -> Sequence[str]:
        return self.layout.listed(title, formulas)

    def say_fixed(self, sentence: str) -> None:
        if sentence not in self.fixed:
            self.fixed.append(sentence)

    def _needs_years(self, call: Call, branch: Node) -> bool:
        traits = self.outcome.rule.traits
        if traits[call].is_window:
            return True
        return any(isinstance(part, Pick) or traits[part].is_window for part in walk(branch))

    def _named(self, name: str) -> Term:
        term = self.names[name]
        if name == "year" or name in self.outcome.rule.formulas:
            return term
        is_number = f"ISNUMBER({term.cells[0]})"  # a spreadsheet would take an empty cell for zero
        if name == "previous_tac" and self.outcome.case.previous_tac is None:
            # The evaluator did without it, so it stands in a branch that was not taken.
            return Term([f"IF({is_number},{term.cells[0]},NA())"])
        self._conditions[is_number] = f"{name} is a number"
        return term

    def _chain(self, chain: Chain) -> Term:
        result = self.term(chain.operands[0])
        for position, operator in enumerate(chain.operators, 1):
            is_last = position == len(chain.operators)
            terms = [result, self.term(chain.operands[position])]
            if operator in _OPERATORS:
                form = _OPERATORS[operator]
                terms = [self.repeatable(term, None) for term in terms]
            else:
                # One pair of brackets serves the whole chain, so a long sum does not nest deeply.
                form = "{0}" + operator + "{1}"
                if is_last:
                    form = f"({form})"
            result = self.each(chain if is_last else None, terms, form.format)
        return result

    def _read(self, node: Pick | Window, ends: Sequence[Node]) -> Term:
        """Refer to the cells of the years that the evaluator read, which the sheet cannot move."""
        for end in ends:
            self._hold_year(end, node.name)
        years = self.evaluated(node).years or [self._year(ends[-1])]
        step = self.names.get(node.name)
        if step is None:
            return self._read_series(node, years)
        cell_in = dict(zip(step.years or (), step.cells, strict=True))
        return Term([cell_in[year] for year in years], years, step.may_be_blank)

    def _read_series(self, node: Pick | Window, years: Sequence[int]) -> Term:
        series = node.name
        cells = [self.data[series, year] for year in years]
        self._conditions[has_no_error(span_of(cells))] = f"{series} has a value or a decision"
        if isinstance(node, Window) and node.first is None:
            self._hold_start(series, years[0])
        gaps = [gap for gap in self.outcome.gaps if gap.series == series and gap.year in years]
        for gap in gaps:
            if gap.rule == "substitute":
                words = f"the agreed value of {series} for {gap.year} is a number"
                self._conditions[f"ISNUMBER({self.data[gap.cell]})"] = words
        if node in self.outcome.rule.sparse_windows:
            return self._surveyed(node, years)
        is_left_out = any(gap.rule == 1 for gap in gaps)
        is_optional = any((series, year) in self.outcome.optional_cells for year in years)
        return Term(cells, years, may_be_blank=is_left_out or is_optional)

    def _surveyed(self, node: Pick | Window, years: Sequence[int]) -> Term:
        """Refer to what was observed or agreed, and not to what fills a gap for another step."""
        cells = []
        for year in years:
            used = self.data[node.name, year]
            if (node.name, year) in self.outcome.case.decisions.substitutes:
                cells.append(used)
            else:
                observed = xl_rowcol_to_cell(*self._observed_at(node.name, year))
                cells.append(f'IF(ISBLANK(Data!{observed}),"",{used})')
        return self.place(Term(cells, years, may_be_blank=True), node)

    def _observed_at(self, series: str, year: int) -> tuple[int, int]:
        """Return an observation's row and column on the Data sheet, left of the value used."""
        row, used_column = xl_cell_to_rowcol(self.data[series, year].removeprefix("Data!"))
        return row, used_column - 1

    def _year(self, end: Node) -> int:
        return round(float(self.evaluated(end).data[0]))

    def _hold_year(self, end: Node, series: str) -> None:
        """Require that an end of a window stays where it was, if a reader's change can move it."""
        names = [node.name for node in walk(end) if isinstance(node, Name) and node.name != "year"]
        if not names:
            return
        for name in names:
            self.say_fixed(f"A change to {name} that moves a window gives #N/A.")
        year = self._year(end)
        is_unmoved = f"ABS({self.term(end).cells[0]}-{year})<1E-9"
        self._conditions[is_unmoved] = f"the years of {series} still start or end at {year}"

    def _hold_start(self, series: str, year: int) -> None:
        """Require that nothing is typed before a window that starts at the first observation."""
        row, observed_column = self._observed_at(series, year)
        top = xl_rowcol_to_cell(0, observed_column)
        year_before = xl_rowcol_to_cell(row - 1, observed_column)
        nothing_earlier = f"COUNT(Data!{top}:{year_before})=0"
        self._conditions[nothing_earlier] = f"{series} has no value before {year}"


def _title(node: Node) -> str:
    return formula_text(node)[:_LONGEST_TITLE]


def _in_year(term: Term, position: int) -> str:
    """Return a term's expression for one year of a window. A single number serves every year."""
    return term.cells[position] if term.years else term.cells[0]


def _depth(formula: str) -> int:
    depth = 0
    deepest = 0
    for character in formula:
        if character == "(":
            depth += 1
            deepest = max(deepest, depth)
        elif character == ")":
            depth -= 1
    return deepest


def _unless_left_out(formula: str, arguments: Sequence[str], blanks: Sequence[str]) -> str:
    """Leave a year out if one of `blanks` is, but never hide an error in another argument."""
    if not blanks:
        return formula
    is_left_out = ",".join(f"ISTEXT({cell})" for cell in blanks)
    has_error = ",".join(f"ISERROR({cell})" for cell in arguments)
    return f'IF(OR({is_left_out}),IF(OR({has_error}),NA(),""),{formula})'
