"""The coefficients of a linear and of a logistic regression, on rows that group several hauls."""

import warnings

import numpy as np
from sklearn.linear_model import LogisticRegression, Ridge

from tacroom.cpue.design import Matrix
from tacroom.rules.values import Array


def least_squares(matrix: Matrix, means: Array, counts: Array) -> Array:
    model = Ridge(0, fit_intercept=False, solver="cholesky")
    coefficients: Array = model.fit(matrix, means, counts).coef_
    return coefficients


def binomial_deviance(logits: Array, with_catch: Array, counts: Array) -> float:
    """Return -2 ln(likelihood) of which hauls had a catch, given each row's log odds of one."""
    return float(2 * np.sum(counts * np.logaddexp(0, logits) - with_catch * logits))


def logistic_regression(matrix: Matrix, with_catch: Array, counts: Array) -> Array:
    without_catch = counts - with_catch
    successes = np.flatnonzero(with_catch)
    failures = np.flatnonzero(without_catch)
    rows = np.concatenate([successes, failures])
    outcomes = np.arange(len(rows)) < len(successes)
    weights = np.concatenate([with_catch[successes], without_catch[failures]])
    model = LogisticRegression(
        C=np.inf, fit_intercept=False, solver="newton-cholesky", tol=1e-10, max_iter=60
    )
    with warnings.catch_warnings(action="ignore"):  # the caller judges convergence
        model.fit(matrix[rows], outcomes, weights)
    coefficients: Array = model.coef_[0]
    return coefficients
