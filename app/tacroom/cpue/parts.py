"""The two regressions: of log CPUE, and of having a catch. scikit-learn fits them."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.special import expit
from sklearn.linear_model import LogisticRegression, Ridge

from tacroom.cpue.design import Design, Frame, confounded, gram, pick
from tacroom.cpue.hauls import Hauls
from tacroom.cpue.spec import Term
from tacroom.errors import InputError
from tacroom.notation import listing
from tacroom.rules.values import Array, Mask


@dataclass(frozen=True)
class Part:
    design: Design
    coefficients: Array
    covariance: Array
    deviance: float
    aic: float
    variance: float = 0.0  # of the residuals, on the log scale
    converged: bool = True


def _full_rank(
    hauls: Hauls, terms: Sequence[Term], frame: Frame, weights: Array, among: str
) -> tuple[Design, Any, Array]:
    design = Design.of(hauls, terms, frame, weights)
    matrix = design.matrix(frame)
    cross = gram(matrix, weights)
    if names := confounded(design, cross):
        cause = (
            f"cannot tell {listing(names)} apart"
            if len(names) > 1
            else f"do not vary enough to estimate {names[0]}"
        )
        raise InputError(
            f"The records{among} {cause}. Drop a term, merge levels, or exclude the records concerned."
        )
    return design, matrix, cross


def fit_logs(
    hauls: Hauls, terms: Sequence[Term], frame: Frame, row_of: Any, logs: Array, among: str
) -> Part:
    """Least squares. `row_of` and `logs` are of the records that take part."""
    counts = np.bincount(row_of).astype(float)
    rows = np.flatnonzero(counts)
    design, matrix, cross = _full_rank(hauls, terms, pick(frame, rows), counts[rows], among)
    spare = len(logs) - matrix.shape[1]
    if spare < 1:
        raise InputError(
            f"There are too few records{among} for {matrix.shape[1]} coefficients. Drop a term."
        )
    means = np.bincount(row_of, logs)[rows] / counts[rows]
    coefficients = (
        Ridge(0, fit_intercept=False, solver="cholesky").fit(matrix, means, counts[rows]).coef_
    )
    fitted = np.zeros(len(counts))
    fitted[rows] = matrix @ coefficients
    deviance = float(np.sum((logs - fitted[row_of]) ** 2))
    aic = len(logs) * (math.log(2 * math.pi * max(deviance, 1e-300) / len(logs)) + 1) + 2 * (
        matrix.shape[1] + 1
    )
    return Part(
        design,
        coefficients,
        np.linalg.inv(cross) * deviance / spare,
        deviance,
        aic,
        deviance / spare,
    )


@dataclass(frozen=True)
class Certain:
    """Levels of a term in which every record has a catch, or none has. Their probability is taken to its limit."""

    term: Term
    levels: tuple[int, ...]
    probability: float

    def covers(self, frame: Frame) -> Mask:
        return np.asarray(
            np.all(
                [frame[name] == level for name, level in zip(self.term, self.levels, strict=True)],
                axis=0,
            )
        )


@dataclass(frozen=True)
class Encounter:
    part: Part | None  # None if every record lies in a certain level
    certain: list[Certain] = field(default_factory=list)


def _certain_levels(
    hauls: Hauls, terms: Sequence[Term], frame: Frame, caught: Array, counts: Array
) -> tuple[list[Certain], Mask]:
    """Setting one level aside can leave another with one outcome only, so this goes on until none is found."""
    found: list[Certain] = []
    remaining, before = np.ones(len(counts), bool), -1
    while len(found) > before:
        before, weights = len(found), remaining.astype(float)
        for term in (term for term in terms if all(name in hauls.factors for name in term)):
            shape = [len(hauls.factors[name].levels) for name in term]
            cell = np.ravel_multi_index([frame[name] for name in term], shape)
            with_catch, total = (
                np.bincount(cell, caught * weights),
                np.bincount(cell, counts * weights),
            )
            is_certain = (total > 0) & ((with_catch == 0) | (with_catch == total))
            for at in np.flatnonzero(is_certain):
                found.append(
                    Certain(
                        term,
                        tuple(map(int, np.unravel_index(at, shape))),
                        float(with_catch[at] > 0),
                    )
                )
            remaining &= ~is_certain[cell]
    return found, remaining


def fit_encounter(hauls: Hauls, terms: Sequence[Term], frame: Frame, row_of: Any) -> Encounter:
    counts, caught = (
        np.bincount(row_of).astype(float),
        np.bincount(row_of, hauls.cpue > 0).astype(float),
    )
    certain, rows = _certain_levels(hauls, terms, frame, caught, counts)
    if not rows.any():
        return Encounter(None, certain)
    counts, caught = counts[rows], caught[rows]
    among = " outside the levels that always or never have a catch" if certain else ""
    design, matrix, _ = _full_rank(hauls, terms, pick(frame, rows), counts, among)
    yes, no = np.flatnonzero(caught), np.flatnonzero(counts - caught)
    model = LogisticRegression(
        C=np.inf, fit_intercept=False, solver="newton-cholesky", tol=1e-10, max_iter=60
    )
    with warnings.catch_warnings(action="ignore"):  # convergence is judged from the gradient below
        outcomes = np.arange(len(yes) + len(no)) < len(yes)
        model.fit(
            matrix[np.concatenate([yes, no])],
            outcomes,
            np.concatenate([caught[yes], (counts - caught)[no]]),
        )
    logit = matrix @ model.coef_[0]
    share = expit(logit)
    converged = bool(np.abs(matrix.T @ (caught - counts * share)).max() < 1e-6 * counts.sum())
    deviance = float(2 * np.sum(counts * np.logaddexp(0, logit) - caught * logit))
    covariance = np.linalg.pinv(gram(matrix, counts * share * (1 - share)), hermitian=True).astype(
        float
    )
    return Encounter(
        Part(
            design,
            model.coef_[0],
            covariance,
            deviance,
            deviance + 2 * matrix.shape[1],
            0,
            converged,
        ),
        certain,
    )
