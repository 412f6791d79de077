"""A stand-alone base R script that repeats a result. Users' text appears only inside escaped strings."""

import re

from tacroom.bundled import TEMPLATES
from tacroom.notation import plain
from tacroom.reports.subject import Subject
from tacroom.rules.explain import precedence
from tacroom.rules.gaps import Gap, first_of
from tacroom.rules.outcome import Outcome
from tacroom.rules.rule import Rule
from tacroom.rules.syntax import Call, Chain, Name, Node, Number, Pick, Unary, Window

_RESERVED = re.compile(
    r"if|else|repeat|while|function|for|in|next|break|TRUE|FALSE|NULL|Inf|NaN|NA(_\w+_)?"
)
# R's parser takes 50 open brackets, and its stack has a limit too.
_DEEPEST = 6
_LONGEST_CHAIN = 8


def _string(text: str) -> str:
    plain_text = text.replace("\u00a0", " ").replace("\x00", "")
    return '"' + re.sub(r"[^ !#-\[\]-~]", lambda c: f"\\U{{{ord(c[0]):x}}}", plain_text) + '"'


class _Writer:
    def __init__(self, rule: Rule) -> None:
        self.rule = rule
        self.parts: list[str] = []  # lines that must come before the step in hand
        self._part_count = 0
        self._depth = 0
        # The script's own names all have a dot, which a rule's cannot.
        names = ["year", "previous_tac", *rule.file.series, *rule.file.parameters, *rule.formulas]
        self.names = {
            name: name
            if re.fullmatch(r"[A-Za-z]\w*", name, re.ASCII) and not _RESERVED.fullmatch(name)
            else f"name.{at}"
            for at, name in enumerate(names)
        }

    def _inner(self, node: Node, parent: Node) -> str:
        return f"({self.code(node)})" if precedence(node) <= precedence(parent) else self.code(node)

    def _chain(self, node: Chain) -> str:
        operator = node.operators[0]
        if operator in "+-*/" and len(node.operands) > _LONGEST_CHAIN:
            operators = ", ".join(map(_string, node.operators))
            return (
                f"rule.chain(c({operators}),\n  "
                + ",\n  ".join(map(self.code, node.operands))
                + ")"
            )
        if operator in "+-*/":
            rest = zip(node.operators, node.operands[1:], strict=True)
            return self._inner(node.operands[0], node) + "".join(
                f" {op} {self._inner(x, node)}" for op, x in rest
            )
        operands = ", ".join(map(self.code, node.operands))
        name = {"^": "power", "and": "and", "or": "or"}.get(operator)
        return f"rule.{name}({operands})" if name else f"rule.compare(`{operator}`, {operands})"

    def code(self, node: Node) -> str:
        depth = self._depth
        is_part = depth >= _DEEPEST and not isinstance(node, Number | Name)
        self._depth = 0 if is_part else depth + 1
        code = self._whole(node)
        self._depth = depth
        if not is_part:
            return code
        self._part_count += 1
        self.parts.append(f"part.{self._part_count} <- rule.part({code})")
        return f"part.{self._part_count}()"

    def _window(self, node: Window) -> str:
        name = self.names[node.name]
        if node.first is not None:
            return f"rule.window({name}, {self.code(node.first)}, {self.code(node.last)})"
        observed = f"observed.{name}" if node.name in self.rule.file.series else name
        return f"rule.up.to({name}, {observed}, {self.code(node.last)})"

    def _whole(self, node: Node) -> str:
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
                return (
                    f"rule.not({self.code(node.operand)})"
                    if node.operator == "not"
                    else f"-{self._inner(node.operand, node)}"
                )
            case Chain():
                return self._chain(node)
        return self._call(node)

    def _call(self, node: Call) -> str:
        arguments = [self.code(argument) for argument in node.arguments]
        traits = self.rule.traits
        if node.name != "if" or not traits[node.arguments[0]].is_fixed:
            return f"rule.{node.name}({', '.join(arguments)})"
        for at in (1, 2):
            if traits[node].is_window and not traits[node.arguments[at]].is_window:
                arguments[at] = (
                    'stop("One branch of if is a window and the other a single number.")'
                )
        return f"rule.branch({', '.join(arguments)})"


def _decision(gap: Gap, rule: Rule, names: dict[str, str]) -> str:
    name, spec = names[gap.series], rule.file.series[gap.series]
    if gap.rule == "substitute":
        value = "NA" if gap.value is None else f'rule.number({plain(gap.value)}, "An agreed value")'
        return f'{name}["{gap.year}"] <- {value}  # agreed'
    value = f"rule.leave.out(observed.{name}, {gap.year})"
    if gap.rule != 1:
        arguments = [name, f"observed.{name}", str(gap.year), str(spec.max_bridge)]
        if gap.rule == 3 and spec.companion:
            arguments += [names[spec.companion], f"observed.{names[spec.companion]}"]
        value = f"rule.bridge({', '.join(arguments)})"
    return f'{name}["{gap.year}"] <- {value}  # rule {gap.rule}'


def _data(outcome: Outcome, names: dict[str, str]) -> list[str]:
    lines = ["", "# The observations"]
    for name in outcome.rule.file.series:
        observed = outcome.case.series.get(name, {})
        pairs = [
            f'"{year}" = {plain(float(x))}'
            for year, x in observed.items()
            if x is not None and first_of(x) is not None
        ]
        body = ",\n  ".join(", ".join(pairs[at : at + 5]) for at in range(0, len(pairs), 5))
        values = f"rule.observed(c(\n  {body}\n))" if pairs else "numeric(0)"
        lines.append(f"{names[name]} <- observed.{names[name]} <- {values}")
    lines += ["", "# The decisions on gaps"] if outcome.gaps else []
    for gap in sorted(outcome.gaps, key=lambda gap: gap.rule != "substitute"):
        lines.append(_decision(gap, outcome.rule, names))
    return lines


def r_script(subject: Subject) -> bytes:
    outcome, rule = subject.answer.required(), subject.answer.rule
    writer, case = _Writer(rule), outcome.case
    names = writer.names
    lines = [(TEMPLATES / "reports" / "functions.R").read_text(encoding="utf-8")]
    lines += [
        f"writeLines({_string(text)})"
        for text in (subject.answer.review.title, *map(": ".join, subject.facts), "")
    ]
    lines += _data(outcome, names)
    previous = "NA" if case.previous_tac is None else plain(float(case.previous_tac))
    lines += ["", "# The parameters", f"year <- {case.year}", f"previous_tac <- {previous}"]
    for name, spec in rule.file.parameters.items():
        lines.append(f"{names[name]} <- {plain(float(case.parameters.get(name, spec.value)))}")
    lines += [f"invisible(rule.number({names[name]}))" for name in ("year", *rule.file.parameters)]
    lines += ["", "# The steps"]
    for step, formula in rule.formulas.items():
        code = writer.code(formula)
        lines += [*writer.parts, f"{names[step]} <- rule.step({_string(step)}, {code})"]
        writer.parts.clear()
    lines += [
        "",
        f"rule.result({names[rule.file.result]}, {rule.file.decimals}, {_string(rule.file.unit)})",
        "",
    ]
    return "\n".join(lines).encode("ascii")
