"""The profile and the retrospective fit the model again, with K held or with years left off."""

import math
from collections.abc import Callable

import numpy as np

from tacroom.assessment import likelihood
from tacroom.assessment.fitting import Fit, Heartbeat, descend, with_log_k
from tacroom.assessment.observed import ObservedPopulation
from tacroom.assessment.result_types import (
    Peel,
    Profile,
    Retrospective,
    by_year,
    json_number,
    json_numbers,
)

PEELS = 5
_FEWEST_YEARS = 3  # that a shortened fit keeps
_POINTS_EACH_SIDE = 6


def _profile_spacing(fit: Fit) -> float:
    """Points lie half a standard error of ln K apart, so that they reach three to each side."""
    if fit.covariance is None:
        return 0.125
    standard_error = math.sqrt(fit.covariance[0, 0])
    return min(standard_error, 0.4) / 2


def profile(fit: Fit, heartbeat: Heartbeat) -> Profile:
    """Give the likelihood's parts with K held at a range of values, and all else fitted again."""
    k = fit.stock.parameters[0]
    spacing = _profile_spacing(fit)
    points = [fit.values]
    for direction in (-1, 1):
        # Going outwards lets each search start from its neighbour's answer.
        values = fit.values
        for _ in range(_POINTS_EACH_SIDE):
            log_k = values[0] + direction * spacing
            if not k.low <= log_k <= k.high:
                break
            values = descend(fit.stock, with_log_k(values, log_k), heartbeat, hold_k=True).values
            points.append(values)
    points.sort(key=lambda point: point[0])
    batch = np.column_stack(points)
    parts = likelihood.parts(fit.stock, batch)
    return {
        "k": np.exp(batch[0]).tolist(),
        "nll": json_numbers(likelihood.total(fit.stock, batch)),
        "parts": {name: json_numbers(part) for name, part in parts.items()},
    }


def retrospective(
    fit: Fit, shortened: Callable[[int], ObservedPopulation], heartbeat: Heartbeat
) -> Retrospective:
    """Fit again to each `shortened(years_left_off)`.

    Mohn's rho (ICES J. Mar. Sci. 56, 1999) is here the mean relative difference of each shortened
    fit's last spawning biomass from the full fit's in that year.
    """
    full_biomass = fit.history.spawning_biomass[:, 0]
    most_left_off = min(PEELS, len(full_biomass) - _FEWEST_YEARS)
    peels: list[Peel] = []
    differences = []
    for years_left_off in range(1, most_left_off + 1):
        stock = shortened(years_left_off)
        if not (stock.evidence.indices and stock.evidence.catches.any()):
            break
        minimum = descend(stock, stock.vector(fit.named), heartbeat)
        peel = Fit(stock, minimum.values)
        biomass = peel.history.spawning_biomass[:, 0]
        peels.append(Peel(converged=peel.converged, spawning_biomass=by_year(stock.years, biomass)))
        differences.append(biomass[-1] / full_biomass[-1 - years_left_off] - 1)
    if not peels:
        return {"peels": [], "rho": None}
    return {"peels": peels, "rho": json_number(np.mean(differences))}
