"""A stand-alone base R script that repeats a result. Users' text appears only inside escaped strings."""

import re

from tacroom.bundled import TEMPLATES
from tacroom.notation import plain
from tacroom.reports.subject import Subject
from tacroom.rules.explain import precedence
from tacroom.rules.outcome import Outcome
from tacroom.rules.rule import Rule
from tacroom.rules.syntax import Call, Chain, Name, Node, Number, Pick, Unary, Window

_RESERVED = re.compile(r"if|else|repeat|while|function|for|in|next|break|TRUE|FALSE|NULL|Inf|NaN|NA(_\w+_)?")
_AS_IN_R = frozenset({"log", "exp", "sqrt", "abs", "pnorm"})


def _string(text: str) -> str:
    plain_text = text.replace("\u00a0", " ").replace("\x00", "")
    return '"' + re.sub(r"[^ !#-\[\]-~]", lambda c: f"\\U{{{ord(c[0]):x}}}", plain_text) + '"'


class _Writer:
    def __init__(self, rule: Rule) -> None:
        self.rule = rule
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
        if operator in "+-*/":
            rest = zip(node.operators, node.operands[1:], strict=True)
            return self._inner(node.operands[0], node) + "".join(f" {op} {self._inner(x, node)}" for op, x in rest)
        operands = ", ".join(map(self.code, node.operands))
        name = {"^": "power", "and": "and", "or": "or"}.get(operator)
        return f"rule.{name}({operands})" if name else f"rule.compare(`{operator}`, {operands})"

    def code(self, node: Node) -> str:
        match node:
            case Number():
                return plain(node.value)
            case Name():
                return self.names[node.name]
            case Pick():
                return f"rule.value({self.names[node.name]}, {self.code(node.year)})"
            case Window():
                own = self.names[node.name]
                start = f"rule.start({'observed.' * (node.name in self.rule.file.series)}{own})"
                if node.first is None:
                    start = f"min({start}, {self.code(node.last)})"
                return f"rule.window({own}, {self.code(node.first) if node.first else start}, {self.code(node.last)})"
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
        if node.name == "if" and self.rule.traits[node.arguments[0]].is_fixed:
            return "(if ({} != 0) {} else {})".format(*arguments)
        return f"{'rule.' * (node.name not in _AS_IN_R)}{node.name}({', '.join(arguments)})"


def _data(outcome: Outcome, names: dict[str, str]) -> list[str]:
    lines = ["", "# The observations"]
    for name in outcome.rule.file.series:
        pairs = [f'"{year}" = {plain(float(x))}' for year, x in outcome.case.series[name].items() if x is not None]
        body = ",\n  ".join(", ".join(pairs[at : at + 5]) for at in range(0, len(pairs), 5))
        lines.append(f"{names[name]} <- observed.{names[name]} <- " + (f"c(\n  {body}\n)" if pairs else "numeric(0)"))
    lines += ["", "# The decisions on gaps. NA is a year left out"] if outcome.gaps else []
    for gap in sorted(outcome.gaps, key=lambda gap: gap.rule != "substitute"):
        own, value = names[gap.series], "NA" if gap.value is None else plain(gap.value)
        if gap.rule in (2, 3):
            value = f'{own}[["{gap.from_year}"]]'
        if gap.rule == 3:
            companion = names[outcome.rule.file.series[gap.series].companion or ""]
            value += f' * {companion}[["{gap.year}"]] / {companion}[["{gap.from_year}"]]'
        lines.append(
            f'{own}["{gap.year}"] <- {value}  # {"agreed" if gap.rule == "substitute" else f"rule {gap.rule}"}'
        )
    return lines


def r_script(subject: Subject) -> bytes:
    outcome, rule = subject.answer.required(), subject.answer.rule
    writer, case = _Writer(rule), outcome.case
    names = writer.names
    lines = [(TEMPLATES / "reports" / "functions.R").read_text(encoding="utf-8")]
    lines += [
        f"writeLines({_string(text)})" for text in (subject.answer.review.title, *map(": ".join, subject.facts), "")
    ]
    lines += _data(outcome, names)
    previous = "NA" if case.previous_tac is None else plain(float(case.previous_tac))
    lines += ["", "# The parameters", f"year <- {case.year}", f"previous_tac <- {previous}"]
    for name, spec in rule.file.parameters.items():
        lines.append(f"{names[name]} <- {plain(float(case.parameters.get(name, spec.value)))}")
    lines += ["", "# The steps"]
    for step, formula in rule.formulas.items():
        lines += [f"{names[step]} <- {writer.code(formula)}", f"rule.show({_string(step)}, {names[step]})"]
    lines += ["", f"rule.result({names[rule.file.result]}, {rule.file.decimals}, {_string(rule.file.unit)})", ""]
    return "\n".join(lines).encode("ascii")
