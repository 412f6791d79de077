"""The formula grammar. Text becomes a tree here and is never run as Python."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any

from lark import Lark, Token, Transformer, UnexpectedCharacters, UnexpectedToken, v_args

from tacroom.errors import InputError
from tacroom.typography import COMPARISON_SIGNS, plain_signs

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
COMPARE: "<=" | ">=" | "==" | "!=" | "<" | ">" | /[≤⩽≥⩾≠]/
PLUS: "+"
MINUS: "-"
TIMES: "*" | "/"
CARET: "^"
NAME: /[^\W\d]\w*/
NUMBER: /([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?/
%ignore /\s+/
"""

# How tightly each operator binds, as the grammar has it.
_PRECEDENCE = {"or": 1, "and": 2, "+": 5, "-": 5, "*": 6, "/": 6, "^": 8}
_PREFIX_PRECEDENCE = {"not": 3, "-": 7}
_COMPARISON_PRECEDENCE = 4
_TIGHTEST = 9

# What to tell someone who writes a sign from R, Excel or Python.
_HINTS = {
    "=": "To compare, write ==.",
    "&": "Write and.",
    "|": "Write or.",
    "!": "Write not.",
    "%": "Write a share, such as 0.1 for 10%.",
    ";": "Separate arguments with commas.",
    "*": "For a power, write ^.",
    "·": "Write a point for a decimal mark, or * to multiply.",
    "]": "A window names its last year, as in survey[2003:year-2].",
}


class FormulaError(InputError):
    """A fault at a character of a formula."""

    def __init__(self, message: str, position: int = 0) -> None:
        super().__init__(message)
        self.position = position


# Nodes are told apart by identity, so that each place in a formula can have a value of its own.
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
    """Some years of a series or of a step. With no `first`, it starts at the first value."""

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
    """Operators of one precedence, applied from the left.

    A chain is kept flat, so that a long sum is not a deep tree.
    """

    operands: tuple["Node", ...]
    operators: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Call:
    name: str
    position: int
    arguments: tuple["Node", ...]


Node = Number | Name | Pick | Window | Unary | Chain | Call


@v_args(inline=True)
class _TreeBuilder(Transformer[Token, Node]):
    """Lark calls each method for the line of the grammar that has its name."""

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
        if operator == "+":
            return operand
        return Unary(str(operator), operand)

    def chain(self, *parts: Any) -> Node:
        operands = parts[::2]
        operators = tuple(COMPARISON_SIGNS.get(token, str(token)) for token in parts[1::2])
        return Chain(operands, operators)

    either = both = comparison = total = product = power = chain


@cache
def _parser() -> Lark:
    return Lark(
        _GRAMMAR, parser="lalr", lexer="basic", transformer=_TreeBuilder(), maybe_placeholders=True
    )


def children(node: Node) -> tuple[Node, ...]:
    match node:
        case Pick():
            return (node.year,)
        case Window():
            if node.first is None:
                return (node.last,)
            return (node.first, node.last)
        case Unary():
            return (node.operand,)
        case Chain():
            return node.operands
        case Call():
            return node.arguments
    return ()


def walk(node: Node) -> Iterator[Node]:
    """Yield every node, outermost first, from left to right."""
    waiting = [node]
    while waiting:
        current = waiting.pop()
        yield current
        waiting.extend(reversed(children(current)))


def precedence(node: Node) -> int:
    """Return how tightly a node binds. Whatever writes a formula out sets its brackets by this."""
    if isinstance(node, Chain):
        return _PRECEDENCE.get(node.operators[0], _COMPARISON_PRECEDENCE)
    if isinstance(node, Unary):
        return _PREFIX_PRECEDENCE[node.operator]
    return _TIGHTEST


def parse_formula(text: str) -> Node:
    """Turn a formula into a tree. This raises `FormulaError` at its first fault."""
    text = plain_signs(text)
    left_open = _brackets_left_open(text)
    try:
        tree: Node = _parser().parse(text)  # type: ignore[assignment]
    except UnexpectedCharacters as error:
        raise _unexpected(text, error.char, error.pos_in_stream or 0) from None
    except UnexpectedToken as error:
        if error.token.type == "$END":
            raise _unfinished(text, left_open) from None
        raise _unexpected(text, str(error.token), error.token.start_pos or 0) from None
    _check_depth(tree)
    return tree


def _brackets_left_open(text: str) -> int:
    """Count the brackets that are open at the end, and refuse any that are nested too deeply."""
    depth = 0
    for position, character in enumerate(text):
        if character in "([":
            depth += 1
        elif character in ")]":
            depth -= 1
        if depth > MAX_BRACKETS:
            message = f"brackets may be at most {MAX_BRACKETS} deep. Split it into steps."
            raise FormulaError(message, position)
    return depth


def _check_depth(tree: Node) -> None:
    """Refuse a tree so deep that code which recurses through it would run out of stack."""
    level = [tree]
    for _ in range(MAX_DEPTH):
        below: list[Node] = []
        for node in level:
            below += children(node)
        if not below:
            return
        level = below
    raise FormulaError(f"operations may be nested at most {MAX_DEPTH} deep. Split it into steps.")


def _unfinished(text: str, brackets_left_open: int) -> FormulaError:
    end = len(text.rstrip())
    if not text.strip():
        return FormulaError("the formula is empty.", end)
    if brackets_left_open > 0:
        return FormulaError("a bracket is not closed.", end)
    return FormulaError("the formula ends too soon.", end)


def _unexpected(text: str, token: str, position: int) -> FormulaError:
    before = " ".join(text[:position].split())[-24:]
    place = f"after “{before}”" if before else "at the start"
    message = f"“{token[:20]}” is not expected {place}."
    if token in _HINTS:
        message += f" {_HINTS[token]}"
    return FormulaError(message, position)
