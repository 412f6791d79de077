"""A pooled summary gives the figures that are reported, each with its Monte Carlo error."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from tacroom.assessment.population import Array
from tacroom.assessment.result_types import ByYear
from tacroom.simulation.operating import OperatingModel
from tacroom.simulation.result_types import CandidateFigures, RemovalFigures, Spread, VariantFigures
from tacroom.simulation.summaries import (
    DEPLETION_LEVELS,
    Moments,
    RemovalSummary,
    Summary,
    VariantSummary,
)


def as_lists(nested: Any) -> Any:
    """Turn the arrays in nested dictionaries into lists for JSON, with None for NaN or infinity."""
    if isinstance(nested, dict):
        return {key: as_lists(inner) for key, inner in nested.items()}
    if isinstance(nested, np.ndarray):
        return np.where(np.isfinite(nested), nested, np.array(None)).tolist()
    return nested


def _as_array(stored: Array) -> Array:
    """A summary that has been through JSON holds lists, with None for NaN."""
    return np.asarray(stored, dtype=float)


def _by_year(years: range, values: Array) -> ByYear:
    return dict(zip(map(str, years), as_lists(_as_array(values)), strict=True))


def _spread(years: range, levels: Sequence[Array], runs: Array) -> Spread:
    low, median, high = levels
    return {
        "low": _by_year(years, low),
        "median": _by_year(years, median),
        "high": _by_year(years, high),
        "runs": as_lists(runs),
    }


def _means(moments: Moments) -> dict[str, float]:
    return {key: float(mean) for key, (mean, _) in moments.items()}


def _errors_of_means(moments: Moments, simulations: int) -> dict[str, float]:
    errors = {}
    for key, (mean, mean_square) in moments.items():
        variance = max(mean_square - mean**2, 0)  # rounding can take it just below zero
        errors[key] = math.sqrt(variance / max(simulations - 1, 1))
    return errors


def _removal_figures(summary: RemovalSummary, years: range, simulations: int) -> RemovalFigures:
    means = _means(summary["moments"])
    figures: RemovalFigures = {
        "variability": means.get("variability"),
        "uncomputed": means.get("uncomputed", 0.0),
        "mean_catch": means["mean_catch"],
        "catch_difference": means["catch_difference"],
        "limited": means["limited"],
        "errors": _errors_of_means(summary["moments"], simulations),
        "demand": as_lists(_as_array(summary["demand"])),
        "mean_catch_by_year": _by_year(years, summary["by_year"]),
    }
    if "spread" in summary:
        levels = list(_as_array(summary["spread"]).T)
        figures["catch"] = _spread(years, levels, summary["runs"])
    return figures


def _variant_figures(
    model: OperatingModel, summary: VariantSummary, years: range, simulations: int
) -> VariantFigures:
    # Each percentile of depletion has a value for each year.
    percentile = dict(zip(DEPLETION_LEVELS, _as_array(summary["depletion"]).T, strict=True))
    low = percentile[5]
    median = percentile[50]
    worst = int(low.argmin())

    # The error of the quantile at p is √(p (1 - p) / n) times the slope of the quantiles there.
    low_errors = (percentile[6] - percentile[4]) / 0.02 * math.sqrt(0.05 * 0.95 / simulations)
    median_errors = (percentile[55] - percentile[45]) / 0.1 * math.sqrt(0.25 / simulations)
    errors = _errors_of_means(summary["moments"], simulations)
    errors["risk"] = float(low_errors[worst])
    errors["final_depletion"] = float(median_errors[-1])
    errors["final_depletion_low"] = float(low_errors[-1])

    chances = _means(summary["moments"])
    removals = {}
    for name, removal in summary["removals"].items():
        removals[name] = _removal_figures(removal, years, simulations)
    figures: VariantFigures = {
        "risk": float(low[worst]),
        "risk_year": years[worst],
        "final_depletion": float(median[-1]),
        "final_depletion_low": float(low[-1]),
        "above_msy": chances["above_msy"],
        "below_limit": chances["below_limit"],
        "errors": errors,
        "depletion": _by_year(years, median),
        "removals": removals,
    }
    if "runs" in summary:
        figures["depletion_spread"] = _spread(years, [low, median, percentile[95]], summary["runs"])
        harvest_rate = _as_array(summary["share"])[:, 0]
        figures["kobe"] = {
            "biomass": _by_year(years, median / model.msy.spawning_biomass),
            "fishing": _by_year(years, harvest_rate / model.msy.harvest_rate),
        }
    return figures


def candidate_figures(
    summary: Summary, models: Sequence[OperatingModel], years: range
) -> CandidateFigures:
    variants = {}
    for model in models:
        of_variant = summary["variants"][model.name]
        variants[model.name] = _variant_figures(model, of_variant, years, summary["simulations"])
    return {
        "variants": variants,
        "causes": summary["causes"],
        "envelopes": as_lists(summary["envelopes"]),
    }
