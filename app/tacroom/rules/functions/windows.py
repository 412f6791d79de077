"""Statistics that only a window has: its total, its count, its spread and its quantiles."""

import operator
from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np

from tacroom.rules.functions.bases import OfWindow
from tacroom.rules.functions.definition import ChartLine, Example, Function, Note, register
from tacroom.rules.functions.excel import ExcelWriter, Term, has_no_error, placed_terms
from tacroom.rules.syntax import Call
from tacroom.rules.values import TOO_LARGE, Array, Value, add_years, mean_of_years, overall_faults


@register
class Sum(OfWindow):
    usage = "sum(window)"
    meaning = "Total"
    example = Example("sum(survey[2010:2012])", gives=15, survey=[2, 9, 4])
    chart_line = ChartLine("sum", is_drawn=False)
    excel_formula = "SUM({0})"
    r_definition = "rule.sum <- function(x) rule.over.years(rule.total, fewest = length(x))(x)"

    def over_years(self, rows: Array, years: Array) -> Array:
        return add_years(rows)

    def quick_of_years(self, rows: list[Any]) -> Any:
        return reduce(operator.add, rows)

    def years_needed(self, window_length: int) -> int:
        return window_length

    def too_few_years(self, left_out: str) -> str:
        return f"sum cannot leave out {left_out}, since that would count it as zero"


@register
class StandardDeviation(OfWindow):
    """The sample standard deviation divides by n − 1, where n counts the years present."""

    usage = "sd(window)"
    meaning = "Standard deviation"
    example = Example("sd(survey[2010:2012])", gives=2, survey=[1, 5, 3])
    chart_line = ChartLine("standard deviation", is_drawn=False)
    fewest_years = 2
    excel_formula = "STDEV({0})"
    r_definition = """
        rule.sd <- rule.over.years(fewest = 2, function(x) {
          mean.square <- rule.average((x - rule.average(x))^2)
          sqrt(mean.square * length(x) / (length(x) - 1))
        })
    """

    def over_years(self, rows: Array, years: Array) -> Array:
        count = (~np.isnan(rows)).sum(axis=0)
        deviations = rows - mean_of_years(rows)
        variance: Array = mean_of_years(deviations**2) * count / (count - 1)
        return np.sqrt(variance)


@register
class Count(OfWindow):
    usage = "count(window)"
    meaning = "How many years have a value"
    example = Example("count(survey[2010:2012])", gives=3, survey=[2, 0, 4])
    chart_line = ChartLine("count", is_drawn=False)
    fewest_years = 0
    excel_formula = "COUNT({0})"
    r_definition = "rule.count <- rule.over.years(length, fewest = 0)"

    def over_years(self, rows: Array, years: Array) -> Array:
        count: Array = (~np.isnan(rows)).sum(axis=0, dtype=float)
        return count

    def excel_conditions(self, window: Term) -> list[str]:
        return [has_no_error(window.span)]


@register
class Quantile(Function):
    """R's type 7 lies at position 1 + (n − 1) p among the n values in order."""

    usage = "quantile(window, p)"
    meaning = "Quantile, as R's default"
    example = Example("quantile(survey[2010:2013], 0.25)", gives=3.5, survey=[2, 20, 4, 6])
    note = Note("quantile interpolates between the values in order, as R does by default.")
    known_elsewhere_as = "percentile"
    takes = "window"
    arguments = 2
    second_is_window = False
    chart_line = ChartLine("quantile", is_drawn=True)
    r_definition = """
        rule.quantile <- function(x, p) {
          if (!is.finite(p) || p < 0 || p > 1) return(Inf)
          rule.over.years(function(x) quantile(x, p))(x)
        }
    """

    def apply(self, values: Sequence[Value]) -> Value:
        window, share = values
        rows, shares = np.broadcast_arrays(window.data, share.data)
        is_share = (share.data >= 0) & (share.data <= 1)
        count = (~np.isnan(rows)).sum(axis=0)
        position = np.maximum(count - 1, 0) * np.where(is_share, shares[0], 0)
        ordered = np.sort(rows, axis=0)  # NaN goes last, so the years present come first
        below = np.take_along_axis(ordered, np.floor(position).astype(int)[None], axis=0)[0]
        above = np.take_along_axis(ordered, np.ceil(position).astype(int)[None], axis=0)[0]

        quantile = below + (position - np.floor(position)) * (above - below)
        result = Value(quantile, faults=overall_faults(values))
        result.fail(~is_share, "the p of quantile must be from 0 to 1")
        left_out = window.what_is_left_out()
        result.fail(count == 0, f"quantile has no year left to use, with {left_out} left out")
        result.fail(~np.isfinite(quantile), TOO_LARGE)
        return result

    def excel(self, call: Call, sheet: ExcelWriter) -> Term:
        window, share = placed_terms(call, sheet)
        is_sound = f"AND({has_no_error(window.span)},ISNUMBER({share.cells[0]}))"
        return Term([f"IF({is_sound},PERCENTILE({window.span},{share.cells[0]}),NA())"])
