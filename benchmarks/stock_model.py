"""The fit of the 2012 structure beside SciPy's own finite differences: python benchmarks/stock_model.py

Both run L-BFGS-B on the same likelihood, from the same starting point. Then the history is made longer.
"""

import time
from collections.abc import Callable
from functools import partial
from typing import TypeVar

import numpy as np
from scipy.optimize import minimize

from tacroom.assessment import fitting, likelihood
from tacroom.assessment.simulated import simulated_model
from tacroom.assessment.stock import Stock

T = TypeVar("T")


def timed(work: Callable[[], T], repeats: int = 1) -> tuple[float, T]:
    """The shortest time, and the result."""
    seconds = []
    for _ in range(repeats):
        start, result = time.perf_counter(), work()
        seconds.append(time.perf_counter() - start)
    return min(seconds), result


def stock_from(first_year: int) -> Stock:
    model = simulated_model(first_year=first_year).model
    return Stock(model.file, model.columns)


def by_finite_differences(stock: Stock, start: np.ndarray, scale: np.ndarray) -> float:
    bounds = np.column_stack(fitting.bounds_of(stock)) * scale[:, None]

    def objective(scaled: np.ndarray) -> float:
        return float(likelihood.total(stock, (scaled / scale)[:, None])[0])

    return float(
        minimize(
            objective, start * scale, method="L-BFGS-B", bounds=bounds, options={"maxfun": 10**6}
        ).fun
    )


def main() -> None:
    stock = stock_from(1949)
    start = fitting.starting_points(stock)[0]
    ours, (nll, _) = timed(lambda: fitting.descend(stock, start), 3)
    print(f"{len(start)} parameters, one start: {ours:.2f} s to a likelihood of {nll:.4f}")
    for name, scale in (
        ("as they are", np.ones_like(start)),
        ("scaled as ours are", fitting.scales(stock, start)),
    ):
        theirs, reached = timed(partial(by_finite_differences, stock, start, scale))
        print(
            f"Finite differences, parameters {name}: {theirs:.2f} s to {reached:.4f}; {theirs / ours:.1f} times ours"
        )
        if nll > reached + 1e-3:
            raise SystemExit("Ours stopped short of the best fit.")
    for first_year in (1949, 1888, 1827):
        stock = stock_from(first_year)
        seconds, own = timed(partial(fitting.fit, stock), 2)
        gradient, _ = timed(partial(fitting.value_and_gradient, stock, own.values), 20)
        print(
            f"{len(stock.years)} years: three starts {seconds:.2f} s; a gradient {gradient * 1e3:.1f} ms"
        )


if __name__ == "__main__":
    with fitting.one_thread():
        main()
