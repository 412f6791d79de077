"""The functions that shape a harvest rule: bounds, straight lines between points, and steps."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from tacroom.notation import figure
from tacroom.rules.boxes import Box, bracketed_list, function_of
from tacroom.rules.functions.bases import ElementWise
from tacroom.rules.functions.definition import (
    Example,
    Function,
    Hold,
    Note,
    hold_at_bound,
    register,
    require,
)
from tacroom.rules.functions.excel import (
    NOISE_LITERAL,
    ExcelWriter,
    Term,
    any_may_be_blank,
    argument_terms,
    has_no_error,
    is_above,
    span_of,
)
from tacroom.rules.syntax import Call, Node
from tacroom.rules.traits import Traits
from tacroom.rules.values import (
    Array,
    Value,
    at_or_above,
    combine,
    elementwise,
    keeping_left_out,
    same,
)


@register
class Clamp(ElementWise):
    usage = "clamp(x, low, high)"
    meaning = "Hold between limits"
    example = Example("clamp(5, 1, 3)", gives=3)
    note = Note("clamp(x, a, b) holds x between a and b.", place=4)
    arguments = 3
    is_limit = True
    excel_formula = "MIN(MAX({0},{1}),{2})"
    excel_refusal = f"IF(COUNT({{1}},{{2}})=2,{is_above('{1}', '{2}')}=1,FALSE)"
    r_definition = """
        rule.clamp <- rule.each(
          function(v) min(max(v[1], v[2]), v[3]),
          refuses = function(v) rule.side(v[2], v[3]) > 0
        )
    """

    def compute(self, x: Array, low: Array, high: Array) -> Array:
        return np.minimum(np.maximum(x, low), high)

    def apply(self, values: Sequence[Value]) -> Value:
        result = combine(self.compute, values)
        low = values[1].data
        high = values[2].data
        are_crossed = (low > high) & ~same(low, high)
        result.fail(are_crossed, "the lower limit of clamp is above its upper limit")
        return result

    def quick_of_numbers(self, x: Any, low: Any, high: Any) -> Any:
        require(low <= high)
        return self.compute(x, low, high)

    def limited_argument(self, arguments: Sequence[Traits]) -> int | None:
        return 0 if arguments[0].uses_data else None

    def hold(self, numbers: Sequence[float], result: float, limited: int | None) -> Hold | None:
        return hold_at_bound(numbers, result, limited)


class ThroughPoints(Function):
    """A function of x that is given by points: x, x1, y1, x2, y2 and so on."""

    takes = "points"
    chart_line = None
    is_limit = True

    compute: Callable[..., Array]  # it takes x and then the points' coordinates

    @abstractmethod
    def excel_value(self, x: str, xs: Sequence[str], ys: Sequence[str]) -> str:
        """Write the formula for sound arguments. `xs` and `ys` each stand one under another."""

    def accepts_count(self, count: int) -> bool:
        return count >= self.arguments and count % 2 == 1

    def apply(self, values: Sequence[Value]) -> Value:
        # A copy of x carries this fault, so that it comes before any that follows from it.
        x = replace(values[0])
        for left, right in pairwise(values[1::2]):
            x.fail(left.data >= right.data, f"the x-points of {self.name} must increase")
        return elementwise(keeping_left_out(self.compute), [x, *values[1:]])

    def knots(self, call: Call) -> Sequence[Node]:
        return call.arguments[1::2]

    def notation(self, call: Call, arguments: Sequence[Box]) -> Box:
        coordinates = zip(arguments[1::2], arguments[2::2], strict=False)
        points = [bracketed_list(point) for point in coordinates]
        return function_of(self.name, [arguments[0], *points])

    def excel(self, call: Call, sheet: ExcelWriter) -> Term:
        terms = argument_terms(call, sheet)
        may_be_blank = any_may_be_blank(terms)
        terms[0] = sheet.repeatable(terms[0], call.arguments[0])

        def formula(x: str, *points: str) -> str:
            xs = sheet.listed(f"x-points of {self.name}", points[::2])
            ys = sheet.listed(f"y-points of {self.name}", points[1::2])
            conditions = [
                f"NOT(ISERROR({x}))",
                has_no_error(span_of(xs)),
                has_no_error(span_of(ys)),
            ]
            if len(xs) > 1:
                conditions.append(_excel_increase(xs))
            value = self.excel_value(x, xs, ys)
            if may_be_blank:
                value = f'IF(COUNT({x},{span_of(xs)},{span_of(ys)})<{len(terms)},"",{value})'
            return f"IF(AND({','.join(conditions)}),{value},NA())"

        return sheet.by_year(call, terms, formula)


def _excel_increase(cells: Sequence[str]) -> str:
    """Test that each cell is below the next, wherever both hold numbers."""
    left = span_of(cells[:-1])
    right = span_of(cells[1:])
    return f"SUMPRODUCT(ISNUMBER({left})*ISNUMBER({right})*({left}>={right}))=0"


@register
class Interpolation(ThroughPoints):
    usage = "interp(x, x1, y1, x2, y2)"
    meaning = "Lines between points"
    example = Example("interp(1.5, 0, 0, 1, 10, 2, 30)", gives=20)
    note = Note(
        "interp(x, …) runs in straight lines between the points given, and is flat outside them.",
        place=2,
    )
    arguments = 5
    r_definition = """
        rule.interp <- rule.points(function(x, xs, ys) {
          if (x >= xs[length(xs)]) return(ys[length(ys)])
          i <- max(1, sum(x > xs))
          ys[i] + (ys[i + 1] - ys[i]) * (max(x, xs[1]) - xs[i]) / (xs[i + 1] - xs[i])
        })
    """

    def compute(self, x: Array, *points: Array) -> Array:
        last_x, last_y = points[-2:]
        y = self._on_lines(x, *points, is_flat_below=True)
        return np.where(x >= last_x, last_y, y)

    def _on_lines(self, x: Array, *points: Array, is_flat_below: bool = False) -> Array:
        """Follow the lines between the points. The outer ones run on beyond their ends."""
        x0, y0, x1, y1 = points[:4]
        on_first_line = np.maximum(x, x0) if is_flat_below else x
        y = y0 + (y1 - y0) * (on_first_line - x0) / (x1 - x0)
        for start in range(2, len(points) - 2, 2):
            x0, y0, x1, y1 = points[start : start + 4]
            y = np.where(x > x0, y0 + (y1 - y0) * (x - x0) / (x1 - x0), y)
        return y

    def quick_of_numbers(self, x: Any, *points: Any) -> Any:
        for left, right in pairwise(points[::2]):
            require(left < right)
        return self.compute(x, *points)

    def excel_value(self, x: str, xs: Sequence[str], ys: Sequence[str]) -> str:
        segment = f"MAX(1,SUMPRODUCT(1*({x}>{span_of(xs)})))"
        x0 = f"INDEX({span_of(xs)},{segment})"
        x1 = f"INDEX({span_of(xs)},{segment}+1)"
        y0 = f"INDEX({span_of(ys)},{segment})"
        y1 = f"INDEX({span_of(ys)},{segment}+1)"
        on_line = f"{y0}+({y1}-{y0})*(MAX({x},{xs[0]})-{x0})/({x1}-{x0})"
        return f"IF({x}>={xs[-1]},{ys[-1]},{on_line})"

    def limited_argument(self, arguments: Sequence[Traits]) -> int | None:
        return 0 if arguments[0].uses_data else None

    def without_limits(
        self, values: Sequence[Value], limited: int, is_on_result_scale: bool
    ) -> Value:
        return combine(self._on_lines, values)

    def hold(self, numbers: Sequence[float], result: float, limited: int | None) -> Hold | None:
        x = numbers[0]
        xs = numbers[1::2]
        ys = numbers[2::2]
        if limited is None or xs[0] <= x <= xs[-1]:
            return None
        side = f"below {figure(xs[0])}" if x < xs[0] else f"above {figure(xs[-1])}"
        if result == min(ys):
            return Hold(0, side, f"held at its smallest, {figure(result)}")
        if result == max(ys):
            return Hold(0, side, f"held at its largest, {figure(result)}")
        return Hold(0, side, f"held at {figure(result)}")


@register
class Lookup(ThroughPoints):
    usage = "lookup(x, x1, y1, x2, y2)"
    meaning = "Steps at points"
    example = Example("lookup(1.5, 0, 5, 1, 10, 2, 30)", gives=10)
    note = Note("lookup(x, …) takes the level of the last point at or below x.", place=3)
    arguments = 3
    r_definition = """
        rule.lookup <- rule.points(function(x, xs, ys) {
          reached <- sum(rule.side(x, xs) >= 0)
          ys[max(1, reached)]
        })
    """

    def compute(self, x: Array, *points: Array) -> Array:
        y = points[1] + 0 * x  # the first level, in the shape of x
        for start, level in zip(points[::2], points[1::2], strict=True):
            y = np.where(at_or_above(x, start), level, y)
        return y

    def excel_value(self, x: str, xs: Sequence[str], ys: Sequence[str]) -> str:
        starts = span_of(xs)
        distance = f"ABS({x}/2-{starts}/2)"
        # MAX does not work along a range, so each side's allowance for noise is tested apart.
        near_x = f"({distance}<={NOISE_LITERAL}/2*ABS({x}))"
        near_start = f"({distance}<={NOISE_LITERAL}/2*ABS({starts}))"
        reached = f"SUMPRODUCT(1*(({x}>{starts})+{near_x}+{near_start}>0))"
        return f"INDEX({span_of(ys)},MAX(1,{reached}))"

    def hold(self, numbers: Sequence[float], result: float, limited: int | None) -> Hold | None:
        # Each band is flat, so the band decides the result wherever x lies.
        x = np.array(numbers[0])
        side = f"below {figure(numbers[1])}"
        for start in numbers[1::2]:
            if at_or_above(x, np.array(start)):
                side = f"in the band from {figure(start)}"
        return Hold(0, side, figure(result))
