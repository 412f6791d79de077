"""R's default loess: local quadratic fits at the ends of cells, joined by cubics.

The method is that of Cleveland and Grosse (1991), Computational methods for local regression,
Statistics and Computing 1: 47-62.
"""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from tacroom.rules.functions.definition import Example, Function, Note, register
from tacroom.rules.functions.excel import ExcelWriter, Term, argument_terms, has_no_error, literal
from tacroom.rules.syntax import Call
from tacroom.rules.values import TOO_LARGE, Array, Value, overall_faults

# The farthest neighbour has no weight, and may have a twin on the other side. A quadratic needs
# three more.
FEWEST_NEIGHBOURS = 5
_NOISE = 1e-9  # so that a count such as 10 × 0.7 is not rounded down to 6


@register
class Loess(Function):
    usage = "loess(window, span)"
    meaning = "R's default loess smooth"
    # The local fits are quadratics, so a parabola comes back as it was.
    example = Example(
        "loess(survey[2010:2015], 1)", gives=[1, 4, 9, 16, 25, 36], survey=[1, 4, 9, 16, 25, 36]
    )
    note = Note("loess(x, span) is R's default local regression.", place=6)
    takes = "window first"
    arguments = 2
    second_is_window = False
    most_uses = 20
    has_shortcut = False
    is_smooth = True
    chart_line = None
    r_definition = """
        rule.loess <- function(x, span) {
          count <- sum(!is.na(x))
          if (any(is.infinite(x)) || !is.finite(span) || min(count, count * span + 1e-9) < 5) {
            return(replace(x, TRUE, Inf))
          }
          size <- max(abs(x), 1, na.rm = TRUE)
          table <- data.frame(year = as.numeric(names(x)), x = x / size)
          # R counts neighbours in an integer. A span of a million already weighs all years alike.
          fit <- suppressWarnings(loess(x ~ year, table, span = min(span, 1e6)))
          setNames(size * predict(fit, table), names(x))
        }
    """

    def apply(self, values: Sequence[Value]) -> Value:
        window, span = values
        years = window.years or ()
        rows, spans = np.broadcast_arrays(window.data, span.data)
        faults = overall_faults(values)
        result = Value(np.full(rows.shape, np.nan), years, faults, window.left_out)

        # The smooth is linear in the values, so simulations with the same gaps and the same span
        # share one matrix of weights. Each column of `settings` is the years present, then a span.
        settings = np.vstack([~np.isnan(rows), np.nan_to_num(spans[:1])])
        kinds, kind_of_simulation = np.unique(settings, axis=1, return_inverse=True)
        for number, kind in enumerate(kinds.T):
            members = kind_of_simulation.ravel() == number
            is_present = kind[:-1] > 0
            years_present = tuple(np.array(years)[is_present].tolist())
            weights = smoother(years_present, years, float(kind[-1]))
            if weights is None:
                result.fail(members, _too_few_years(window))
                continue
            result.data[:, members] = _weighted_sum(weights, rows[is_present][:, members])
            is_within_data = ~np.isnan(weights[:, 0])
            overflows = ~np.isfinite(result.data[is_within_data]).all(axis=0)
            result.fail(members & overflows, TOO_LARGE)
        return result

    def excel(self, call: Call, sheet: ExcelWriter) -> Term:
        # Excel has no loess. But the smooth is a weighted sum of the values, so they stay live.
        window_node, span_node = call.arguments
        window, span = argument_terms(call, sheet)
        values = sheet.place(window, window_node).span
        sheet.say_fixed(
            "Excel has no loess. Its weights are fixed: another span or other gaps give #N/A."
        )

        years = tuple(window.years or ())
        is_present = ~np.isnan(sheet.evaluated(window_node).data[:, 0])
        years_present = tuple(np.array(years)[is_present].tolist())
        span_used = float(sheet.evaluated(span_node).data[0])
        weights = None
        if math.isfinite(span_used):
            weights = smoother(years_present, years, span_used)
        if weights is None:
            return sheet.place(Term(["NA()"] * len(years), years), call)

        pattern = ";".join(str(int(present)) for present in is_present)
        same_gaps = f"SUMPRODUCT(ABS(ISNUMBER({values})-{{{pattern}}}))=0"
        same_span = f"{span.cells[0]}={literal(span_used)}"
        condition = Term([f"AND({has_no_error(values)},{same_gaps},{same_span})"])
        (weights_fit,) = sheet.column("The weights of loess fit", condition, [True]).cells

        cells = []
        for year, row in zip(years, weights.tolist(), strict=True):
            if math.isnan(row[0]):
                smooth = '""'
            else:
                weight_of = dict(zip(years_present, row, strict=True))
                literals = [literal(weight_of.get(other, 0)) for other in years]
                column = sheet.column(f"Weights of loess for {year}", Term(literals, years))
                smooth = f"SUMPRODUCT({values},{column.span})"
            cells.append(f"IF({weights_fit},{smooth},NA())")
        lacks_an_end = not (is_present[0] and is_present[-1])
        return sheet.place(Term(cells, years, may_be_blank=lacks_an_end), call)


def _too_few_years(window: Value) -> str:
    cause = f"the span of loess must take in at least {FEWEST_NEIGHBOURS} years"
    if window.left_out:
        cause += f", and {window.what_is_left_out()} is left out"
    return cause


def _weighted_sum(weights: Array, rows: Array) -> Array:
    """Multiply (wanted, present) by (present, simulations), adding the years in a fixed order.

    A matrix product may add in any order, and a batch must equal its cases to the last bit.
    """
    total: Array = weights[:, :1] * rows[0]
    for year in range(1, len(rows)):
        total = total + weights[:, year, None] * rows[year]
    return total


@lru_cache(maxsize=64)
def smoother(present: tuple[int, ...], wanted: tuple[int, ...], span: float) -> Array | None:
    """Return the matrix, of shape (wanted, present), that turns values into their smooth.

    It is None if the span takes in too few years. As in R, nothing is extrapolated: the rows for
    years outside the data are NaN.
    """
    years = np.array(present, dtype=float)
    if min(len(years), len(years) * span + _NOISE) < FEWEST_NEIGHBOURS:
        return None
    ends = _cell_ends(years, span)
    fits = [_local_fit(years, end, span) for end in ends]

    matrix = np.full((len(wanted), len(years)), np.nan)
    for row, year in enumerate(wanted):
        if not present[0] <= year <= present[-1]:
            continue
        cell = int(np.searchsorted(ends, year)) - 1
        width = ends[cell + 1] - ends[cell]
        left, left_slope = fits[cell]
        right, right_slope = fits[cell + 1]
        # This is the cubic that has the fits' values and slopes at both ends of the cell.
        u = (year - ends[cell]) / width
        matrix[row] = (1 - u) ** 2 * ((1 + 2 * u) * left + u * width * left_slope)
        matrix[row] += u**2 * ((3 - 2 * u) * right - (1 - u) * width * right_slope)
    return matrix


def _cell_ends(years: Array, span: float) -> list[float]:
    """Divide the years into cells as R does, with its margin and its default `cell` of 0.2."""
    margin = 0.005 * (years[-1] - years[0])
    share_in_cell = min(0.2 * span, 1)
    most_in_cell = max(1, math.floor(share_in_cell * len(years) + _NOISE))
    return [years[0] - margin, *_cuts(years, most_in_cell), years[-1] + margin]


def _cuts(years: Array, most_in_cell: int) -> list[float]:
    """Halve the years again and again until each part is small enough, and return the cuts."""
    if len(years) <= most_in_cell:
        return []
    middle = (len(years) + 1) // 2
    earlier = _cuts(years[:middle], most_in_cell)
    later = _cuts(years[middle:], most_in_cell)
    return [*earlier, float(years[middle - 1]), *later]


def _local_fit(years: Array, centre: float, span: float) -> Array:
    """Return the weights, of shape (2, years), that give a fit's value and slope at its centre."""
    offset = years - centre
    neighbours = math.floor(len(years) * min(span, 1) + _NOISE)
    radius = np.sort(np.abs(offset))[neighbours - 1] * math.sqrt(max(span, 1))
    # Weighted least squares scales each row by the root of its tricube weight, (1 − |d|³)³.
    root_weight = np.clip(1 - np.abs(offset / radius) ** 3, 0, None) ** 1.5
    design = np.vander(offset, 3, increasing=True) * root_weight[:, None]
    weights: Array = np.linalg.pinv(design)[:2] * root_weight
    return weights
