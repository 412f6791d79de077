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
    exact: int

    def quantile(self, share: float) -> float:
        return float(np.quantile(self.results, share, method="inverted_cdf"))

    def chances(self, previous: float) -> tuple[float, float, float]:
        """Of a cut, of no change, and of an increase."""
        below, above = (
            float(np.mean(self.results < previous)),
            float(np.mean(self.results > previous)),
        )
        return below, float(np.mean(self.results == previous)), above

    def histogram(self) -> tuple[list[float], list[float]]:
        """Bins are centred on the lowest and highest result, where limits pile the draws up."""
        centres = np.unique(np.linspace(self.results.min(), self.results.max(), _BINS))
        counts = np.bincount(
            np.searchsorted((centres[1:] + centres[:-1]) / 2, self.results), minlength=len(centres)
        )
        return centres.tolist(), (100 * counts / len(self.results)).tolist()


def certainty(outcome: Outcome, cvs: Mapping[Cell, float]) -> Certainty | None:
    """Errors are lognormal and independent, with the observation as their median. None if no value used has a CV."""
    used = outcome.cells_used
    observed = {
        cell: x
        for cell in used
        if (x := first_of(outcome.evaluation.filler.observation(cell))) is not None
    }
    kept = [cell for cell in observed if cell not in outcome.case.decisions.substitutes]
    draws = {}
    for series, year in (cell for cell in kept if cvs.get(cell)):
        # A stream for each value, so that its draws do not depend on which others have a CV.
        normal = np.random.default_rng([SEED, zlib.crc32(series.encode()), year]).standard_normal(
            DRAWS
        )
        draws[series, year] = observed[series, year] * np.exp(
            math.sqrt(math.log1p(cvs[series, year] ** 2)) * normal
        )
    if not draws:
        return None
    results = evaluate(outcome.rule, outcome.case.with_values(draws)).result
    results = results[~np.isnan(results)]
    return Certainty(results, len(draws), len(kept) - len(draws)) if len(results) else None
