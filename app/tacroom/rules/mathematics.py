"""A formula in mathematical notation: first as boxes, and from those as MathML."""

from html import escape

from tacroom.notation import plain
from tacroom.rules.boxes import Box, in_brackets
from tacroom.rules.functions import FUNCTIONS
from tacroom.rules.syntax import Chain, Name, Node, Number, Pick, Unary, Window, precedence

__all__ = ["Box", "equation", "equation_markup", "mathml", "notation"]

_SIGNS = {"*": "⋅", "-": "−", "<=": "≤", ">=": "≥", "==": "=", "!=": "≠"}
_TEXT_TAGS = {"name": "mi", "word": "mtext", "number": "mn", "sign": "mo"}
_TAGS = {"row": "mrow", "fraction": "mfrac", "power": "msup", "index": "msub", "root": "msqrt"}


def equation(step: str, formula: Node) -> Box:
    return ["row", ["name", step], ["sign", "="], notation(formula)]


def notation(node: Node) -> Box:
    match node:
        case Number():
            return ["number", plain(node.value)]
        case Name():
            return ["name", node.name]
        case Pick():
            return ["index", ["name", node.name], notation(node.year)]
        case Window():
            return ["index", ["name", node.name], _years(node)]
        case Unary():
            return ["row", _sign(node.operator), _operand(node.operand, node)]
        case Chain():
            return _chain(node)
    arguments = [notation(argument) for argument in node.arguments]
    return FUNCTIONS[node.name].notation(node, arguments)


def _sign(operator: str) -> Box:
    if operator.isalpha():
        return ["word", f"\u00a0{operator}\u00a0"]
    return ["sign", _SIGNS.get(operator, operator)]


def _operand(node: Node, parent: Node) -> Box:
    """Set an operand, in brackets if it binds no tighter than its parent or has a sign."""
    if precedence(node) > precedence(parent) and not isinstance(node, Unary):
        return notation(node)
    return in_brackets(notation(node))


def _years(window: Window) -> Box:
    if window.first is None:
        return ["row", ["word", "up to\u00a0"], notation(window.last)]
    return ["row", notation(window.first), ["word", "\u00a0to\u00a0"], notation(window.last)]


def _chain(chain: Chain) -> Box:
    first, *others = chain.operands
    if chain.operators == ("^",):
        return ["power", _operand(first, chain), notation(others[0])]

    # A sign at the very start needs no brackets, as in −a + b.
    if isinstance(first, Unary) and precedence(first) > precedence(chain):
        row = [notation(first)]
    else:
        row = [_operand(first, chain)]
    previous = first
    for operator, operand in zip(chain.operators, others, strict=True):
        if operator == "/":
            # A fraction's bar does the work of brackets, so the numerator is set anew without them.
            is_after_fraction = row[-1][0] == "fraction"
            numerator = row[-1] if is_after_fraction else notation(previous)
            row[-1] = ["fraction", numerator, notation(operand)]
        else:
            row += [_sign(operator), _operand(operand, chain)]
        previous = operand
    return ["row", *row]


def equation_markup(step: str, formula: Node) -> str:
    return f'<math display="block">{mathml(equation(step, formula))}</math>'


def mathml(box: Box) -> str:
    kind, *parts = box
    if kind in _TEXT_TAGS:
        tag = _TEXT_TAGS[kind]
        return f"<{tag}>{escape(parts[0])}</{tag}>"
    if kind == "fence":
        opening, closing, content = parts
        return f"<mrow><mo>{opening}</mo>{mathml(content)}<mo>{closing}</mo></mrow>"

    inner = [mathml(part) for part in parts]
    if kind == "bar":
        return f'<mrow class="bar">{inner[0]}</mrow>'
    if kind == "cases":
        value, condition, other_value, otherwise = inner
        rows = _table_row(value, condition) + _table_row(other_value, otherwise)
        return f"<mrow><mo>{{</mo><mtable>{rows}</mtable></mrow>"
    tag = _TAGS[kind]
    return f"<{tag}>{''.join(inner)}</{tag}>"


def _table_row(left: str, right: str) -> str:
    return f"<mtr><mtd>{left}</mtd><mtd>{right}</mtd></mtr>"
