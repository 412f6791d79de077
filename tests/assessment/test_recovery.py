"""The 2012 structure is fitted to data that were simulated from a known truth."""

import math
from copy import deepcopy
from dataclasses import dataclass

import numpy as np
import pytest

from tacroom.assessment import fitting
from tacroom.assessment.derivatives import STEP, stepped
from tacroom.assessment.model import Model
from tacroom.assessment.simulated import TRUE_Q, simulated_model
from tacroom.assessment.stock import Stock

DATA_SETS = 80
CENTRES = slice(1, 11, 2)
LOG_WIDTHS = slice(2, 11, 2)
RESIDUALS = slice(-26, None)


def stock_and_truth(simulated):
    stock = Stock(simulated.model.file, simulated.model.columns)
    return stock, stock.vector(simulated.truth)


def biomass(stock, values):
    return stock.history(values[:, None]).spawning_biomass[:, 0]


def without_noise(simulated):
    """Every index and length frequency is replaced by its expected value."""
    stock, truth = stock_and_truth(simulated)
    history = stock.history(truth[:, None])
    fields = deepcopy(simulated.model.fields)
    columns = dict(simulated.model.columns)
    for name, index in stock.evidence.indices.items():
        expected = TRUE_Q[name] * history.exploitable[index.rows, index.fleet, 0]
        columns[name] = dict(zip(columns[name], expected.tolist(), strict=True))
    for name, proportions in stock.population.predicted_lengths(history.steps).items():
        sample = fields["lengths"][name]
        rows = proportions[..., 0].tolist()
        sample["observed"] = dict(zip(sample["observed"], rows, strict=True))
    return Stock(Model(fields, columns).file, columns)


def test_truth_is_recovered_from_data_without_noise():
    simulated = simulated_model()
    stock = without_noise(simulated)
    truth = stock.vector(simulated.truth)
    fit = fitting.fit(stock)
    assert len(truth) == 39
    assert math.exp(fit.values[0]) == pytest.approx(1_100_000, rel=1e-5)
    assert fit.values[CENTRES] == pytest.approx(truth[CENTRES], abs=1e-5)
    assert fit.values[LOG_WIDTHS] == pytest.approx(truth[LOG_WIDTHS], abs=1e-5)
    assert fit.values[RESIDUALS] == pytest.approx(truth[RESIDUALS], abs=1e-5)
    assert biomass(stock, fit.values) == pytest.approx(biomass(stock, truth), rel=1e-5)
    assert fit.named["autumn: extra variance"] == fit.named["spring: extra variance"] == 0


@dataclass
class Recovery:
    converged: bool
    errors: np.ndarray  # of each parameter, on the scale of estimation
    residual_correlation: float
    log_errors: dict  # of K and of the last spawning biomass
    standard_errors: dict  # of the same logs, as the fit states them


def recovery(seed):
    stock, truth = stock_and_truth(simulated_model(seed))
    # The search knows nothing of the truth. It has only one start, and must converge from there.
    start = fitting.starting_points(stock)[0]
    fit = fitting.Fit(stock, fitting.descend(stock, start).values)
    last = stock.history(stepped(fit.values)).spawning_biomass[-1]
    log_slopes = last.imag / last.real / STEP
    return Recovery(
        converged=fit.converged,
        errors=fit.values - truth,
        residual_correlation=np.corrcoef(fit.values[RESIDUALS], truth[RESIDUALS])[0, 1],
        log_errors={
            "K": fit.values[0] - truth[0],
            "last biomass": math.log(last[0].real / biomass(stock, truth)[-1]),
        },
        standard_errors={
            "K": math.sqrt(fit.covariance[0, 0]),
            "last biomass": math.sqrt(log_slopes @ fit.covariance @ log_slopes),
        },
    )


@pytest.fixture(scope="module")
def recoveries():
    with fitting.one_thread():
        return [recovery(seed) for seed in range(DATA_SETS)]


def test_estimates_over_many_data_sets_centre_on_the_truth_and_scatter_as_stated(recoveries):
    """Each bound is three Monte Carlo errors. It is one test, so that the fits are made once."""
    assert all(fit.converged for fit in recoveries)
    for quantity in ("K", "last biomass"):
        errors = np.array([fit.log_errors[quantity] for fit in recoveries])
        stated = np.array([fit.standard_errors[quantity] for fit in recoveries])
        scatter = errors.std(ddof=1)
        assert abs(errors.mean()) < 3 * scatter / math.sqrt(DATA_SETS), quantity
        # The sd of a normal sample has a relative error of 1 / √(2 (n - 1)).
        allowed = 3 / math.sqrt(2 * (DATA_SETS - 1))
        assert scatter == pytest.approx(stated.mean(), rel=allowed), quantity
        covered = np.mean(np.abs(errors) < 1.96 * stated)
        assert covered > 0.95 - 3 * math.sqrt(0.95 * 0.05 / DATA_SETS), quantity

    # Selectivity has the small bias that the manual states, and must have no more than that.
    errors = np.array([fit.errors for fit in recoveries])
    bias = errors.mean(axis=0)
    monte_carlo_error = errors.std(axis=0, ddof=1) / math.sqrt(DATA_SETS)
    assert (abs(bias[CENTRES]) < 0.03 + 3 * monte_carlo_error[CENTRES]).all()
    assert (abs(bias[LOG_WIDTHS]) < 0.015 + 3 * monte_carlo_error[LOG_WIDTHS]).all()
    assert np.median([fit.residual_correlation for fit in recoveries]) > 0.9
