"""The evaluation of the operators. They belong to the grammar, so they are no `Function`s."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from tacroom.rules.values import (
    Array,
    Mask,
    Value,
    at_or_above,
    elementwise,
    keeping_left_out,
    same,
)

Apply = Callable[[Sequence[Value]], Value]


def _division_refusals(dividend: Array, divisor: Array) -> dict[str, Mask]:
    return {"division by zero": divisor == 0}


def _power_refusals(base: Array, power: Array) -> dict[str, Mask]:
    return {
        "zero to a negative power": base == 0,
        "a negative number to a fractional power": (base < 0) & (power % 1 != 0),
    }


def _below(left: Array, right: Array) -> Mask:
    return ~at_or_above(left, right)


def _above(left: Array, right: Array) -> Mask:
    return ~at_or_above(right, left)


def _at_or_below(left: Array, right: Array) -> Mask:
    return at_or_above(right, left)


def _differ(left: Array, right: Array) -> Mask:
    return ~same(left, right)


def _condition(holds: Callable[..., Mask]) -> Apply:
    """Make an operator that gives 1 where the condition holds, and 0 where it does not."""
    return partial(elementwise, keeping_left_out(holds))


OPERATORS: dict[str, Apply] = {
    "+": partial(elementwise, np.add),
    "-": partial(elementwise, np.subtract),
    "*": partial(elementwise, np.multiply),
    "/": partial(elementwise, np.divide, refusals=_division_refusals),
    "^": partial(elementwise, keeping_left_out(np.power), refusals=_power_refusals),
    "<": _condition(_below),
    ">": _condition(_above),
    "<=": _condition(_at_or_below),
    ">=": _condition(at_or_above),
    "==": _condition(same),
    "!=": _condition(_differ),
    "and": _condition(np.logical_and),
    "or": _condition(np.logical_or),
}
PREFIXES: dict[str, Apply] = {
    "-": partial(elementwise, np.negative),
    "not": _condition(np.logical_not),
}
