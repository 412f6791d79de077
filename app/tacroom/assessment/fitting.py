"""The fit searches for the parameters with the lowest negative log-likelihood (nll).

`values` is (parameters,), on the scale of estimation, and its first is ln K.
"""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import cache, cached_property
from importlib import import_module
from typing import NamedTuple

import numpy as np
import scipy  # which loads its parts when they are first used
from threadpoolctl import ThreadpoolController

from tacroom.assessment import likelihood
from tacroom.assessment.derivatives import curvatures, hessian, value_and_gradient
from tacroom.assessment.observed import History, ObservedPopulation
from tacroom.assessment.population import Array

CLOSE_ENOUGH = 1e-4  # what the nll of a converged fit may still have to gain
_LEAST_CURVATURE = 1e-4  # a direction flatter than this has a standard error of over 100
_ITERATIONS_BY_ROUND = (25, 200, 200, 500, 500)
_SCAN_POINTS = 200

Heartbeat = Callable[[], None]  # is called often during a search, and raises to cancel it


def never_cancel() -> None:
    pass


@cache
def _blas() -> ThreadpoolController:
    import_module("scipy.linalg")  # it brings a BLAS of its own
    return ThreadpoolController()


def one_thread() -> AbstractContextManager[object]:
    """The matrices are so small that BLAS spends longer waking its threads than multiplying."""
    return _blas().limit(limits=1)


def scales(stock: ObservedPopulation, values: Array) -> Array:
    """Give the root of each parameter's curvature. The search is far shorter in these units."""
    sizes = np.abs(np.nan_to_num(curvatures(stock, values)))
    return np.sqrt(np.clip(sizes, 1, 1e6))


class Minimum(NamedTuple):
    nll: float
    values: Array


def descend(
    stock: ObservedPopulation,
    start: Array,
    heartbeat: Heartbeat = never_cancel,
    hold_k: bool = False,
) -> Minimum:
    """Go downhill from one starting point, by L-BFGS-B."""
    low, high = stock.bounds()
    if hold_k:
        low[0] = start[0]
        high[0] = start[0]
    best = Minimum(float(likelihood.total(stock, start[:, None])[0]), start)
    if (low == high).all():
        return best

    def objective(scaled: Array, scale: Array) -> tuple[float, Array]:
        heartbeat()
        nll, gradient = value_and_gradient(stock, scaled / scale)
        if not np.isfinite(gradient).all():
            return 1e100, np.zeros_like(scale)  # the line search backs away from this
        return nll, gradient / scale

    # Curvature far from the best fit says little of that near it, so each round is scaled afresh.
    for iterations in _ITERATIONS_BY_ROUND:
        scale = scales(stock, best.values)
        search = scipy.optimize.minimize(
            objective,
            best.values * scale,
            args=(scale,),
            method="L-BFGS-B",
            jac=True,
            bounds=np.column_stack([low * scale, high * scale]),
            options={"maxiter": iterations, "maxcor": 40, "ftol": 1e-13, "gtol": 1e-4},
        )
        has_gained = best.nll - search.fun > 1e-9
        is_level = "GRADIENT" in search.message.upper()
        best = Minimum(float(search.fun), np.clip(search.x / scale, low, high))
        if is_level or not has_gained:
            break
    return best


def with_log_k(values: Array, log_k: float) -> Array:
    changed = values.copy()
    changed[0] = log_k
    return changed


def _with_best_k(stock: ObservedPopulation, values: Array) -> Array:
    """Scan K over its whole range, with the other parameters as they are."""
    k = stock.parameters[0]
    scan = np.repeat(values[:, None], _SCAN_POINTS, axis=1)
    scan[0] = np.linspace(k.low, k.high, _SCAN_POINTS)
    nlls = np.nan_to_num(likelihood.total(stock, scan), nan=np.inf)
    return scan[:, nlls.argmin()]


def starting_points(stock: ObservedPopulation) -> list[Array]:
    """Start from the best K of a scan, from a much larger stock, and from disturbed values."""
    low, high = stock.bounds()
    as_written = stock.vector({})
    scanned = _with_best_k(stock, as_written)
    larger = with_log_k(scanned, min(scanned[0] + 1, high[0]))
    # The seed is fixed, so that a fit can be repeated to the last bit.
    noise = np.random.default_rng(0).normal(0, 0.2, len(as_written))
    disturbed = _with_best_k(stock, np.clip(as_written + noise, low, high))
    # Where K is the only parameter, this start would otherwise be the first again.
    disturbed = with_log_k(disturbed, min(disturbed[0] + 0.1, high[0]))
    return [scanned, larger, disturbed]


@dataclass(frozen=True, eq=False)
class Fit:
    stock: ObservedPopulation
    values: Array
    starts: tuple[float, ...] = ()  # the nll reached from each starting point

    @property
    def named(self) -> dict[str, float]:
        return dict(zip(self.stock.row, self.values.tolist(), strict=True))

    @cached_property
    def history(self) -> History:
        """This is the history at the fitted values, as a batch of one."""
        return self.stock.history(self.values[:, None])

    @cached_property
    def at_bound(self) -> Array:
        low, high = self.stock.bounds()
        return np.minimum(self.values - low, high - self.values) < 1e-7

    @cached_property
    def covariance(self) -> Array | None:
        """This is the inverse Hessian, or None if the data do not determine every parameter.

        A parameter at a bound counts as known, unless it is K.
        """
        if self.at_bound[0]:
            return None
        free = np.ix_(~self.at_bound, ~self.at_bound)
        curvature = hessian(self.stock, self.values)[free]
        if not np.isfinite(curvature).all():
            return None
        if np.linalg.eigvalsh(curvature).min() < _LEAST_CURVATURE:
            return None
        covariance = np.zeros((len(self.values), len(self.values)))
        covariance[free] = np.linalg.inv(curvature)
        return covariance

    @cached_property
    def still_to_gain(self) -> float | None:
        """A Newton step would take this much off the nll."""
        if self.covariance is None:
            return None
        _, gradient = value_and_gradient(self.stock, self.values)
        return float(gradient @ self.covariance @ gradient / 2)

    @property
    def converged(self) -> bool:
        return self.still_to_gain is not None and self.still_to_gain < CLOSE_ENOUGH


def fit(stock: ObservedPopulation, heartbeat: Heartbeat = never_cancel) -> Fit:
    """Descend from each starting point, and keep the best."""
    with one_thread():
        minima = [descend(stock, start, heartbeat) for start in starting_points(stock)]
    nlls = tuple(minimum.nll for minimum in minima)
    best = minima[np.nan_to_num(nlls, nan=np.inf).argmin()]
    return Fit(stock, best.values, nlls)
