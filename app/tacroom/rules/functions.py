"""The operators and functions of the formula language."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from itertools import pairwise
from typing import Any, Literal

import numpy as np

from tacroom.rules import loess
from tacroom.rules.values import (
    Array,
    Fault,
    Mask,
    Value,
    add_years,
    any_left_out,
    combine,
    floor,
    round_half_away,
    same,
    shared_years,
)

Apply = Callable[[Sequence[Value]], Value]
_NOT_FINITE = "a value too large to hold"


def _elementwise(function: Callable[..., Any], *causes: tuple[Callable[..., Mask], str]) -> Apply:
    """`causes` name what makes the function's result not finite."""

    def apply(values: Sequence[Value]) -> Value:
        result = combine(function, values)
        if not math.isfinite(np.add.reduce(result.data, axis=None)):
            arrays = [value.data for value in values]
            broken = ~np.isfinite(result.data) & ~any_left_out(arrays)
            for test, message in causes:
                result.fail(broken & test(*arrays), message)
            result.fail(broken, _NOT_FINITE)
            result.data = np.where(broken, np.nan, result.data)
        return result

    return apply


def _keeping_left_out(function: Callable[..., Any]) -> Callable[..., Array]:
    """For functions that would otherwise turn NaN into a number, such as x^0 and comparisons."""
    return lambda *arrays: np.where(any_left_out(arrays), np.nan, function(*arrays))


def _test(function: Callable[..., Any]) -> Apply:
    return _elementwise(_keeping_left_out(function))


def at_or_above(x: Array, point: Array) -> Mask:
    return (x > point) | same(x, point)


OPERATORS: dict[str, Apply] = {
    "+": _elementwise(np.add),
    "-": _elementwise(np.subtract),
    "*": _elementwise(np.multiply),
    "/": _elementwise(np.divide, (lambda _, divisor: divisor == 0, "division by zero")),
    "^": _elementwise(
        _keeping_left_out(np.power),
        (lambda base, _: base == 0, "zero to a negative power"),
        (
            lambda base, power: (base < 0) & (power % 1 != 0),
            "a negative number to a fractional power",
        ),
    ),
    "<": _test(lambda a, b: ~at_or_above(a, b)),
    ">": _test(lambda a, b: ~at_or_above(b, a)),
    "<=": _test(lambda a, b: at_or_above(b, a)),
    ">=": _test(at_or_above),
    "==": _test(same),
    "!=": _test(lambda a, b: ~same(a, b)),
    "and": _test(lambda a, b: (a != 0) & (b != 0)),
    "or": _test(lambda a, b: (a != 0) | (b != 0)),
}
PREFIXES: dict[str, Apply] = {"-": _elementwise(np.negative), "not": _test(lambda a: a == 0)}


def _mean(rows: Array) -> Array:
    total = add_years(rows)
    if not math.isnan(np.add.reduce(total, axis=None)):
        return total / len(rows)
    present = ~np.isnan(rows)
    return add_years(np.where(present, rows, 0)) / present.sum(axis=0)  # type: ignore[no-any-return]


def _median(rows: Array) -> Array:
    count = (~np.isnan(rows)).sum(axis=0, keepdims=True)
    ordered = np.sort(rows, axis=0)
    lower, upper = (
        np.take_along_axis(ordered, np.maximum(at, 0), 0)[0]
        for at in ((count - 1) // 2, count // 2)
    )
    return (lower + upper) / 2  # type: ignore[no-any-return]


def _sd(rows: Array, _: Array) -> Array:
    count = (~np.isnan(rows)).sum(axis=0)
    return np.sqrt(_mean((rows - _mean(rows)) ** 2) * count / (count - 1))  # type: ignore[no-any-return]


def _slope(rows: Array, years: Array) -> Array:
    x = np.where(np.isnan(rows), np.nan, years)
    x -= _mean(x)
    return _mean(x * (rows - _mean(rows))) / _mean(x * x)


def _over_years(
    name: str, function: Callable[[Array, Array], Array], fewest: int | None = 1
) -> Apply:
    """`fewest` is the number of years that must remain; None means all of them."""

    def apply(values: Sequence[Value]) -> Value:
        (window,) = values
        result = Value(function(window.data, np.array(window.years, dtype=float)[:, None]))
        result.faults = tuple(fault.overall() for fault in window.faults)
        if not math.isfinite(np.add.reduce(result.data)):
            remaining = (~np.isnan(window.data)).sum(axis=0)
            absent = window.what_is_left_out()
            if fewest is None:
                cause = f"sum cannot leave out {absent}, since that would count it as zero"
            elif fewest == 1:
                cause = f"{name} has no year left to use, with {absent} left out"
            else:
                cause = f"{name} needs at least two years" + (
                    f", but {absent} is left out" if absent else ""
                )
            result.fail(remaining < (fewest or len(window.data)), cause)
            result.fail(~np.isfinite(result.data), _NOT_FINITE)
        return result

    return apply


def _summary(
    name: str, over_years: Callable[[Array], Array], across: Callable[..., Array] | None = None
) -> Apply:
    """Of one window, over its years. Of several arguments, across them."""
    of_window = _over_years(name, lambda rows, _: over_years(rows))
    of_several = _elementwise(
        across or (lambda *arrays: over_years(np.stack(np.broadcast_arrays(*arrays))))
    )

    def apply(values: Sequence[Value]) -> Value:
        result = of_window(values) if len(values) == 1 and values[0].years else of_several(values)
        result.fail(np.isinf(result.data), _NOT_FINITE)
        return result

    return apply


_log = _elementwise(
    np.log, (lambda x: x == 0, "the log of zero"), (lambda x: x < 0, "the log of a negative number")
)
_exp = _elementwise(np.exp)
_mean_of_logs = _summary("geomean", _mean)


def _rounding(name: str, function: Callable[[Array, Array], Array], fewest: int) -> Apply:
    def apply(values: Sequence[Value]) -> Value:
        result = _elementwise(function)(values)
        digits = values[1].data
        wrong = (digits % 1 > 0) | (digits < fewest) | (digits > 15)
        result.fail(wrong, f"{name} needs a whole number of digits from {fewest} to 15")
        return result

    return apply


def _signif(x: Array, digits: Array) -> Array:
    return round_half_away(x, digits - 1 - np.floor(np.log10(np.where(x == 0, 1, np.abs(x)))))


def _clamp(values: Sequence[Value]) -> Value:
    result = combine(lambda x, low, high: np.minimum(np.maximum(x, low), high), values)
    low, high = values[1].data, values[2].data
    result.fail(
        (low > high) & ~same(low, high), "the lower limit of clamp is above its upper limit"
    )
    return result


def interpolate(x: Array, *points: Array, flat_outside: bool = True) -> Array:
    xs, ys = points[::2], points[1::2]
    y = ys[0] + (ys[1] - ys[0]) * ((np.maximum(x, xs[0]) if flat_outside else x) - xs[0]) / (
        xs[1] - xs[0]
    )
    for (x0, x1), (y0, y1) in zip(pairwise(xs[1:]), pairwise(ys[1:]), strict=True):
        y = np.where(x > x0, y0 + (y1 - y0) * (x - x0) / (x1 - x0), y)
    return np.where(x >= xs[-1], ys[-1], y) if flat_outside else y


def _step_up(x: Array, *points: Array) -> Array:
    y = points[1] + 0 * x
    for point, level in zip(points[::2], points[1::2], strict=True):
        y = np.where(at_or_above(x, point), level, y)
    return y


def _through_points(name: str, function: Callable[..., Array]) -> Apply:
    def apply(values: Sequence[Value]) -> Value:
        x = replace(values[0])  # it carries this fault, which comes before any that follows from it
        for left, right in pairwise(values[1::2]):
            x.fail(left.data >= right.data, f"the x-points of {name} must increase")
        return _elementwise(_keeping_left_out(function))([x, *values[1:]])

    return apply


def _if(values: Sequence[Value]) -> Value:
    condition, when_true, when_false = values
    result = combine(lambda c, a, b: np.where(np.isnan(c), np.nan, np.where(c != 0, a, b)), values)
    result.faults = condition.faults
    for branch, taken in (
        (when_true, np.abs(condition.data) > 0),
        (when_false, condition.data == 0),
    ):
        for fault in branch.faults:
            if (where := fault.where & taken).any():
                result.faults += (Fault(where, fault.message, fault.years),)
    return result


def _where(values: Sequence[Value]) -> Value:
    shared_years(values)
    return combine(
        lambda window, condition: np.where(np.abs(condition) > 0, window, np.nan), values
    )


def _loess(values: Sequence[Value]) -> Value:
    window, span = values
    years = window.years or ()
    rows, spans = np.broadcast_arrays(window.data, span.data)
    faults = tuple(fault.overall() for fault in window.faults + span.faults)
    result = Value(np.full(rows.shape, np.nan), years, faults, window.left_out)
    # The smooth is linear in the values, so simulations with the same gaps and span share one matrix.
    kinds, kind_of = np.unique(
        np.vstack([~np.isnan(rows), np.nan_to_num(spans[:1])]), axis=1, return_inverse=True
    )
    for index, kind in enumerate(kinds.T):
        present, members = kind[:-1] > 0, kind_of.ravel() == index
        matrix = loess.smoother(tuple(np.array(years)[present].tolist()), years, float(kind[-1]))
        if matrix is None:
            absent = f", and {window.what_is_left_out()} is left out" if window.left_out else ""
            result.fail(
                members,
                f"the span of loess must take in at least {loess.FEWEST_NEIGHBOURS} years{absent}",
            )
            continue
        terms = (
            weights[:, None] * row
            for weights, row in zip(matrix.T, rows[present][:, members], strict=True)
        )
        result.data[:, members] = reduce(np.add, terms)
        overflows = ~np.isfinite(result.data[~np.isnan(matrix[:, 0])]).all(axis=0)
        result.fail(members & overflows, _NOT_FINITE)
    return result


@dataclass(frozen=True)
class Function:
    """`takes` is the kind of argument list: how the checker counts arguments and infers the result's kind."""

    usage: str
    meaning: str
    takes: Literal["summary", "window", "points", "window first", "each"]
    apply: Apply
    arguments: int = 1


_erfc = np.vectorize(math.erfc, otypes=[float])
_ALL = [
    Function("mean(window)", "Arithmetic mean", "summary", _summary("mean", _mean)),
    Function("median(window)", "Median", "summary", _summary("median", _median)),
    Function(
        "geomean(window)",
        "Geometric mean",
        "summary",
        lambda v: _exp([_mean_of_logs([_log([x]) for x in v])]),
    ),
    Function(
        "min(a, b)",
        "Least",
        "summary",
        _summary("min", np.fmin.reduce, lambda *a: reduce(np.minimum, a)),
    ),
    Function(
        "max(a, b)",
        "Greatest",
        "summary",
        _summary("max", np.fmax.reduce, lambda *a: reduce(np.maximum, a)),
    ),
    Function(
        "sum(window)", "Total", "window", _over_years("sum", lambda rows, _: add_years(rows), None)
    ),
    Function("sd(window)", "Standard deviation", "window", _over_years("sd", _sd, 2)),
    Function(
        "slope(window)", "Least-squares slope by year", "window", _over_years("slope", _slope, 2)
    ),
    Function("log(x)", "Natural logarithm", "each", _log),
    Function("exp(x)", "Exponential", "each", _exp),
    Function(
        "sqrt(x)",
        "Square root",
        "each",
        _elementwise(np.sqrt, (np.signbit, "the root of a negative number")),
    ),
    Function("abs(x)", "Absolute value", "each", _elementwise(np.abs)),
    Function(
        "pnorm(x)",
        "Standard normal probability",
        "each",
        _elementwise(lambda x: _erfc(-x / math.sqrt(2)) / 2),
    ),
    Function("floor(x)", "Round down", "each", _elementwise(floor)),
    Function("ceil(x)", "Round up", "each", _elementwise(lambda x: 0.0 - floor(-x))),
    Function(
        "round(x, decimals)",
        "Round, halves away from zero",
        "each",
        _rounding("round", round_half_away, -15),
        2,
    ),
    Function(
        "signif(x, digits)",
        "Round to significant digits",
        "each",
        _rounding("signif", _signif, 1),
        2,
    ),
    Function("clamp(x, low, high)", "Hold between limits", "each", _clamp, 3),
    Function(
        "interp(x, x1, y1, x2, y2)",
        "Lines between points",
        "points",
        _through_points("interp", interpolate),
        5,
    ),
    Function(
        "lookup(x, x1, y1, x2, y2)",
        "Steps at points",
        "points",
        _through_points("lookup", _step_up),
        3,
    ),
    Function("if(condition, a, b)", "a if the condition holds, else b", "each", _if, 3),
    Function("where(window, condition)", "Leave the other years out", "window first", _where, 2),
    Function("loess(window, span)", "R's default loess smooth", "window first", _loess, 2),
]
FUNCTIONS = {function.usage.partition("(")[0]: function for function in _ALL}
