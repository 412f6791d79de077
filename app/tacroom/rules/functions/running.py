"""The functions that make one window of another by its calendar."""

from collections.abc import Sequence

import numpy as np

from tacroom.notation import year_spans
from tacroom.rules.functions.definition import Example, Function, Note, register
from tacroom.rules.functions.excel import ExcelWriter, Term, has_no_error, placed_terms
from tacroom.rules.syntax import Call
from tacroom.rules.values import TOO_LARGE, Value, mean_of_years, overall_faults


@register
class Years(Function):
    usage = "years(window)"
    meaning = "The calendar years that have a value"
    example = Example("years(survey[2010:2011])", gives=[2010, 2011], survey=[2, 9])
    takes = "window first"
    keeps_gaps = True
    has_shortcut = False
    chart_line = None
    r_definition = "rule.years <- function(x) ifelse(is.finite(x), as.numeric(names(x)), abs(x))"

    def apply(self, values: Sequence[Value]) -> Value:
        (window,) = values
        years = np.array(window.years, dtype=float)[:, None]
        rows = np.where(np.isnan(window.data), np.nan, years)
        return Value(rows, window.years, window.faults, window.left_out)

    def excel(self, call: Call, sheet: ExcelWriter) -> Term:
        (window,) = placed_terms(call, sheet)
        years = Term([str(year) for year in window.years or ()], window.years)
        return sheet.each(call, [window, years], "({0}*0+{1})".format)


@register
class RollingMean(Function):
    """Each year gets what `mean` gives of the n years that end with it."""

    usage = "rolling_mean(window, n)"
    meaning = "The mean of each year and the n − 1 before it"
    example = Example("rolling_mean(survey[2010:2012], 2)", gives=[None, 5, 6], survey=[2, 8, 4])
    note = Note("rolling_mean(x, n) is, for each year, the mean of the n years that end with it.")
    takes = "window first"
    arguments = 2
    second_is_window = False
    most_uses = 20
    is_smooth = True
    has_shortcut = False
    chart_line = None
    r_definition = """
        rule.rolling_mean <- function(x, n) {
          if (any(is.infinite(x)) || !n %in% seq_along(x)) return(replace(x, TRUE, Inf))
          means <- replace(x, TRUE, NA_real_)
          for (last in n:length(x)) {
            span <- x[(last - n + 1):last]
            if (!all(is.na(span))) means[last] <- rule.mean(span)
          }
          if (any(is.infinite(means))) replace(x, TRUE, Inf) else means
        }
    """

    def apply(self, values: Sequence[Value]) -> Value:
        window, length = values
        rows, lengths = np.broadcast_arrays(window.data, length.data)
        faults = overall_faults(values)
        result = Value(np.full(rows.shape, np.nan), window.years, faults, window.left_out)

        fits = np.isin(lengths[0], np.arange(1, len(rows) + 1))
        years = year_spans(window.years or ())
        needs = f"the n of rolling_mean must be a whole number from 1 to {len(rows)}"
        result.fail(~fits, f"{needs}, since its window is {years}")
        for count in np.unique(lengths[0, fits]).astype(int):
            members = lengths[0] == count
            of_members = rows[:, members]
            for last in range(count - 1, len(rows)):
                result.data[last, members] = mean_of_years(of_members[last - count + 1 : last + 1])
        result.fail(np.logical_or.reduce(np.isinf(result.data)), TOO_LARGE)
        return result

    def excel(self, call: Call, sheet: ExcelWriter) -> Term:
        window, length = placed_terms(call, sheet)
        (count,) = length.cells
        fits = f"ISNUMBER({count}),{count}>=1,{count}<={len(window.cells)},{count}=INT({count})"
        condition = Term([f"IFERROR(AND({fits},{has_no_error(window.span)}),FALSE)"])
        (is_sound,) = sheet.column("The n of rolling_mean fits", condition, [True]).cells

        cells = []
        for last in range(1, len(window.cells) + 1):
            span = f"INDEX({window.span},{last + 1}-{count}):INDEX({window.span},{last})"
            mean = f'IF(COUNT({span})=0,"",AVERAGE({span}))'
            cells.append(f'IF({is_sound},IF({count}>{last},"",{mean}),NA())')
        return sheet.place(Term(cells, window.years, may_be_blank=True), call)
