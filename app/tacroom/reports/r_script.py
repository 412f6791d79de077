"""A stand-alone script in base R that repeats a result.

It starts with the helpers in templates/reports/functions.R and the R definition of every function.
Users' text appears only inside escaped strings.
"""

import re
from collections.abc import Mapping
from textwrap import dedent

from tacroom.bundled import TEMPLATES
from tacroom.notation import plain
from tacroom.reports.subject import Subject
from tacroom.rules.case import Quantity
from tacroom.rules.functions import FUNCTIONS
from tacroom.rules.gaps import Gap, first_of
from tacroom.rules.outcome import Outcome
from tacroom.rules.rule import Rule
from tacroom.rules.syntax import Chain, Name, Node, Number, Pick, Unary, Window, precedence
from tacroom.rules.traits import Traits

_RESERVED = re.compile(
    r"if|else|repeat|while|function|for|in|next|break|TRUE|FALSE|NULL|Inf|NaN|NA(_\w+_)?"
)
_NEEDS_ESCAPE = re.compile(r"[^ !#-\[\]-~]")  # all but printable ASCII, and also " and \
_ARITHMETIC = ("+", "-", "*", "/")
_OPERATOR_HELPERS = {"^": "rule.power", "and": "rule.and", "or": "rule.or"}
_VALUES_IN_A_LINE = 5

# R's parser takes 50 open brackets, and its stack has a limit too.
_DEEPEST = 6
_LONGEST_CHAIN = 8


def r_script(subject: Subject) -> bytes:
    outcome = subject.answer.required()
    rule = outcome.rule
    names = _r_names(rule)
    result = f"{names[rule.file.result]}, {rule.file.decimals}, {_string(rule.file.unit)}"
    sections = [
        _definitions(),
        _heading(subject),
        _observations(outcome, names),
        _schedules(outcome, names),
        _decisions(outcome, names),
        _parameters(outcome, names),
        _last_tac(outcome, names),
        _StepWriter(rule, names).steps(),
        [f"rule.result({result})", *_further_results(rule, names)],
    ]
    paragraphs = ["\n".join(lines) for lines in sections if lines]
    script = "\n\n".join(paragraphs) + "\n"
    return script.encode("ascii")


def _string(text: str) -> str:
    """Write text as an R string in ASCII, which reads the same in every locale."""
    text = text.replace("\u00a0", " ").replace("\x00", "")
    escaped = _NEEDS_ESCAPE.sub(lambda match: f"\\U{{{ord(match[0]):x}}}", text)
    return f'"{escaped}"'


def _r_names(rule: Rule) -> dict[str, str]:
    """Give each of the rule's names one that R accepts, which is the same wherever it can be.

    The script's own names all have a dot, which a rule's cannot have, so the two never clash.
    """
    names = ["year", "previous_tac", *rule.file.series, *rule.file.parameters, *rule.formulas]
    r_names = {}
    for number, name in enumerate(names):
        is_valid = re.fullmatch(r"[A-Za-z]\w*", name, re.ASCII) and not _RESERVED.fullmatch(name)
        r_names[name] = name if is_valid else f"name.{number}"
    return r_names


def _definitions() -> list[str]:
    helpers = (TEMPLATES / "reports" / "functions.R").read_text(encoding="utf-8")
    lines = [helpers, "# The functions of the formula language"]
    for function in FUNCTIONS.values():
        lines.append(dedent(function.r_definition).strip())
    return lines


def _heading(subject: Subject) -> list[str]:
    facts = [": ".join(fact) for fact in subject.facts]
    return [f"writeLines({_string(text)})" for text in [subject.answer.review.title, *facts, ""]]


def _further_results(rule: Rule, names: dict[str, str]) -> list[str]:
    lines = []
    for step, spec in rule.file.further_results.items():
        words = f"{_string(rule.label(step))}, {_string(rule.unit(step))}"
        lines.append(f"rule.further({names[step]}, {spec.decimals}, {words})")
    for total, shares in rule.shares.items():
        steps = (total, *shares)
        values = ", ".join(names[step] for step in steps)
        decimals = ", ".join(str(rule.decimals(step)) for step in steps)
        words = f"{_string(rule.label(total))}, {_string(rule.unit(total))}"
        lines.append(f"rule.shares(c({values}), c({decimals}), {words})")
    return lines


def _observations(outcome: Outcome, names: dict[str, str]) -> list[str]:
    lines = ["# The observations"]
    for series in outcome.rule.file.series:
        pairs = _pairs(outcome.case.series.get(series, {}))
        # The decisions change the first of these two, and the second stays as it was observed.
        lines.append(f"{names[series]} <- observed.{names[series]} <- {_observed(pairs)}")
        if series in outcome.rule.series_with_cvs:
            cvs = _pairs(outcome.case.cvs.get(series, {}))
            lines.append(f"cv.{names[series]} <- {_observed(cvs)}")
    return lines


def _pairs(by_year: Mapping[int, Quantity | None]) -> list[str]:
    pairs = []
    for year, number in by_year.items():
        if number is not None and first_of(number) is not None:
            pairs.append(f'"{year}" = {plain(float(number))}')
    return pairs


def _observed(pairs: list[str]) -> str:
    if not pairs:
        return "numeric(0)"
    rows = []
    for start in range(0, len(pairs), _VALUES_IN_A_LINE):
        rows.append(", ".join(pairs[start : start + _VALUES_IN_A_LINE]))
    body = ",\n  ".join(rows)
    return f"rule.observed(c(\n  {body}\n))"


def _schedules(outcome: Outcome, names: dict[str, str]) -> list[str]:
    lines = []
    for series, spec in outcome.rule.file.series.items():
        if spec.schedule:
            name = names[series]
            lines.append(f"# {name} is due {spec.schedule}")
            lines.append(f"{name} <- rule.scheduled({name}, {spec.every}, {spec.in_year})")
    return lines


def _decisions(outcome: Outcome, names: dict[str, str]) -> list[str]:
    lines = ["# The decisions on gaps"] if outcome.gaps else []
    # Agreed values come first, since rules 2 and 3 may bridge from them.
    for gap in outcome.gaps:
        if gap.rule == "substitute":
            lines.append(f'{names[gap.series]}["{gap.year}"] <- {_agreed(gap)}  # agreed')
    sparse = {window.name for window in outcome.rule.sparse_windows}
    for series in outcome.rule.file.series:
        if series in sparse:
            lines.append(f"surveyed.{names[series]} <- rule.any.surveys({names[series]})")
    for gap in outcome.gaps:
        if gap.rule != "substitute":
            value = _filled(gap, outcome.rule, names)
            lines.append(f'{names[gap.series]}["{gap.year}"] <- {value}  # rule {gap.rule}')
    return lines


def _agreed(gap: Gap) -> str:
    if gap.value is None:
        return "NA"
    return f'rule.number({plain(gap.value)}, "An agreed value")'


def _filled(gap: Gap, rule: Rule, names: dict[str, str]) -> str:
    name = names[gap.series]
    if gap.rule == 1:
        return f"rule.leave.out(observed.{name}, {gap.year})"
    spec = rule.file.series[gap.series]
    arguments = f"{name}, observed.{name}, {gap.year}, {spec.max_bridge}"
    if gap.rule == 3 and spec.companion:
        companion = names[spec.companion]
        arguments += f", {companion}, observed.{companion}"
    return f"rule.bridge({arguments})"


def _parameters(outcome: Outcome, names: dict[str, str]) -> list[str]:
    case = outcome.case
    parameters = outcome.rule.file.parameters
    previous = "NA" if case.previous_tac is None else plain(float(case.previous_tac))
    lines = ["# The parameters", f"year <- {case.year}", f"previous_tac <- {previous}"]
    values = {**outcome.rule.parameter_values, **case.parameters}
    for name in parameters:
        value = values[name]
        lines.append(f"{names[name]} <- {plain(float(value))}")
    # A reader may edit the lines above, so the script checks them when it runs.
    for name in ("year", *parameters):
        lines.append(f"invisible(rule.number({names[name]}))")
    return lines


def _last_tac(outcome: Outcome, names: dict[str, str]) -> list[str]:
    """A reader who changes the previous TAC must not have to change it in a series too."""
    if outcome.case.previous_tac is None:
        return []
    sparse = {window.name for window in outcome.rule.sparse_windows}
    assignment = "[as.character(year - 1)] <- rule.number(previous_tac)"
    lines = []
    for series in outcome.rule.series_ending_in_previous:
        lines.append(f"{names[series]}{assignment}")
        if series in sparse:
            lines.append(f"surveyed.{names[series]}{assignment}")
    return lines


class _StepWriter:
    """It writes names, years and operators. Each function writes itself, through `RWriter`."""

    def __init__(self, rule: Rule, names: dict[str, str]) -> None:
        self.rule = rule
        self.names = names
        self._lines = ["# The steps"]
        self._part_count = 0
        self._depth = 0

    def steps(self) -> list[str]:
        for step, formula in self.rule.formulas.items():
            code = self.code(formula)
            self._lines.append(f"{self.names[step]} <- rule.step({_string(step)}, {code})")
        return self._lines

    def traits(self, node: Node) -> Traits:
        return self.rule.traits[node]

    def cvs(self, window: Node) -> str:
        return f"cv.{self.names[self.traits(window).measures or '']}"

    def code(self, node: Node) -> str:
        """Write a part of a formula. One that lies too deep gets a line before its step."""
        depth = self._depth
        needs_a_line = depth >= _DEEPEST and not isinstance(node, Number | Name)
        self._depth = 0 if needs_a_line else depth + 1
        code = self._code_in_place(node)
        self._depth = depth
        if not needs_a_line:
            return code
        self._part_count += 1
        part = f"part.{self._part_count}"
        self._lines.append(f"{part} <- rule.part({code})")
        return f"{part}()"

    def _code_in_place(self, node: Node) -> str:
        match node:
            case Number():
                return plain(node.value)
            case Name():
                return self.names[node.name]
            case Pick():
                return f"rule.value({self.names[node.name]}, {self.code(node.year)})"
            case Window():
                return self._window(node)
            case Unary():
                if node.operator == "not":
                    return f"rule.not({self.code(node.operand)})"
                return f"-{self._operand(node.operand, node)}"
            case Chain():
                return self._chain(node)
        return FUNCTIONS[node.name].r(node, self)

    def _window(self, window: Window) -> str:
        name = self.names[window.name]
        is_series = window.name in self.rule.file.series
        observed = f"observed.{name}" if is_series else name
        if is_series and window in self.rule.sparse_windows:
            name = f"surveyed.{name}"
        if window.first is not None:
            return f"rule.window({name}, {self.code(window.first)}, {self.code(window.last)})"
        return f"rule.up.to({name}, {observed}, {self.code(window.last)})"

    def _operand(self, node: Node, parent: Node) -> str:
        code = self.code(node)
        if precedence(node) <= precedence(parent):
            return f"({code})"
        return code

    def _chain(self, chain: Chain) -> str:
        operator = chain.operators[0]
        if operator in _ARITHMETIC:
            return self._arithmetic(chain)
        operands = ", ".join(map(self.code, chain.operands))
        if operator in _OPERATOR_HELPERS:
            return f"{_OPERATOR_HELPERS[operator]}({operands})"
        return f"rule.compare(`{operator}`, {operands})"

    def _arithmetic(self, chain: Chain) -> str:
        if len(chain.operands) > _LONGEST_CHAIN:
            operators = ", ".join(map(_string, chain.operators))
            operands = ",\n  ".join(map(self.code, chain.operands))
            return f"rule.chain(c({operators}),\n  {operands})"
        code = self._operand(chain.operands[0], chain)
        for operator, operand in zip(chain.operators, chain.operands[1:], strict=True):
            code += f" {operator} {self._operand(operand, chain)}"
        return code
