"""Finding the best parameters, with exact gradients by the complex step."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import cache, cached_property
from importlib import import_module

import numpy as np
import scipy  # which loads its parts when they are first used
from threadpoolctl import ThreadpoolController

from tacroom.assessment.dynamics import Array
from tacroom.assessment.likelihood import total
from tacroom.assessment.stock import Stock

STEP = 1e-30  # imaginary, so nothing is lost to subtraction
CLOSE_ENOUGH = 1e-4  # what the likelihood may still have to gain
_CURVATURE_STEP = 1e-6
_BATCH = 256
Check = Callable[[], None]  # called often; it raises to cancel


@cache
def _blas() -> ThreadpoolController:
    import_module("scipy.linalg")  # it brings a BLAS of its own
    return ThreadpoolController()


def one_thread() -> AbstractContextManager[object]:
    """The matrices are so small that BLAS spends longer waking its threads than multiplying."""
    return _blas().limit(limits=1)


def stepped(values: Array) -> Array:
    """A batch in which each parameter in turn has the complex step."""
    return values[:, None] + 1j * STEP * np.eye(len(values))


def value_and_gradient(stock: Stock, values: Array) -> tuple[float, Array]:
    result = total(stock, stepped(values))
    return float(result[0].real), result.imag / STEP


def bounds_of(stock: Stock) -> tuple[Array, Array]:
    return np.array([own.low for own in stock.parameters]), np.array(
        [own.high for own in stock.parameters]
    )


def hessian(stock: Stock, values: Array) -> Array:
    """Central differences of the exact gradient. Only one triangle is worked out."""
    rows, columns = np.triu_indices(len(values))
    unit, entries = np.eye(len(values)), []
    for at in range(0, len(rows), _BATCH):
        batch = values[:, None] + 1j * STEP * unit[:, rows[at : at + _BATCH]]
        shift = _CURVATURE_STEP * unit[:, columns[at : at + _BATCH]]
        entries.append(
            (total(stock, batch + shift) - total(stock, batch - shift)).imag
            / (2 * STEP * _CURVATURE_STEP)
        )
    matrix = np.empty_like(unit)
    matrix[rows, columns] = matrix[columns, rows] = np.concatenate(entries)
    return matrix


def scales(stock: Stock, values: Array) -> Array:
    """The root of each parameter's own curvature. The search is far shorter in these units."""
    batch, shift = stepped(values), _CURVATURE_STEP * np.eye(len(values))
    curvature = (total(stock, batch + shift) - total(stock, batch - shift)).imag / (
        2 * STEP * _CURVATURE_STEP
    )
    return np.sqrt(np.clip(np.abs(np.nan_to_num(curvature)), 1, 1e6))


def descend(
    stock: Stock, start: Array, check: Check = lambda: None, hold_k: bool = False
) -> tuple[float, Array]:
    low, high = bounds_of(stock)
    if hold_k:
        low[0] = high[0] = start[0]
    best, values = float(total(stock, start[:, None])[0]), start
    if (low == high).all():
        return best, values

    def objective(scaled: Array, scale: Array) -> tuple[float, Array]:
        check()
        nll, gradient = value_and_gradient(stock, scaled / scale)
        return (
            (nll, gradient / scale)
            if np.isfinite(gradient).all()
            else (1e100, np.zeros_like(scale))
        )

    # Curvature far from the best fit says little of that near it, so a long search takes its units afresh.
    for iterations in (25, 200, 200, 500, 500):
        scale = scales(stock, values)
        bounds = np.column_stack([low * scale, high * scale])
        options = {"maxiter": iterations, "maxcor": 40, "ftol": 1e-13, "gtol": 1e-4}
        found = scipy.optimize.minimize(
            objective,
            values * scale,
            (scale,),
            "L-BFGS-B",
            jac=True,
            bounds=bounds,
            options=options,
        )
        gain, best, values = best - found.fun, float(found.fun), np.clip(found.x / scale, low, high)
        if "GRADIENT" in found.message.upper() or not gain > 1e-9:
            break
    return best, values


def starting_points(stock: Stock) -> list[Array]:
    """The best K of a scan over its whole range, a much larger stock, and one with the other parameters disturbed."""
    (low, high), start = bounds_of(stock), stock.vector({})

    def with_best_k(values: Array) -> Array:
        scan = np.repeat(values[:, None], 200, axis=1)
        scan[0] = np.linspace(low[0], high[0], 200)
        return scan[:, np.nan_to_num(total(stock, scan), nan=np.inf).argmin()]

    best = with_best_k(start)
    disturbed = with_best_k(
        np.clip(start + np.random.default_rng(0).normal(0, 0.2, len(start)), low, high)
    )
    return [
        best,
        np.r_[min(best[0] + 1, high[0]), best[1:]],
        np.r_[min(disturbed[0] + 0.1, high[0]), disturbed[1:]],
    ]


@dataclass(frozen=True, eq=False)
class Fit:
    stock: Stock
    values: Array
    starts: tuple[float, ...] = ()  # the likelihood reached from each starting point

    @property
    def named(self) -> dict[str, float]:
        return dict(zip(self.stock.row, self.values.tolist(), strict=True))

    @cached_property
    def at_bound(self) -> Array:
        low, high = bounds_of(self.stock)
        return np.minimum(self.values - low, high - self.values) < 1e-7

    @cached_property
    def covariance(self) -> Array | None:
        """None if the data do not determine every parameter. One at a bound counts as known."""
        free, full = np.ix_(~self.at_bound, ~self.at_bound), np.zeros((len(self.values),) * 2)
        curvature = hessian(self.stock, self.values)[free]
        if (
            self.at_bound[0]
            or not np.isfinite(curvature).all()
            or np.linalg.eigvalsh(curvature).min() < 1e-4
        ):
            return None
        full[free] = np.linalg.inv(curvature)
        return full

    @cached_property
    def still_to_gain(self) -> float | None:
        """What a Newton step would take off the negative log-likelihood."""
        gradient = value_and_gradient(self.stock, self.values)[1]
        return None if self.covariance is None else float(gradient @ self.covariance @ gradient / 2)

    @property
    def converged(self) -> bool:
        return self.still_to_gain is not None and self.still_to_gain < CLOSE_ENOUGH


def fit(stock: Stock, check: Check = lambda: None) -> Fit:
    with one_thread():
        ends = [descend(stock, start, check) for start in starting_points(stock)]
    return Fit(
        stock,
        min(ends, key=lambda end: np.nan_to_num(end[0], nan=np.inf))[1],
        tuple(nll for nll, _ in ends),
    )
