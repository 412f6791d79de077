"""Rounding. It forgives binary noise, so floor(100 * 1.15) is 115, as it is on paper."""

from collections.abc import Sequence

import numpy as np

from tacroom.rules.boxes import Box
from tacroom.rules.functions.bases import ElementWise, repeatable_terms
from tacroom.rules.functions.definition import Example, register
from tacroom.rules.functions.excel import ExcelWriter, Term, rounded, rounded_down
from tacroom.rules.syntax import Call
from tacroom.rules.values import Array, Value, floor, round_half_away

_MOST_DIGITS = 15  # a double holds no more


@register
class Floor(ElementWise):
    usage = "floor(x)"
    meaning = "Round down"
    example = Example("floor(2.7)", gives=2)
    excel_formula = rounded_down("{0}")
    r_definition = "rule.floor <- rule.each(rule.down)"

    def compute(self, x: Array) -> Array:
        return floor(x)

    def notation(self, call: Call, arguments: Sequence[Box]) -> Box:
        return ["fence", "⌊", "⌋", arguments[0]]


@register
class Ceiling(ElementWise):
    usage = "ceil(x)"
    meaning = "Round up"
    example = Example("ceil(2.2)", gives=3)
    excel_formula = f"(-{rounded_down('(-{0})')})"
    r_definition = "rule.ceil <- rule.each(function(x) -rule.down(-x))"

    def compute(self, x: Array) -> Array:
        return 0.0 - floor(-x)  # a bare minus sign would turn 0 into −0

    def notation(self, call: Call, arguments: Sequence[Box]) -> Box:
        return ["fence", "⌈", "⌉", arguments[0]]


class ToDigits(ElementWise):
    """A rounding whose second argument is a whole number of digits."""

    arguments = 2
    fewest_digits: int
    excel_decimals: str  # the decimals to round to, from the number {0} and the digits {1}

    def apply(self, values: Sequence[Value]) -> Value:
        result = super().apply(values)
        digits = values[1].data
        is_wrong = (digits % 1 > 0) | (digits < self.fewest_digits) | (digits > _MOST_DIGITS)
        allowed = f"from {self.fewest_digits} to {_MOST_DIGITS}"
        result.fail(is_wrong, f"{self.name} needs a whole number of digits {allowed}")
        return result

    def excel(self, call: Call, sheet: ExcelWriter) -> Term:
        x, digits = repeatable_terms(call, sheet)
        is_wrong = f"OR({{1}}<>INT({{1}}),{{1}}<{self.fewest_digits},{{1}}>{_MOST_DIGITS})"
        refusal = f"IF(ISNUMBER({{1}}),{is_wrong},FALSE)"
        decimals = sheet.each(None, [x, digits], self.excel_decimals.format, refusal)
        return sheet.each(call, [x, sheet.place(decimals, None)], rounded)


@register
class Round(ToDigits):
    usage = "round(x, decimals)"
    meaning = "Round, halves away from zero"
    example = Example("round(1.005, 2)", gives=1.01)
    fewest_digits = -_MOST_DIGITS
    excel_decimals = "{1}"
    r_definition = """
        rule.round <- rule.each(function(v) rule.nearest(v[1], v[2]), rule.bad.digits(-15))
    """

    def compute(self, x: Array, decimals: Array) -> Array:
        return round_half_away(x, decimals)


@register
class SignificantDigits(ToDigits):
    usage = "signif(x, digits)"
    meaning = "Round to significant digits"
    example = Example("signif(1250, 2)", gives=1300)
    fewest_digits = 1
    excel_decimals = "({1}-1-INT(LOG10(IF({0}=0,1,ABS({0})))))"
    r_definition = """
        rule.signif <- rule.each(refuses = rule.bad.digits(1), function(v) {
          size <- if (v[1] == 0) 1 else abs(v[1])
          rule.nearest(v[1], v[2] - 1 - floor(log10(size)))
        })
    """

    def compute(self, x: Array, digits: Array) -> Array:
        size = np.where(x == 0, 1, np.abs(x))  # zero has no logarithm, and rounds to zero anyway
        decimals = digits - 1 - np.floor(np.log10(size))
        return round_half_away(x, decimals)
