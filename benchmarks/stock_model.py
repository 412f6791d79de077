"""Time the fit of the 2012 structure beside SciPy's own finite differences.

Run it as: python benchmarks/stock_model.py

Both run L-BFGS-B on the same likelihood, from the same start. Then the history is made longer.
"""

import time
from collections.abc import Callable
from functools import partial
from typing import TypeVar

import numpy as np
from scipy.optimize import minimize

from tacroom.assessment import derivatives, fitting, likelihood
from tacroom.assessment.simulated import simulated_model
from tacroom.assessment.stock import Stock

T = TypeVar("T")


def timed(work: Callable[[], T], repeats: int = 1) -> tuple[float, T]:
    """Give the shortest time in seconds, and the result."""
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - start)
    return min(seconds), result


def stock_from(first_year: int) -> Stock:
    model = simulated_model(first_year=first_year).model
    return Stock(model.file, model.columns)


def by_finite_differences(stock: Stock, start: np.ndarray, scale: np.ndarray) -> float:
    bounds = np.column_stack(stock.bounds()) * scale[:, None]

    def objective(scaled: np.ndarray) -> float:
        return float(likelihood.total(stock, (scaled / scale)[:, None])[0])

    options = {"maxfun": 10**6}
    search = minimize(objective, start * scale, method="L-BFGS-B", bounds=bounds, options=options)
    return float(search.fun)


def compare_gradients() -> None:
    stock = stock_from(1949)
    start = fitting.starting_points(stock)[0]
    ours, minimum = timed(partial(fitting.descend, stock, start), 3)
    print(f"{len(start)} parameters, one start: {ours:.2f} s to a likelihood of {minimum.nll:.4f}")
    scalings = {
        "as they are": np.ones_like(start),
        "scaled as ours are": fitting.scales(stock, start),
    }
    for name, scale in scalings.items():
        theirs, reached = timed(partial(by_finite_differences, stock, start, scale))
        print(
            f"Finite differences, parameters {name}: {theirs:.2f} s to {reached:.4f}; "
            f"{theirs / ours:.1f} times ours"
        )
        if minimum.nll > reached + 1e-3:
            raise SystemExit("Ours stopped short of the best fit.")


def lengthen_history() -> None:
    for first_year in (1949, 1888, 1827):
        stock = stock_from(first_year)
        fit_seconds, fit = timed(partial(fitting.fit, stock), 2)
        gradient_seconds, _ = timed(partial(derivatives.value_and_gradient, stock, fit.values), 20)
        print(
            f"{len(stock.years)} years: three starts {fit_seconds:.2f} s; "
            f"a gradient {gradient_seconds * 1e3:.1f} ms"
        )


if __name__ == "__main__":
    with fitting.one_thread():
        compare_gradients()
        lengthen_history()
