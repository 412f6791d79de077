"""A formula in mathematical notation, as a small tree that the page, the PDF and Word each set in their own way.

A box is a list. Its first item is its kind: name, word, number or sign, with text; or row, fraction, power, index,
root, bar, fence (after its two brackets) or cases (value, condition, value, word), with boxes.
"""

from html import escape
from typing import Any

from tacroom.notation import plain
from tacroom.rules.explain import precedence
from tacroom.rules.syntax import Call, Chain, Name, Node, Number, Pick, Unary, Window

Box = list[Any]
_SIGNS = {"*": "⋅", "-": "−", "<=": "≤", ">=": "≥", "==": "=", "!=": "≠"}
_FENCES = {"abs": "||", "floor": "⌊⌋", "ceil": "⌈⌉"}
_WORDS = {"log": "ln", "pnorm": "Φ"}


def _sign(operator: str) -> Box:
    return (
        ["word", f"\u00a0{operator}\u00a0"]
        if operator.isalpha()
        else ["sign", _SIGNS.get(operator, operator)]
    )


def _round(box: Box) -> Box:
    return ["fence", "(", ")", box]


def _listed(boxes: list[Box]) -> Box:
    return ["row", *[part for box in boxes for part in (["sign", ","], box)][1:]]


def _operand(node: Node, parent: Node) -> Box:
    is_bare = precedence(node) > precedence(parent) and not isinstance(node, Unary)
    return notation(node) if is_bare else _round(notation(node))


def _years(node: Window) -> Box:
    if node.first is None:
        return ["row", ["word", "up to\u00a0"], notation(node.last)]
    return ["row", notation(node.first), ["word", "\u00a0to\u00a0"], notation(node.last)]


def _chain(node: Chain) -> Box:
    first, *rest = node.operands
    if node.operators == ("^",):
        return ["power", _operand(first, node), notation(rest[0])]
    row = [
        notation(first)
        if isinstance(first, Unary) and precedence(first) > precedence(node)
        else _operand(first, node)
    ]
    last = first
    for operator, operand in zip(node.operators, rest, strict=True):
        if operator == "/":
            row[-1] = [
                "fraction",
                notation(last) if row[-1][0] != "fraction" else row[-1],
                notation(operand),
            ]
        else:
            row += [_sign(operator), _operand(operand, node)]
        last = operand
    return ["row", *row]


def _call(node: Call) -> Box:
    first, boxes = node.arguments[0], [notation(argument) for argument in node.arguments]
    if node.name == "mean" and len(boxes) == 1 and isinstance(first, Window):
        return ["index", ["bar", ["name", first.name]], _years(first)]
    if node.name == "if":
        return [
            "cases",
            boxes[1],
            ["row", ["word", "if\u00a0"], boxes[0]],
            boxes[2],
            ["word", "otherwise"],
        ]
    if node.name == "sqrt":
        return ["root", boxes[0]]
    if node.name in _FENCES:
        return ["fence", *_FENCES[node.name], boxes[0]]
    if node.name in ("interp", "lookup"):
        boxes = [boxes[0], *(_round(_listed(boxes[at : at + 2])) for at in range(1, len(boxes), 2))]
    return ["row", ["word", _WORDS.get(node.name, node.name)], _round(_listed(boxes))]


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
    return _call(node)


def equation(step: str, formula: Node) -> Box:
    return ["row", ["name", step], ["sign", "="], notation(formula)]


_TAGS = {"row": "mrow", "fraction": "mfrac", "power": "msup", "index": "msub", "root": "msqrt"}
_LEAVES = {"name": "mi", "word": "mtext", "number": "mn", "sign": "mo"}


def mathml(box: Box) -> str:
    kind, *parts = box
    if kind in _LEAVES:
        return f"<{_LEAVES[kind]}>{escape(parts[0])}</{_LEAVES[kind]}>"
    if kind == "fence":
        return f"<mrow><mo>{parts[0]}</mo>{mathml(parts[2])}<mo>{parts[1]}</mo></mrow>"
    inner = [mathml(part) for part in parts]
    if kind == "bar":
        return f'<mrow class="bar">{inner[0]}</mrow>'
    if kind == "cases":
        rows = "<mtr><mtd>{}</mtd><mtd>{}</mtd></mtr><mtr><mtd>{}</mtd><mtd>{}</mtd></mtr>".format(
            *inner
        )
        return f"<mrow><mo>{{</mo><mtable>{rows}</mtable></mrow>"
    return f"<{_TAGS[kind]}>{''.join(inner)}</{_TAGS[kind]}>"


def equation_markup(step: str, formula: Node) -> str:
    return f'<math display="block">{mathml(equation(step, formula))}</math>'
