"""Statistics that only a window has: its total, its spread and its trend."""

import operator
from functools import reduce
from typing import Any

import numpy as np

from tacroom.rules.functions.bases import OfWindow
from tacroom.rules.functions.definition import ChartLine, Example, Note, register
from tacroom.rules.functions.excel import Term, has_no_error
from tacroom.rules.values import Array, add_years, mean_of_years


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
class Slope(OfWindow):
    """The slope is cov(year, x) / var(year) over the years present, in units of x a year."""

    usage = "slope(window)"
    meaning = "Least-squares slope by year"
    example = Example("slope(survey[2010:2012])", gives=3, survey=[1, 5, 7])
    note = Note("slope is the least-squares slope against the year.", place=5)
    chart_line = ChartLine("slope", is_drawn=False)
    fewest_years = 2
    excel_formula = "SLOPE({0},{years})"
    r_definition = """
        rule.slope <- rule.over.years(fewest = 2, function(x) {
          years <- as.numeric(names(x))
          years <- years - rule.average(years)
          rule.average(years * (x - rule.average(x))) / rule.average(years^2)
        })
    """

    def over_years(self, rows: Array, years: Array) -> Array:
        years_present = np.where(np.isnan(rows), np.nan, years)
        year_offsets = years_present - mean_of_years(years_present)
        deviations = rows - mean_of_years(rows)
        covariance = mean_of_years(year_offsets * deviations)
        return covariance / mean_of_years(year_offsets * year_offsets)

    def excel_conditions(self, window: Term) -> list[str]:
        return [*super().excel_conditions(window), has_no_error(window.span)]
