"""A rule's formulas and labels as they read in a sentence."""

from collections.abc import Callable

from tacroom.notation import exact
from tacroom.rules.rule import Rule
from tacroom.rules.syntax import Call, Chain, Name, Node, Number, Pick, Unary, Window, precedence

Replacement = Callable[[Node], str | None]

_SIGNS = {"*": "×", "-": "−", "<=": "≤", ">=": "≥", "==": "=", "!=": "≠"}


def formula_text(node: Node, replace: Replacement | None = None) -> str:
    """Set a formula for reading. `replace` may give other text for any part of it."""
    if replace is not None:
        replacement = replace(node)
        if replacement is not None:
            return replacement
    match node:
        case Number():
            return exact(node.value)
        case Name():
            return node.name
        case Pick():
            return f"{node.name}[{formula_text(node.year, replace)}]"
        case Window():
            first = "" if node.first is None else formula_text(node.first, replace)
            return f"{node.name}[{first} : {formula_text(node.last, replace)}]"
        case Unary():
            sign = "not " if node.operator == "not" else "−"
            return sign + _operand_text(node.operand, node, replace)
        case Call():
            arguments = [formula_text(argument, replace) for argument in node.arguments]
            return f"{node.name}({', '.join(arguments)})"
    return _chain_text(node, replace)


def _chain_text(chain: Chain, replace: Replacement | None) -> str:
    parts = [_operand_text(chain.operands[0], chain, replace)]
    for operator, operand in zip(chain.operators, chain.operands[1:], strict=True):
        parts.append(_SIGNS.get(operator, operator))
        parts.append(_operand_text(operand, chain, replace))
    return " ".join(parts)


def _operand_text(operand: Node, parent: Node, replace: Replacement | None) -> str:
    text = formula_text(operand, replace)
    if precedence(operand) <= precedence(parent) or text.startswith("−"):
        return f"({text})"
    return text


def in_sentence(label: str) -> str:
    """Return a label as it reads inside a sentence. An acronym keeps its capital."""
    if label[1:2].islower():
        return label[0].lower() + label[1:]
    return label


def noun(rule: Rule, name: str) -> str:
    """Name a step, series or parameter inside a sentence, as in "the combined index"."""
    label = rule.label(name)
    if label == name:
        return name
    return f"the {in_sentence(label)}"
