"""These are the keys of a fit's result, which is stored and printed as JSON.

Biomass and catch are in tonnes. JSON has no NaN or infinity, so None stands for them.
"""

import math
from collections.abc import Iterable
from typing import NotRequired, TypedDict

Z95 = 1.959964  # a 95% interval reaches this many standard deviations to each side

ByYear = dict[str, float | None]  # the year is text, as a key in JSON must be


def json_number(number: float) -> float | None:
    if math.isfinite(number):
        return float(number)
    return None


def json_numbers(numbers: Iterable[float]) -> list[float | None]:
    return [json_number(number) for number in numbers]


def by_year(years: Iterable[int], numbers: Iterable[float]) -> ByYear:
    return {str(year): json_number(number) for year, number in zip(years, numbers, strict=True)}


class Interval(TypedDict):
    low: ByYear
    high: ByYear


class Estimate(TypedDict):
    """The value and its error are in natural units, even where the log was estimated."""

    name: str
    value: float
    standard_error: float | None
    at_bound: bool


class IndexResult(TypedDict):
    q: float
    observed: ByYear
    sd: ByYear  # of the log
    predicted: ByYear  # for all of the model's years
    residuals: ByYear  # divided by their sd


class LengthResult(TypedDict):
    """Each table has a row for each of `years` and a column for each length class."""

    edges: list[float]
    years: list[int]
    observed: list[list[float | None]]
    predicted: list[list[float | None]]
    residuals: list[list[float | None]]  # standardised, and None for a class without fish


class Check(TypedDict):
    check: str
    passed: bool
    advice: str


class Profile(TypedDict):
    """Each list has a value for each of `k`."""

    k: list[float]
    nll: list[float | None]
    parts: dict[str, list[float | None]]


class Peel(TypedDict):
    """A peel is a fit with the last years left off."""

    converged: bool
    spawning_biomass: ByYear


class Retrospective(TypedDict):
    peels: list[Peel]
    rho: float | None


class FitResult(TypedDict):
    """This is the result of one variant."""

    converged: bool
    k: float
    nll: float
    likelihood: dict[str, float]  # by part
    q: dict[str, float]  # by index
    msy: float
    msy_fleet: str
    msy_biomass: float
    intervals: dict[str, Interval]  # of the next three, and empty without a covariance
    spawning_biomass: ByYear
    recruits: ByYear
    depletion: ByYear
    exploitable: dict[str, ByYear]  # by fleet
    recruitment_residuals: dict[str, float]
    selectivity: dict[str, dict[str, list[float]]]  # by fleet, a period's first year, and age
    indices: dict[str, IndexResult]
    lengths: dict[str, LengthResult]
    estimates: list[Estimate]
    values: dict[str, float]  # on the scale of estimation, from which a trial rebuilds the fit
    starts: list[float | None]  # the nll reached from each starting point
    checklist: list[Check]
    warnings: list[str]
    profile: NotRequired[Profile]
    retrospective: NotRequired[Retrospective]
    description: NotRequired[str]  # of the variant, which `assess` always adds
