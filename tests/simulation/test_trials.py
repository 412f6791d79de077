import csv
import json
import tracemalloc
from functools import partial

import numpy as np
import pytest

from tacroom.bundled import example_file
from tacroom.errors import InputError
from tacroom.simulation import futures
from tacroom.simulation.observation import observed_series
from tacroom.simulation.projection import project
from tacroom.simulation.study import study_of
from tacroom.simulation.summaries import percentiles
from tacroom.simulation.trial import rule_from, with_rules
from tacroom.toml_files import overridden
from tests.processes import tacroom
from tests.simulation.studies import MODEL, figures, fitted_values, study
from tests.support import reference, rule_of


def paths_of(trial_study):
    return project(
        trial_study.trial, trial_study.trial.file, trial_study.models, trial_study.futures(0)
    )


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
    result = figures("bycatch", {"variants": ["model4"], "removals.bycatch": bycatch}, "model4")
    assert result["removals"]["bycatch"]["mean_catch"] == pytest.approx(5231, abs=2)


def test_simulated_tac_is_what_compute_gives_on_that_simulations_data(tmp_path):
    trial_study = study(
        "midwater", {"observations.survey.missed": 0.4, "observations.survey.missing": 3}
    )
    paths, run = paths_of(trial_study), 7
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
        trial_study.trial.rules["ready:horse-mackerel-midwater"].text, encoding="utf-8"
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
    trial_study = study(
        "midwater",
        {"simulations": 5000, "observations.cpue.missed": 0.3, "observations.cpue.missing": 1},
    )
    model, spec, drawn = trial_study.models[0], trial_study.trial.file, trial_study.futures(0)
    residuals = np.log(model.strengths(spec, trial_study.years, drawn))
    assert residuals[-1].std() == pytest.approx(0.3, abs=0.01)
    assert np.corrcoef(residuals[-2:])[0, 1] == pytest.approx(0.47, abs=0.03)
    errors = np.log(
        observed_series(
            model, "cpue", spec, trial_study.years, trial_study.trial.history, drawn
        ).errors
    )
    assert (np.nanstd(errors), np.isnan(errors).mean()) == pytest.approx((0.25, 0.3), abs=0.005)


def test_monte_carlo_errors_are_the_scatter_between_seeds():
    runs = [
        figures("bycatch", {"seed": seed, "variants": ["model3"], "simulations": 500})
        for seed in range(30)
    ]
    for key in ("risk", "final_depletion", "above_msy"):
        stated, seen = (
            np.mean([run["errors"][key] for run in runs]),
            np.std([run[key] for run in runs], ddof=1),
        )
        assert 0.65 < stated / seen < 1.5, key


def test_years_in_which_the_rule_has_no_result_keep_the_limit_and_are_counted():
    trial_study = study(
        "midwater", {"observations.survey.missed": 1, "observations.survey.missing": 1}
    )
    result, limits = trial_study.run(), paths_of(trial_study).limits["midwater"].values
    # The last survey is 2011, which leaves the rule's window after the TAC for 2015.
    assert (limits[2016 - 2008 :] == limits[2015 - 2008]).all()
    assert result["variants"]["model3"]["removals"]["midwater"]["uncomputed"] == pytest.approx(
        22 / 25
    )
    assert "gave no result" in result["warnings"][0]


def test_uncertain_fit_widens_the_envelope():
    sure, unsure = (
        figures("midwater", {"uncertain_fit": uncertain})["depletion_spread"]
        for uncertain in (False, True)
    )
    assert sure["low"]["2008"] == pytest.approx(sure["high"]["2008"])
    assert unsure["low"]["2008"] < sure["low"]["2008"] - 0.005


def test_memory_does_not_grow_with_the_simulations(monkeypatch):
    monkeypatch.setattr(futures, "BLOCK", 500)

    def peak(simulations):
        trial_study = study("bycatch", {"simulations": simulations})
        tracemalloc.start()
        trial_study.run()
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


@pytest.mark.parametrize("name", ["index", "autumn"])
def test_series_has_the_fitted_sd_of_the_index_whose_values_it_holds_whatever_its_name(name):
    def sd(name):
        trial_study = study(
            "bycatch", {"observations": {name: {"fleet": "trawl"}}, "simulations": 3000}
        )
        history = {name: MODEL.columns["spring"]}
        return np.log(
            observed_series(
                trial_study.models[0],
                name,
                trial_study.trial.file,
                trial_study.years,
                history,
                trial_study.futures(0),
            ).errors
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


def test_scheduled_survey_is_simulated_only_in_the_years_when_it_is_due():
    rule = rule_of("1000 * mean(survey[year-2:year-1])", "survey = { every = 2, in_year = 2021 }")
    paths = paths_of(study("midwater", {"removals.midwater.rule": "own"}, own=rule))
    for year, survey_year in [(2030, 2029), (2031, 2029), (2032, 2031)]:
        limits = paths.limits["midwater"].values[year - 2008].ravel()
        assert limits == pytest.approx(1000 * paths.series["survey"][survey_year], abs=1e-6)


def cvs_seen(changes):
    rule = rule_of("1000 * mean(cv(survey[year-1:year-1]))", "survey = {}")
    changes = {
        "removals.midwater.rule": "own",
        "removals.midwater.first_rule_year": 2008,
        **changes,
    }
    return paths_of(study("midwater", changes, own=rule)).limits["midwater"].values / 1000


def test_rule_sees_the_real_cvs_and_then_those_that_were_drawn():
    real = {year: cv for year, cv in MODEL.columns["autumn_cv"].items() if cv}
    seen = cvs_seen({})
    assert np.unique(seen[0]) == pytest.approx([real[2007]])
    assert np.unique(seen[-1]) == pytest.approx(sorted(set(real.values())))


def test_rule_that_reads_cvs_is_refused_where_the_past_has_none():
    with pytest.raises(InputError, match="no series survey_cv, for the CVs of survey"):
        cvs_seen({"observations.survey": {"fleet": "trawl", "sd": 0.2}})


@pytest.mark.parametrize(
    ("key", "values"),
    [
        ("target", {"target": 1, "gain": 0.5, "max_change": 0.15}),
        ("ices-rb", {"first_applied": 2013}),
    ],
)
def test_trial_file_that_gives_a_ready_rule_no_values_still_runs_and_is_warned(key, values):
    def run(parameters):
        trial = study("midwater").trial
        changes = {
            "removals.midwater.rule": f"ready:{key}",
            "removals.midwater.parameters": parameters,
        }
        fields = overridden(trial.fields, changes) | {
            "observations": {"index": {"fleet": "trawl", "sd": 0.2}}
        }
        history = {**trial.history, "index": trial.history["cpue"]}
        trial = with_rules(fields, partial(rule_from, example_file), history)
        return study_of(trial, MODEL, fitted_values()).run()

    without, given = run({}), run(values)
    assert without["variants"] == given["variants"]
    added = [warning for warning in without["warnings"] if warning not in given["warnings"]]
    assert [warning.split()[2] for warning in added] == list(values)
