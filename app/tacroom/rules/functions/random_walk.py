"""The random-effects smoother of Alaska's survey assessments. `rules/kalman.py` has the method."""

import math
from collections.abc import Sequence

import numpy as np

from tacroom.rules.functions.definition import Example, Function, Note, register
from tacroom.rules.functions.excel import ExcelWriter, Term, are_same, literal, placed_terms
from tacroom.rules.kalman import smoothed
from tacroom.rules.syntax import Call
from tacroom.rules.values import TOO_LARGE, Value

# Beyond these, a CV is a mistake, such as a percentage, and its variance is lost in rounding.
SMALLEST_CV = 0.0001
LARGEST_CV = 10


@register
class RandomWalk(Function):
    usage = "random_walk(window)"
    meaning = "Alaska's random-effects smooth of surveys with CVs"
    # The two surveys differ by less than their errors, so the likeliest walk stands still at
    # their geometric mean.
    example = Example(
        "random_walk(survey[2010:2012])",
        gives=[6, 6, 6],
        survey=[4, None, 9],
        cvs=[0.8, None, 0.8],
    )
    note = Note(
        "random_walk smooths surveys by their CVs. Log biomass is taken to be a random walk, "
        "whose yearly variance is estimated by maximum likelihood.",
        place=10,
    )
    takes = "window first"
    most_uses = 20
    needs_cvs = True
    takes_any_surveys = True
    is_smooth = True
    has_shortcut = False
    chart_line = None
    r_definition = """
        rule.random_walk <- function(x, cvs) {
          cvs <- rule.cv(x, cvs)[!is.na(x)]
          surveys <- x[!is.na(x)]
          if (length(surveys) < 2 || any(surveys <= 0 | cvs < 0.0001 | cvs > 10)) {
            return(replace(x, TRUE, Inf))
          }
          years <- as.numeric(names(surveys))
          z <- log(surveys)
          r <- log1p(cvs^2)
          kalman <- function(q) {  # q is the variance of a year's step
            level <- z
            variance <- ahead <- r
            deviance <- 0
            for (i in 2:length(z)) {
              ahead[i] <- variance[i - 1] + q * (years[i] - years[i - 1])
              total <- ahead[i] + r[i]
              surprise <- z[i] - level[i - 1]
              deviance <- deviance + log(total) + surprise * surprise / total
              level[i] <- level[i - 1] + surprise * ahead[i] / total
              variance[i] <- ahead[i] * r[i] / total
            }
            for (i in (length(z) - 1):1) {
              level[i] <- level[i] + (level[i + 1] - level[i]) * variance[i] / ahead[i + 1]
            }
            list(level = level, deviance = deviance)
          }
          # The deviance can have two dips, so each is found. A complex step gives its exact slope.
          deviance <- function(q) kalman(q)$deviance
          slope <- function(q) Im(deviance(q + 1e-30i)) / 1e-30
          tried <- c(0, 0.0001 * 2^(0:20), 1e7)
          slopes <- sapply(tried, slope)
          bottom <- function(i) uniroot(slope, tried[i + 0:1], tol = 1e-18)$root
          bottoms <- c(0, vapply(which(head(slopes, -1) < 0 & slopes[-1] >= 0), bottom, 0))
          level <- kalman(bottoms[which.min(sapply(bottoms, deviance))])$level
          setNames(exp(approx(years, level, as.numeric(names(x)), rule = 2)$y), names(x))
        }
    """

    def apply(self, values: Sequence[Value]) -> Value:
        window, cvs = values
        checked = Value(cvs.data, cvs.years, window.faults + cvs.faults)
        checked.fail(window.data <= 0, "random_walk needs values above zero, and has none")
        is_out_of_range = (cvs.data < SMALLEST_CV) | (cvs.data > LARGEST_CV)
        needs = f"random_walk needs CVs from {SMALLEST_CV} to {LARGEST_CV}"
        checked.fail(is_out_of_range, f"{needs}, as fractions, and has none")
        # A zero has no CV either, and its being zero is the cause to give.
        faults = sorted(checked.faults, key=lambda fault: "above zero" not in fault.message)

        rows = np.broadcast_to(window.data, cvs.data.shape)
        overall = tuple(fault.overall() for fault in faults)
        result = Value(np.full(rows.shape, np.nan), window.years, overall)
        result.fail((~np.isnan(rows)).sum(axis=0) < 2, _too_few(window))
        is_sound = np.ones(rows.shape[1], dtype=bool)
        for fault in result.faults:
            is_sound &= ~fault.where
        if is_sound.any():
            result.data[:, is_sound] = smoothed(rows[:, is_sound], cvs.data[:, is_sound])
        result.fail(is_sound & ~np.isfinite(result.data).all(axis=0), TOO_LARGE)
        return result

    def excel(self, call: Call, sheet: ExcelWriter) -> Term:
        (window_node,) = call.arguments
        (window,) = placed_terms(call, sheet)
        sheet.say_fixed(
            "Excel cannot fit random_walk, so the workbook holds its values. "
            "A change to the surveys gives #N/A. The R script fits it again."
        )
        unchanged = []
        for cell, value in zip(window.cells, sheet.evaluated(window_node).data[:, 0], strict=True):
            if math.isfinite(value):
                unchanged.append(f"IF({are_same(cell, f'({literal(value)})')},1,0)")
            else:
                unchanged.append(f"IF(ISTEXT({cell}),1,0)")
        title = "1 where the survey is the one that random_walk was fitted to"
        flags = sheet.column(title, Term(unchanged, window.years), [1] * len(unchanged))

        smooth = sheet.evaluated(call)
        cells = []
        for value in smooth.data[:, 0]:
            held = "NA()" if smooth.faults else literal(value)
            cells.append(f"IF(MIN({flags.span})=1,{held},NA())")
        return sheet.place(Term(cells, window.years), call)


def _too_few(window: Value) -> str:
    cause = "random_walk needs at least two surveys"
    if window.left_out:
        cause += f", and has none for {window.what_is_left_out()}"
    return cause
