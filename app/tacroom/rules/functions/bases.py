"""The three common kinds of function, from which most definitions start."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from tacroom.rules.functions.definition import ArgumentKind, ChartLine, Function
from tacroom.rules.functions.excel import (
    LONGEST_FORMULA,
    MOST_ARGUMENTS,
    ExcelWriter,
    Term,
    any_may_be_blank,
    argument_terms,
    has_no_error,
    span_of,
)
from tacroom.rules.syntax import Call, Node
from tacroom.rules.traits import Traits, any_window
from tacroom.rules.values import TOO_LARGE, Array, Refusals, Value, elementwise


class ElementWise(Function):
    """A function of numbers. Given windows, it is applied to each of their years."""

    takes: ArgumentKind = "each"
    chart_line: ChartLine | None = None  # it does not sum a window up
    keeps_gaps = True

    # It takes an array for each argument, and must keep NaN, which is a year left out.
    compute: Callable[..., Array]
    # It takes the same arrays, and says why `compute` gave a value that is not finite.
    refusals: Refusals | None = None

    excel_formula: str  # with {0}, {1} and so on for the arguments
    excel_refusal: str = ""  # when to give #N/A although Excel would give a number

    def apply(self, values: Sequence[Value]) -> Value:
        return elementwise(self.compute, values, self.refusals)

    def excel(self, call: Call, sheet: ExcelWriter) -> Term:
        terms = repeatable_terms(call, sheet)
        return sheet.each(call, terms, self.excel_formula.format, self.excel_refusal)


def repeatable_terms(call: Call, sheet: ExcelWriter) -> list[Term]:
    """Write the arguments of a call so that a formula may use each of them several times."""
    terms = zip(argument_terms(call, sheet), call.arguments, strict=True)
    return [sheet.repeatable(term, argument) for term, argument in terms]


class OfWindow(Function):
    """A function that sums one window up in one number."""

    takes: ArgumentKind = "window"
    fewest_years: int = 1
    excel_formula: str  # with {0} for the range of the window, and {years} for its years

    # It takes rows of shape (years, simulations), with NaN for a year left out, and the years as a
    # column of shape (years, 1). It returns an array of shape (simulations,).
    over_years: Callable[[Array, Array], Array]
    # It takes the same rows, and says which values the function cannot take, and why.
    refusals: Refusals | None = None

    def with_refusals(self, argument: Value) -> Value:
        if self.refusals is None:
            return argument
        # The argument may be a step that other formulas read too, so its copy takes the faults.
        checked = replace(argument)
        for cause, where in self.refusals(argument.data).items():
            checked.fail(where, cause)
        return checked

    def years_needed(self, window_length: int) -> int:
        return self.fewest_years

    def too_few_years(self, left_out: str) -> str:
        """Word the refusal of a window with too few years. `left_out` is as in "survey 2011"."""
        if self.fewest_years == 1:
            return f"{self.name} has no year left to use, with {left_out} left out"
        count = {2: "two", 3: "three"}.get(self.fewest_years, self.fewest_years)
        cause = f"{self.name} needs at least {count} years"
        if left_out:
            cause += f", but {left_out} is left out"
        return cause

    def apply(self, values: Sequence[Value]) -> Value:
        window = self.with_refusals(values[0])
        years = np.array(window.years, dtype=float)[:, None]
        result = Value(self.over_years(window.data, years))
        if window.faults:
            result.faults = tuple(fault.overall() for fault in window.faults)
        if not math.isfinite(np.add.reduce(result.data)):
            remaining = (~np.isnan(window.data)).sum(axis=0)
            is_too_short = remaining < self.years_needed(len(window.data))
            result.fail(is_too_short, self.too_few_years(window.what_is_left_out()))
            result.fail(~np.isfinite(result.data), TOO_LARGE)
        return result

    def excel(self, call: Call, sheet: ExcelWriter) -> Term:
        (argument,) = call.arguments
        window = sheet.place(sheet.term(argument), argument)
        return self.excel_over_years(window)

    def excel_over_years(self, window: Term) -> Term:
        """Write the formula for a window that has been placed."""
        years = ";".join(str(year) for year in window.years or ())
        formula = self.excel_formula.format(window.span, years=f"{{{years}}}")
        conditions = self.excel_conditions(window)
        if conditions:
            formula = f"IF(AND({','.join(conditions)}),{formula},NA())"
        return Term([formula])

    def excel_conditions(self, window: Term) -> list[str]:
        """Return what must hold for Excel's answer to be the evaluator's."""
        needed = self.years_needed(len(window.cells))
        if window.may_be_blank or needed > len(window.cells):
            return [f"COUNT({window.span})>={needed}"]
        return []


class Summary(OfWindow):
    """A function of one window over its years, or of several arguments across them."""

    takes: ArgumentKind = "summary"
    skips_left_out: bool = True  # across arguments. If False, one left out leaves the result out.

    def accepts_count(self, count: int) -> bool:
        return True

    def gives_window(self, arguments: Sequence[Traits]) -> bool:
        return len(arguments) > 1 and any_window(arguments)

    def across(self, *arguments: Array) -> Array:
        """Sum several arguments up by stacking them as if they were the years of a window."""
        rows = np.stack(np.broadcast_arrays(*arguments))
        no_years = np.empty(0)
        return self.over_years(rows, no_years)

    def apply(self, values: Sequence[Value]) -> Value:
        if len(values) == 1 and values[0].years:
            result = super().apply(values)
        else:
            checked = [self.with_refusals(argument) for argument in values]
            result = elementwise(self.across, checked)
        result.fail(np.isinf(result.data), TOO_LARGE)
        return result

    def excel(self, call: Call, sheet: ExcelWriter) -> Term:
        return self.excel_of_terms(argument_terms(call, sheet), sheet, call)

    def excel_of_terms(
        self, terms: Sequence[Term], sheet: ExcelWriter, call: Call | None = None
    ) -> Term:
        """Write the summary of terms. They are the arguments of `call`, if that is given."""
        if len(terms) > 1 or not terms[0].years:
            return self._excel_across(terms, sheet, call)
        argument = call.arguments[0] if call else None
        return self.excel_over_years(sheet.place(terms[0], argument))

    def _excel_across(self, terms: Sequence[Term], sheet: ExcelWriter, node: Node | None) -> Term:
        may_be_blank = any_may_be_blank(terms)
        needed = 1 if self.skips_left_out else len(terms)

        def formula(*cells: str) -> str:
            arguments = ",".join(cells)
            is_short = len(cells) <= MOST_ARGUMENTS and len(arguments) <= LONGEST_FORMULA
            if is_short and not may_be_blank:
                return self.excel_formula.format(arguments)
            # Excel skips an empty text in a range, but not in a list of arguments.
            span = span_of(sheet.listed(f"Arguments of {self.name}", cells))
            summary = self.excel_formula.format(span)
            return f'IF({has_no_error(span)},IF(COUNT({span})<{needed},"",{summary}),NA())'

        return sheet.by_year(node, terms, formula)
