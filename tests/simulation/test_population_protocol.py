"""A stock model without ages gets a fit and a trial through the `Population` protocol alone."""

import math
from types import SimpleNamespace

import numpy as np
import pytest

from tacroom.assessment import diagnostics, fitting
from tacroom.assessment.evidence import Evidence, IndexData
from tacroom.assessment.observed import ObservedPopulation
from tacroom.assessment.population import MOST_TAKEN, Msy, Parameter, Step
from tacroom.assessment.schema import Index
from tacroom.assessment.summary import summarise
from tacroom.simulation.operating import OperatingModel
from tacroom.simulation.study import Study
from tacroom.simulation.trial import Trial
from tests.support import rule_of

R, K, Q = 0.4, 10_000, 0.002
YEARS = range(1991, 2021)
# The stock is fished down and then rebuilds, which tells r from K.
CATCHES = [1300.0] * 12 + [500.0] * 18


class Schaefer:
    """The state is K, r and the biomass."""

    parameters = (Parameter("r", math.log(0.2), math.log(0.01), math.log(1.5), is_log=True),)

    def start(self, k, values):
        return k, np.exp(values[0]), k

    def step(self, state, year, catches, strength):
        k, r, biomass = state
        biomass = biomass * strength
        grown = biomass + r * biomass * (1 - biomass / k)
        share = catches.sum(axis=0) / grown
        taken = MOST_TAKEN / np.maximum(share, MOST_TAKEN)
        return Step(
            state=state,
            next_state=(k, r, grown * (1 - share * taken)),
            spawning_biomass=biomass,
            exploitable=np.stack([biomass] * len(catches)),
            heaviest=share,
            taken=taken,
        )

    def predicted_lengths(self, steps):
        return {}

    def msy(self, values, fleet):
        r = math.exp(values[0])
        return Msy(catch=r / 4, spawning_biomass=0.5, harvest_rate=r / 2)


def year_later(biomass, catch):
    return biomass + R * biomass * (1 - biomass / K) - catch


def true_biomass():
    """This runs to the start of the year after the last catch."""
    biomass = [K]
    for catch in CATCHES:
        biomass.append(year_later(biomass[-1], catch))
    return biomass


def observed(years_left_off=0):
    count = len(YEARS) - years_left_off
    years = YEARS[:count]
    cpue = Q * np.array(true_biomass()[:count])
    variances = np.full(count, 0.1**2)
    index = IndexData(Index(fleet="boats", cv="cv"), 0, np.arange(count), cpue, variances)
    evidence = Evidence(years, ["boats"], np.array(CATCHES[:count])[:, None], {"cpue": index})
    return ObservedPopulation(Schaefer(), evidence, {"cpue": dict(zip(years, cpue, strict=True))})


@pytest.fixture(scope="module")
def fit():
    return fitting.fit(observed())


def trial_figures(fit, removal, **changes):
    fields = {
        "format": 1,
        "name": "On a production model",
        "last_year": 2040,
        "simulations": 200,
        "seed": 1,
        "removals": {"catch": {"fleet": "boats", **removal}},
        "observations": {"cpue": {"fleet": "boats"}},
    }
    # The rule takes a fifth of last year's biomass, which is the harvest rate at MSY.
    rules = {"a fifth": rule_of(f"0.2 * cpue[year-1] / {Q}", "cpue = {}")}
    model_file = SimpleNamespace(describe=lambda variant: "Schaefer")
    study = Study(Trial(fields | changes, rules, {}), model_file, [OperatingModel("base", fit)])
    return study.run()["variants"]["base"]


def test_fit_recovers_a_production_models_parameters_from_data_without_noise(fit):
    result = summarise(fit, selectivity={})
    estimates = {estimate["name"]: estimate["value"] for estimate in result["estimates"]}
    assert estimates == pytest.approx({"K": K, "r": R}, rel=1e-5)
    assert result["q"]["cpue"] == pytest.approx(Q, rel=1e-5)
    assert (result["msy"], result["msy_biomass"]) == pytest.approx((R * K / 4, K / 2), rel=1e-5)
    assert list(result["spawning_biomass"].values()) == pytest.approx(true_biomass()[:-1], rel=1e-5)
    assert [check["check"] for check in result["checklist"] if not check["passed"]] == []


def test_production_model_has_a_profile_and_a_retrospective(fit):
    profile = diagnostics.profile(fit, fitting.never_cancel)
    assert profile["k"][np.argmin(profile["nll"])] == pytest.approx(K, rel=1e-5)
    retrospective = diagnostics.retrospective(fit, observed, fitting.never_cancel)
    assert len(retrospective["peels"]) == 5
    assert retrospective["rho"] == pytest.approx(0, abs=1e-5)


def test_trial_without_noise_follows_the_production_model_under_the_rule(fit):
    figures = trial_figures(fit, {"rule": "a fifth"}, noise=False)
    biomass = true_biomass()[-2:]
    catches = []
    for _ in range(2021, 2041):
        catches.append(0.2 * biomass[-2])
        biomass.append(year_later(biomass[-1], catches[-1]))
    depletion = np.array(biomass[1:-1]) / K
    assert list(figures["depletion"].values()) == pytest.approx(depletion, rel=1e-4)
    simulated_catches = figures["removals"]["catch"]["mean_catch_by_year"]
    assert list(simulated_catches.values()) == pytest.approx(catches, rel=1e-4)


@pytest.mark.parametrize("noise", [{"recruitment": {"sd": 0.1}}, {"uncertain_fit": True}])
def test_noise_spreads_a_production_models_futures(fit, noise):
    certain = trial_figures(fit, {"constant": 800})
    spread = trial_figures(fit, {"constant": 800}, **noise)
    assert certain["final_depletion_low"] == pytest.approx(certain["final_depletion"])
    assert spread["final_depletion_low"] < spread["final_depletion"] - 0.001


def test_catch_that_a_production_model_cannot_give_is_not_counted(fit):
    figures = trial_figures(fit, {"constant": 20_000})
    most = 0.95 * year_later(true_biomass()[-1], 0)
    first_catch = figures["removals"]["catch"]["mean_catch_by_year"]["2021"]
    assert first_catch == pytest.approx(most, rel=1e-4)
