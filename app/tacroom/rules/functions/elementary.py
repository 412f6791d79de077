"""Elementary functions of one number."""

import math
from collections.abc import Sequence
from statistics import NormalDist

import numpy as np

from tacroom.rules.boxes import Box, function_of
from tacroom.rules.functions.bases import ElementWise
from tacroom.rules.functions.definition import Example, register
from tacroom.rules.syntax import Call
from tacroom.rules.values import Array, Mask


@register
class Logarithm(ElementWise):
    usage = "log(x)"
    meaning = "Natural logarithm"
    example = Example("log(2)", gives=0.693147)
    known_elsewhere_as = "ln"
    excel_formula = "LN({0})"
    r_definition = "rule.log <- rule.each(log)"

    def compute(self, x: Array) -> Array:
        return np.log(x)

    def refusals(self, x: Array) -> dict[str, Mask]:
        return {"the log of zero": x == 0, "the log of a negative number": x < 0}

    def notation(self, call: Call, arguments: Sequence[Box]) -> Box:
        return function_of("ln", arguments)


@register
class Exponential(ElementWise):
    usage = "exp(x)"
    meaning = "Exponential"
    example = Example("exp(1)", gives=2.718282)
    excel_formula = "EXP({0})"
    r_definition = "rule.exp <- rule.each(exp)"

    def compute(self, x: Array) -> Array:
        return np.exp(x)


@register
class SquareRoot(ElementWise):
    usage = "sqrt(x)"
    meaning = "Square root"
    example = Example("sqrt(9)", gives=3)
    excel_formula = "SQRT({0})"
    r_definition = "rule.sqrt <- rule.each(sqrt)"

    def compute(self, x: Array) -> Array:
        return np.sqrt(x)

    def refusals(self, x: Array) -> dict[str, Mask]:
        return {"the root of a negative number": np.signbit(x)}

    def notation(self, call: Call, arguments: Sequence[Box]) -> Box:
        return ["root", arguments[0]]


@register
class AbsoluteValue(ElementWise):
    usage = "abs(x)"
    meaning = "Absolute value"
    example = Example("abs(-3)", gives=3)
    excel_formula = "ABS({0})"
    r_definition = "rule.abs <- rule.each(abs)"

    def compute(self, x: Array) -> Array:
        return np.abs(x)

    def notation(self, call: Call, arguments: Sequence[Box]) -> Box:
        return ["fence", "|", "|", arguments[0]]


# NumPy has no error function, and SciPy is too slow to import for this alone.
_erfc = np.vectorize(math.erfc, otypes=[float])


@register
class NormalProbability(ElementWise):
    """The standard normal distribution function is Φ(x) = erfc(−x / √2) / 2."""

    usage = "pnorm(x)"
    meaning = "Standard normal probability"
    example = Example("pnorm(1.959964)", gives=0.975)
    excel_formula = "NORMSDIST({0})"
    r_definition = "rule.pnorm <- rule.each(pnorm)"

    def compute(self, x: Array) -> Array:
        probability: Array = _erfc(-x / math.sqrt(2)) / 2
        return probability

    def notation(self, call: Call, arguments: Sequence[Box]) -> Box:
        return function_of("Φ", arguments)


_normal_quantile = np.vectorize(NormalDist().inv_cdf, otypes=[float])


@register
class NormalQuantile(ElementWise):
    """The inverse of Φ. Python and R both use algorithm AS 241."""

    usage = "qnorm(p)"
    meaning = "Standard normal quantile"
    example = Example("qnorm(0.975)", gives=1.959964)
    excel_formula = "NORMSINV({0})"
    r_definition = "rule.qnorm <- rule.each(qnorm)"

    def compute(self, p: Array) -> Array:
        is_inside = (p > 0) & (p < 1)
        return np.where(is_inside, _normal_quantile(np.where(is_inside, p, 0.5)), np.nan)

    def refusals(self, p: Array) -> dict[str, Mask]:
        return {"qnorm needs a probability above 0 and below 1": (p <= 0) | (p >= 1)}

    def notation(self, call: Call, arguments: Sequence[Box]) -> Box:
        return function_of("Φ⁻¹", arguments)
