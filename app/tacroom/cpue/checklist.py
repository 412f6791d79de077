"""The checks that a standardisation should pass before its index is used."""

import numpy as np

from tacroom.cpue.index import Fit
from tacroom.cpue.results import Check
from tacroom.notation import figure, percent, year_spans

FEWEST_A_YEAR = 30
# Log odds this large mean a probability within a few millionths of 0 or 1.
_DECISIVE_LOG_ODDS = 12


def checklist(fit: Fit, haul_counts: list[int], skewness: float) -> list[Check]:
    """Return each check's outcome. `haul_counts` has an entry for each year of the fit."""
    return [
        *_encounter_checks(fit),
        *_year_checks(fit, haul_counts),
        *_record_checks(fit, skewness),
    ]


def _check(claim: str, passed: bool, advice: str) -> Check:
    if passed:
        return Check(check=claim, passed=True, advice="")
    return Check(check=claim, passed=False, advice=advice)


def _encounter_checks(fit: Fit) -> list[Check]:
    # Least squares is solved in one step, so only the logistic regression can fail these.
    regression = fit.encounter_regression
    return [
        _check(
            "The fit converged",
            passed=regression is None or regression.converged,
            advice="Do not use this index. Drop a term, or merge levels.",
        ),
        _check(
            "No term all but decides whether there is a catch",
            passed=regression is None or np.abs(regression.coefficients).max() < _DECISIVE_LOG_ODDS,
            advice="Its effect is not well estimated.",
        ),
    ]


def _year_checks(fit: Fit, haul_counts: list[int]) -> list[Check]:
    years = list(fit.years)
    absent = set(range(years[0], years[-1] + 1)) - set(years)
    thin = []
    imprecise = []
    for year, haul_count in zip(years, haul_counts, strict=True):
        if haul_count < FEWEST_A_YEAR:
            thin.append(year)
        cv = fit.years[year].cv
        if cv is None or cv > 0.5:
            imprecise.append(year)
    return [
        _check(
            "Every year has records",
            passed=not absent,
            advice=f"None in {year_spans(absent)}: a gap in the series.",
        ),
        _check(
            f"Every year has at least {FEWEST_A_YEAR} records",
            passed=not thin,
            advice=f"Fewer in {year_spans(thin)}.",
        ),
        _check(
            "Every year has a CV of at most 50%",
            passed=not imprecise,
            advice=f"Not in {year_spans(imprecise)}.",
        ),
    ]


def _record_checks(fit: Fit, skewness: float) -> list[Check]:
    hauls = fit.hauls
    share_left_out = 1 - len(hauls.cpue) / hauls.read
    share_without_catch = float(np.mean(hauls.cpue == 0))
    return [
        _check(
            "At most a quarter of the records are left out",
            passed=share_left_out <= 0.25,
            advice=f"{percent(share_left_out, signed=False)} are.",
        ),
        _check(
            "The residuals are roughly symmetric",
            passed=abs(skewness) < 1,
            advice=f"Their skewness is {figure(skewness, 2)}. See the QQ plot.",
        ),
        _check(
            "The model suits the share with no catch",
            passed=fit.encounter is not None or share_without_catch <= 0.1,
            advice=f"{percent(share_without_catch, signed=False)} have none. Try delta-lognormal.",
        ),
        _check(
            "No record is in two files",
            passed=not hauls.overlaps,
            advice=" ".join(hauls.overlaps),
        ),
    ]
