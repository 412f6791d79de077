"""The two regressions: of log CPUE, and of whether a haul has a catch (the encounter)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from tacroom.cpue.design import (
    Design,
    Frame,
    Grouping,
    Matrix,
    confounded_terms,
    cross_products,
    pick,
    row_count,
)
from tacroom.cpue.hauls import Hauls
from tacroom.cpue.solvers import binomial_deviance, least_squares, logistic_regression
from tacroom.cpue.spec import Term
from tacroom.errors import InputError
from tacroom.notation import listing
from tacroom.rules.values import Array, Mask


@dataclass(frozen=True)
class Regression:
    """A fitted regression, with a coefficient for each column of its design."""

    design: Design
    coefficients: Array
    covariance: Array  # of shape (coefficients, coefficients)
    deviance: float
    aic: float
    variance: float = 0.0  # of the residuals, on the log scale
    converged: bool = True


@dataclass(frozen=True)
class CertainLevel:
    """A level of a term in which every haul has a catch, or none has.

    Its log odds would be infinite. So it is not fitted, and its probability is taken as 1 or 0.
    """

    term: Term
    codes: tuple[int, ...]  # of the level of each factor in the term
    probability: float

    def covers(self, frame: Frame) -> Mask:
        covered = np.ones(row_count(frame), bool)
        for name, code in zip(self.term, self.codes, strict=True):
            covered &= frame[name] == code
        return covered


@dataclass(frozen=True)
class Encounter:
    """The model of the probability that a haul has a catch."""

    regression: Regression | None  # None if every haul lies in a certain level
    certain_levels: list[CertainLevel]

    def probability(self, frame: Frame) -> Array:
        """Return each row's probability of a catch, or NaN where the hauls do not tell it."""
        probability = np.full(row_count(frame), np.nan)
        if self.regression:
            design = self.regression.design
            logits = design.matrix(frame) @ self.regression.coefficients
            probability = np.where(design.covers(frame), expit(logits), np.nan)
        # Where two disagree, the one that was found first prevails, and years are found first.
        for level in reversed(self.certain_levels):
            probability[level.covers(frame)] = level.probability
        return probability


def fit_log_cpue(
    hauls: Hauls, terms: Sequence[Term], grouping: Grouping, delta: float, catches_only: bool
) -> Regression:
    """Fit ln(CPUE + delta) by least squares, to all hauls or only to those with a catch."""
    cpue = hauls.cpue
    row_of_haul = grouping.row_of_haul
    which_records = "records"
    if catches_only:
        row_of_haul = row_of_haul[cpue > 0]
        cpue = cpue[cpue > 0]
        which_records = "records with a catch"
    log_cpue = np.log(cpue + delta)

    all_counts = np.bincount(row_of_haul).astype(float)
    rows = np.flatnonzero(all_counts)
    counts = all_counts[rows]
    frame = pick(grouping.frame, rows)
    design = Design.of(hauls, terms, frame, counts)
    matrix = design.matrix(frame)
    products = cross_products(matrix, counts)
    _refuse_confounding(design, products, which_records)
    coefficient_count = matrix.shape[1]
    degrees_of_freedom = len(log_cpue) - coefficient_count
    if degrees_of_freedom < 1:
        raise InputError(
            f"There are too few {which_records} for {coefficient_count} coefficients. Drop a term."
        )

    # Each row's mean, weighted by its number of hauls, gives the same fit as the hauls themselves.
    means = np.bincount(row_of_haul, log_cpue)[rows] / counts
    coefficients = least_squares(matrix, means, counts, products)
    fitted = np.zeros(len(all_counts))
    fitted[rows] = matrix @ coefficients
    sum_of_squares = float(np.sum((log_cpue - fitted[row_of_haul]) ** 2))
    return Regression(
        design=design,
        coefficients=coefficients,
        covariance=np.linalg.inv(products) * sum_of_squares / degrees_of_freedom,
        deviance=sum_of_squares,
        aic=_normal_aic(sum_of_squares, len(log_cpue), coefficient_count),
        variance=sum_of_squares / degrees_of_freedom,
    )


def _normal_aic(sum_of_squares: float, haul_count: int, coefficient_count: int) -> float:
    """Return the AIC as R gives it for `lm`, where the variance counts as a parameter."""
    # A perfect fit would have the log of zero.
    sum_of_squares = max(sum_of_squares, 1e-300)
    misfit = haul_count * (math.log(2 * math.pi * sum_of_squares / haul_count) + 1)
    return misfit + 2 * (coefficient_count + 1)


def fit_encounter(hauls: Hauls, terms: Sequence[Term], grouping: Grouping) -> Encounter:
    """Fit the probability of a catch by logistic regression, outside the certain levels."""
    counts = np.bincount(grouping.row_of_haul).astype(float)
    with_catch = np.bincount(grouping.row_of_haul, hauls.cpue > 0).astype(float)
    certain_levels, uncertain = _certain_levels(hauls, terms, grouping.frame, with_catch, counts)
    if not uncertain.any():
        return Encounter(None, certain_levels)

    counts = counts[uncertain]
    with_catch = with_catch[uncertain]
    frame = pick(grouping.frame, uncertain)
    design = Design.of(hauls, terms, frame, counts)
    matrix = design.matrix(frame)
    which_records = "records"
    if certain_levels:
        which_records = "records outside the levels that always or never have a catch"
    _refuse_confounding(design, cross_products(matrix, counts), which_records)
    return Encounter(_fit_logistic(design, matrix, with_catch, counts), certain_levels)


def _fit_logistic(design: Design, matrix: Matrix, with_catch: Array, counts: Array) -> Regression:
    coefficients = logistic_regression(matrix, with_catch, counts)
    logits = matrix @ coefficients
    probability = expit(logits)
    # At the maximum of the likelihood, its gradient is zero.
    gradient = matrix.T @ (with_catch - counts * probability)
    converged = bool(np.abs(gradient).max() < 1e-6 * counts.sum())
    # The information is all but singular where a covariate decides whether there is a catch.
    information = cross_products(matrix, counts * probability * (1 - probability))
    deviance = binomial_deviance(logits, with_catch, counts)
    return Regression(
        design=design,
        coefficients=coefficients,
        covariance=np.linalg.pinv(information, hermitian=True).astype(float),
        deviance=deviance,
        aic=deviance + 2 * len(coefficients),
        converged=converged,
    )


def _certain_levels(
    hauls: Hauls, terms: Sequence[Term], frame: Frame, with_catch: Array, counts: Array
) -> tuple[list[CertainLevel], Mask]:
    """Return the levels that always or never have a catch, and the rows that lie in none."""
    factor_terms = [term for term in terms if hauls.factors.keys() >= set(term)]
    certain_levels: list[CertainLevel] = []
    uncertain = np.ones(len(counts), bool)
    # Setting one level aside can leave another with one outcome only, so this goes round again.
    while True:
        known_before = len(certain_levels)
        remaining_with_catch = with_catch * uncertain
        remaining_counts = counts * uncertain
        for term in factor_terms:
            # A cell is a level of a factor, or a pair of levels of an interaction.
            shape = [len(hauls.factors[name].levels) for name in term]
            cell_of_row = np.ravel_multi_index([frame[name] for name in term], shape)
            cell_catches = np.bincount(cell_of_row, remaining_with_catch)
            cell_hauls = np.bincount(cell_of_row, remaining_counts)
            is_certain = (cell_hauls > 0) & ((cell_catches == 0) | (cell_catches == cell_hauls))
            for cell in np.flatnonzero(is_certain):
                codes = tuple(map(int, np.unravel_index(cell, shape)))
                probability = float(cell_catches[cell] / cell_hauls[cell])
                certain_levels.append(CertainLevel(term, codes, probability))
            uncertain &= ~is_certain[cell_of_row]
        if len(certain_levels) == known_before:
            return certain_levels, uncertain


def _refuse_confounding(design: Design, products: Array, which_records: str) -> None:
    labels = confounded_terms(design, products)
    if not labels:
        return
    if len(labels) == 1:
        cause = f"do not vary enough to estimate {labels[0]}"
    else:
        cause = f"cannot tell {listing(labels)} apart"
    raise InputError(
        f"The {which_records} {cause}. Drop a term, merge levels, or exclude the records concerned."
    )
