"""A standardisation's result, as it is stored and as `tacroom standardise --json` prints it.

It holds no single record, since those are confidential. Stored results must still open, so a key
is never renamed, and one that is added is `NotRequired`.
"""

from typing import NotRequired, TypedDict


class RecordCounts(TypedDict):
    read: int
    used: int


class Scores(TypedDict):
    deviance: float
    aic: float


class Step(TypedDict):
    """The model with the terms up to and including this one. It is empty if it cannot be fitted."""

    term: str
    relative: dict[str, float]
    logs: Scores | None
    encounter: Scores | None


class TermEffects(TypedDict):
    """What one term other than the year does."""

    term: str
    # For each year, the factor by which its mix of this term's levels raises its nominal CPUE.
    influence: list[float]
    # A factor has these four, with an entry for each level. The rate and the odds of a catch are
    # relative to the commonest level's, and None where the fit has no such level.
    levels: NotRequired[list[str]]
    records: NotRequired[list[int]]
    rate: NotRequired[list[float | None]]
    odds: NotRequired[list[float | None]]
    # A covariate has this: the change in log CPUE for one of its units.
    per_unit: NotRequired[float]


class Residuals(TypedDict):
    """A summary of the residuals of log CPUE, in standard deviations."""

    # The two axes of a QQ plot.
    normal: list[float]
    quantiles: list[float]
    # The hauls are grouped in order of fitted log CPUE. `fitted` has each group's mean, and
    # `spread` has three lists: the 5%, 50% and 95% points of each group's residuals.
    fitted: list[float]
    spread: list[list[float]]
    skewness: float


class Check(TypedDict):
    check: str
    passed: bool
    advice: str  # blank if it passed


class StandardisationResult(TypedDict):
    # These five are by year, as text. `relative` is the index divided by its mean.
    index: dict[str, float]
    cv: dict[str, float | None]
    low: dict[str, float | None]
    high: dict[str, float | None]
    relative: dict[str, float]

    records: RecordCounts
    excluded: dict[str, int]  # by reason
    standard: dict[str, str]  # by term
    delta: float
    notes: list[str]
    overlaps: list[str]
    codes: NotRequired[list[str]]  # those of the notes that name a likely code for missing

    # These three are in the order of the years of `index`.
    counts: list[int]
    nominal: list[float]  # mean CPUE, divided by its mean over the years
    with_catch: list[float]  # the share of hauls

    steps: list[Step]
    terms: list[TermEffects]
    residuals: Residuals
    checklist: list[Check]  # the first check is whether the fit converged
    software: NotRequired[str]  # the release that ran it, which the job adds
