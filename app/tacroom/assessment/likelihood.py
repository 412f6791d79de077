"""The negative log-likelihood is worked out part by part, with constants dropped.

`values` is (parameters, batch), and each part is (batch,).
"""

from dataclasses import dataclass

import numpy as np

from tacroom.assessment.evidence import LengthData
from tacroom.assessment.observed import History, ObservedPopulation, extra_variance_name
from tacroom.assessment.population import Array

PENALTY = "Penalty on heavy fishing"
# This share is just under `MOST_TAKEN`, so that the fit turns back before a catch falls short.
PENALISED_FROM = 0.94
_PENALTY_WEIGHT = 1e7
_TINY = 1e-200  # keeps the log of zero out of a collapsed stock
_LEAST_VARIANCE = 1e-12  # data with no noise would otherwise have a likelihood without limit


@dataclass(frozen=True)
class IndexFit:
    """An index is lognormal around q times its fleet's exploitable biomass."""

    q: Array  # (batch,)
    residuals: Array  # ln observed - ln predicted: (observed years, batch)
    variances: Array  # of the residuals, in the same shape

    @property
    def nll(self) -> Array:
        """Each year adds ln s + e² / (2 s²), for residual e and variance s²."""
        return (np.log(self.variances) + self.residuals**2 / self.variances).sum(axis=0) / 2


def index_fit(stock: ObservedPopulation, name: str, history: History, values: Array) -> IndexFit:
    """A free q, and the variance of an index without CVs, have best values in closed form."""
    index = stock.evidence.indices[name]
    biomass = history.exploitable[index.rows, index.fleet]
    log_ratios = np.log(index.values)[:, None] - np.log(biomass + _TINY)

    variances = np.ones((len(log_ratios), 1))  # without CVs, all years weigh the same
    if index.variances is not None:
        variances = index.variances[:, None]
    if index.spec.extra_variance:
        variances = variances + values[stock.row[extra_variance_name(name)]]

    if index.spec.q:
        log_q = np.log([index.spec.q])
    else:
        log_q = (log_ratios / variances).sum(axis=0) / (1 / variances).sum(axis=0)
    residuals = log_ratios - log_q

    if index.variances is None:
        mean_square = (residuals**2).mean(axis=0)
        variances = variances * (mean_square + _LEAST_VARIANCE)
    return IndexFit(np.exp(log_q), residuals, variances)


def _log(numbers: Array) -> Array:
    """With so small an imaginary part this is the exact complex log, and several times as fast."""
    if np.iscomplexobj(numbers):
        return np.log(numbers.real) + 1j * (numbers.imag / numbers.real)
    return np.log(numbers)


def length_residuals(sample: LengthData, predicted: Array) -> tuple[Array, Array]:
    """Give the residuals (classes with fish in all years, batch) and their variance (batch,).

    A residual is √p (ln p - ln p'), for observed proportion p and predicted p'.
    """
    has_fish = sample.proportions > 0
    observed = sample.proportions[has_fish][:, None]
    log_ratios = np.log(observed) - _log(predicted[has_fish] + _TINY)
    residuals = np.sqrt(observed) * log_ratios
    variance = (residuals * residuals).mean(axis=0) + _LEAST_VARIANCE
    return residuals, variance


def _lengths_nll(sample: LengthData, predicted: Array) -> Array:
    """Each class with fish adds ln(s / √p) + e² / (2 s²), times the sample's weight."""
    residuals, variance = length_residuals(sample, predicted)
    log_proportions = np.log(sample.proportions[sample.proportions > 0])
    # The variance is the residuals' mean square, so e² / s² is 1 on average.
    twice_nll = len(residuals) * (np.log(variance) + 1) - log_proportions.sum()
    return sample.spec.weight * twice_nll / 2


def _heavy_fishing_penalty(history: History) -> Array:
    """A cube starts from zero with no kink in its slope or curvature, which the search needs."""
    excess = _log(np.maximum(history.heaviest / PENALISED_FROM, 1))
    return _PENALTY_WEIGHT * (excess * excess * excess).sum(axis=0)


def parts(stock: ObservedPopulation, values: Array) -> dict[str, Array]:
    """Give each part under the name by which it is reported."""
    history = stock.history(values)
    by_name = {}
    for name in stock.evidence.indices:
        by_name[f"Index {name}"] = index_fit(stock, name, history, values).nll
    predicted = stock.population.predicted_lengths(history.steps)
    for name, sample in stock.evidence.lengths.items():
        by_name[f"Lengths {name}"] = _lengths_nll(sample, predicted[name])
    if stock.recruitment:
        sum_of_squares = (history.residuals**2).sum(axis=0)
        by_name["Recruitment"] = sum_of_squares / (2 * stock.recruitment.sd**2)
    by_name[PENALTY] = _heavy_fishing_penalty(history)
    return by_name


def total(stock: ObservedPopulation, values: Array) -> Array:
    # The search tries wild values, and copes with the infinities that they give.
    with np.errstate(all="ignore"):
        terms = np.broadcast_arrays(*parts(stock, values).values())
        return np.sum(terms, axis=0)
