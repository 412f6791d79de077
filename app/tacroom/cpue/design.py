"""Model matrices. They are sparse, and hauls that share every term share a row."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import prod
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from tacroom.cpue.hauls import Hauls
from tacroom.cpue.spec import Term, term_label
from tacroom.errors import InputError
from tacroom.rules.values import Array, Mask

MAX_COEFFICIENTS = 3000
# A product over many rows is quicker in blocks that fit in the processor's cache.
_BLOCK_ROWS = 20_000
# The two kinds of level that have no column of their own.
BASE_LEVEL = -1
ABSENT_LEVEL = -2

# By name, a factor's level codes or a covariate's scaled values, with an entry for each row.
Frame = Mapping[str, NDArray[Any]]
Indices = NDArray[np.int64]
Matrix: TypeAlias = sparse.csr_array


@dataclass(frozen=True)
class Grouping:
    """The distinct combinations of terms among the hauls.

    A million hauls may have only thousands of them, and the fits need only each one's totals.
    """

    frame: Frame  # a row for each combination
    row_of_haul: Indices


def pick(frame: Frame, rows: Indices | Mask) -> Frame:
    return {name: values[rows] for name, values in frame.items()}


def scaled(values: Array, covariate: Array) -> Array:
    """Return values in standard deviations from a covariate's mean, which keeps sums accurate."""
    deviations: Array = (values - covariate.mean()) / (covariate.std() or 1)
    return deviations


def group_hauls(hauls: Hauls, terms: Sequence[Term]) -> Grouping:
    names = [term[0] for term in terms if len(term) == 1]
    frame: dict[str, NDArray[Any]] = {}
    for name in names:
        if name in hauls.factors:
            frame[name] = hauls.factors[name].codes
        else:
            frame[name] = scaled(hauls.covariates[name], hauls.covariates[name])
    # Few hauls share the value of a covariate, so then each is a row of its own.
    if any(name in hauls.covariates for name in names):
        return Grouping(frame, np.arange(len(hauls.cpue)))

    combination = _combination_numbers(hauls, names)
    occurs = np.bincount(combination) > 0
    row_of_haul = (np.cumsum(occurs) - 1)[combination]
    # Any haul of a row can stand for it.
    haul_of_row = np.empty(row_of_haul.max() + 1, np.int64)
    haul_of_row[row_of_haul] = np.arange(len(row_of_haul))
    return Grouping(pick(frame, haul_of_row), row_of_haul)


def _combination_numbers(hauls: Hauls, factor_names: list[str]) -> Indices:
    """Number each haul's combination of levels, with each factor as one digit of the number."""
    numbers = np.zeros(len(hauls.cpue), np.int64)
    possible = 1
    for name in factor_names:
        factor = hauls.factors[name]
        numbers = numbers * len(factor.levels) + factor.codes
        possible *= len(factor.levels)
        # The caller counts in an array as long as the largest number, so close up the gaps.
        if possible > 10_000_000:
            _, numbers = np.unique(numbers, return_inverse=True)
            possible = int(numbers.max()) + 1
    return numbers


@dataclass(frozen=True)
class Design:
    """The columns of a model matrix: the intercept, and then those of each term.

    Factors have treatment contrasts, so each level's coefficient is its difference from the base
    level, which is the commonest.
    """

    terms: Sequence[Term]
    # For each factor, each level's column among that factor's, or BASE_LEVEL or ABSENT_LEVEL.
    level_columns: dict[str, Indices]

    @classmethod
    def of(cls, hauls: Hauls, terms: Sequence[Term], frame: Frame, counts: Array) -> "Design":
        """Lay out the columns for a frame whose rows stand for `counts` hauls each."""
        level_columns = {}
        for name, codes in frame.items():
            if name in hauls.factors:
                level_counts = np.bincount(codes, counts, len(hauls.factors[name].levels))
                level_columns[name] = _level_columns(level_counts)
        design = cls(terms, level_columns)
        if sum(map(design.width, terms)) > MAX_COEFFICIENTS:
            widest = max(terms, key=design.width)
            raise InputError(
                f"{term_label(widest)} has too many levels for a model. "
                "Make it a covariate, or cut it into bands."
            )
        return design

    def width(self, term: Term) -> int:
        """Return the number of columns that a term has."""
        return prod(map(self._columns_for, term))

    def _columns_for(self, name: str) -> int:
        if name in self.level_columns:
            return int(self.level_columns[name].max()) + 1
        return 1

    @property
    def column_terms(self) -> list[Term]:
        """The term of each column. The intercept's is empty."""
        column_terms: list[Term] = [()]
        for term in self.terms:
            column_terms += [term] * self.width(term)
        return column_terms

    def columns_of(self, term: Term) -> Mask:
        return np.array([column_term == term for column_term in self.column_terms])

    def covers(self, frame: Frame) -> Mask:
        """Tell for each row whether the hauls that were fitted have all of its levels."""
        covered = np.ones(row_count(frame), bool)
        for name, level_columns in self.level_columns.items():
            covered &= level_columns[frame[name]] != ABSENT_LEVEL
        return covered

    def matrix(self, frame: Frame) -> Matrix:
        """Return the model matrix, of shape (rows of the frame, coefficients)."""
        # In any row, each term has at most one entry that is not zero. So each gets one slot, with
        # a column and a value. Slot 0 is the intercept.
        rows = row_count(frame)
        slots = len(self.terms) + 1
        columns = np.zeros((rows, slots), np.int32)
        values = np.ones((rows, slots))
        columns_so_far = 1
        for slot, term in enumerate(self.terms, 1):
            for name in term:
                if name not in self.level_columns:
                    values[:, slot] *= frame[name]
                    continue
                level_column = self.level_columns[name][frame[name]]
                # An interaction has a column for each pair of its factors' columns.
                columns[:, slot] *= self._columns_for(name)
                columns[:, slot] += np.maximum(level_column, 0)
                values[:, slot] *= level_column >= 0
            # A factor with one level has no column. Its zeros stay in a column that exists.
            if self.width(term) > 0:
                columns[:, slot] += columns_so_far
            columns_so_far += self.width(term)

        row_starts = np.arange(rows + 1, dtype=np.int32) * slots
        entries = (values.ravel(), columns.ravel(), row_starts)
        matrix = sparse.csr_array(entries, shape=(rows, columns_so_far))
        matrix.eliminate_zeros()
        return matrix


def row_count(frame: Frame) -> int:
    first_column = next(iter(frame.values()))
    return len(first_column)


def _level_columns(level_counts: NDArray[Any]) -> Indices:
    has_column = level_counts > 0
    base = level_counts.argmax()
    has_column[base] = False
    level_columns = np.where(has_column, np.cumsum(has_column) - 1, ABSENT_LEVEL)
    level_columns[base] = BASE_LEVEL
    return level_columns


def cross_products(matrix: Matrix, weights: Array) -> Array:
    """Return X'WX, of shape (coefficients, coefficients), for a weight on each row of X."""
    rows, coefficients = matrix.shape
    total = sparse.csc_array((coefficients, coefficients))
    for start in range(0, rows, _BLOCK_ROWS):
        block = matrix[start : start + _BLOCK_ROWS]
        block_weights = weights[start : start + _BLOCK_ROWS]
        total += block.T @ (block * block_weights[:, None])
    products: Array = total.toarray()
    return products


def confounded_terms(design: Design, products: Array) -> list[str]:
    """Return the terms that the data cannot tell apart, given X'WX.

    An eigenvector with an eigenvalue of zero is a change of coefficients that changes no fitted
    value. The terms that take part in such a change are confounded.
    """
    # Scaled to a diagonal of ones, the same threshold serves any number of hauls.
    diagonal = np.diag(products)
    scale = np.sqrt(np.where(diagonal > 0, diagonal, 1))
    eigenvalues, eigenvectors = np.linalg.eigh(products / np.outer(scale, scale))
    idle_changes = eigenvectors[:, eigenvalues < 1e-10]
    takes_part = (np.abs(idle_changes) > 1e-6).any(axis=1)

    column_terms = design.column_terms
    labels = []
    for column in np.flatnonzero(takes_part):
        term = column_terms[column]
        if term and term_label(term) not in labels:
            labels.append(term_label(term))
    return labels
