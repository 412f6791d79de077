"""What a reviewer expects beside the index, as plain data with no single record in it."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import ndtri

from tacroom.cpue.hauls import Hauls
from tacroom.cpue.index import Fit, standardise
from tacroom.cpue.parts import Part
from tacroom.cpue.spec import Spec
from tacroom.errors import InputError
from tacroom.notation import figure, percent, year_spans
from tacroom.rules.values import Array

FEWEST_A_YEAR = 30


def _by_year(fit: Fit, values: Any) -> Array:
    codes = fit.hauls.factors[fit.spec.year].codes
    return np.bincount(codes, values) / np.bincount(codes)


def _step(fit: Fit, name: str) -> dict[str, Any]:
    parts = {"logs": fit.logs, "encounter": fit.encounter and fit.encounter.part}
    scores = {
        key: {"deviance": own.deviance, "aic": own.aic} if own else None
        for key, own in parts.items()
    }
    return {"term": name, "relative": fit.as_json()["relative"], **scores}


def _level_effects(part: Part | None, name: str) -> list[float | None]:
    """Against the most common level, on the scale of the part's own link."""
    if part is None:
        return []
    own = part.coefficients[[term == (name,) for term in part.design.owners]]
    return [
        None if place == -2 else 0.0 if place == -1 else float(own[place])
        for place in part.design.places[name]
    ]


def _terms(fit: Fit, matrix: Any) -> list[dict[str, Any]]:
    """Influence is how much a year's mix of a term's levels raises its unstandardised CPUE, where there is a catch."""
    found, encounter = [], fit.encounter.part if fit.encounter else None
    for term in fit.spec.terms[1:]:
        mask = np.array([owner == term for owner in fit.logs.design.owners])
        effect = (matrix @ (fit.logs.coefficients * mask))[fit.row_of]
        own: dict[str, Any] = {
            "term": " by ".join(term),
            "influence": np.exp(_by_year(fit, effect) - effect.mean()).tolist(),
        }
        if len(term) == 1 and (factor := fit.hauls.factors.get(term[0])):
            own |= {"levels": factor.levels, "records": np.bincount(factor.codes).tolist()}
            for key, part in (("rate", fit.logs), ("odds", encounter)):
                own[key] = [
                    None if x is None else float(np.exp(min(x, 50)))
                    for x in _level_effects(part, term[0])
                ]
        elif len(term) == 1:
            own["per_unit"] = float(
                fit.logs.coefficients[mask][0] / fit.hauls.covariates[term[0]].std()
            )
        found.append(own)
    return found


def _residuals(fit: Fit, matrix: Any) -> dict[str, Any]:
    taking_part = fit.hauls.cpue + fit.delta > 0
    fitted = (matrix @ fit.logs.coefficients)[fit.row_of[taking_part]]
    residuals = (np.log(fit.hauls.cpue[taking_part] + fit.delta) - fitted) / (
        np.sqrt(fit.logs.variance) or 1
    )
    shares = (np.arange(count := min(len(residuals), 199)) + 0.5) / count
    groups = np.array_split(np.argsort(fitted), max(1, min(20, len(fitted) // 20)))
    return {
        "normal": ndtri(shares).tolist(),
        "quantiles": np.quantile(residuals, shares).tolist(),
        "fitted": [float(fitted[group].mean()) for group in groups],
        "spread": np.array(
            [np.quantile(residuals[group], [0.05, 0.5, 0.95]) for group in groups]
        ).T.tolist(),
        "skewness": float(np.mean(residuals**3)),
    }


def _checklist(fit: Fit, counts: list[int], skewness: float) -> list[dict[str, Any]]:
    years, part = list(fit.years), fit.encounter.part if fit.encounter else None
    absent = set(range(years[0], years[-1] + 1)) - set(years)
    thin = [year for year, count in zip(years, counts, strict=True) if count < FEWEST_A_YEAR]
    vague = [year for year, own in fit.years.items() if own.cv is None or own.cv > 0.5]
    lost, zeros = 1 - len(fit.hauls.cpue) / fit.hauls.read, float(np.mean(fit.hauls.cpue == 0))
    checks = [
        (
            "The fit converged",
            not part or part.converged,
            "Do not use this index. Drop a term, or merge levels.",
        ),
        (
            "No term all but decides whether there is a catch",
            not part or np.abs(part.coefficients).max() < 12,
            "Its effect is not well estimated.",
        ),
        (
            "Every year has records",
            not absent,
            f"None in {year_spans(absent)}: a gap in the series.",
        ),
        (
            f"Every year has at least {FEWEST_A_YEAR} records",
            not thin,
            f"Fewer in {year_spans(thin)}.",
        ),
        ("Every year has a CV of at most 50%", not vague, f"Not in {year_spans(vague)}."),
        (
            "At most a quarter of the records are left out",
            lost <= 0.25,
            f"{percent(lost, False)} are.",
        ),
        (
            "The residuals are roughly symmetric",
            abs(skewness) < 1,
            f"Their skewness is {figure(skewness, 2)}. See the QQ plot.",
        ),
        (
            "The model suits the share with no catch",
            fit.encounter or zeros <= 0.1,
            f"{percent(zeros, False)} have none. Try delta-lognormal.",
        ),
        ("No record is in two files", not fit.hauls.overlaps, " ".join(fit.hauls.overlaps)),
    ]
    return [
        {"check": text, "passed": bool(passed), "advice": "" if passed else advice}
        for text, passed, advice in checks
    ]


def analyse(
    hauls: Hauls, spec: Spec, progress: Callable[[float, str], object] = lambda *_: None
) -> dict[str, Any]:
    progress(0, "Fitting the model")
    fit, terms, steps = standardise(hauls, spec), spec.terms, []
    for count, term in enumerate(terms, 1):
        progress(count / (len(terms) + 1), f"Adding {' by '.join(term)}")
        try:
            steps.append(
                _step(
                    fit if count == len(terms) else standardise(hauls, spec, terms[:count]),
                    " by ".join(term),
                )
            )
        except InputError:
            steps.append(
                {"term": " by ".join(term), "relative": {}, "logs": None, "encounter": None}
            )
    matrix, nominal = fit.logs.design.matrix(fit.frame), _by_year(fit, hauls.cpue)
    counts, residuals = (
        np.bincount(hauls.factors[spec.year].codes).tolist(),
        _residuals(fit, matrix),
    )
    return fit.as_json() | {
        "counts": counts,
        "nominal": (nominal / nominal.mean()).tolist(),
        "with_catch": _by_year(fit, hauls.cpue > 0).tolist(),
        "steps": steps,
        "terms": _terms(fit, matrix),
        "residuals": residuals,
        "checklist": _checklist(fit, counts, residuals["skewness"]),
    }
