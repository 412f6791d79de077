"""Searching a rule's parameters for a target risk. A place has a share from 0 to 1 of each parameter's range."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import scipy

from tacroom.assessment.dynamics import Array
from tacroom.simulation.statistics import Result

_EXACT = 1e-5


@dataclass(frozen=True)
class Point:
    values: tuple[float, ...]
    risk: float
    catch: float
    merit: float  # the catch, with ties broken by that of all years
    figures: Result


Attempt = Callable[[Array], Point | None]


def roots(attempt: Attempt, target: float, _: int) -> Iterator[Point]:
    """Every crossing in a scan of the range, since risk need not run one way."""
    scan = [
        (place, point) for place in np.linspace(0, 1, 9) if (point := attempt(np.array([place])))
    ]
    for (left, one), (right, other) in pairwise(scan):
        if (one.risk - target) * (other.risk - target) > 0:
            continue
        seen = [one, other]
        if min(abs(point.risk - target) for point in seen) < _EXACT:
            yield from _along_flat(
                attempt, target, *((left, right) if one.risk > other.risk else (right, left))
            )
            continue

        def excess(place: float, seen: list[Point] = seen) -> float:
            seen += filter(None, [point := attempt(np.array([place]))])
            miss = point.risk - target if point else -target
            return 0 if abs(miss) < _EXACT else miss

        scipy.optimize.brentq(excess, left, right, xtol=1e-6, maxiter=40, disp=False)
        yield min(
            (point for point in seen if point.risk > target - _EXACT), key=lambda point: point.risk
        )


def _along_flat(attempt: Attempt, target: float, safer: float, riskier: float) -> Iterator[Point]:
    """Risk is flat where the stock's start sets it, and the most catch is then at the edge of the flat."""
    ends = [point for place in (safer, riskier) if (point := attempt(np.array([place])))]
    yield from (point for point in ends if abs(point.risk - target) < _EXACT)
    for _ in range(12 * (ends[-1].risk <= target - _EXACT)):
        middle = (safer + riskier) / 2
        if (point := attempt(np.array([middle]))) and point.risk > target - _EXACT:
            safer = middle
            yield point
        else:
            riskier = middle


def most_catch(attempt: Attempt, target: float, count: int) -> Iterator[Point]:
    """Nelder-Mead, from the best of a spread of settings, and again from where it ends since it stalls on ridges."""
    levels = np.tile(np.linspace(0.02, 0.98, 12 * count), (count, 1))
    spread = (
        np.random.default_rng(0).permuted(levels, axis=1).T
    )  # a Latin hypercube, the same every time
    seen = [(place, point) for place in spread if (point := attempt(place))]
    if not seen:
        return
    scale = max(point.catch for _, point in seen) or 1

    def cost(place: Array) -> float:
        if (point := attempt(place)) is None:
            return math.inf
        seen.append((np.array(place), point))
        return 10 * max(target - point.risk, 0) / target - point.merit / scale

    start = min([place for place, _ in seen], key=cost)
    for size in (0.2, 0.08):
        simplex = [start, *(start + np.diag(np.where(start < 0.5, size, -size)))]
        options = {"initial_simplex": simplex, "xatol": 2e-3, "fatol": 1e-4, "maxfev": 45 * count}
        start = scipy.optimize.minimize(
            cost, start, method="Nelder-Mead", bounds=[(0, 1)] * count, options=options
        ).x
    yield from (point for _, point in seen if point.risk > target - 1e-4)
