import numpy as np
import pytest

from tacroom.errors import InputError
from tacroom.simulation.goal import Goal
from tacroom.simulation.tuning import Tuning
from tests.simulation.studies import figures, study


def tuned(trial_study, **goal):
    tuning = Tuning(trial_study, Goal(**goal))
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
    trial_study = study("midwater", {"simulations": 100, "last_year": 2025, "variants": ["model3"]})
    (part,) = tuned(
        trial_study, vary={"midwater.i_decr": [0.3, 0.8], "midwater.i_incr": [0.85, 1.8]}, risk=0.33
    )
    grid = []
    for decr, incr in ((a, b) for a in np.linspace(0.3, 0.8, 6) for b in np.linspace(0.85, 1.8, 6)):
        removal = trial_study.trial.file.removals["midwater"].model_copy(
            update={"parameters": {"i_decr": decr, "i_incr": incr}}
        )
        spec = trial_study.trial.file.model_copy(
            update={"removals": trial_study.trial.file.removals | {"midwater": removal}}
        )
        grid.append(
            trial_study.figures([trial_study.summary(spec, trial_study.futures(0))])["variants"][
                "model3"
            ]
        )
    safe = [point["removals"]["midwater"]["mean_catch"] for point in grid if point["risk"] >= 0.33]
    assert 0 < len(safe) < len(grid)
    assert part["risk"] > 0.3299 and part["catch"] >= 0.998 * max(safe)


def test_baseline_under_which_the_stock_collapses_is_refused():
    with pytest.raises(InputError, match="collapses under the baseline"):
        tuned(study("bycatch"), vary={"bycatch.pucl3": [5000, 30000]}, baseline="bycatch=40000")


def test_target_that_the_first_year_sets_is_met_with_the_most_catch():
    trial_study = study(
        "bycatch", {"variants": ["model1"], "removals.midwater.constant": 15000, "simulations": 100}
    )
    parts = [
        tuned(trial_study, vary={"bycatch.pucl3": [5000, top]}, baseline="bycatch=0")[0]
        for top in (60000, 90000)
    ]
    assert parts[0]["variants"]["model1"]["risk_year"] == 2008 and "2008" in parts[0]["warnings"][0]
    assert parts[0]["parameters"] == pytest.approx(parts[1]["parameters"], rel=0.005)
