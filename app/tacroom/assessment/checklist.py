"""A fit is checked, and whatever is wrong with it is put into words.

Each fault is a sentence of advice, or empty where there is no fault.
"""

import math

import numpy as np

from tacroom.assessment.fitting import Fit
from tacroom.assessment.likelihood import PENALISED_FROM
from tacroom.assessment.population import MOST_TAKEN
from tacroom.assessment.result_types import Check, Estimate, IndexResult, Profile, Retrospective
from tacroom.errors import InputError
from tacroom.notation import figure, listing, percent, year_spans

# For longer-lived species: Hurtado-Ferro and others, ICES J. Mar. Sci. 72, 2015.
_LOWEST_RHO = -0.15
_HIGHEST_RHO = 0.2
_SAME_NLL = 0.01  # fits that differ by less are taken to be the same fit
_WIDEST_SCATTER = 1.5


def _check(claim: str, fault: str) -> Check:
    return {"check": claim, "passed": not fault, "advice": fault}


def _convergence_fault(fit: Fit) -> str:
    if fit.at_bound[0]:
        return (
            "K ran to the end of its range: the data do not show how large the stock is. "
            "Fix q for one index."
        )
    if fit.covariance is None:
        return (
            "The data do not determine every parameter. "
            "Give a table for a selectivity that has no lengths."
        )
    if not fit.converged:
        return "The search stopped short of the best fit. Try other starting values."
    return ""


def _heavy_fishing_fault(fit: Fit) -> str:
    heaviest = zip(fit.stock.years, fit.history.heaviest[:, 0], strict=True)
    years = [year for year, share in heaviest if share > PENALISED_FROM]
    if not years:
        return ""
    return (
        f"Nearly all of an age is caught in {year_spans(years)}, "
        "so that limit and not the indices sets K."
    )


def _starts_fault(fit: Fit) -> str:
    best = min(fit.starts)
    agreeing = [nll for nll in fit.starts if nll < best + _SAME_NLL]
    if len(agreeing) > 1:
        return ""
    return "A better fit may exist."


def _bounds_fault(estimates: list[Estimate]) -> str:
    names = []
    for estimate in estimates:
        # No extra variance is an ordinary finding, and says that the CVs are enough.
        is_ordinary = estimate["name"].endswith("extra variance") and estimate["value"] < 1e-6
        if estimate["at_bound"] and not is_ordinary:
            names.append(estimate["name"])
    if not names:
        return ""
    return f"At a bound: {listing(names)}."


def _scatter_fault(indices: dict[str, IndexResult]) -> str:
    too_wide = []
    for name, index in indices.items():
        residuals = np.array(list(index["residuals"].values()))
        scatter = math.sqrt(np.mean(np.square(residuals)))
        if scatter > _WIDEST_SCATTER:
            too_wide.append(f"{name} ({figure(scatter, 2)} times)")
    if not too_wide:
        return ""
    return f"Too wide: {listing(too_wide)}. Consider an extra variance."


def fit_checks(fit: Fit, estimates: list[Estimate], indices: dict[str, IndexResult]) -> list[Check]:
    return [
        _check("The fit converged", _convergence_fault(fit)),
        _check(
            "The stock gives every recorded catch with room to spare", _heavy_fishing_fault(fit)
        ),
        _check("The best fit was reached from more than one start", _starts_fault(fit)),
        _check("No parameter is at a bound", _bounds_fault(estimates)),
        _check(
            "The indices scatter no more than 1.5 times as widely as their CVs say",
            _scatter_fault(indices),
        ),
    ]


def _profile_fault(best_nll: float, profile: Profile) -> str:
    lowest = min(nll for nll in profile["nll"] if nll is not None)
    if lowest > best_nll - _SAME_NLL:
        return ""
    return f"It reaches {figure(lowest, 6)}. Try other starting values."


def _retrospective_fault(retrospective: Retrospective) -> str:
    faults = []
    rho = retrospective["rho"]
    if rho is None:
        faults.append("There are too few years to leave any off.")
    elif not _LOWEST_RHO <= rho <= _HIGHEST_RHO:
        direction = "down" if rho > 0 else "up"
        faults.append(f"It is {percent(rho)}: the latest biomass tends to be revised {direction}.")
    if not all(peel["converged"] for peel in retrospective["peels"]):
        faults.append("A shortened fit did not converge.")
    return " ".join(faults)


def diagnostic_checks(nll: float, profile: Profile, retrospective: Retrospective) -> list[Check]:
    return [
        _check("The profile over K finds no better fit", _profile_fault(nll, profile)),
        _check("Mohn's rho is between −15% and +20%", _retrospective_fault(retrospective)),
    ]


def warnings_of(fit: Fit) -> list[str]:
    """These must be said wherever the fit is shown or used."""
    warnings = []
    if fault := _convergence_fault(fit):
        warnings.append(f"This fit did not converge. {fault}")
    if fault := _heavy_fishing_fault(fit):
        warnings.append(fault)
    return warnings


def require_catches_taken(fit: Fit) -> None:
    """A fit in which a recorded catch could not be taken describes another fishery."""
    heaviest = zip(fit.stock.years, fit.history.heaviest[:, 0], strict=True)
    # Written with `not`, so that a share of NaN counts too.
    short_years = [year for year, share in heaviest if not share <= MOST_TAKEN]
    if short_years:
        raise InputError(
            "No stock of that size could give the catches. The indices point to "
            f"K = {figure(fit.history.k[0])} t, and then the catch of {year_spans(short_years)} "
            "cannot be taken. Check the units, q and the selectivities."
        )
