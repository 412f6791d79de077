"""The functions for surveys, which have CVs and may come at any interval."""

from collections.abc import Sequence

import numpy as np

from tacroom.notation import year_spans
from tacroom.rules.functions.definition import Example, Function, Note, register
from tacroom.rules.functions.excel import ExcelWriter, Term, has_no_error, placed_terms, span_of
from tacroom.rules.syntax import Call
from tacroom.rules.values import Value, overall_faults


@register
class CoefficientOfVariation(Function):
    usage = "cv(window)"
    meaning = "The CVs of a series' values, as fractions"
    example = Example("cv(survey[2010:2011])", gives=[0.2, 0.35], survey=[2, 9], cvs=[0.2, 0.35])
    note = Note("cv is a value's coefficient of variation, as a fraction.", place=8)
    takes = "window first"
    needs_cvs = True
    keeps_gaps = True
    has_shortcut = False
    chart_line = None
    r_definition = """
        rule.cv <- function(x, cvs) {
          cvs <- setNames(cvs[names(x)], names(x))
          cvs[is.na(cvs) | cvs < 0 | is.infinite(x)] <- Inf
          replace(cvs, is.na(x), NA)
        }
    """

    def apply(self, values: Sequence[Value]) -> Value:
        window, cvs = values
        return Value(cvs.data, cvs.years, window.faults + cvs.faults, cvs.left_out)

    def excel(self, call: Call, sheet: ExcelWriter) -> Term:
        (window,) = placed_terms(call, sheet)
        cvs = sheet.cvs(call.arguments[0], window.years or ())

        def formula(value: str, cv: str) -> str:
            return f'IF(ISERROR({value}),NA(),IF(ISTEXT({value}),"",{cv}))'

        return sheet.by_year(call, [window, cvs], formula)


@register
class Latest(Function):
    """It keeps the window's years, and leaves out all but the newest that have a value."""

    usage = "latest(window, n)"
    meaning = "The n newest surveys, however far apart"
    example = Example(
        "latest(survey[2010:2013], 2)", gives=[None, 9, None, 4], survey=[2, 9, None, 4]
    )
    note = Note("latest(x, n) keeps the n newest years that have a value.", place=9)
    takes = "window first"
    arguments = 2
    second_is_window = False
    takes_any_surveys = True
    leaves_years_out = True
    has_shortcut = False
    chart_line = None
    r_definition = """
        rule.latest <- function(x, n) {
          present <- which(!is.na(x))
          if (any(is.infinite(x)) || !n %in% seq_along(present)) return(replace(x, TRUE, Inf))
          replace(x, head(present, -n), NA)
        }
    """

    def apply(self, values: Sequence[Value]) -> Value:
        window, wanted = values
        is_present = ~np.isnan(window.data)
        # For each year, this counts the values in that year or a later one.
        from_here_on = np.cumsum(is_present[::-1], axis=0)[::-1]
        rows = np.where(from_here_on <= wanted.data, window.data, np.nan)
        result = Value(rows, window.years, overall_faults(values), window.left_out)

        is_count = (wanted.data >= 1) & (wanted.data == np.floor(wanted.data))
        result.fail(~is_count, "the n of latest must be a whole number, 1 or more")
        result.fail(from_here_on[0] < wanted.data, _too_few(window))
        return result

    def excel(self, call: Call, sheet: ExcelWriter) -> Term:
        window, wanted = placed_terms(call, sheet)
        (count,) = wanted.cells

        is_count = f"ISNUMBER({count}),{count}>=1,{count}=INT({count})"
        has_enough = f"{has_no_error(window.span)},COUNT({window.span})>={count}"
        condition = Term([f"IFERROR(AND({is_count},{has_enough}),FALSE)"])
        (is_sound,) = sheet.column("There are enough values for latest", condition, [True]).cells

        cells = []
        for position, cell in enumerate(window.cells):
            from_here_on = span_of(window.cells[position:])
            cells.append(f'IF({is_sound},IF(COUNT({from_here_on})<={count},{cell},""),NA())')
        return sheet.place(Term(cells, window.years, may_be_blank=True), call)


def _too_few(window: Value) -> str:
    cause = f"latest is asked for more values than there are in {year_spans(window.years or ())}"
    if window.left_out:
        cause += f", with none for {window.what_is_left_out()}"
    return cause
