"""Statistics of two windows together. A year left out of either is left out of both."""

from collections.abc import Sequence

import numpy as np

from tacroom.notation import year_spans
from tacroom.rules.functions.bases import OfWindow
from tacroom.rules.functions.definition import ChartLine, Example, Function, Note, register
from tacroom.rules.functions.excel import ExcelWriter, Term, are_same, has_no_error, placed_terms
from tacroom.rules.syntax import Call
from tacroom.rules.values import (
    TOO_LARGE,
    Array,
    Value,
    any_left_out,
    combine,
    mean_of_years,
    overall_faults,
    same,
)


def _in_shared_years(first: Value, second: Value) -> Value:
    """Give the first window in the years that both have."""

    def shared(kept: Array, other: Array) -> Array:
        return np.where(any_left_out([kept, other]), np.nan, kept)

    return combine(shared, [first, second])


def _excel_pair(call: Call, sheet: ExcelWriter) -> tuple[Term, Term]:
    """Set both windows out so that each is blank wherever the other is."""
    terms = placed_terms(call, sheet)
    first = sheet.place(sheet.each(None, terms, "{0}".format), None)
    second = sheet.place(sheet.each(None, terms, "{1}".format), None)
    return first, second


@register
class WeightedMean(Function):
    usage = "wmean(window, weights)"
    meaning = "Weighted mean"
    # (1 × 1 + 3 × 3 + 4 × 4) / (1 + 3 + 4)
    example = Example("wmean(survey[2010:2012], survey[2010:2012])", gives=3.25, survey=[1, 3, 4])
    note = Note("wmean(x, w) is the sum of w × x, divided by the sum of w, over the years of both.")
    takes = "window"
    arguments = 2
    second_is_window = True
    has_shortcut = False
    chart_line = ChartLine("weighted mean", is_drawn=True)
    r_definition = """
        rule.wmean <- rule.over.pairs(function(x, w) {
          if (any(w < 0)) Inf else rule.average(w * x) / rule.divisor(rule.average(w))
        })
    """

    def apply(self, values: Sequence[Value]) -> Value:
        window = _in_shared_years(*values)
        weights = _in_shared_years(*reversed(values))
        weights.fail(weights.data < 0, "wmean has a negative weight")
        mean_weight = mean_of_years(weights.data)
        mean = mean_of_years(weights.data * window.data) / mean_weight

        result = Value(mean, faults=overall_faults([weights]))
        left_out = window.what_is_left_out()
        is_empty = (~np.isnan(window.data)).sum(axis=0) == 0
        result.fail(is_empty, f"wmean has no year left to use, with {left_out} left out")
        years = year_spans(weights.years or ())
        result.fail(mean_weight == 0, f"the weights of wmean are all zero in {years}")
        result.fail(~np.isfinite(mean) | np.isinf(mean_weight), TOO_LARGE)
        return result

    def excel(self, call: Call, sheet: ExcelWriter) -> Term:
        window, weights = _excel_pair(call, sheet)
        products = sheet.place(sheet.each(None, [window, weights], "{0}*{1}".format), None)
        mean = f"AVERAGE({products.span})/AVERAGE({weights.span})"
        return Term([f"IF(MIN({weights.span})>=0,{mean},NA())"])


@register
class Slope(OfWindow):
    """The slope is cov(x, y) / var(x) over the years present. With one window, x is the year."""

    usage = "slope(window)"
    meaning = "Least-squares slope by year, or of y on x in slope(y, x)"
    example = Example("slope(survey[2010:2012])", gives=3, survey=[1, 5, 7])
    note = Note(
        "slope is the least-squares slope against the year, or against its second argument.",
        place=5,
    )
    second_is_window = True
    chart_line = ChartLine("slope", is_drawn=False)
    fewest_years = 2
    excel_formula = "SLOPE({0},{years})"
    r_definition = """
        rule.slope <- function(y, x = setNames(as.numeric(names(y)), names(y))) {
          rule.over.pairs(fewest = 2, function(y, x) {
            if (rule.side(min(x), max(x)) == 0) return(Inf)
            x <- x - rule.average(x)
            rule.average(x * (y - rule.average(y))) / rule.divisor(rule.average(x^2))
          })(y, x)
        }
    """

    def accepts_count(self, count: int) -> bool:
        return count in (1, 2)

    def over_years(self, rows: Array, years: Array) -> Array:
        years_present = np.where(np.isnan(rows), np.nan, years)
        offsets = years_present - mean_of_years(years_present)
        deviations = rows - mean_of_years(rows)
        variance = mean_of_years(offsets * offsets)
        # A variance that overflows would make the slope zero.
        return mean_of_years(offsets * deviations) / np.where(np.isinf(variance), np.nan, variance)

    def apply(self, values: Sequence[Value]) -> Value:
        if len(values) == 1:
            return super().apply(values)
        y = _in_shared_years(*values)
        x = _in_shared_years(*reversed(values))
        result = Value(self.over_years(y.data, x.data), faults=overall_faults([y]))
        remaining = (~np.isnan(y.data)).sum(axis=0)
        result.fail(remaining < 2, self.too_few_years(y.what_is_left_out()))
        is_constant = same(np.fmin.reduce(x.data), np.fmax.reduce(x.data))
        years = year_spans(x.years or ())
        result.fail(is_constant, f"the x of slope is the same throughout {years}")
        result.fail(~np.isfinite(result.data), TOO_LARGE)
        return result

    def excel(self, call: Call, sheet: ExcelWriter) -> Term:
        if len(call.arguments) == 1:
            return super().excel(call, sheet)
        y, x = _excel_pair(call, sheet)
        is_constant = are_same(f"MIN({x.span})", f"MAX({x.span})")
        conditions = [*self.excel_conditions(y), has_no_error(x.span), f"NOT({is_constant})"]
        return Term([f"IF(AND({','.join(conditions)}),SLOPE({y.span},{x.span}),NA())"])

    def excel_conditions(self, window: Term) -> list[str]:
        return [*super().excel_conditions(window), has_no_error(window.span)]
