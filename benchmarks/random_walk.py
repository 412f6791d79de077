"""Time a trial whose rule smooths its survey with random_walk, beside one that takes the mean.

Run it as: python benchmarks/random_walk.py

Both are the demo's midwater trial with 1,000 simulations, on two variants of the model. The rule
reads the whole survey in each of 25 years. The best of three times counts.
"""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from stock_model import timed

from tacroom.assessment.model import read_model
from tacroom.bundled import example_file
from tacroom.simulation.study import study_of
from tacroom.simulation.trial import read_trial
from tacroom.toml_files import overridden, read_toml
from tacroom.toml_writing import toml_text

RULE = """
format = 1
name = "A share of the survey"
unit = "t"
result = "tac"
decimals = 0
series.survey = {{ missing = 1 }}
steps.level = "{level}"
steps.tac = "30000 * mean(level[year-4:year-2])"
"""
LEVELS = {"mean": "survey[:year-2]", "random_walk": "random_walk(survey[:year-2])"}
CHANGES = {"simulations": 1000, "candidates": {}, "removals.midwater.rule": "rule.toml"}


def write_trial(folder: Path, level: str) -> None:
    for name in ("model.toml", "data.csv"):
        (folder / name).write_bytes(example_file(name))
    # The history has no CVs, so each real survey is given a made-up one.
    header, *rows = example_file("history.csv").decode().splitlines()
    lines = [f"{header},survey_cv", *(f"{row},0.25" for row in rows)]
    (folder / "history.csv").write_text("\n".join(lines), encoding="utf-8")
    fields = read_toml(example_file("trial-midwater.toml").decode(), "trial")
    (folder / "trial.toml").write_text(toml_text(overridden(fields, CHANGES)), encoding="utf-8")
    (folder / "rule.toml").write_text(RULE.format(level=level), encoding="utf-8")


def whole_command(folder: Path) -> float:
    command = [sys.executable, "-m", "tacroom", "simulate", "trial.toml", "--json"]
    run = partial(subprocess.run, command, cwd=folder, check=True, capture_output=True)
    return timed(run, repeats=3)[0]


def simulations_alone(folder: Path) -> float:
    def files(name: str) -> bytes:
        return (folder / name).read_bytes()

    trial = read_trial(files("trial.toml").decode(), files)
    study = study_of(trial, read_model(files("model.toml").decode(), files))
    seconds, figures = timed(study.run, repeats=3)
    for variant in figures["variants"].values():
        if variant["removals"]["midwater"]["uncomputed"]:
            raise SystemExit("The rule gave no result in some years, so its time means nothing.")
    return seconds


def main() -> None:
    for measure in (whole_command, simulations_alone):
        seconds = {}
        for name, level in LEVELS.items():
            with tempfile.TemporaryDirectory() as folder:
                write_trial(Path(folder), level)
                seconds[name] = measure(Path(folder))
        times = ", ".join(f"{name} {time:.3f} s" for name, time in seconds.items())
        print(f"{measure.__name__}: {times}, ratio {seconds['random_walk'] / seconds['mean']:.1f}")


if __name__ == "__main__":
    main()
