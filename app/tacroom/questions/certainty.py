"""How sure is the result? Observations are drawn again within their CVs."""

import math
import zlib
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from tacroom.rules.evaluator import evaluate
from tacroom.rules.gaps import first_of
from tacroom.rules.outcome import Outcome
from tacroom.rules.values import Array, Cell

DRAWS = 10_000
SEED = 1
_BINS = 30


@dataclass(frozen=True)
class Certainty:
    results: Array  # of the draws that have one
    varied: int  # how many of the values read have a CV
    exact: int  # how many have none

    def quantile(self, share: float) -> float:
        return float(np.quantile(self.results, share, method="inverted_cdf"))

    def chances(self, previous: float) -> tuple[float, float, float]:
        """Give the chances of a cut, of no change, and of an increase."""
        cut = float(np.mean(self.results < previous))
        no_change = float(np.mean(self.results == previous))
        increase = float(np.mean(self.results > previous))
        return cut, no_change, increase

    def histogram(self) -> tuple[list[float], list[float]]:
        """Give the bins' centres, and the percentage of the draws in each.

        The outer bins are centred on the lowest and highest result, where limits pile draws up.
        """
        centres = np.unique(np.linspace(self.results.min(), self.results.max(), _BINS))
        edges = (centres[1:] + centres[:-1]) / 2
        counts = np.bincount(np.searchsorted(edges, self.results), minlength=len(centres))
        percentages = 100 * counts / len(self.results)
        return centres.tolist(), percentages.tolist()


def _observations_used(outcome: Outcome) -> dict[Cell, float]:
    """An observation that the group has replaced is not among them, and nor is a TAC."""
    observations = {}
    for cell in outcome.cells_used:
        if cell[0] in outcome.rule.tac_series:
            continue
        observed = first_of(outcome.evaluation.filler.observation(cell))
        if observed is not None and cell not in outcome.case.decisions.substitutes:
            observations[cell] = observed
    return observations


def _draws(cell: Cell, observed: float, cv: float) -> Array:
    """Draw DRAWS lognormal values, whose median is the observation."""
    series, year = cell
    # Each value has a stream to itself, so that its draws do not depend on which others have a CV.
    generator = np.random.default_rng([SEED, zlib.crc32(series.encode()), year])
    log_sd = math.sqrt(math.log1p(cv**2))
    return observed * np.exp(log_sd * generator.standard_normal(DRAWS))


def certainty(outcome: Outcome, cvs: Mapping[Cell, float]) -> Certainty | None:
    """Work out the result for many draws of the observations, whose errors are independent.

    There is no answer if no value that the rule used has a CV, or if no draw has a result.
    """
    observations = _observations_used(outcome)
    draws = {}
    for cell, observed in observations.items():
        if cvs.get(cell):
            draws[cell] = _draws(cell, observed, cvs[cell])
    if not draws:
        return None
    results = evaluate(outcome.rule, outcome.case.with_values(draws)).result
    results = results[~np.isnan(results)]
    if len(results) == 0:
        return None
    return Certainty(results, varied=len(draws), exact=len(observations) - len(draws))
