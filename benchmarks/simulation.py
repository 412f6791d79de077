"""The midwater trial beside loops written for it alone, in NumPy and in base R: python benchmarks/simulation.py

Each takes both variants through 30 years with both rules, draws its own random numbers, once for both, and gives the
statistics of the trial. Each uses one core, and the time is the best of several runs.
"""

import math
import os
import subprocess
import sys
import tempfile
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
from stock_model import timed

from tacroom.assessment.fitting import one_thread
from tacroom.assessment.model import read_model
from tacroom.bundled import example_file
from tacroom.simulation.operating import OperatingModel
from tacroom.simulation.study import Study, study_of
from tacroom.simulation.trial import Trial, read_trial
from tacroom.workflow.reviews.long_term import PreparedTrial

Figures = tuple[
    float, ...
]  # risk, final depletion; midwater catch and variability; bycatch, and its share limited


def study_with(simulations: int) -> Study:
    trial = read_trial(
        example_file("trial-midwater.toml").decode(), example_file, simulations=simulations
    )
    trial = Trial(trial.fields | {"candidates": {}}, trial.rules, trial.history)
    return study_of(trial, read_model(example_file("model.toml").decode(), example_file))


def engine(study: Study) -> Figures:
    own = study.figures(
        study.summary(study.trial.file, study.futures(at)) for at in range(len(study.sizes))
    )
    own = own["variants"]["model3"]
    midwater, bycatch = own["removals"]["midwater"], own["removals"]["bycatch"]
    catches = (
        midwater["mean_catch"],
        midwater["variability"],
        bycatch["mean_catch"],
        bycatch["limited"],
    )
    return own["risk"], own["final_depletion"], *catches


def fitted_stock(study: Study, model: OperatingModel) -> dict[str, Any]:
    spec, futures = study.trial.file, study.futures(0)
    start, biology = model.start(spec, study.years, futures), model.stock.biology
    cpue, survey = (
        model.sightings(n, spec, study.years, study.trial.history, futures)
        for n in ("cpue", "survey")
    )
    cvs = np.array([cv for cv in model.stock.columns["autumn_cv"].values() if cv])
    return {
        "start": start.numbers[:, 0],
        "k": start.k[0],
        "h": biology.steepness,
        "recruits": 4 * biology.steepness * start.k[0] / biology.spawning_per_recruit,
        "spawning_mass": biology.spawning_mass,
        "selectivity": start.gears[0].selectivity,
        "seen": start.gears[0].selectivity * biology.mid_mass * biology.half_survival,
        "demands": 2 * np.array([model.catches("pelagic")[year] for year in range(1968, 2000)]),
        "real_cpue": np.array(list(cpue.real.values())),
        "real_survey": np.array(list(survey.real.values())),
        "q": np.array([cpue.q[0], survey.q[0]]),
        "survey_sds": np.sqrt(0.2**2 + np.log1p(cvs**2)),
    }


def numpy_loop(stocks: list[dict[str, Any]], n: int) -> Figures:
    draw, first = np.random.default_rng(1), stocks[0]
    residual, noise = np.zeros(n), []
    for _ in range(30):
        residual = 0.47 * residual + math.sqrt(1 - 0.47**2) * 0.3 * draw.standard_normal(n)
        errors = (
            0.25 * draw.standard_normal(n),
            draw.choice(first["survey_sds"], n) * draw.standard_normal(n),
        )
        noise.append(
            (
                np.exp(residual),
                draw.choice(first["demands"], n),
                np.exp(errors[0]),
                np.exp(errors[1]),
            )
        )
    by_variant = [numpy_variant(stock, noise, n) for stock in stocks]
    return by_variant[0]


def numpy_variant(s: dict[str, Any], noise: list[tuple[np.ndarray, ...]], n: int) -> Figures:
    numbers = np.repeat(s["start"][:, None], n, axis=1)
    cpue, survey = (dict(enumerate(s[name], 2003)) for name in ("real_cpue", "real_survey"))
    weights = 0.82 / 3 / s["real_cpue"][:7].mean(), 0.18 / 3 / s["real_survey"][:7].mean()
    tac, before, last = np.full(n, 31500.0), 4824, 5000
    depletion, catch, change, bycaught, limited = np.empty((30, n)), 0.0, 0.0, 0.0, 0.0
    for year, (strength, demand, cpue_error, survey_error) in enumerate(noise, 2008):
        spawning = s["spawning_mass"] @ numbers
        numbers[0] = (
            s["recruits"]
            * spawning
            / (s["k"] * (1 - s["h"]) + (5 * s["h"] - 1) * spawning)
            * strength
        )
        depletion[year - 2008] = spawning / s["k"]
        if year >= 2013:
            a, b = (own[year - 4] + own[year - 3] + own[year - 2] for own in (cpue, survey))
            multiplier = np.clip(
                0.85 + (weights[0] * a + weights[1] * b - 0.55) * (0.25 / 0.71), 0.85, 1.1
            )
            set_now = np.round(np.maximum(tac * multiplier, 25000))
            change, tac = change + np.abs(set_now / tac - 1).mean(), set_now
        bycatch = np.minimum(demand, np.round(np.maximum(18000 - before - last, 0)))
        biomass = s["seen"] @ numbers
        loss = s["selectivity"].T @ (np.stack([bycatch, tac + 12500]) / (biomass + 1e-200))
        taken = 0.95 / np.maximum(loss.max(axis=0), 0.95)
        loss *= -math.exp(-0.3) * taken
        loss += math.exp(-0.3)
        loss *= numbers
        numbers[1:] = loss[:-1]
        numbers[-1] += loss[-1]
        before, last, catch = last, bycatch * taken, catch + (tac * taken).mean()
        bycaught, limited = bycaught + last.mean(), limited + (demand > bycatch).mean()
        if year > 2012:
            cpue[year] = s["q"][0] * biomass[1] * cpue_error
        if year > 2011:
            survey[year] = s["q"][1] * biomass[1] * survey_error
    depletion.sort(axis=1)
    risk, final = depletion[:, round(0.05 * (n - 1))].min(), depletion[-1, n // 2]
    return risk, final, catch / 30, change / 25, bycaught / 30, limited / 30


def r_loop(stocks: list[dict[str, Any]], n: int) -> tuple[float, list[float]]:
    def written(value: Any) -> str:
        values = f"c({', '.join(map(str, np.ravel(value)))})"
        return f"matrix({values}, ncol = 2)" if np.ndim(value) == 2 else values

    fields = [
        ", ".join(f"{name} = {written(value)}" for name, value in stock.items()) for stock in stocks
    ]
    head = f"stocks <- list(list({fields[0]}), list({fields[1]}))\n"
    with tempfile.TemporaryDirectory() as folder:
        (script := Path(folder) / "trial.R").write_text(
            head + Path(__file__).with_name("midwater.R").read_text()
        )
        output = subprocess.check_output(
            ["Rscript", script, str(n)], env=os.environ | {"OMP_NUM_THREADS": "1"}
        )
    seconds, *figures = map(float, output.split())
    return seconds, figures


def slider() -> None:
    study = study_with(1000)
    prepared, rule, moves = (
        PreparedTrial(study, study.futures(0)),
        study.trial.rules["ready:horse-mackerel-midwater"],
        count(),
    )
    times = [
        timed(lambda: prepared.figures("Base", "midwater", rule, {"w": next(moves) / 100}))[0]
        for _ in range(50)
    ]
    print(
        f"A slider's answer on 2 variants: median {np.median(times) * 1e3:.0f} ms, slowest {max(times) * 1e3:.0f} ms"
    )


def main(counts: list[int]) -> None:
    for n in counts:
        study = study_with(n)
        stocks, repeats = (
            [fitted_stock(study, model) for model in study.models],
            max(3, 30_000 // n),
        )
        ours, own = timed(partial(engine, study), repeats)
        loop, direct = timed(partial(numpy_loop, stocks, n), repeats)
        r, in_r = r_loop(stocks, n)
        print(
            f"{n:>7,} simulations: tacroom {ours * 1e3:.1f} ms, NumPy {loop * 1e3:.1f} ms, R {r * 1e3:.0f} ms; "
            f"{ours / loop:.2f} of NumPy's time and {ours / r:.2f} of R's"
        )
        print("", *(" ".join(f"{x:.5g}" for x in f) for f in (own, direct, in_r)), sep=" | ")
        # Their random numbers differ, so they agree to within the Monte Carlo error.
        if (
            np.abs(np.divide([direct, in_r], own) - 1)
            > np.array([7, 2, 1, 1.5, 0.5, 1]) / math.sqrt(n)
        ).any():
            raise SystemExit("The figures do not agree.")
    slider()


if __name__ == "__main__":
    with one_thread():
        main([int(n) for n in sys.argv[1:]] or [1000, 10_000, 100_000])
