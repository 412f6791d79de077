"""A block of simulations is reduced to averages, which can be pooled with those of other blocks.

A worker stores its block's summary as JSON, so wherever an array is named here, nested lists with
None for NaN may come back. Queued jobs hold such summaries, so the keys must stay.
"""

from collections.abc import Iterable, Sequence
from typing import Any, NotRequired, TypedDict

import numpy as np

from tacroom.assessment.population import Array
from tacroom.simulation.limits import Limit
from tacroom.simulation.operating import OperatingModel
from tacroom.simulation.projection import Paths
from tacroom.simulation.result_types import ENVELOPE
from tacroom.simulation.schema import TrialFile

# The neighbours of 5 and 50 give the slope from which a percentile's error follows.
DEPLETION_LEVELS = (4, 5, 6, 45, 50, 55, 95)
SPREAD_LEVELS = (5, 50, 95)
SINGLE_RUNS = 3

Moments = dict[str, Array]  # by statistic, its mean and mean square over the simulations


class RemovalSummary(TypedDict):
    moments: Moments
    by_year: Array  # the mean catch
    demand: Array  # its mean, as a single number
    spread: NotRequired[Array]  # of the catch: (years, SPREAD_LEVELS)
    runs: NotRequired[Array]  # of the catch: (SINGLE_RUNS, years)


class VariantSummary(TypedDict):
    depletion: Array  # (years, DEPLETION_LEVELS)
    moments: Moments
    removals: dict[str, RemovalSummary]
    runs: NotRequired[Array]  # of depletion: (SINGLE_RUNS, years)
    share: NotRequired[Array]  # the median harvest rate: (years, 1)


class EnvelopeSummary(TypedDict, total=False):
    observations: dict[str, dict[str, Array]]
    limits: dict[str, dict[str, Array]]


class Summary(TypedDict):
    simulations: int
    causes: dict[str, str]
    variants: dict[str, VariantSummary]
    envelopes: EnvelopeSummary


def percentiles(values: Array, levels: Sequence[float]) -> Array:
    """Replace the last axis by its percentiles, as NumPy and R give them, with NaN left out."""
    ordered = np.sort(values, axis=-1)  # several times as fast as selecting each level
    count = values.shape[-1]
    if np.isnan(ordered[..., -1]).any():  # sorting puts NaN last
        count = (~np.isnan(values)).sum(axis=-1, keepdims=True)
    shares = np.broadcast_to(np.divide(levels, 100), (*values.shape[:-1], len(levels)))
    places = np.maximum(count - 1, 0) * shares
    below = np.take_along_axis(ordered, np.floor(places).astype(int), axis=-1)
    above = np.take_along_axis(ordered, np.ceil(places).astype(int), axis=-1)
    return below + (above - below) * (places % 1)


def _moments(by_simulation: Array) -> Array:
    return np.array([by_simulation.mean(), (by_simulation * by_simulation).mean()])


def _single_runs(path: Array) -> Array:
    """They are copied, since a view would keep all simulations in memory."""
    return path[:, :SINGLE_RUNS].T.copy()


def _variability(limit: Limit, previous_tac: float) -> Array:
    """Give the limit's mean absolute yearly change, as a share: (variants, simulations)."""
    limits = limit.values[limit.first_year - limit.years[0] :]
    change = np.empty_like(limits)
    np.divide(limits[0], previous_tac, out=change[0])
    np.divide(limits[1:], limits[:-1], out=change[1:])
    change -= 1
    np.abs(change, out=change)
    mean = change.mean(axis=0)
    if np.isfinite(mean).all():
        return mean
    # A rise from zero has no size, and is left out. Staying at zero gives NaN, and is no change.
    years_counted = (~np.isinf(change)).sum(axis=0)
    total = np.where(np.isfinite(change), change, 0).sum(axis=0)
    return total / np.maximum(years_counted, 1)


def _removal_statistics(name: str, paths: Paths) -> dict[str, Array]:
    """Each is (variants, simulations). Catches are compared with the first variant's."""
    mean_catch = paths.catch[name].mean(axis=0)
    statistics = {"mean_catch": mean_catch, "catch_difference": mean_catch - mean_catch[0]}
    limit = paths.limits.get(name)
    if limit is None:
        statistics["limited"] = np.zeros_like(mean_catch)
        return statistics
    statistics["limited"] = (paths.demand[name] > limit.values).mean(axis=0)
    statistics["uncomputed"] = limit.uncomputed / (paths.years.stop - limit.first_year)
    if limit.removal.previous_tac is not None:
        statistics["variability"] = _variability(limit, limit.removal.previous_tac)
    return statistics


def _removal_summaries(name: str, paths: Paths, in_detail: bool) -> list[RemovalSummary]:
    """Give one for each variant."""
    statistics = _removal_statistics(name, paths)
    mean_demand = np.array(paths.demand[name].mean())
    summaries = []
    for variant in range(paths.depletion.shape[1]):
        catch = paths.catch[name][:, variant]
        summary: RemovalSummary = {
            "moments": {key: _moments(values[variant]) for key, values in statistics.items()},
            "by_year": catch.mean(axis=1),
            "demand": mean_demand,
        }
        if in_detail:
            summary["spread"] = percentiles(catch, SPREAD_LEVELS)
            summary["runs"] = _single_runs(catch)
        summaries.append(summary)
    return summaries


def _envelopes(spec: TrialFile, paths: Paths) -> EnvelopeSummary:
    """The envelopes are of all variants together."""
    observations: dict[str, dict[str, Array]] = {}
    for name in spec.observations:
        observations[name] = {}
        for year, values in paths.series[name].items():
            if isinstance(values, np.ndarray):  # a real value has no envelope
                observations[name][str(year)] = percentiles(values, ENVELOPE)
    limits: dict[str, dict[str, Array]] = {}
    for name, limit in paths.limits.items():
        limits[name] = {}
        for year, tonnes in zip(paths.years, limit.values, strict=True):
            if year >= limit.first_year:
                limits[name][str(year)] = percentiles(tonnes.reshape(-1), ENVELOPE)
    return {"observations": observations, "limits": limits}


def summarise(
    spec: TrialFile, models: Sequence[OperatingModel], paths: Paths, in_detail: bool
) -> Summary:
    """The detail is what the plots and the envelopes need, and the table does not."""
    removals = {name: _removal_summaries(name, paths, in_detail) for name in spec.removals}
    variants = {}
    for variant, model in enumerate(models):
        depletion = paths.depletion[:, variant]
        ends_above_msy = depletion[-1] > model.msy.spawning_biomass
        falls_below_limit = depletion.min(axis=0) < spec.depletion_limit
        summary: VariantSummary = {
            "depletion": percentiles(depletion, DEPLETION_LEVELS),
            "moments": {
                "above_msy": _moments(ends_above_msy),
                "below_limit": _moments(falls_below_limit),
            },
            "removals": {name: by_variant[variant] for name, by_variant in removals.items()},
        }
        if in_detail:
            total_catch = sum(catch[:, variant] for catch in paths.catch.values())
            harvest_rate = total_catch / paths.msy_fleet_biomass[:, variant]
            summary["runs"] = _single_runs(depletion)
            summary["share"] = percentiles(harvest_rate, [50])
        variants[model.name] = summary
    return {
        "simulations": paths.depletion.shape[-1],
        "causes": {name: limit.cause for name, limit in paths.limits.items()},
        "variants": variants,
        "envelopes": _envelopes(spec, paths) if in_detail else {},
    }


def _averaged(so_far: Any, block: Any, weight: float) -> Any:
    """Move every number in a summary towards the block's, which has this share of the weight."""
    if isinstance(so_far, dict):
        averaged = dict(so_far)
        for key in so_far:
            if key != "runs":  # single runs stay those of the first block
                averaged[key] = _averaged(so_far[key], block[key], weight)
        return averaged
    if isinstance(so_far, str):
        return so_far or block  # the first cause of a fault stands
    so_far = np.asarray(so_far, dtype=float)
    block = np.asarray(block, dtype=float)
    with np.errstate(invalid="ignore"):  # an unlimited demand is infinite
        return so_far + (block - so_far) * weight


def pooled(blocks: Iterable[Summary]) -> Summary:
    """Blocks are pooled in order, so that the figures do not depend on who ran which."""
    later_blocks = iter(blocks)
    whole = next(later_blocks)
    for block in later_blocks:
        simulations = whole["simulations"] + block["simulations"]
        whole = _averaged(whole, block, block["simulations"] / simulations)
        whole["simulations"] = simulations
    return whole
