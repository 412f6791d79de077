"""The negative log-likelihood, part by part, with constants dropped. Each part has one value for each of the batch."""

from dataclasses import dataclass

import numpy as np

from tacroom.assessment.dynamics import Array
from tacroom.assessment.evidence import LengthData
from tacroom.assessment.stock import History, Stock

PENALTY = "Penalty on heavy fishing"
PENALISED_FROM = (
    0.94  # of an age in a year, so that the fit turns back before the 95% that can be taken
)
_PENALTY_WEIGHT = 1e7
_LEAST = 1e-200
_LEAST_VARIANCE = 1e-12  # data with no noise would otherwise have a likelihood without limit


@dataclass(frozen=True)
class IndexFit:
    """Arrays are (observed years, batch), or (batch,)."""

    q: Array
    residuals: Array
    variances: Array

    @property
    def nll(self) -> Array:
        return (np.log(self.variances) + self.residuals**2 / self.variances).sum(axis=0) / 2


def index_fit(stock: Stock, name: str, history: History, values: Array) -> IndexFit:
    index = stock.evidence.indices[name]
    ratios = np.log(index.values)[:, None] - np.log(
        history.exploitable[index.rows, index.fleet] + _LEAST
    )
    variances = np.ones((len(ratios), 1)) if index.variances is None else index.variances[:, None]
    if index.spec.extra_variance:
        variances = variances + values[stock.row[f"{name}: extra variance"]]
    log_q = (
        np.log([index.spec.q])
        if index.spec.q
        else (ratios / variances).sum(axis=0) / (1 / variances).sum(axis=0)
    )
    residuals = ratios - log_q
    if index.variances is None:
        variances = variances * ((residuals**2).mean(axis=0) + _LEAST_VARIANCE)
    return IndexFit(np.exp(log_q), residuals, variances)


def predicted_lengths(stock: Stock, data: LengthData, history: History) -> Array:
    """Proportions, as (sampled years, classes, batch)."""
    ages = history.numbers.shape[1]
    caught = history.numbers[data.rows] * stock.biology.half_survival[:, None]
    for at, row in enumerate(data.rows):
        caught[at] *= history.gears[row].selectivity[data.fleet].reshape(ages, -1)
    return data.at_age @ (caught / (caught.sum(axis=1, keepdims=True) + _LEAST))


def _log(x: Array) -> Array:
    """With so small an imaginary part this is the complex log exactly, and several times as fast."""
    return np.log(x.real) + 1j * (x.imag / x.real) if np.iscomplexobj(x) else np.log(x)


def length_residuals(data: LengthData, predicted: Array) -> tuple[Array, Array]:
    """sqrt(p) d for the classes that have fish, and their variance."""
    has_fish = data.proportions > 0
    observed = data.proportions[has_fish][:, None]
    residuals = np.sqrt(observed) * (np.log(observed) - _log(predicted[has_fish] + _LEAST))
    return residuals, (residuals * residuals).mean(axis=0) + _LEAST_VARIANCE


def likelihood(stock: Stock, values: Array) -> dict[str, Array]:
    history = stock.history(values)
    parts = {
        f"Index {name}": index_fit(stock, name, history, values).nll
        for name in stock.evidence.indices
    }
    for name, data in stock.evidence.lengths.items():
        residuals, variance = length_residuals(data, predicted_lengths(stock, data, history))
        # The variance is the residuals' own mean square, so their sum over it is their count.
        total = (
            len(residuals) * (np.log(variance) + 1)
            - np.log(data.proportions[data.proportions > 0]).sum()
        )
        parts[f"Lengths {name}"] = data.spec.weight * total / 2
    if stock.spec.recruitment:
        parts["Recruitment"] = (history.residuals**2).sum(axis=0) / (
            2 * stock.spec.recruitment.sd**2
        )
    excess = _log(np.maximum(history.heaviest / PENALISED_FROM, 1))
    parts[PENALTY] = _PENALTY_WEIGHT * (excess * excess * excess).sum(axis=0)
    return parts


def total(stock: Stock, values: Array) -> Array:
    with np.errstate(all="ignore"):
        return np.sum(np.broadcast_arrays(*likelihood(stock, values).values()), axis=0)
