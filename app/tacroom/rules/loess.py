"""R's default loess: local quadratic fits at the ends of cells, joined by cubics."""

import math
from functools import lru_cache

import numpy as np

from tacroom.rules.values import Array

_NOISE = 1e-9
# The farthest neighbour has no weight, and may have a twin on the other side. A quadratic needs three more.
FEWEST_NEIGHBOURS = 5


def _cuts(years: Array, most: int) -> list[float]:
    if len(years) <= most:
        return []
    middle = (len(years) + 1) // 2
    return [*_cuts(years[:middle], most), float(years[middle - 1]), *_cuts(years[middle:], most)]


def _local_fit(years: Array, centre: float, span: float) -> Array:
    """(2, years): the weights that give the fit's value and its slope at the centre."""
    offset = years - centre
    neighbours = math.floor(len(years) * min(span, 1) + _NOISE)
    radius = np.sort(np.abs(offset))[neighbours - 1] * math.sqrt(max(span, 1))
    root_weight = np.clip(1 - np.abs(offset / radius) ** 3, 0, None) ** 1.5
    design = np.vander(offset, 3, increasing=True) * root_weight[:, None]
    return np.linalg.pinv(design)[:2] * root_weight  # type: ignore[no-any-return]


@lru_cache(maxsize=64)
def smoother(present: tuple[int, ...], wanted: tuple[int, ...], span: float) -> Array | None:
    """(wanted, present): the matrix that turns values into the smooth, or None if there are too few years.

    As in R, nothing is extrapolated: rows for years outside the data are NaN.
    """
    years = np.array(present, dtype=float)
    if min(len(years), len(years) * span + _NOISE) < FEWEST_NEIGHBOURS:
        return None
    margin = 0.005 * (years[-1] - years[0])
    most = max(1, math.floor(min(0.2 * span, 1) * len(years) + _NOISE))
    ends = [years[0] - margin, *_cuts(years, most), years[-1] + margin]
    fits = [_local_fit(years, end, span) for end in ends]
    matrix = np.full((len(wanted), len(years)), np.nan)
    for row, year in enumerate(wanted):
        if present[0] <= year <= present[-1]:
            cell = int(np.searchsorted(ends, year)) - 1
            width = ends[cell + 1] - ends[cell]
            u = (year - ends[cell]) / width
            (left, left_slope), (right, right_slope) = fits[cell], fits[cell + 1]
            matrix[row] = (1 - u) ** 2 * ((1 + 2 * u) * left + u * width * left_slope)
            matrix[row] += u**2 * ((3 - 2 * u) * right - (1 - u) * width * right_slope)
    return matrix
