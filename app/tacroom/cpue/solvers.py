"""The coefficients of a linear and of a logistic regression, on rows that group several hauls.

`matrix` is the model matrix X, of shape (rows, coefficients) and of full rank. `counts` has the
number of hauls in each row. Both methods are in McCullagh and Nelder (1989), Generalized Linear
Models. They are written out because the libraries that fit sparse, weighted
regressions are tens of megabytes to install. The tests compare them with R's `lm` and `glm`.
"""

import numpy as np
from scipy.special import expit

from tacroom.cpue.design import Matrix, cross_products
from tacroom.rules.values import Array

_MOST_STEPS = 60
_MOST_HALVINGS = 20
# Each of these is for one haul, and is multiplied by the number of hauls.
_TOLERANCE = 1e-10
_ROUNDING_IN_DEVIANCE = 1e-12


def least_squares(matrix: Matrix, means: Array, counts: Array, products: Array) -> Array:
    """Solve the normal equations X'WX b = X'Wy, for each row's mean y and its count as weight.

    `products` is X'WX, which the caller has already and which is the dear part.
    """
    return _solve(products, matrix.T @ (counts * means))


def binomial_deviance(logits: Array, with_catch: Array, counts: Array) -> float:
    """Return -2 ln(likelihood) of which hauls had a catch, given each row's log odds of one."""
    return float(2 * np.sum(counts * np.logaddexp(0, logits) - with_catch * logits))


def logistic_regression(matrix: Matrix, with_catch: Array, counts: Array) -> Array:
    """Maximise the binomial likelihood by Newton's method, from coefficients of zero.

    The last coefficients are returned even if it did not converge, which the caller must check.
    """
    haul_count = counts.sum()
    coefficients = np.zeros(matrix.shape[1])
    logits = np.zeros(matrix.shape[0])
    deviance = binomial_deviance(logits, with_catch, counts)
    expected_gain = np.inf

    for _ in range(_MOST_STEPS):
        probability = expit(logits)
        gradient = matrix.T @ (with_catch - counts * probability)
        # It is done when the likelihood is level, and the last step had next to nothing to gain.
        if max(np.abs(gradient).max(), expected_gain) <= _TOLERANCE * haul_count:
            break
        information = cross_products(matrix, counts * probability * (1 - probability))
        step = _solve(information, gradient)
        expected_gain = gradient @ step / 2

        # Far from the maximum a whole step can overshoot, so it is halved until it does no harm.
        for _ in range(_MOST_HALVINGS):
            new_logits = matrix @ (coefficients + step)
            new_deviance = binomial_deviance(new_logits, with_catch, counts)
            if new_deviance <= deviance + _ROUNDING_IN_DEVIANCE * haul_count:
                break
            step = step / 2
        else:
            break  # no step helps
        coefficients += step
        logits = new_logits
        deviance = new_deviance
    return coefficients


def _solve(products: Array, right_side: Array) -> Array:
    try:
        solution = np.linalg.solve(products, right_side)
    except np.linalg.LinAlgError:
        # Hauls whose probability has reached 0 or 1 lose their weight, which can leave it singular.
        solution = np.linalg.pinv(products, hermitian=True) @ right_side
    return np.asarray(solution, dtype=float)
