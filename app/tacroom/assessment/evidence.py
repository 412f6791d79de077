"""The data that one variant is fitted to are laid out by year."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from tacroom.assessment.population import Array
from tacroom.assessment.schema import Index, Lengths
from tacroom.errors import InputError
from tacroom.notation import exact

LARGEST_CV = 3


@dataclass(frozen=True)
class IndexData:
    """Each array has a value for each observed year."""

    spec: Index
    fleet: int
    rows: Array  # the places of the observed years among the model's years
    values: Array
    variances: Array | None  # of the logs, where the index has CVs


@dataclass(frozen=True)
class LengthData:
    spec: Lengths
    fleet: int
    rows: Array  # the places of the sampled years among the model's years
    proportions: Array  # (sampled years, classes)


@dataclass(frozen=True)
class Evidence:
    years: range
    fleets: list[str]
    catches: Array  # (years, fleets), in tonnes
    indices: dict[str, IndexData]
    lengths: dict[str, LengthData] = field(default_factory=dict)


def log_variances(cvs: Mapping[int, float], column_name: str) -> Array:
    """Check the CVs, and give for each the variance of a lognormal's log: ln(1 + CV²)."""
    for year, cv in cvs.items():
        if not 0 < cv <= LARGEST_CV:
            raise InputError(
                f"{column_name} is {exact(cv)} in {year}, but a CV must be above 0 and at most "
                f"{LARGEST_CV}, and is a fraction: 0.25 for 25%."
            )
    return np.log1p(np.square(list(cvs.values())))
