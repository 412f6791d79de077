import csv
import json
import tracemalloc
from functools import cache

import numpy as np
import pytest

from tacroom.bundled import example_file
from tacroom.errors import InputError
from tacroom.simulation import futures
from tacroom.simulation.envelopes import Placed, read_envelopes, tallies
from tacroom.simulation.projection import project
from tacroom.simulation.statistics import percentiles
from tacroom.simulation.study import study_of
from tacroom.simulation.trial import read_trial, rule_from, with_rules
from tacroom.simulation.tuning import Goal, Tuning
from tacroom.toml_files import overridden
from tests.processes import tacroom
from tests.support import published_model, reference, rule_of

MODEL = published_model()


@cache
def fitted_values():
    trial = read_trial(example_file("trial-bycatch.toml").decode(), example_file)
    whole = with_rules(
        trial.fields | {"variants": ["model1", "model3", "model4"]}, trial.rules.get, trial.history
    )
    return {own.name: own.fit.named for own in study_of(whole, MODEL).models}


def study(name, changes=None, **rules):
    trial = read_trial(example_file(f"trial-{name}.toml").decode(), example_file, simulations=300)
    fields = overridden(trial.fields | {"candidates": {}}, changes or {})
    trial = with_rules(
        fields, lambda own: rules.get(own) or rule_from(example_file, own), trial.history
    )
    return study_of(trial, MODEL, fitted_values())


def figures(name, changes=None, variant="model3", **rules):
    return study(name, changes, **rules).run()["variants"][variant]


def paths_of(own):
    return project(own.trial, own.trial.file, own.models, own.futures(0))


def test_published_projections_are_matched():
    rows = list(csv.DictReader(reference("models/horse-mackerel/published-projections.csv").open()))
    misses = []
    for row in (row for row in rows if row["variant"] != "model2" and row["year"] != "2007"):
        removals = {
            f: {"fleet": f, "constant": int(row[f"{f}_catch"])} for f in ("trawl", "pelagic")
        }
        changes = {"removals.midwater": removals["trawl"], "removals.bycatch": removals["pelagic"]}
        changes |= {
            "removals.demersal.constant": 0,
            "noise": False,
            "simulations": 1,
            "variants": [row["variant"]],
        }
        ours = figures("bycatch", changes, row["variant"])["depletion"][row["year"]]
        misses += [list(row.values())[:4]] * (abs(ours - float(row["depletion"])) > 0.0075)
    assert misses == [["model4", "34000", "0", "2020"]], "which looks like a misprint"


def test_three_year_limit_with_unlimited_demand_gives_a_third_of_it_each_year():
    bycatch = {
        "fleet": "pelagic",
        "rule": "ready:horse-mackerel-bycatch",
        "parameters": {"pucl3": 15695},
    }
    own = figures("bycatch", {"variants": ["model4"], "removals.bycatch": bycatch}, "model4")
    assert own["removals"]["bycatch"]["mean_catch"] == pytest.approx(5231, abs=2)


def test_simulated_tac_is_what_compute_gives_on_that_simulations_data(tmp_path):
    own = study("midwater", {"observations.survey.missed": 0.4, "observations.survey.missing": 3})
    paths, run = paths_of(own), 7
    values = {
        n: {y: float(np.broadcast_to(x, 600)[run]) for y, x in s.items()}
        for n, s in paths.series.items()
    }
    cpue, survey = (
        values["cpue"],
        {y: "" if np.isnan(x) else x for y, x in values["survey"].items()},
    )
    year = next(y for y in range(2020, 2038) if survey[y - 2] == "" and survey[y - 3] != "")
    lines = [f"{y},{cpue[y]!r},{survey[y]}" for y in range(2003, year)]
    (tmp_path / "data.csv").write_text("\n".join(["year,cpue,survey", *lines]))
    (tmp_path / "rule.toml").write_text(
        own.trial.rules["ready:horse-mackerel-midwater"].text, encoding="utf-8"
    )
    before, tac = paths.limits["midwater"].values[year - 2009 : year - 2007, 0, run]
    options = ("--year", year, "--previous-tac", int(before), "--missing", 3, "--json")
    computed = json.loads(
        tacroom("compute", "rule.toml", "data.csv", *options, cwd=tmp_path).stdout
    )
    assert computed["result"] == tac != before and computed["gaps"]


def test_rules_results_do_not_depend_on_what_runs_beside_it():
    rivals = {
        "Quiet": {"noise": False},
        "Missed": {"observations.cpue.missed": 0.2, "observations.cpue.missing": 1},
    }
    rivals["Same"] = {"removals.demersal.constant": 12500}
    alone, together = study("midwater").run(), study("midwater", {"candidates": rivals}).run()
    assert together["variants"] == together["candidates"]["Same"]["variants"] == alone["variants"]
    assert together["candidates"]["Missed"]["variants"] != alone["variants"]
    assert figures("midwater", {"variants": ["model3"]}) == alone["variants"]["model3"]
    assert figures("midwater", {"seed": 2}) != alone["variants"]["model3"]


def test_noise_has_the_size_and_autocorrelation_asked_for():
    own = study(
        "midwater",
        {"simulations": 5000, "observations.cpue.missed": 0.3, "observations.cpue.missing": 1},
    )
    model, spec, drawn = own.models[0], own.trial.file, own.futures(0)
    residuals = np.log(model.strengths(spec, own.years, drawn))
    assert residuals[-1].std() == pytest.approx(0.3, abs=0.01)
    assert np.corrcoef(residuals[-2:])[0, 1] == pytest.approx(0.47, abs=0.03)
    errors = np.log(model.sightings("cpue", spec, own.years, own.trial.history, drawn).errors)
    assert (np.nanstd(errors), np.isnan(errors).mean()) == pytest.approx((0.25, 0.3), abs=0.005)


def test_monte_carlo_errors_are_the_scatter_between_seeds():
    runs = [
        figures("bycatch", {"seed": seed, "variants": ["model3"], "simulations": 500})
        for seed in range(30)
    ]
    for key in ("risk", "final_depletion", "above_msy"):
        stated, seen = (
            np.mean([own["errors"][key] for own in runs]),
            np.std([own[key] for own in runs], ddof=1),
        )
        assert 0.65 < stated / seen < 1.5, key


def test_years_in_which_the_rule_has_no_result_keep_the_limit_and_are_counted():
    own = study("midwater", {"observations.survey.missed": 1, "observations.survey.missing": 1})
    result, limits = own.run(), paths_of(own).limits["midwater"].values
    # The last survey is 2011, which leaves the rule's window after the TAC for 2015.
    assert (limits[2016 - 2008 :] == limits[2015 - 2008]).all()
    assert result["variants"]["model3"]["removals"]["midwater"]["uncomputed"] == pytest.approx(
        22 / 25
    )
    assert "gave no result" in result["warnings"][0]


def test_uncertain_fit_widens_the_envelope():
    sure, unsure = (
        figures("midwater", {"uncertain_fit": own})["depletion_spread"] for own in (False, True)
    )
    assert sure["low"]["2008"] == pytest.approx(sure["high"]["2008"])
    assert unsure["low"]["2008"] < sure["low"]["2008"] - 0.005


def test_memory_does_not_grow_with_the_simulations(monkeypatch):
    monkeypatch.setattr(futures, "BLOCK", 500)

    def peak(simulations):
        own = study("bycatch", {"simulations": simulations})
        tracemalloc.start()
        own.run()
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    assert peak(6000) < 1.2 * peak(1000)


def test_percentiles_are_numpys():
    values = np.random.default_rng(1).normal(size=(3, 101))
    values[0, :40] = np.nan
    assert percentiles(values, [2.5, 50, 93]) == pytest.approx(
        np.nanpercentile(values, [2.5, 50, 93], axis=1).T
    )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"removals.midwater.rule": "peeking"}, "would see the future"),
        ({"observations.survey.missed": 0.5}, "of the removal, to 1"),
        ({"observations.cpue.missed": 0.5, "observations.cpue.missing": 3}, "gives cpue none"),
        ({"simulations": 2_000_000}, "at most 1,000,000"),
        ({"last_year": 2007}, "last_year must be from 2008"),
        ({"removals.bycatch.resample": [1900, 1999]}, "the catches cover"),
        ({"observations.cpue": {"fleet": "trawl"}}, "needs an error sd"),
        ({"candidates": {"Other": {"seed": 5}}}, "none may change seed"),
    ],
)
def test_bad_trial_is_refused_with_its_cause(changes, message):
    peeking = rule_of("mean(cpue[year-1:year]) * 30000", "cpue = {}")
    with pytest.raises(InputError, match=message):
        study("midwater", changes, peeking=peeking).run()


def tuned(own, **goal):
    tuning = Tuning(own, Goal(**goal))
    tuning.check()
    return [tuning.part(value) for value in tuning.parts]


def test_sweep_meets_the_baselines_risk_with_a_lower_limit_as_demand_grows():
    goal = {
        "vary": {"bycatch.pucl3": [5000, 40000]},
        "baseline": "bycatch=5000",
        "sweep": "bycatch.scale",
    }
    parts = tuned(study("bycatch"), **goal, sweep_values=[0.5, 2, 3, "unlimited"])
    target = figures(
        "bycatch", {"removals.bycatch": {"fleet": "pelagic", "constant": 5000}}, "model1"
    )["risk"]
    assert "safer than the target throughout" in parts[0]["unreachable"]
    limits = [part["parameters"]["bycatch.pucl3"] for part in parts[1:]]
    assert limits == sorted(limits, reverse=True) and limits[-1] == pytest.approx(15000, rel=0.05)
    again = figures("bycatch", {"removals.bycatch.parameters": {"pucl3": limits[0]}}, "model1")
    assert again["risk"] == parts[1]["risk"] == pytest.approx(target, abs=0.002)


def test_several_parameters_give_at_least_the_most_catch_on_a_grid():
    own = study("midwater", {"simulations": 100, "last_year": 2025, "variants": ["model3"]})
    (part,) = tuned(
        own, vary={"midwater.i_decr": [0.3, 0.8], "midwater.i_incr": [0.85, 1.8]}, risk=0.33
    )
    grid = []
    for decr, incr in ((a, b) for a in np.linspace(0.3, 0.8, 6) for b in np.linspace(0.85, 1.8, 6)):
        removal = own.trial.file.removals["midwater"].model_copy(
            update={"parameters": {"i_decr": decr, "i_incr": incr}}
        )
        spec = own.trial.file.model_copy(
            update={"removals": own.trial.file.removals | {"midwater": removal}}
        )
        grid.append(own.figures([own.summary(spec, own.futures(0))])["variants"]["model3"])
    safe = [point["removals"]["midwater"]["mean_catch"] for point in grid if point["risk"] >= 0.33]
    assert 0 < len(safe) < len(grid)
    assert part["risk"] > 0.3299 and part["catch"] >= 0.998 * max(safe)


def test_baseline_under_which_the_stock_collapses_is_refused():
    with pytest.raises(InputError, match="collapses under the baseline"):
        tuned(study("bycatch"), vary={"bycatch.pucl3": [5000, 30000]}, baseline="bycatch=40000")


def test_observations_are_counted_against_each_envelope_with_the_number_to_expect():
    placed = [
        Placed(2020, value, [1, 2, 3, 5, 7, 8, 9]) for value in (0.5, 1.5, 2.5, 3, 5, 7.5, 8, 9.5)
    ]
    assert [own.outside for own in placed] == [95, 90, 80, None, None, 80, 80, 95]
    assert [(own.outside, round(own.expected, 1)) for own in tallies(placed)] == [
        (6, 1.6),
        (3, 0.8),
        (2, 0.4),
    ]
    assert tallies(placed)[2].chance == pytest.approx(1 - 0.95**8 - 8 * 0.05 * 0.95**7)


@pytest.mark.parametrize("name", ["index", "autumn"])
def test_series_has_the_fitted_sd_of_the_index_whose_values_it_holds_whatever_its_name(name):
    def sd(name):
        own = study("bycatch", {"observations": {name: {"fleet": "trawl"}}, "simulations": 3000})
        history = {name: MODEL.columns["spring"]}
        return np.log(
            own.models[0].sightings(name, own.trial.file, own.years, history, own.futures(0)).errors
        ).std()

    assert sd(name) == pytest.approx(sd("spring"), rel=0.01)


def test_rule_is_not_tested_on_an_index_that_is_never_observed():
    trial = study("midwater", {"removals.midwater.missing": 1}).trial
    fields = trial.fields | {"observations": {"survey": trial.fields["observations"]["survey"]}}
    with pytest.raises(InputError, match="cpue for 2013, which the trial does not simulate"):
        study_of(with_rules(fields, trial.rules.get, trial.history), MODEL, fitted_values()).run()


@pytest.mark.parametrize(
    "change", [{"removals.demersal.constant": 12_500_000}, {"removals.midwater.previous_tac": 31.5}]
)
def test_catch_in_another_unit_is_warned_of(change):
    assert (
        "both are in tonnes" in study("midwater", change | {"simulations": 20}).run()["warnings"][0]
    )


@pytest.mark.parametrize(
    "levels", ["q2.5,q5,q10,q50,q90,q95,q97.5", "X2.5.,X5.,X10.,median,X90.,X95.,X97.5."]
)
def test_envelopes_are_read_as_r_writes_them(levels):
    table = (
        f'"","model","series","year",{levels}\n"1","SS3","cpue",2020,0.5,0.6,0.7,1,1.3,1.4,1.6\n'
    )
    assert read_envelopes(table.encode()) == {"cpue": {2020: [0.5, 0.6, 0.7, 1, 1.3, 1.4, 1.6]}}
    with pytest.raises(InputError, match="Row 2 needs"):
        read_envelopes(table.replace("0.7", "NA").encode())


def test_target_that_the_first_year_sets_is_met_with_the_most_catch():
    own = study(
        "bycatch", {"variants": ["model1"], "removals.midwater.constant": 15000, "simulations": 100}
    )
    parts = [
        tuned(own, vary={"bycatch.pucl3": [5000, top]}, baseline="bycatch=0")[0]
        for top in (60000, 90000)
    ]
    assert parts[0]["variants"]["model1"]["risk_year"] == 2008 and "2008" in parts[0]["warnings"][0]
    assert parts[0]["parameters"] == pytest.approx(parts[1]["parameters"], rel=0.005)
