"""A rule's parameters are searched for a target risk. A higher risk figure is safer.

The search moves among places. A place has, for each parameter, a share of its range from 0 to 1.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import scipy

from tacroom.assessment.population import Array
from tacroom.simulation.result_types import CandidateFigures

_EXACT = 1e-5  # a risk this near to the target meets it
_NEARLY_SAFE = 1e-4  # Nelder-Mead may end this far on the wrong side of the target
_SCAN_POINTS = 9
_BISECTIONS = 12


@dataclass(frozen=True)
class Point:
    """These are the outcomes of one setting of the parameters."""

    values: tuple[float, ...]
    risk: float
    catch: float
    merit: float  # the catch, with ties broken by that of all years
    figures: CandidateFigures


# Runs the trial at a place, or remembers having done so. It gives None where the rule breaks down.
Attempt = Callable[[Sequence[float] | Array], Point | None]


def _is_safe(point: Point, target: float) -> bool:
    return point.risk > target - _EXACT


def _is_on_target(point: Point, target: float) -> bool:
    return abs(point.risk - target) < _EXACT


def _crossing(attempt: Attempt, target: float, left: float, right: float) -> Point:
    """Close in on the target by Brent's method, and give the nearest point on its safe side."""
    points = []

    def excess(share: float) -> float:
        point = attempt([share])
        if point is None:
            risk = 0.0  # a rule that breaks down counts as a collapse
        else:
            risk = point.risk
            points.append(point)
        if abs(risk - target) < _EXACT:
            return 0  # which ends the search
        return risk - target

    # It tries both ends first, and one of them is safe.
    scipy.optimize.brentq(excess, left, right, xtol=1e-6, maxiter=40, disp=False)
    safe = [point for point in points if _is_safe(point, target)]
    return min(safe, key=lambda point: point.risk)


def _towards_edge(attempt: Attempt, target: float, safer: float, riskier: float) -> list[Point]:
    """Bisect for the last setting that meets the target, and give the safe points on the way."""
    points = []
    for _ in range(_BISECTIONS):
        middle = (safer + riskier) / 2
        point = attempt([middle])
        if point and _is_safe(point, target):
            points.append(point)
            safer = middle
        else:
            riskier = middle
    return points


def roots(attempt: Attempt, target: float) -> list[Point]:
    """For one parameter, find every crossing of the target, since risk need not run one way."""
    scan = {}
    for share in np.linspace(0, 1, _SCAN_POINTS):
        point = attempt([share])
        if point:
            scan[share] = point
    points = []
    for left, right in pairwise(scan):
        if (scan[left].risk - target) * (scan[right].risk - target) > 0:
            continue  # both are on the same side
        safer, riskier = right, left
        if scan[left].risk > scan[right].risk:
            safer, riskier = left, right
        on_target = [end for end in (scan[safer], scan[riskier]) if _is_on_target(end, target)]
        if not on_target:
            points.append(_crossing(attempt, target, left, right))
            continue
        # Risk is flat where the stock's start sets it. The most catch is at the edge of the flat.
        points += on_target
        if not _is_safe(scan[riskier], target):
            points += _towards_edge(attempt, target, safer, riskier)
    return points


def _latin_hypercube(parameters: int) -> Array:
    """Give (places, parameters) that spread over every range, and are the same each time."""
    levels = np.linspace(0.02, 0.98, 12 * parameters)
    by_parameter = np.tile(levels, (parameters, 1))
    return np.random.default_rng(0).permuted(by_parameter, axis=1).T


def most_catch(attempt: Attempt, target: float, parameters: int) -> list[Point]:
    """For several parameters, seek the most catch by Nelder-Mead, and give the safe points met."""
    places = []
    points = []
    for place in _latin_hypercube(parameters):
        point = attempt(place)
        if point:
            places.append(place)
            points.append(point)
    if not points:
        return []
    largest_catch = max(point.catch for point in points) or 1

    def cost(place: Array) -> float:
        point = attempt(place)
        if point is None:
            return math.inf
        points.append(point)
        # To fall short of the target by a tenth costs as much as the whole catch.
        shortfall = max(target - point.risk, 0)
        return 10 * shortfall / target - point.merit / largest_catch

    start = min(places, key=cost)
    # Nelder-Mead stalls on ridges, so it starts again from where it ends, with a smaller simplex.
    for size in (0.2, 0.08):
        inwards = np.where(start < 0.5, size, -size)
        simplex = np.vstack([start, start + np.diag(inwards)])
        search = scipy.optimize.minimize(
            cost,
            start,
            method="Nelder-Mead",
            bounds=[(0, 1)] * parameters,
            options={
                "initial_simplex": simplex,
                "xatol": 2e-3,
                "fatol": 1e-4,
                "maxfev": 45 * parameters,
            },
        )
        start = search.x
    return [point for point in points if point.risk > target - _NEARLY_SAFE]
