"""The standardised index, with each year's CV and 95% interval by the delta method.

A year's index is the CPUE that the model predicts for it with every other term at its standard. It
has the unit of the CPUE. For the models, see Maunder and Punt (2004), Fisheries Research 70: 141.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from tacroom.cpue.design import Frame, Grouping, group_hauls, row_count, scaled
from tacroom.cpue.hauls import Hauls, require_records
from tacroom.cpue.regressions import (
    CertainLevel,
    Encounter,
    Regression,
    fit_encounter,
    fit_log_cpue,
)
from tacroom.cpue.spec import Spec, Term
from tacroom.errors import InputError, suggestion
from tacroom.notation import exact, plain, typed_number

# The 97.5% point of the standard normal distribution.
_Z = 1.959963984540054
# Logs are cut off here before they are exponentiated, so that results stay finite.
LARGEST_LOG = 50
MAX_AVERAGED = 10_000


@dataclass(frozen=True)
class Estimate:
    """One year's index. A year with no catch has neither a CV nor an interval."""

    index: float
    cv: float | None
    low: float | None
    high: float | None


@dataclass(frozen=True)
class Fit:
    spec: Spec
    hauls: Hauls
    grouping: Grouping
    delta: float  # the constant added to CPUE before its log is taken
    log_cpue: Regression
    encounter: Encounter | None  # None for a lognormal model
    standards: dict[str, str]  # in words, where each other term is held
    years: dict[int, Estimate]

    @property
    def encounter_regression(self) -> Regression | None:
        if self.encounter is None:
            return None
        return self.encounter.regression

    @property
    def mean(self) -> float:
        return sum(estimate.index for estimate in self.years.values()) / len(self.years)

    @property
    def notes(self) -> list[str]:
        notes = list(self.hauls.notes)
        if self.encounter:
            notes += map(self._certain_level_note, self.encounter.certain_levels)
        return notes

    def _certain_level_note(self, level: CertainLevel) -> str:
        labels = []
        for name, code in zip(level.term, level.codes, strict=True):
            labels.append(f"{name} {self.hauls.factors[name].levels[code]}")
        where = " and ".join(labels)
        if level.probability == 1:
            return f"{where} always has a catch: its probability is taken as 1."
        return f"{where} never has a catch: its probability is taken as 0."


@dataclass(frozen=True)
class _Standard:
    """Where a term is held: a level's code, all codes if averaged over, or a scaled value."""

    values: Sequence[float]
    in_words: str


def standardise(hauls: Hauls, spec: Spec, terms: Sequence[Term] | None = None) -> Fit:
    """Fit the model and estimate each year's index.

    `terms` may be the first few of the specification's, to see what each one adds.
    """
    require_records(hauls)
    terms = terms or spec.terms
    has_two_parts = spec.model == "delta-lognormal"
    delta = _delta(hauls, spec)
    if not hauls.cpue.any():
        raise InputError("No record has a catch, so there is no index.")
    if not has_two_parts and delta == 0 and not hauls.cpue.all():
        raise InputError(
            "Some records have no catch, and zero has no log. "
            "Give delta or delta_share, or use delta-lognormal."
        )

    grouping = group_hauls(hauls, terms)
    log_cpue = fit_log_cpue(hauls, terms, grouping, delta, catches_only=has_two_parts)
    encounter = fit_encounter(hauls, terms, grouping) if has_two_parts else None

    standards = {name: _standard(hauls, spec, name) for name in grouping.frame if name != spec.year}
    # The mean of a lognormal is its median times exp(σ²/2).
    bias_correction = log_cpue.variance / 2 if spec.bias_correction else 0.0
    years = {}
    for year, frame in _standard_frames(hauls, spec, standards).items():
        estimate = _estimate(log_cpue, encounter, frame, delta, bias_correction)
        if estimate is None:
            raise InputError(
                f"The records do not tell the index for {year} at the standard levels. "
                "Merge or drop sparse levels."
            )
        years[year] = estimate

    in_words = {name: standard.in_words for name, standard in standards.items()}
    fit = Fit(spec, hauls, grouping, delta, log_cpue, encounter, in_words, years)
    if fit.mean <= 0:
        raise InputError(
            "The index is not above zero at the standard levels. "
            "Choose standard levels that have catches."
        )
    return fit


def _delta(hauls: Hauls, spec: Spec) -> float:
    if spec.delta:
        return spec.delta
    if spec.delta_share:
        return spec.delta_share * float(hauls.cpue.mean())
    return 0.0


def _standard(hauls: Hauls, spec: Spec, name: str) -> _Standard:
    given = spec.standard.get(name)
    if name in hauls.covariates:
        return _covariate_standard(hauls, name, given)
    if name in spec.average_over:
        return _Standard(range(len(hauls.factors[name].levels)), "averaged over its levels")
    return _factor_standard(hauls, name, given)


def _covariate_standard(hauls: Hauls, name: str, given: str | float | None) -> _Standard:
    covariate = hauls.covariates[name]
    if given is None:
        value = float(np.median(covariate))
    elif isinstance(given, str):
        value = typed_number(given, name)
    else:
        value = given
    return _Standard(scaled(np.array([value]), covariate).tolist(), exact(value))


def _factor_standard(hauls: Hauls, name: str, given: str | float | None) -> _Standard:
    factor = hauls.factors[name]
    if given is None:
        commonest = np.bincount(factor.codes).argmax()
        level = factor.levels[commonest]
    elif isinstance(given, str):
        level = given
    else:
        level = plain(given)
    if level not in factor.levels:
        hint = suggestion(level, factor.levels)
        raise InputError(f"No record used has {name} {level}, so it cannot be the standard. {hint}")
    return _Standard([factor.levels.index(level)], level)


def _standard_frames(hauls: Hauls, spec: Spec, standards: dict[str, _Standard]) -> dict[int, Frame]:
    """Return for each year a frame with a row for each combination of the levels averaged over."""
    values = [standard.values for standard in standards.values()]
    if math.prod(map(len, values)) > MAX_AVERAGED:
        raise InputError(f"At most {MAX_AVERAGED:,} combinations of levels can be averaged over.")
    combinations = list(product(*values))
    held = {}
    for position, name in enumerate(standards):
        held[name] = np.array([combination[position] for combination in combinations])

    frames: dict[int, Frame] = {}
    for code, year in enumerate(hauls.factors[spec.year].levels):
        frames[int(year)] = held | {spec.year: np.full(len(combinations), code)}
    return frames


def _estimate(
    log_cpue: Regression,
    encounter: Encounter | None,
    frame: Frame,
    delta: float,
    bias_correction: float,
) -> Estimate | None:
    """Average exp(predicted log CPUE) × probability of a catch over the rows, and take off delta.

    Return None if the hauls do not tell it. By the delta method, each regression adds g'Vg to the
    variance, where V is its coefficients' covariance and g is the mean's gradient in them.
    """
    rows = row_count(frame)
    probability = encounter.probability(frame) if encounter else np.ones(rows)
    # A level that never had a catch has no catch rate, and needs none if its probability is zero.
    lacks_rate = ~log_cpue.design.covers(frame)
    if np.isnan(probability).any() or (probability[lacks_rate] > 0).any():
        return None

    matrix = log_cpue.design.matrix(frame)
    catch_rate = np.exp(matrix @ log_cpue.coefficients + bias_correction)
    contributions = catch_rate * probability / rows
    mean = float(contributions.sum())
    if mean == 0:
        return Estimate(0.0, cv=None, low=None, high=None)

    gradient = matrix.T @ contributions
    variance = gradient @ log_cpue.covariance @ gradient
    if encounter and encounter.regression:
        # The slope of a probability p in its log odds is p(1 - p).
        encounter_matrix = encounter.regression.design.matrix(frame)
        gradient = encounter_matrix.T @ (contributions * (1 - probability))
        variance += gradient @ encounter.regression.covariance @ gradient
    standard_error = math.sqrt(max(variance, 0))

    # The interval is symmetric on the log scale.
    spread = math.exp(min(_Z * standard_error / mean, LARGEST_LOG))
    index = mean - delta
    cv = standard_error / index if index > 0 else None
    return Estimate(index, cv, low=mean / spread - delta, high=mean * spread - delta)
