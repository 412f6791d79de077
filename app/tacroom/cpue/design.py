"""Model matrices. They are sparse, and records that share every term share a row."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import prod
from typing import Any

import numpy as np
from scipy import sparse

from tacroom.cpue.hauls import Hauls
from tacroom.cpue.spec import Term
from tacroom.errors import InputError
from tacroom.rules.values import Array, Mask

MAX_COEFFICIENTS = 3000
Frame = Mapping[str, Any]  # by name: level codes, or a covariate's values


def pick(frame: Frame, rows: Any) -> Frame:
    return {name: values[rows] for name, values in frame.items()}


def grouped(hauls: Hauls, terms: Sequence[Term]) -> tuple[Frame, Any]:
    """The distinct rows, and the row of each record. Covariates are standardised, which keeps the sums well scaled."""
    names = [term[0] for term in terms if len(term) == 1]
    frame = {
        n: hauls.factors[n].codes
        if n in hauls.factors
        else scaled(hauls.covariates[n], hauls.covariates[n])
        for n in names
    }
    if any(name in hauls.covariates for name in names):
        return frame, np.arange(len(hauls.cpue))
    key, size = np.zeros(len(hauls.cpue), np.int64), 1
    for name in names:
        key, size = (
            key * len(hauls.factors[name].levels) + frame[name],
            size * len(hauls.factors[name].levels),
        )
        if size > 10_000_000:
            key = np.unique(key, return_inverse=True)[1]
            size = int(key.max()) + 1
    row_of = (np.cumsum(np.bincount(key) > 0) - 1)[key]
    example = np.empty(row_of.max() + 1, np.int64)
    example[row_of] = np.arange(len(row_of))
    return pick(frame, example), row_of


def scaled(value: Any, over: Array) -> Any:
    return (value - over.mean()) / (over.std() or 1)


@dataclass(frozen=True)
class Design:
    """Treatment contrasts over the levels that occur, each against the most common."""

    terms: Sequence[Term]
    places: dict[
        str, Any
    ]  # for each factor, each level's column within it: -1 for the base, -2 if it does not occur

    @classmethod
    def of(cls, hauls: Hauls, terms: Sequence[Term], frame: Frame, weights: Array) -> "Design":
        places = {}
        for name in frame.keys() & hauls.factors.keys():
            counts = np.bincount(frame[name], weights, len(hauls.factors[name].levels))
            has_column = (counts > 0) & (np.arange(len(counts)) != counts.argmax())
            places[name] = np.where(
                has_column, np.cumsum(has_column) - 1, np.where(counts > 0, -1, -2)
            )
        design = cls(terms, places)
        if sum(map(design.width, terms)) > MAX_COEFFICIENTS:
            widest = " by ".join(max(terms, key=design.width))
            raise InputError(
                f"{widest} has too many levels for a model. Make it a covariate, or cut it into bands."
            )
        return design

    def width(self, term: Term) -> int:
        return prod(int(self.places[name].max()) + 1 if name in self.places else 1 for name in term)

    @property
    def owners(self) -> list[Term]:
        """The term of each column. The first is the intercept."""
        return [(), *(term for term in self.terms for _ in range(self.width(term)))]

    def covers(self, frame: Frame) -> Mask:
        return np.asarray(
            np.all([places[frame[name]] > -2 for name, places in self.places.items()], axis=0)
        )

    def matrix(self, frame: Frame) -> Any:
        count, slots = len(next(iter(frame.values()))), len(self.terms) + 1
        columns, values, offset = np.zeros((count, slots), np.int32), np.ones((count, slots)), 1
        for slot, term in enumerate(self.terms, 1):
            for name in term:
                if name in self.places:
                    place = self.places[name][frame[name]]
                    columns[:, slot] = columns[:, slot] * self.width((name,)) + np.maximum(place, 0)
                    values[:, slot] *= place >= 0
                else:
                    values[:, slot] *= frame[name]
            columns[:, slot] += offset if self.width(term) else 0
            offset += self.width(term)
        matrix = sparse.csr_array(
            (values.ravel(), columns.ravel(), np.arange(count + 1, dtype=np.int32) * slots),
            (count, offset),
        )
        matrix.eliminate_zeros()
        return matrix


def gram(matrix: Any, weights: Array) -> Array:
    return (matrix.T @ (matrix * weights[:, None]).tocsr()).toarray()  # type: ignore[no-any-return]


def confounded(design: Design, cross: Array) -> list[str]:
    """The terms that the data cannot tell apart: those with weight in a direction that changes no fitted value."""
    size = np.sqrt(np.where(np.diag(cross) > 0, np.diag(cross), 1))
    eigenvalues, directions = np.linalg.eigh(cross / np.outer(size, size))
    involved = (np.abs(directions[:, eigenvalues < 1e-10]) > 1e-6).any(axis=1)
    return list(
        dict.fromkeys(
            " by ".join(term)
            for term, own in zip(design.owners, involved, strict=True)
            if own and term
        )
    )
