"""The formula grammar. Text becomes a tree here and is never run as Python."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any

from lark import Lark, Token, Transformer, UnexpectedCharacters, UnexpectedToken, v_args

from tacroom.errors import InputError

MAX_BRACKETS = 50
MAX_DEPTH = 160

_GRAMMAR = r"""
?start: either
?either: both (OR both)*
?both: negation (AND negation)*
?negation: NOT negation -> unary | comparison
?comparison: total (COMPARE total)?
?total: product ((PLUS | MINUS) product)*
?product: signed (TIMES signed)*
?signed: (PLUS | MINUS) signed -> unary | power
?power: atom (CARET signed)?
?atom: NUMBER -> number
    | NAME -> name
    | NAME "(" either ("," either)* ")" -> call
    | NAME "[" either "]" -> pick
    | NAME "[" [either] ":" either "]" -> window
    | "(" either ")"
OR: "or"
AND: "and"
NOT: "not"
COMPARE: "<=" | ">=" | "==" | "!=" | "<" | ">"
PLUS: "+"
MINUS: "-"
TIMES: "*" | "/"
CARET: "^"
NAME: /[^\W\d]\w*/
NUMBER: /([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?/
%ignore /\s+/
"""

_HINTS = {
    "=": "To compare, write ==.",
    "&": "Write and.",
    "|": "Write or.",
    "!": "Write not.",
    "%": "Write a share, such as 0.1 for 10%.",
    ";": "Separate arguments with commas.",
    "*": "For a power, write ^.",
    "]": "A window names its last year, as in survey[2003:year-2].",
}


class FormulaError(InputError):
    """A fault at a character of a formula."""

    def __init__(self, message: str, position: int = 0) -> None:
        super().__init__(message)
        self.position = position


@dataclass(frozen=True, eq=False)
class Number:
    value: float


@dataclass(frozen=True, eq=False)
class Name:
    name: str
    position: int


@dataclass(frozen=True, eq=False)
class Pick:
    """One year of a series, or of a step that is a window."""

    name: str
    position: int
    year: "Node"


@dataclass(frozen=True, eq=False)
class Window:
    name: str
    position: int
    first: "Node | None"
    last: "Node"


@dataclass(frozen=True, eq=False)
class Unary:
    operator: str
    operand: "Node"


@dataclass(frozen=True, eq=False)
class Chain:
    """Operators of one precedence, applied from the left. Kept flat, so that a long sum is not a deep tree."""

    operands: tuple["Node", ...]
    operators: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Call:
    name: str
    position: int
    arguments: tuple["Node", ...]


Node = Number | Name | Pick | Window | Unary | Chain | Call


@v_args(inline=True)
class _Builder(Transformer[Token, Node]):
    def number(self, token: Token) -> Node:
        if not math.isfinite(float(token)):
            raise FormulaError(f"{token[:20]} is too large a number.", token.start_pos or 0)
        return Number(float(token))

    def name(self, token: Token) -> Node:
        return Name(str(token), token.start_pos or 0)

    def call(self, token: Token, *arguments: Node) -> Node:
        return Call(str(token), token.start_pos or 0, arguments)

    def pick(self, token: Token, year: Node) -> Node:
        return Pick(str(token), token.start_pos or 0, year)

    def window(self, token: Token, first: Node | None, last: Node) -> Node:
        return Window(str(token), token.start_pos or 0, first, last)

    def unary(self, operator: Token, operand: Node) -> Node:
        return operand if operator == "+" else Unary(str(operator), operand)

    def power(self, *parts: Any) -> Node:
        return Chain(parts[::2], tuple(map(str, parts[1::2])))

    either = both = comparison = total = product = power


@cache
def _parser() -> Lark:
    return Lark(
        _GRAMMAR, parser="lalr", lexer="basic", transformer=_Builder(), maybe_placeholders=True
    )


def children(node: Node) -> tuple[Node, ...]:
    match node:
        case Pick():
            return (node.year,)
        case Window():
            return (node.last,) if node.first is None else (node.first, node.last)
        case Unary():
            return (node.operand,)
        case Chain():
            return node.operands
        case Call():
            return node.arguments
    return ()


def walk(node: Node) -> Iterator[Node]:
    """Every node, outermost first, from left to right."""
    waiting = [node]
    while waiting:
        yield (current := waiting.pop())
        waiting.extend(reversed(children(current)))


def parse_formula(text: str) -> Node:
    depth = 0
    for position, character in enumerate(text):
        depth += (character in "([") - (character in ")]")
        if depth > MAX_BRACKETS:
            raise FormulaError(
                f"brackets may be at most {MAX_BRACKETS} deep. Split it into steps.", position
            )
    try:
        tree: Node = _parser().parse(text)  # type: ignore[assignment]
    except UnexpectedCharacters as error:
        raise _unexpected(text, error.char, error.pos_in_stream or 0) from None
    except UnexpectedToken as error:
        if error.token.type != "$END":
            raise _unexpected(text, str(error.token), error.token.start_pos or 0) from None
        cause = "a bracket is not closed" if depth > 0 else "the formula ends too soon"
        raise FormulaError(
            f"{cause}." if text.strip() else "the formula is empty.", len(text.rstrip())
        ) from None
    level = [tree]
    for _ in range(MAX_DEPTH):
        level = [child for node in level for child in children(node)]
    if level:
        raise FormulaError(
            f"operations may be nested at most {MAX_DEPTH} deep. Split it into steps."
        )
    return tree


def _unexpected(text: str, found: str, position: int) -> FormulaError:
    before = " ".join(text[:position].split())[-24:]
    place = f"after “{before}”" if before else "at the start"
    return FormulaError(
        f"“{found[:20]}” is not expected {place}. {_HINTS.get(found, '')}".strip(), position
    )
