"""The standardised index, with each year's CV and 95% interval by the delta method."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
from scipy.special import expit

from tacroom.cpue.design import Frame, grouped, scaled
from tacroom.cpue.hauls import Hauls, require_records
from tacroom.cpue.parts import Encounter, Part, fit_encounter, fit_logs
from tacroom.cpue.spec import Spec, Term
from tacroom.errors import InputError, suggestion
from tacroom.notation import exact, plain, typed_number
from tacroom.rules.values import Array

_Z = 1.959963984540054
MAX_AVERAGED = 10_000


@dataclass(frozen=True)
class Estimate:
    index: float
    cv: float | None
    low: float | None
    high: float | None


@dataclass(frozen=True)
class Fit:
    spec: Spec
    hauls: Hauls
    frame: Frame
    row_of: Any
    delta: float
    logs: Part
    encounter: Encounter | None
    standards: dict[str, str]
    years: dict[int, Estimate]

    @property
    def mean(self) -> float:
        return sum(own.index for own in self.years.values()) / len(self.years)

    @property
    def notes(self) -> list[str]:
        found = list(self.hauls.notes)
        for own in self.encounter.certain if self.encounter else []:
            where = " and ".join(
                f"{n} {self.hauls.factors[n].levels[at]}"
                for n, at in zip(own.term, own.levels, strict=True)
            )
            outcome = (
                "always has a catch: its probability is taken as 1"
                if own.probability
                else "never has a catch: its probability is taken as 0"
            )
            found.append(f"{where} {outcome}.")
        return found

    def as_json(self) -> dict[str, Any]:
        by_year = {
            key: {str(y): getattr(own, key) for y, own in self.years.items()}
            for key in ("index", "cv", "low", "high")
        }
        return by_year | {
            "relative": {str(year): own.index / self.mean for year, own in self.years.items()},
            "records": {"read": self.hauls.read, "used": len(self.hauls.cpue)},
            "excluded": self.hauls.excluded,
            "standard": self.standards,
            "delta": self.delta,
            "notes": self.notes,
            "overlaps": self.hauls.overlaps,
        }


def _standard(hauls: Hauls, spec: Spec, name: str) -> tuple[list[Any], str]:
    """The values at which a term is held, and the same in words."""
    given = spec.standard.get(name)
    if name in hauls.covariates:
        over = hauls.covariates[name]
        value = (
            float(np.median(over))
            if given is None
            else typed_number(given, name)
            if isinstance(given, str)
            else given
        )
        return [scaled(value, over)], exact(value)
    levels = hauls.factors[name].levels
    if name in spec.average_over:
        return list(range(len(levels))), "averaged over its levels"
    level = levels[np.bincount(hauls.factors[name].codes).argmax()] if given is None else given
    level = level if isinstance(level, str) else plain(level)
    if level not in levels:
        raise InputError(
            f"No record used has {name} {level}, so it cannot be the standard. {suggestion(level, levels)}"
        )
    return [levels.index(level)], level


def _probability(encounter: Encounter | None, profile: Frame, count: int) -> Array:
    """NaN where the records do not tell."""
    share = np.full(count, np.nan if encounter else 1.0)
    if encounter and (part := encounter.part):
        share = np.where(
            part.design.covers(profile),
            expit(part.design.matrix(profile) @ part.coefficients),
            np.nan,
        )
    for own in reversed(
        encounter.certain if encounter else []
    ):  # the first found prevails, and years come first
        share = np.where(own.covers(profile), own.probability, share)
    return share


def _estimate(
    logs: Part, encounter: Encounter | None, profile: Frame, delta: float, correction: float
) -> Estimate | None:
    matrix = logs.design.matrix(profile)
    share = _probability(encounter, profile, matrix.shape[0])
    if np.isnan(share).any() or (share[~logs.design.covers(profile)] > 0).any():
        return None
    parts = np.exp(matrix @ logs.coefficients + correction) * share / len(share)
    if (mean := float(parts.sum())) == 0:
        return Estimate(0.0, None, None, None)
    gradient = matrix.T @ parts
    variance = gradient @ logs.covariance @ gradient
    if encounter and (part := encounter.part):
        gradient = part.design.matrix(profile).T @ (parts * (1 - share))
        variance += gradient @ part.covariance @ gradient
    error = math.sqrt(max(variance, 0))
    spread = math.exp(min(_Z * error / mean, 50))
    return Estimate(
        mean - delta,
        error / (mean - delta) if mean > delta else None,
        mean / spread - delta,
        mean * spread - delta,
    )


def standardise(hauls: Hauls, spec: Spec, terms: Sequence[Term] | None = None) -> Fit:
    """`terms` is the start of the specification's own, for seeing what each adds."""
    require_records(hauls)
    terms = terms or spec.terms
    is_delta = spec.model == "delta-lognormal"
    delta = spec.delta or (spec.delta_share or 0) * float(hauls.cpue.mean())
    if not hauls.cpue.any():
        raise InputError("No record has a catch, so there is no index.")
    if not (is_delta or delta or hauls.cpue.all()):
        raise InputError(
            "Some records have no catch, and zero has no log. Give delta or delta_share, or use delta-lognormal."
        )
    frame, row_of = grouped(hauls, terms)
    taking_part = hauls.cpue > 0 if is_delta else slice(None)
    logs = fit_logs(
        hauls,
        terms,
        frame,
        row_of[taking_part],
        np.log(hauls.cpue[taking_part] + delta),
        " with a catch" * is_delta,
    )
    encounter = fit_encounter(hauls, terms, frame, row_of) if is_delta else None
    held = {name: _standard(hauls, spec, name) for name in frame if name != spec.year}
    if math.prod(len(values) for values, _ in held.values()) > MAX_AVERAGED:
        raise InputError(f"At most {MAX_AVERAGED:,} combinations of levels can be averaged over.")
    combinations = list(product(*(values for values, _ in held.values())))
    profile = {name: np.array([own[at] for own in combinations]) for at, name in enumerate(held)}
    years = {}
    for code, year in enumerate(hauls.factors[spec.year].levels):
        own = profile | {spec.year: np.full(len(combinations), code)}
        if (
            estimate := _estimate(
                logs, encounter, own, delta, spec.bias_correction * logs.variance / 2
            )
        ) is None:
            raise InputError(
                f"The records do not tell the index for {year} at the standard levels. Merge or drop sparse levels."
            )
        years[int(year)] = estimate
    fit = Fit(
        spec,
        hauls,
        frame,
        row_of,
        delta,
        logs,
        encounter,
        {n: text for n, (_, text) in held.items()},
        years,
    )
    if fit.mean <= 0:
        raise InputError(
            "The index is not above zero at the standard levels. Choose standard levels that have catches."
        )
    return fit
