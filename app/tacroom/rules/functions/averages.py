"""Averages and extremes: of one window over its years, or of several arguments across them."""

import operator
from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np

from tacroom.rules.boxes import Box
from tacroom.rules.functions.bases import Summary
from tacroom.rules.functions.definition import (
    ChartLine,
    Example,
    Hold,
    Note,
    hold_at_bound,
    register,
)
from tacroom.rules.functions.elementary import Exponential, Logarithm
from tacroom.rules.functions.excel import ExcelWriter, Term, argument_terms
from tacroom.rules.syntax import Call, Window
from tacroom.rules.traits import Traits
from tacroom.rules.values import Array, Value, mean_of_years


@register
class Mean(Summary):
    usage = "mean(window)"
    meaning = "Arithmetic mean"
    example = Example("mean(survey[2010:2012])", gives=5, survey=[2, 9, 4])
    note = Note("A bar over a series is its mean over the years below it.", place=1)
    known_elsewhere_as = "average"
    chart_line = ChartLine("mean", is_drawn=True)
    excel_formula = "AVERAGE({0})"
    r_definition = "rule.mean <- rule.summary(rule.average, skip = TRUE)"

    def over_years(self, rows: Array, years: Array) -> Array:
        return mean_of_years(rows)

    def quick_of_years(self, rows: list[Any]) -> Any:
        return reduce(operator.add, rows) / len(rows)

    def notation(self, call: Call, arguments: Sequence[Box]) -> Box:
        if len(arguments) == 1 and isinstance(call.arguments[0], Window):
            _, series, years = arguments[0]
            return ["index", ["bar", series], years]
        return super().notation(call, arguments)


@register
class Median(Summary):
    usage = "median(window)"
    meaning = "Median"
    example = Example("median(survey[2010:2013])", gives=5, survey=[2, 20, 4, 6])
    chart_line = ChartLine("median", is_drawn=True)
    # The evaluator adds the middle two, which can overflow. Doubling makes Excel overflow too.
    excel_formula = "(MEDIAN({0})*2/2)"
    r_definition = """
        rule.median <- rule.summary(skip = TRUE, function(x) {
          middle <- c(ceiling(length(x) / 2), length(x) %/% 2 + 1)
          rule.average(sort(x)[middle])
        })
    """

    def over_years(self, rows: Array, years: Array) -> Array:
        count = (~np.isnan(rows)).sum(axis=0, keepdims=True)
        ordered = np.sort(rows, axis=0)  # NaN goes last, so the years present come first
        lower_middle = np.maximum((count - 1) // 2, 0)
        upper_middle = count // 2
        lower: Array = np.take_along_axis(ordered, lower_middle, axis=0)[0]
        upper: Array = np.take_along_axis(ordered, upper_middle, axis=0)[0]
        return (lower + upper) / 2


@register
class GeometricMean(Summary):
    """The geometric mean is exp(mean(log(x))), so it refuses what the logarithm refuses."""

    usage = "geomean(window)"
    meaning = "Geometric mean"
    example = Example("geomean(survey[2010:2012])", gives=4, survey=[2, 8, 4])
    chart_line = ChartLine("geometric mean", is_drawn=True)
    r_definition = """
        rule.geomean <- function(...) {
          logs <- lapply(list(...), rule.log)
          rule.exp(do.call(rule.mean, logs))
        }
    """

    def over_years(self, logs: Array, years: Array) -> Array:
        return mean_of_years(logs)

    def apply(self, values: Sequence[Value]) -> Value:
        logs = [Logarithm().apply([value]) for value in values]
        mean_log = super().apply(logs)
        return Exponential().apply([mean_log])

    def excel(self, call: Call, sheet: ExcelWriter) -> Term:
        # GEOMEAN is of no use: it takes zero in LibreOffice, and overflows on long windows.
        logs = []
        for term in argument_terms(call, sheet):
            logs.append(sheet.each(None, [term], Logarithm.excel_formula.format))
        mean_log = Mean().excel_of_terms(logs, sheet)
        return sheet.each(call, [mean_log], Exponential.excel_formula.format)


class Extreme(Summary):
    """The least or the greatest. Of one figure from the data and fixed others, it is a limit."""

    skips_left_out = False
    is_limit = True

    def limited_argument(self, arguments: Sequence[Traits]) -> int | None:
        from_data = [position for position, traits in enumerate(arguments) if traits.uses_data]
        if len(arguments) > 1 and len(from_data) == 1:
            return from_data[0]
        return None

    def without_limits(
        self, values: Sequence[Value], limited: int, is_on_result_scale: bool
    ) -> Value:
        # On another scale it belongs to the rule's curve, as min(1, index / trigger) does.
        if is_on_result_scale:
            return values[limited]
        return self.apply(values)

    def hold(self, numbers: Sequence[float], result: float, limited: int | None) -> Hold | None:
        return hold_at_bound(numbers, result, limited)


@register
class Least(Extreme):
    usage = "min(a, b)"
    meaning = "Least"
    example = Example("min(survey[2010:2012])", gives=2, survey=[4, 2, 9])
    chart_line = ChartLine("lowest", is_drawn=True)
    excel_formula = "MIN({0})"
    r_definition = "rule.min <- rule.summary(min, skip = FALSE)"

    def over_years(self, rows: Array, years: Array) -> Array:
        lowest: Array = np.fmin.reduce(rows)  # fmin skips NaN, where minimum keeps it
        return lowest

    def across(self, *arguments: Array) -> Array:
        return reduce(np.minimum, arguments)

    quick_of_numbers = across


@register
class Greatest(Extreme):
    usage = "max(a, b)"
    meaning = "Greatest"
    example = Example("max(survey[2010:2012])", gives=9, survey=[4, 9, 2])
    chart_line = ChartLine("highest", is_drawn=True)
    excel_formula = "MAX({0})"
    r_definition = "rule.max <- rule.summary(max, skip = FALSE)"

    def over_years(self, rows: Array, years: Array) -> Array:
        highest: Array = np.fmax.reduce(rows)  # fmax skips NaN, where maximum keeps it
        return highest

    def across(self, *arguments: Array) -> Array:
        return reduce(np.maximum, arguments)

    quick_of_numbers = across
