"""The evaluator's short way through an uneventful year, for simulations that ask for it thousands of times.

It does the same arithmetic in the same order, but keeps no working and decides nothing. At a gap, a fault or anything
else out of the ordinary it gives up, and the full evaluation is used.
"""

import math
import operator
from collections.abc import Callable, Sequence
from functools import lru_cache, reduce
from itertools import pairwise
from typing import Any

import numpy as np

from tacroom.errors import InputError
from tacroom.rules.case import Case
from tacroom.rules.evaluator import MAX_WINDOW, YEAR_LIMIT, check_case
from tacroom.rules.functions import FUNCTIONS, OPERATORS, PREFIXES, Apply, interpolate
from tacroom.rules.rule import Rule
from tacroom.rules.syntax import Call, Chain, Name, Node, Number, Pick, Unary, Window
from tacroom.rules.values import Array, Value, round_half_away

Names = dict[str, Any]  # each is a NumPy number, (simulations,) or (years, simulations)
Formula = Callable[[Case, Names], Any]
_MOST_NODES = 200  # so that all windows together stay within the evaluator's limit


class _UnusualError(Exception):
    pass


def _require(condition: Any) -> None:
    if not (condition.all() if isinstance(condition, np.ndarray) else condition):
        raise _UnusualError


def _finite(data: Any) -> Any:
    _require(
        math.isfinite(np.add.reduce(data, axis=None) if isinstance(data, np.ndarray) else data)
    )
    return data


def _clamp(x: Any, low: Any, high: Any) -> Any:
    _require(low <= high)
    return np.minimum(np.maximum(x, low), high)


def _interp(x: Any, *points: Any) -> Any:
    for left, right in pairwise(points[::2]):
        _require(left < right)
    return interpolate(x, *points)


_OF_NUMBERS: dict[str, Callable[..., Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "min": lambda *values: reduce(np.minimum, values),
    "max": lambda *values: reduce(np.maximum, values),
    "clamp": _clamp,
    "interp": _interp,
}


def _in_full(apply: Apply) -> Callable[..., Any]:
    def function(*arrays: Any) -> Any:
        # Only a window's length matters here: a slope is the same whichever year it starts from.
        value = apply(
            [
                Value(x, tuple(range(len(x)))) if x.ndim == 2 else Value(np.atleast_1d(x))
                for x in arrays
            ]
        )
        _require(not value.faults)
        return value.data

    return function


def _applied(function: Callable[..., Any], parts: Sequence[Formula]) -> Formula:
    if len(parts) == 2:
        left, right = parts
        return lambda case, names: function(left(case, names), right(case, names))
    return lambda case, names: function(*[part(case, names) for part in parts])


def _year(data: Any) -> int:
    year = float(data) if isinstance(data, float) else data.item() if data.size == 1 else math.nan
    _require(year.is_integer() and 0 < year < YEAR_LIMIT)
    return int(year)


def _rows(rule: Rule, node: Pick | Window) -> Formula:
    ends = (node.year, node.year) if isinstance(node, Pick) else (node.first, node.last)
    if node.name not in rule.file.series or ends[0] is None:
        raise _UnusualError
    first, last = _formula(rule, ends[0]), _formula(rule, ends[1])

    def rows(case: Case, names: Names) -> list[Any]:
        low, high, series = (
            _year(first(case, names)),
            _year(last(case, names)),
            case.series[node.name],
        )
        _require(case.year - MAX_WINDOW <= low <= high < case.year)
        return [
            np.float64(series[year]) for year in range(low, high + 1)
        ]  # None becomes NaN, and an array stays

    return rows


def _call(rule: Rule, node: Call) -> Formula:
    only = node.arguments[0]
    if node.name in ("mean", "sum") and len(node.arguments) == 1 and isinstance(only, Window):
        if node.name == "sum":
            return _applied(lambda rows: _finite(reduce(operator.add, rows)), [_rows(rule, only)])
        return _applied(
            lambda rows: _finite(reduce(operator.add, rows)) / len(rows), [_rows(rule, only)]
        )
    _require(node.name not in ("where", "loess"))
    if node.name == "if" and rule.traits[only].is_fixed:
        # The evaluator refuses to take a single number where the other branch is a window.
        _require(len({rule.traits[branch].is_window for branch in node.arguments[1:]}) == 1)
    is_of_numbers = node.name in _OF_NUMBERS and not any(
        rule.traits[own].is_window for own in node.arguments
    )
    function = _OF_NUMBERS[node.name] if is_of_numbers else _in_full(FUNCTIONS[node.name].apply)
    return _applied(function, [_formula(rule, own) for own in node.arguments])


def _formula(rule: Rule, node: Node) -> Formula:
    match node:
        case Number():
            number = np.float64(node.value)
            return lambda case, names: number
        case Name():
            return lambda case, names: names[node.name]
        case Pick():
            return _applied(lambda rows: _finite(rows[0]), [_rows(rule, node)])
        case Window():
            return _applied(
                lambda rows: _finite(np.vstack(np.broadcast_arrays(*rows))), [_rows(rule, node)]
            )
        case Unary():
            return _applied(_in_full(PREFIXES[node.operator]), [_formula(rule, node.operand)])
        case Chain():
            formula = _formula(rule, node.operands[0])
            for sign, operand in zip(node.operators, node.operands[1:], strict=True):
                is_of_numbers = sign in _OF_NUMBERS and not rule.traits[node].is_window
                function = _OF_NUMBERS[sign] if is_of_numbers else _in_full(OPERATORS[sign])
                formula = _applied(function, [formula, _formula(rule, operand)])
            return formula
    return _call(rule, node)


@lru_cache(maxsize=64)
def _prepared(rule: Rule) -> tuple[Names, dict[str, Formula]] | None:
    try:
        _require(len(rule.traits) <= _MOST_NODES)
        steps = {step: _formula(rule, node) for step, node in rule.formulas.items()}
    except _UnusualError:
        return None
    return {name: np.float64(own.value) for name, own in rule.file.parameters.items()}, steps


def uneventful_result(rule: Rule, case: Case) -> Array | None:
    """`evaluate`'s result to the last bit, if all that is read is there, is before the year, and has no fault."""
    prepared = _prepared(rule)
    if prepared is None or case.decisions.substitutes:
        return None
    if any(value is None for value in case.parameters.values()):
        return None
    given = {"year": case.year, "previous_tac": case.previous_tac, **case.parameters}
    try:
        check_case(rule, case)
        with np.errstate(all="raise", under="ignore"):
            # Arithmetic on NaN or infinity raises nothing, so they must not get in.
            numbers = {
                name: _finite(np.float64(value))
                for name, value in given.items()
                if value is not None
            }
            names = prepared[0] | numbers
            for step, formula in prepared[1].items():
                names[step] = formula(case, names)
            return _finite(
                round_half_away(np.atleast_1d(names[rule.file.result]), rule.file.decimals)
            )  # type: ignore[no-any-return]
    except (_UnusualError, FloatingPointError, KeyError, ValueError, InputError):
        return None
