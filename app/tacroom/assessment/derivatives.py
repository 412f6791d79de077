"""The likelihood's derivatives come from the complex step (Squire and Trapp, SIAM Review 40, 1998).

For a tiny h, f(x + ih) has the real part f(x) and the imaginary part h f'(x). Nothing is lost to
subtraction, so the gradient is exact. `values` is (parameters,) throughout.
"""

import numpy as np

from tacroom.assessment import likelihood
from tacroom.assessment.observed import ObservedPopulation
from tacroom.assessment.population import Array

STEP = 1e-30
_CURVATURE_STEP = 1e-6
_PAIRS_AT_ONCE = 256  # bounds the memory that a Hessian needs


def stepped(values: Array) -> Array:
    """Give a batch (parameters, parameters) in which each parameter in turn has the step."""
    return values[:, None] + 1j * STEP * np.eye(len(values))


def value_and_gradient(stock: ObservedPopulation, values: Array) -> tuple[float, Array]:
    nll = likelihood.total(stock, stepped(values))
    return float(nll[0].real), nll.imag / STEP


def _second_derivatives(stock: ObservedPopulation, batch: Array, directions: Array) -> Array:
    """Take central differences of the exact slopes of a stepped batch, along these directions."""
    shift = _CURVATURE_STEP * directions
    above = likelihood.total(stock, batch + shift)
    below = likelihood.total(stock, batch - shift)
    return (above - below).imag / (2 * STEP * _CURVATURE_STEP)


def curvatures(stock: ObservedPopulation, values: Array) -> Array:
    """Give the diagonal of the Hessian, which costs far less than the whole."""
    return _second_derivatives(stock, stepped(values), np.eye(len(values)))


def hessian(stock: ObservedPopulation, values: Array) -> Array:
    """The matrix is symmetric, so only one triangle is worked out."""
    identity = np.eye(len(values))
    matrix = np.empty_like(identity)
    all_rows, all_columns = np.triu_indices(len(values))
    for first in range(0, len(all_rows), _PAIRS_AT_ONCE):
        rows = all_rows[first : first + _PAIRS_AT_ONCE]
        columns = all_columns[first : first + _PAIRS_AT_ONCE]
        batch = values[:, None] + 1j * STEP * identity[:, rows]
        entries = _second_derivatives(stock, batch, identity[:, columns])
        matrix[rows, columns] = entries
        matrix[columns, rows] = entries
    return matrix
