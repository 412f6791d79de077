"""Time the midwater trial beside loops written for it alone, in NumPy and in base R.

Run it as: python benchmarks/simulation.py [SIMULATIONS ...]

Each takes both variants through 30 years with both rules, draws its own random numbers, once for
both, and gives the trial's statistics. Each uses one core, and its best of several times counts.
"""

import math
import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from stock_model import timed

from tacroom.assessment.fitting import one_thread
from tacroom.assessment.model import read_model
from tacroom.bundled import example_file
from tacroom.simulation.observation import observed_series
from tacroom.simulation.operating import OperatingModel
from tacroom.simulation.study import Study, study_of
from tacroom.simulation.trial import Trial, read_trial
from tacroom.workflow.reviews.long_term import PreparedTrial

FIRST_YEAR = 2008
YEARS = 30
RULE_YEARS = 25


class Figures(NamedTuple):
    risk: float
    final_depletion: float
    midwater_catch: float
    midwater_variability: float
    bycatch: float
    bycatch_limited: float


# The loops have their own random numbers, so each figure may differ by this share over √n.
TOLERANCES = Figures(7, 2, 1, 1.5, 0.5, 1)


class FittedStock(NamedTuple):
    """The loops start from these. midwater.R reads them by name."""

    start: np.ndarray  # numbers at age
    k: float
    h: float
    recruits: float  # 4 h R0
    spawning_mass: np.ndarray
    selectivity: np.ndarray  # (fleets, ages)
    seen: np.ndarray  # the mid-year tonnes that each fleet sees for a fish of each age
    demands: np.ndarray
    real_cpue: np.ndarray
    real_survey: np.ndarray
    q: np.ndarray
    survey_sds: np.ndarray


class YearNoise(NamedTuple):
    strength: np.ndarray
    demand: np.ndarray
    cpue_error: np.ndarray
    survey_error: np.ndarray


def study_with(simulations: int) -> Study:
    text = example_file("trial-midwater.toml").decode()
    trial = read_trial(text, example_file, simulations=simulations)
    trial = Trial(trial.fields | {"candidates": {}}, trial.rules, trial.history)
    model = read_model(example_file("model.toml").decode(), example_file)
    return study_of(trial, model)


def engine(study: Study) -> Figures:
    all_futures = map(study.futures, range(len(study.sizes)))
    blocks = (study.summary(study.trial.file, futures) for futures in all_futures)
    figures = study.figures(blocks)["variants"]["model3"]
    midwater = figures["removals"]["midwater"]
    bycatch = figures["removals"]["bycatch"]
    return Figures(
        risk=figures["risk"],
        final_depletion=figures["final_depletion"],
        midwater_catch=midwater["mean_catch"],
        midwater_variability=midwater["variability"],
        bycatch=bycatch["mean_catch"],
        bycatch_limited=bycatch["limited"],
    )


def fitted_stock(study: Study, model: OperatingModel) -> FittedStock:
    spec = study.trial.file
    futures = study.futures(0)
    state = model.start(spec, futures).state
    biology = model.stock.population.biology
    cpue = observed_series(model, "cpue", spec, study.years, study.trial.history, futures)
    survey = observed_series(model, "survey", spec, study.years, study.trial.history, futures)
    cvs = np.array([cv for cv in model.stock.columns["autumn_cv"].values() if cv])
    pelagic_catches = model.catches("pelagic")
    return FittedStock(
        start=state.numbers[:, 0],
        k=state.k[0],
        h=biology.steepness,
        recruits=4 * biology.steepness * state.k[0] / biology.spawning_per_recruit,
        spawning_mass=biology.spawning_mass,
        selectivity=state.gear.selectivity,
        seen=state.gear.selectivity * biology.mid_mass * biology.half_survival,
        demands=2 * np.array([pelagic_catches[year] for year in range(1968, 2000)]),
        real_cpue=np.array(list(cpue.real.values())),
        real_survey=np.array(list(survey.real.values())),
        q=np.array([cpue.q[0], survey.q[0]]),
        survey_sds=np.sqrt(0.2**2 + np.log1p(cvs**2)),
    )


def draw_noise(stock: FittedStock, simulations: int) -> list[YearNoise]:
    random = np.random.default_rng(1)
    innovation_sd = math.sqrt(1 - 0.47**2) * 0.3
    residual = np.zeros(simulations)
    noise = []
    for _ in range(YEARS):
        residual = 0.47 * residual + innovation_sd * random.standard_normal(simulations)
        cpue_error = np.exp(0.25 * random.standard_normal(simulations))
        survey_sd = random.choice(stock.survey_sds, simulations)
        survey_error = np.exp(survey_sd * random.standard_normal(simulations))
        demand = random.choice(stock.demands, simulations)
        noise.append(YearNoise(np.exp(residual), demand, cpue_error, survey_error))
    return noise


def numpy_variant(stock: FittedStock, noise: list[YearNoise], simulations: int) -> Figures:
    numbers = np.repeat(stock.start[:, None], simulations, axis=1)
    cpue = dict(enumerate(stock.real_cpue, 2003))
    survey = dict(enumerate(stock.real_survey, 2003))
    cpue_weight = 0.82 / 3 / stock.real_cpue[:7].mean()
    survey_weight = 0.18 / 3 / stock.real_survey[:7].mean()
    natural_survival = math.exp(-0.3)
    tac = np.full(simulations, 31500.0)
    bycatch_before_last = 4824
    last_bycatch = 5000
    depletion = np.empty((YEARS, simulations))
    total_catch = total_change = total_bycatch = years_limited = 0.0
    for year, drawn in enumerate(noise, FIRST_YEAR):
        spawning = stock.spawning_mass @ numbers
        crowding = stock.k * (1 - stock.h) + (5 * stock.h - 1) * spawning
        numbers[0] = stock.recruits * spawning / crowding * drawn.strength
        depletion[year - FIRST_YEAR] = spawning / stock.k

        # The two rules set their limits.
        if year >= 2013:
            recent_cpue = cpue[year - 4] + cpue[year - 3] + cpue[year - 2]
            recent_survey = survey[year - 4] + survey[year - 3] + survey[year - 2]
            index = cpue_weight * recent_cpue + survey_weight * recent_survey
            multiplier = np.clip(0.85 + (index - 0.55) * (0.25 / 0.71), 0.85, 1.1)
            new_tac = np.round(np.maximum(tac * multiplier, 25000))
            total_change += np.abs(new_tac / tac - 1).mean()
            tac = new_tac
        bycatch_limit = np.round(np.maximum(18000 - bycatch_before_last - last_bycatch, 0))
        bycatch = np.minimum(drawn.demand, bycatch_limit)

        # One array serves for the loss, then the survival and then the survivors, for speed.
        biomass = stock.seen @ numbers
        by_age = stock.selectivity.T @ (np.stack([bycatch, tac + 12500]) / (biomass + 1e-200))
        taken = 0.95 / np.maximum(by_age.max(axis=0), 0.95)
        by_age *= -natural_survival * taken
        by_age += natural_survival
        by_age *= numbers
        numbers[1:] = by_age[:-1]
        numbers[-1] += by_age[-1]

        bycatch_before_last = last_bycatch
        last_bycatch = bycatch * taken
        total_catch += (tac * taken).mean()
        total_bycatch += last_bycatch.mean()
        years_limited += (drawn.demand > bycatch).mean()
        if year > 2012:
            cpue[year] = stock.q[0] * biomass[1] * drawn.cpue_error
        if year > 2011:
            survey[year] = stock.q[1] * biomass[1] * drawn.survey_error
    depletion.sort(axis=1)
    return Figures(
        risk=depletion[:, round(0.05 * (simulations - 1))].min(),
        final_depletion=depletion[-1, simulations // 2],
        midwater_catch=total_catch / YEARS,
        midwater_variability=total_change / RULE_YEARS,
        bycatch=total_bycatch / YEARS,
        bycatch_limited=years_limited / YEARS,
    )


def numpy_loop(stocks: list[FittedStock], simulations: int) -> Figures:
    """Every variant is run, and the first one's figures are compared."""
    noise = draw_noise(stocks[0], simulations)
    by_variant = [numpy_variant(stock, noise, simulations) for stock in stocks]
    return by_variant[0]


def as_r_list(stock: FittedStock) -> str:
    entries = []
    for name, numbers in stock._asdict().items():
        written = f"c({', '.join(map(str, np.ravel(numbers)))})"
        if np.ndim(numbers) == 2:
            written = f"matrix({written}, ncol = 2)"
        entries.append(f"{name} = {written}")
    return f"list({', '.join(entries)})"


def r_loop(stocks: list[FittedStock], simulations: int) -> tuple[float, Figures]:
    """R times itself, so that starting it does not count."""
    inputs = f"stocks <- list({', '.join(map(as_r_list, stocks))})\n"
    loop = Path(__file__).with_name("midwater.R").read_text()
    with tempfile.TemporaryDirectory() as folder:
        script = Path(folder) / "trial.R"
        script.write_text(inputs + loop)
        output = subprocess.check_output(
            ["Rscript", script, str(simulations)], env=os.environ | {"OMP_NUM_THREADS": "1"}
        )
    seconds, *figures = map(float, output.split())
    return seconds, Figures(*figures)


def time_slider() -> None:
    study = study_with(1000)
    prepared = PreparedTrial(study, study.futures(0))
    rule = study.trial.rules["ready:horse-mackerel-midwater"]
    times = []
    for move in range(50):
        seconds, _ = timed(partial(prepared.figures, "Base", "midwater", rule, {"w": move / 100}))
        times.append(seconds)
    print(
        f"A slider's answer on 2 variants: median {np.median(times) * 1e3:.0f} ms, "
        f"slowest {max(times) * 1e3:.0f} ms"
    )


def compare_loops(simulations: int) -> None:
    study = study_with(simulations)
    stocks = [fitted_stock(study, model) for model in study.models]
    repeats = max(3, 30_000 // simulations)
    our_seconds, ours = timed(partial(engine, study), repeats)
    numpy_seconds, in_numpy = timed(partial(numpy_loop, stocks, simulations), repeats)
    r_seconds, in_r = r_loop(stocks, simulations)
    print(
        f"{simulations:>7,} simulations: tacroom {our_seconds * 1e3:.1f} ms, "
        f"NumPy {numpy_seconds * 1e3:.1f} ms, R {r_seconds * 1e3:.0f} ms; "
        f"{our_seconds / numpy_seconds:.2f} of NumPy's time "
        f"and {our_seconds / r_seconds:.2f} of R's"
    )
    for figures in (ours, in_numpy, in_r):
        print(" |", *[f"{number:.5g}" for number in figures], end="")
    print()
    differences = np.abs(np.divide([in_numpy, in_r], ours) - 1)
    if (differences > np.array(TOLERANCES) / math.sqrt(simulations)).any():
        raise SystemExit("The figures do not agree.")


if __name__ == "__main__":
    with one_thread():
        for argument in sys.argv[1:] or [1000, 10_000, 100_000]:
            compare_loops(int(argument))
        time_slider()
