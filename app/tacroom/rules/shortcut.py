"""The evaluator's short way through an uneventful year, which simulations take thousands of times.

Each formula is turned once into a tree of Python functions. They do the evaluator's arithmetic in
its order, but keep no working and decide nothing. At a gap, a fault or anything else out of the
ordinary they give up, and the caller uses the full evaluation.
"""

import math
import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from tacroom.errors import InputError
from tacroom.rules.case import Case, check_case
from tacroom.rules.functions import FUNCTIONS, OPERATORS, PREFIXES
from tacroom.rules.functions.definition import UnusualError, require
from tacroom.rules.functions.operators import Apply
from tacroom.rules.past_tacs import with_last_tac
from tacroom.rules.rule import Rule
from tacroom.rules.syntax import Call, Chain, Name, Node, Number, Pick, Unary, Window
from tacroom.rules.values import Array, Value, round_half_away
from tacroom.rules.years import MAX_WINDOW, YEAR_LIMIT

# A bare value is a NumPy number, or an array of shape (simulations,) or (years, simulations).
Bare = Any
Names = dict[str, Bare]  # the year, the previous TAC, the parameters and the steps so far
Formula = Callable[[Case, Names], Bare]

_MOST_NODES = 200  # so that all windows together stay within the evaluator's limit
_ARITHMETIC: dict[str, Callable[..., Bare]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
}


@dataclass(frozen=True)
class _PreparedRule:
    parameters: Names
    steps: dict[str, Formula]


def uneventful_result(rule: Rule, case: Case) -> Array | None:
    """Return `evaluate`'s result to the last bit, or None if the year is not an uneventful one.

    It is uneventful if all that is read is there and is before the year, and nothing is refused.
    """
    prepared = _prepare(rule)
    if prepared is None or case.decisions.substitutes:
        return None
    case = with_last_tac(rule, case)
    try:
        check_case(rule, case)
        with np.errstate(all="raise", under="ignore"):
            names = prepared.parameters | _inputs(case)
            for step, formula in prepared.steps.items():
                names[step] = formula(case, names)
            unrounded = np.atleast_1d(names[rule.file.result])
            result: Array = _finite(round_half_away(unrounded, rule.file.decimals))
            return result
    # KeyError is an absent year or previous TAC. ValueError is arrays of unlike lengths.
    except (UnusualError, FloatingPointError, KeyError, ValueError, InputError):
        return None


def _inputs(case: Case) -> Names:
    # Arithmetic on NaN or infinity raises nothing, so they must not get in. None becomes NaN.
    inputs = {"year": _finite(np.float64(case.year))}
    if case.previous_tac is not None:
        inputs["previous_tac"] = _finite(np.float64(case.previous_tac))
    for name, value in case.parameters.items():
        inputs[name] = _finite(np.float64(value))
    return inputs


@lru_cache(maxsize=64)
def _prepare(rule: Rule) -> _PreparedRule | None:
    if len(rule.traits) > _MOST_NODES:
        return None
    try:
        steps = {step: _formula(rule, node) for step, node in rule.formulas.items()}
    except UnusualError:
        return None
    parameters = {name: np.float64(value) for name, value in rule.parameter_values.items()}
    return _PreparedRule(parameters, steps)


def _formula(rule: Rule, node: Node) -> Formula:
    match node:
        case Number():
            number = np.float64(node.value)
            return lambda case, names: number
        case Name():
            return lambda case, names: names[node.name]
        case Pick():
            return _read(rule, node.name, node.year, node.year, operator.itemgetter(0))
        case Window():
            return _read(rule, node.name, node.first, node.last, _stacked)
        case Unary():
            return _applied(_in_full(PREFIXES[node.operator]), [_formula(rule, node.operand)])
        case Chain():
            return _chain(rule, node)
    return _call(rule, node)


def _chain(rule: Rule, chain: Chain) -> Formula:
    formula = _formula(rule, chain.operands[0])
    for sign, operand in zip(chain.operators, chain.operands[1:], strict=True):
        if sign in _ARITHMETIC and not rule.traits[chain].is_window:
            compute = _ARITHMETIC[sign]
        else:
            compute = _in_full(OPERATORS[sign])
        formula = _applied(compute, [formula, _formula(rule, operand)])
    return formula


def _call(rule: Rule, call: Call) -> Formula:
    function = FUNCTIONS[call.name]
    require(function.has_shortcut)
    first = call.arguments[0]
    if function.quick_of_years and len(call.arguments) == 1 and isinstance(first, Window):
        return _read(rule, first.name, first.first, first.last, function.quick_of_years)

    are_windows = [rule.traits[argument].is_window for argument in call.arguments]
    if rule.is_fixed_choice(call):
        # The evaluator refuses to take a single number where the other branch is a window.
        require(are_windows[1] == are_windows[2])
    arguments = [_formula(rule, argument) for argument in call.arguments]
    if function.quick_of_numbers and not any(are_windows):
        return _applied(function.quick_of_numbers, arguments)
    return _applied(_in_full(function.apply), arguments)


def _read(
    rule: Rule, series: str, first: Node | None, last: Node, take: Callable[[list[Bare]], Bare]
) -> Formula:
    """Make the formula that reads some years of a series and hands their values to `take`."""
    if series not in rule.file.series or first is None:
        raise UnusualError
    first_formula = _formula(rule, first)
    last_formula = _formula(rule, last)

    def read(case: Case, names: Names) -> Bare:
        first_year = _year(first_formula(case, names))
        last_year = _year(last_formula(case, names))
        require(case.year - MAX_WINDOW <= first_year <= last_year < case.year)
        by_year = case.series[series]
        # np.float64 turns None into NaN, and leaves an array as an array.
        rows = [np.float64(by_year[year]) for year in range(first_year, last_year + 1)]
        return _finite(take(rows))

    return read


def _stacked(rows: list[Bare]) -> Bare:
    return np.vstack(np.broadcast_arrays(*rows))


def _year(data: Bare) -> int:
    if not isinstance(data, float):
        require(data.size == 1)
        data = data.item()
    year = float(data)
    require(year.is_integer() and 0 < year < YEAR_LIMIT)
    return int(year)


def _finite(data: Bare) -> Bare:
    total = np.add.reduce(data, axis=None) if isinstance(data, np.ndarray) else data
    if not math.isfinite(total):
        raise UnusualError
    return data


def _in_full(apply: Apply) -> Callable[..., Bare]:
    """Wrap the evaluator's own form of a function, and give up wherever it refuses."""

    def compute(*arguments: Bare) -> Bare:
        value = apply([_as_value(argument) for argument in arguments])
        if value.faults:
            raise UnusualError
        return value.data

    return compute


def _as_value(data: Bare) -> Value:
    if data.ndim == 2:
        # Only a window's length matters here: a slope is the same whichever year it starts from.
        return Value(data, tuple(range(len(data))))
    return Value(np.atleast_1d(data))


def _applied(compute: Callable[..., Bare], arguments: Sequence[Formula]) -> Formula:
    if len(arguments) == 2:  # most have two, and those are quicker without a list
        left, right = arguments
        return lambda case, names: compute(left(case, names), right(case, names))
    return lambda case, names: compute(*[argument(case, names) for argument in arguments])
