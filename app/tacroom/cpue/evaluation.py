"""Working out a formula for every haul record at once.

The operators and most functions are those of rules. Dates, times, blanks and quoted text are added.
"""

from dataclasses import dataclass

import numpy as np

from tacroom.cpue import times
from tacroom.cpue.columns import Columns, TimeRead
from tacroom.cpue.factors import check_spellings
from tacroom.cpue.formulas import Formula, parse
from tacroom.errors import InputError, suggestion
from tacroom.rules.functions import FUNCTIONS, OPERATORS, PREFIXES
from tacroom.rules.syntax import Call, Chain, Node, Number, Unary
from tacroom.rules.values import Array, Value

# The functions that only formulas on hauls have, with their numbers of arguments.
_HAUL_FUNCTIONS = {
    "is_blank": 1,
    "datetime": 2,
    "hours_between": 2,
    "year_of": 1,
    "month_of": 1,
    "hour_of": 1,
}
# The functions of rules that need no window of years.
_RULE_FUNCTIONS = {
    name: function
    for name, function in FUNCTIONS.items()
    if function.takes in ("each", "points", "summary")
}


def evaluate(text: str, columns: Columns) -> Array:
    """Return each record's value, or NaN where a blank or an impossible sum leaves none."""
    formula = parse(text)
    with np.errstate(all="ignore"):
        value = _Evaluation(formula, columns).value(formula.tree)
    # A formula that reads no column has one value for all.
    return np.broadcast_to(value.data, columns.count)


def _check_call(call: Call) -> None:
    given = len(call.arguments)
    if call.name in _HAUL_FUNCTIONS:
        is_right = given == _HAUL_FUNCTIONS[call.name]
    elif call.name in _RULE_FUNCTIONS:
        function = _RULE_FUNCTIONS[call.name]
        if function.takes == "each":
            is_right = given == function.arguments
        elif function.takes == "points":
            is_right = given >= function.arguments and given % 2 == 1
        else:
            # There are no windows here, so a mean or a minimum needs several numbers.
            is_right = given > 1
    else:
        hint = suggestion(call.name, [*_HAUL_FUNCTIONS, *_RULE_FUNCTIONS])
        raise InputError(f"{call.name} is not a function of haul records. {hint}")
    if not is_right:
        raise InputError(f"{call.name} is given the wrong number of arguments.")


def _apply_operator(operator: str, left: Value, right: Value) -> Value:
    result = OPERATORS[operator]([left, right])
    # One side can settle it, so that `is_blank(speed) or speed > 9` holds for a blank.
    if operator == "or":
        either_holds = (np.abs(left.data) > 0) | (np.abs(right.data) > 0)
        result.data = np.where(either_holds, 1, result.data)
    elif operator == "and":
        either_fails = (left.data == 0) | (right.data == 0)
        result.data = np.where(either_fails, 0, result.data)
    return result


@dataclass(frozen=True)
class _Evaluation:
    formula: Formula
    columns: Columns

    def value(self, node: Node) -> Value:
        if isinstance(node, Number):
            return Value(np.array([node.value]))
        column = self.formula.column(node)
        if column:
            return Value(self.columns.numbers(column))
        if isinstance(node, Unary):
            return PREFIXES[node.operator]([self.value(node.operand)])
        if isinstance(node, Chain):
            return self._chain(node)
        if isinstance(node, Call):
            return self._call(node)
        raise InputError(
            "Quoted text can only be compared with a column by == or !=, "
            "and a column takes no [years]."
        )

    def _chain(self, chain: Chain) -> Value:
        if chain.operators[0] in ("==", "!="):
            left, right = chain.operands[:2]
            for text_side, column_side in [(left, right), (right, left)]:
                text = self.formula.text(text_side)
                column = self.formula.column(column_side)
                if text is not None and column:
                    return self._compare_with_text(column, chain.operators[0], text)

        result, *operands = [self.value(operand) for operand in chain.operands]
        for operator, operand in zip(chain.operators, operands, strict=True):
            result = _apply_operator(operator, result, operand)
        return result

    def _compare_with_text(self, column: str, operator: str, text: str) -> Value:
        factor = self.columns.factor(column)
        if column in self.columns.spec.factors:
            check_spellings(column, factor.levels)
        code = factor.code_of(text)
        if code is None:
            # It may be a slip, or only absent from these files, so it is noted and not refused.
            hint = suggestion(text, factor.levels[:1000])
            note = f"A formula compares {column} with “{text}”, which no record read has. {hint}"
            self.columns.note(note)
            holds = np.zeros(len(factor.codes), bool)
        else:
            holds = factor.codes == code
        if operator == "!=":
            holds = ~holds
        return Value(np.where(factor.blanks, np.nan, holds))

    def _call(self, call: Call) -> Value:
        _check_call(call)
        if call.name == "is_blank":
            return Value(self._is_blank(call.arguments[0]))
        if call.name in _HAUL_FUNCTIONS:
            return Value(self._time_function(call))

        arguments = [self.value(argument) for argument in call.arguments]
        result = _RULE_FUNCTIONS[call.name].apply(arguments)
        # What would stop a rule, such as the log of zero, only leaves a record without a value.
        numbers = result.data
        for fault in result.faults:
            numbers = np.where(fault.where, np.nan, numbers)
        return Value(numbers)

    def _is_blank(self, argument: Node) -> Array:
        column = self.formula.column(argument)
        if not column:
            raise InputError("is_blank takes the name of a column.")
        blanks = self.columns.factor(column).blanks
        # What is worked out from a cell that cannot be read has no value, but is no blank.
        return np.where(blanks & self.columns.faulty([column]), np.nan, blanks)

    def _time_function(self, call: Call) -> Array:
        start = self._hours(call.arguments[0], times.dates)
        if call.name == "datetime":
            # The date's column may have a time of its own, which must not count twice.
            if self._file_column(call.arguments[0]):
                start = times.start_of_day(start)
            return start + self._hours(call.arguments[1], times.clock_times)
        if call.name == "hours_between":
            end = self._hours(call.arguments[1], times.dates)
            return times.hours_between(start, end)
        if call.name == "year_of":
            return times.year_of(start)
        if call.name == "month_of":
            return times.month_of(start)
        return times.hour_of(start)

    def _file_column(self, node: Node) -> str | None:
        column = self.formula.column(node)
        return None if column in self.columns.derived else column

    def _hours(self, node: Node, read: TimeRead) -> Array:
        """Read a file's column as dates or times. Anything else is in hours already."""
        column = self._file_column(node)
        if column:
            return self.columns.hours(column, read)
        return self.value(node).data
