import numpy as np
import pytest
from scipy import sparse
from scipy.special import expit

from tacroom.cpue.solvers import logistic_regression


def test_two_groups_give_their_log_odds_and_log_odds_ratio():
    matrix = sparse.csr_array([[1.0, 0.0], [1.0, 1.0]])
    with_catch = np.array([999_999.0, 1.0])
    counts = np.array([1_000_000.0, 5.0])
    intercept, contrast = logistic_regression(matrix, with_catch, counts)
    assert intercept == pytest.approx(np.log(999_999 / 1))
    assert intercept + contrast == pytest.approx(np.log(1 / 4))


def test_maximum_is_found_where_whole_newton_steps_would_overshoot():
    matrix = sparse.csr_array([[1.0, -1.0], [1.0, -2.0], [1.0, -10.0], [1.0, -100.0]])
    with_catch = np.array([9.0, 9.0, 1.0, 1.0])
    counts = np.array([10.0, 10.0, 1000.0, 10.0])
    coefficients = logistic_regression(matrix, with_catch, counts)
    # At the maximum, the expected catches equal those observed in the sum over each column.
    expected = counts * expit(matrix @ coefficients)
    assert matrix.T @ expected == pytest.approx(matrix.T @ with_catch)
