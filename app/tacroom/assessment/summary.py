"""A fit becomes plain data: its estimates with their errors, and how well it meets the data."""

import math

import numpy as np

from tacroom.assessment import likelihood
from tacroom.assessment.checklist import fit_checks, warnings_of
from tacroom.assessment.derivatives import STEP, stepped
from tacroom.assessment.fitting import Fit
from tacroom.assessment.population import Array
from tacroom.assessment.result_types import (
    Z95,
    ByYear,
    Estimate,
    FitResult,
    IndexResult,
    Interval,
    LengthResult,
    by_year,
    json_number,
    json_numbers,
)


def _stepped_trajectories(fit: Fit) -> dict[str, Array]:
    """Each is (years, parameters), with its slope in that parameter as its imaginary part."""
    history = fit.stock.history(stepped(fit.values))
    trajectories = {"spawning_biomass": history.spawning_biomass}
    if history.steps[0].recruits is not None:
        trajectories["recruits"] = np.array([step.recruits for step in history.steps])
    trajectories["depletion"] = history.spawning_biomass / history.k
    return trajectories


def _interval(years: range, trajectory: Array, covariance: Array) -> Interval:
    """Give the 95% interval of a stepped trajectory, by the delta method on the log scale."""
    best = trajectory[:, 0].real
    log_slopes = trajectory.imag / trajectory.real / STEP
    log_variance = ((log_slopes @ covariance) * log_slopes).sum(axis=1)
    factor = np.exp(Z95 * np.sqrt(np.maximum(log_variance, 0)))
    return {"low": by_year(years, best / factor), "high": by_year(years, best * factor)}


def _estimates(fit: Fit) -> list[Estimate]:
    estimates = []
    for row, parameter in enumerate(fit.stock.parameters):
        value = float(fit.values[row])
        at_bound = bool(fit.at_bound[row])
        error = math.nan
        if fit.covariance is not None and not at_bound:
            error = np.sqrt(fit.covariance[row, row])
        if parameter.is_log:
            value = math.exp(value)
            error = value * error  # by the delta method
        estimate = Estimate(
            name=parameter.name, value=value, standard_error=json_number(error), at_bound=at_bound
        )
        estimates.append(estimate)
    return estimates


def _index_result(fit: Fit, name: str) -> IndexResult:
    stock = fit.stock
    index = stock.evidence.indices[name]
    index_fit = likelihood.index_fit(stock, name, fit.history, fit.values[:, None])
    q = index_fit.q[0]
    sd = np.sqrt(index_fit.variances[:, 0])
    observed_years = [stock.years[row] for row in index.rows]
    return {
        "q": float(q),
        "observed": by_year(observed_years, index.values),
        "sd": by_year(observed_years, sd),
        "predicted": by_year(stock.years, q * fit.history.exploitable[:, index.fleet, 0]),
        "residuals": by_year(observed_years, index_fit.residuals[:, 0] / sd),
    }


def _length_results(fit: Fit) -> dict[str, LengthResult]:
    stock = fit.stock
    predicted = stock.population.predicted_lengths(fit.history.steps)
    results: dict[str, LengthResult] = {}
    for name, sample in stock.evidence.lengths.items():
        residuals, variance = likelihood.length_residuals(sample, predicted[name])
        standardised = np.full(sample.proportions.shape, np.nan)
        standardised[sample.proportions > 0] = (residuals / np.sqrt(variance))[:, 0]
        results[name] = {
            "edges": sample.spec.edges,
            "years": [stock.years[row] for row in sample.rows],
            "observed": [json_numbers(row) for row in sample.proportions],
            "predicted": [json_numbers(row) for row in predicted[name][..., 0]],
            "residuals": [json_numbers(row) for row in standardised],
        }
    return results


def _exploitable(fit: Fit) -> dict[str, ByYear]:
    by_fleet = {}
    for fleet, name in enumerate(fit.stock.fleets):
        by_fleet[name] = by_year(fit.stock.years, fit.history.exploitable[:, fleet, 0])
    return by_fleet


def _recruitment_residuals(fit: Fit) -> dict[str, float]:
    residuals = {}
    for year in fit.stock.residual_years:
        row = fit.stock.years.index(year)
        residuals[str(year)] = float(fit.history.residuals[row, 0])
    return residuals


def summarise(fit: Fit, selectivity: dict[str, dict[str, list[float]]]) -> FitResult:
    """Only some kinds of population have `selectivity`, so the caller gives its tables."""
    stock = fit.stock
    k = math.exp(fit.values[0])
    msy = stock.msy(fit.values)
    parts = likelihood.parts(stock, fit.values[:, None])
    nll_parts = {name: float(part[0]) for name, part in parts.items()}
    indices = {name: _index_result(fit, name) for name in stock.evidence.indices}
    estimates = _estimates(fit)
    trajectories = {}
    intervals = {}
    for name, trajectory in _stepped_trajectories(fit).items():
        trajectories[name] = by_year(stock.years, trajectory[:, 0].real)
        if fit.covariance is not None:
            intervals[name] = _interval(stock.years, trajectory, fit.covariance)
    return {
        "converged": fit.converged,
        "k": k,
        "nll": sum(nll_parts.values()),
        "likelihood": nll_parts,
        "q": {name: index["q"] for name, index in indices.items()},
        "msy": msy.catch * k,
        "msy_fleet": stock.msy_fleet,
        "msy_biomass": msy.spawning_biomass * k,
        "intervals": intervals,
        "spawning_biomass": trajectories["spawning_biomass"],
        "recruits": trajectories.get("recruits", {}),
        "depletion": trajectories["depletion"],
        "exploitable": _exploitable(fit),
        "recruitment_residuals": _recruitment_residuals(fit),
        "selectivity": selectivity,
        "indices": indices,
        "lengths": _length_results(fit),
        "estimates": estimates,
        "values": fit.named,
        "starts": json_numbers(fit.starts),
        "checklist": fit_checks(fit, estimates, indices),
        "warnings": warnings_of(fit),
    }
