"""From projected paths to figures. A block gives averages that can be pooled with those of other blocks."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from tacroom.assessment.dynamics import Array
from tacroom.simulation.operating import OperatingModel
from tacroom.simulation.projection import Limit, Paths
from tacroom.simulation.schema import TrialFile

Summary = dict[str, Any]  # nested, with arrays or lists at its ends
Result = dict[str, Any]
ENVELOPE = (2.5, 5, 10, 50, 90, 95, 97.5)
# The neighbours of 5 and 50 give the slope from which a percentile's error follows.
_DEPLETION = (4, 5, 6, 45, 50, 55, 95)
_SPREAD = (5, 50, 95)
SINGLE_RUNS = 3


def percentiles(values: Array, levels: Sequence[float]) -> Array:
    """Over the last axis, as NumPy's and R's defaults give them, with NaN left out. The levels come last."""
    ordered = np.sort(values, axis=-1)  # several times as fast as selecting each level
    count = (
        (~np.isnan(values)).sum(axis=-1, keepdims=True)
        if np.isnan(ordered[..., -1]).any()
        else values.shape[-1]
    )
    place = np.maximum(count - 1, 0) * np.broadcast_to(
        np.divide(levels, 100), (*values.shape[:-1], len(levels))
    )
    below, above = (
        np.take_along_axis(ordered, end(place).astype(int), -1) for end in (np.floor, np.ceil)
    )
    return below + (above - below) * (place % 1)


def _moments(by_simulation: Array) -> Array:
    return np.array([by_simulation.mean(), (by_simulation * by_simulation).mean()])


def _variability(limit: Limit) -> Array | None:
    """For each variant and simulation. A rise from a limit of zero has no size, and is left out."""
    if limit.removal.previous_tac is None:
        return None
    now = limit.values[limit.first_year - limit.years[0] :]
    change = np.empty_like(now)
    np.divide(now[0], limit.removal.previous_tac, out=change[0])
    np.divide(now[1:], now[:-1], out=change[1:])
    np.abs(np.subtract(change, 1, out=change), out=change)
    if np.isfinite(mean := change.mean(axis=0)).all():
        return mean
    counted = ~np.isinf(change)
    return np.where(np.isfinite(change), change, 0).sum(axis=0) / np.maximum(counted.sum(axis=0), 1)


def _removal(name: str, paths: Paths, in_detail: bool) -> list[Summary]:
    """One for each variant. The first is the one against which catches are compared."""
    catch, limit = paths.catch[name], paths.limits.get(name)
    means = catch.mean(axis=0)
    by_simulation = {
        "mean_catch": means,
        "catch_difference": means - means[0],
        "limited": np.zeros_like(means),
    }
    if limit:
        by_simulation["limited"] = (paths.demand[name] > limit.values).mean(axis=0)
        by_simulation["uncomputed"] = limit.uncomputed / (paths.years.stop - limit.first_year)
        if (variability := _variability(limit)) is not None:
            by_simulation["variability"] = variability
    summaries: list[Summary] = [
        {
            "moments": {key: _moments(own[at]) for key, own in by_simulation.items()},
            "by_year": catch[:, at].mean(axis=1),
            "demand": np.array(paths.demand[name].mean()),
        }
        for at in range(len(means))
    ]
    for at, summary in enumerate(summaries if in_detail else ()):
        summary |= {
            "spread": percentiles(catch[:, at], _SPREAD),
            "runs": catch[:, at, :SINGLE_RUNS].T.copy(),
        }
    return summaries


def _envelopes(spec: TrialFile, paths: Paths) -> Summary:
    """Of all variants together, by year."""
    observed = {
        name: {
            str(y): percentiles(x, ENVELOPE)
            for y, x in paths.series[name].items()
            if isinstance(x, np.ndarray)
        }
        for name in spec.observations
    }
    limits = {
        name: {
            str(year): percentiles(values.reshape(-1), ENVELOPE)
            for year, values in zip(paths.years, limit.values, strict=True)
            if year >= limit.first_year
        }
        for name, limit in paths.limits.items()
    }
    return {"observations": observed, "limits": limits}


def summarise(
    spec: TrialFile, models: Sequence[OperatingModel], paths: Paths, in_detail: bool
) -> Summary:
    """The detail is what the plots and the envelopes need, and the table does not."""
    removals, variants = {name: _removal(name, paths, in_detail) for name in spec.removals}, {}
    for at, model in enumerate(models):
        depletion = paths.depletion[:, at]
        chances = {
            "above_msy": depletion[-1] > model.msy.spawning_biomass,
            "below_limit": depletion.min(axis=0) < spec.depletion_limit,
        }
        variants[model.name] = {
            "depletion": percentiles(depletion, _DEPLETION),
            "moments": {key: _moments(own) for key, own in chances.items()},
            "removals": {name: own[at] for name, own in removals.items()},
        }
        if in_detail:
            share = (
                sum(catch[:, at] for catch in paths.catch.values()) / paths.msy_fleet_biomass[:, at]
            )
            variants[model.name] |= {
                "runs": depletion[:, :SINGLE_RUNS].T.copy(),
                "share": percentiles(share, [50]),
            }
    return {
        "simulations": paths.depletion.shape[-1],
        "causes": {name: limit.cause for name, limit in paths.limits.items()},
        "variants": variants,
        "envelopes": _envelopes(spec, paths) if in_detail else {},
    }


def _averaged(one: Any, other: Any, weight: float) -> Any:
    if isinstance(one, dict):
        return {
            key: own if key == "runs" else _averaged(own, other[key], weight)
            for key, own in one.items()
        }
    if isinstance(one, str):
        return one or other
    one, other = np.asarray(one, dtype=float), np.asarray(other, dtype=float)
    with np.errstate(invalid="ignore"):  # an unlimited demand is infinite
        return one + (other - one) * weight


def pooled(blocks: Iterable[Summary]) -> Summary:
    """In the blocks' order, so that the figures are the same however the work was shared out."""
    rest = iter(blocks)
    whole = next(rest)
    for block in rest:
        count = whole["simulations"] + block["simulations"]
        whole = _averaged(whole, block, block["simulations"] / count) | {"simulations": count}
    return whole


def as_lists(value: Any) -> Any:
    """For JSON, which has no NaN."""
    if isinstance(value, dict):
        return {key: as_lists(own) for key, own in value.items()}
    return (
        np.where(np.isfinite(value), value, None).tolist()
        if isinstance(value, np.ndarray)
        else value
    )  # type: ignore[call-overload]


def _means(moments: Summary, count: int) -> tuple[Result, Result]:
    """Each mean, and its Monte Carlo error."""
    errors = {
        key: math.sqrt(max(square - mean**2, 0) / max(count - 1, 1))
        for key, (mean, square) in moments.items()
    }
    return {key: float(own[0]) for key, own in moments.items()}, errors


def _by_year(years: range, values: Any) -> dict[str, float | None]:
    return dict(zip(map(str, years), as_lists(np.asarray(values, dtype=float)), strict=True))


def _spread(years: range, table: Array) -> Result:
    return {
        key: _by_year(years, own)
        for key, own in zip(("low", "median", "high"), table.T, strict=True)
    }


def _removal_figures(summary: Summary, years: range, count: int) -> Result:
    means, errors = _means(summary["moments"], count)
    result = {"variability": None, "uncomputed": 0.0, **means, "errors": errors}
    result["demand"] = as_lists(np.asarray(summary["demand"], dtype=float))
    result["mean_catch_by_year"] = _by_year(years, summary["by_year"])
    if "spread" in summary:
        result["catch"] = _spread(years, np.asarray(summary["spread"], dtype=float)) | {
            "runs": as_lists(summary["runs"])
        }
    return result


def _variant_figures(model: OperatingModel, summary: Summary, years: range, count: int) -> Result:
    table = np.asarray(summary["depletion"], dtype=float)
    levels = dict(zip(_DEPLETION, table.T, strict=True))
    low_errors = (levels[6] - levels[4]) / 0.02 * math.sqrt(0.05 * 0.95 / count)
    worst, (chances, errors) = int(levels[5].argmin()), _means(summary["moments"], count)
    errors |= {
        "risk": float(low_errors[worst]),
        "final_depletion": float(levels[55][-1] - levels[45][-1]) / 0.1 * math.sqrt(0.25 / count),
        "final_depletion_low": float(low_errors[-1]),
    }
    result = {
        "risk": float(levels[5][worst]),
        "risk_year": years[worst],
        "final_depletion": float(levels[50][-1]),
        "final_depletion_low": float(levels[5][-1]),
        **chances,
        "errors": errors,
        "depletion": _by_year(years, levels[50]),
        "removals": {
            name: _removal_figures(own, years, count) for name, own in summary["removals"].items()
        },
    }
    if "runs" in summary:
        spread = _spread(years, np.column_stack([levels[level] for level in _SPREAD]))
        result["depletion_spread"] = spread | {"runs": as_lists(summary["runs"])}
        result["kobe"] = {
            "biomass": _by_year(years, levels[50] / model.msy.spawning_biomass),
            "fishing": _by_year(
                years, np.asarray(summary["share"], dtype=float)[:, 0] / model.msy.share
            ),
        }
    return result


def figures(summary: Summary, models: Sequence[OperatingModel], years: range) -> Result:
    count = summary["simulations"]
    variants = {
        own.name: _variant_figures(own, summary["variants"][own.name], years, count)
        for own in models
    }
    return {
        "variants": variants,
        "causes": summary["causes"],
        "envelopes": as_lists(summary["envelopes"]),
    }
