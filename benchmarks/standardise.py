"""The delta-lognormal fit beside R's glm: python benchmarks/standardise.py [HAULS ...]

Each runs in a process of its own on the same simulated file. Time is for fitting and predicting,
not reading. Memory is the whole process's peak.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np

# The number of levels of each factor.
LEVELS = {"year": 20, "month": 12, "area": 6, "vessel": 10, "time": 4}
R_SCRIPT = """
d <- read.csv(commandArgs(TRUE)[1]); terms <- c("year", "month", "area", "vessel", "time")
for (name in terms) d[[name]] <- factor(d[[name]])
seconds <- system.time({
  rate <- glm(reformulate(terms, "log(cpue)"), gaussian, d[d$cpue > 0, ])
  met <- glm(reformulate(terms, "cpue > 0"), binomial, d)
  at <- data.frame(year = levels(d$year), month = "1", area = "1", vessel = "1", time = "1")
  index <- exp(predict(rate, at)) * predict(met, at, "response")
})[["elapsed"]]
cat("[", paste(format(c(seconds, index), digits = 12), collapse = ","), "]")
"""


@dataclass(frozen=True)
class Measurement:
    seconds: float
    peak_megabytes: float
    index: list[float]


def summed_effects(random: np.random.Generator, factors: list[np.ndarray]) -> np.ndarray:
    """Draw an effect for each level of each factor, and return their sum for each haul."""
    total = np.zeros(len(factors[0]))
    for codes in factors:
        level_effects = random.normal(0, 0.3, codes.max() + 1)
        total += level_effects[codes]
    return total


def simulate(count: int, path: Path) -> None:
    random = np.random.default_rng(1)
    factors = [random.integers(0, levels, count) for levels in LEVELS.values()]
    log_rate = summed_effects(random, factors)
    log_odds = 0.8 + summed_effects(random, factors)
    catch_rate = np.exp(log_rate + random.normal(0, 1, count))
    has_catch = random.random(count) < 1 / (1 + np.exp(-log_odds))

    years = factors[0] + 2001
    other_factors = [codes + 1 for codes in factors[1:]]
    table = np.column_stack([years, *other_factors, catch_rate * has_catch])
    np.savetxt(path, table, "%d,%d,%d,%d,%d,%.6g", header=",".join([*LEVELS, "cpue"]), comments="")


def fit_with_tacroom(path: str) -> None:
    """Print the seconds taken and then the index, as R's script does."""
    from tacroom.cpue.hauls import select_hauls
    from tacroom.cpue.index import standardise
    from tacroom.cpue.spec import Spec
    from tacroom.intake.records import read_records

    factors = list(LEVELS)[1:]
    spec = Spec(
        format=1,
        model="delta-lognormal",
        year="year",
        cpue="cpue",
        factors=factors,
        standard=dict.fromkeys(factors, "1"),
    )
    with Path(path).open("rb") as file:
        hauls = select_hauls([read_records(file, path)], spec)
    start = time.perf_counter()
    fit = standardise(hauls, spec)
    seconds = time.perf_counter() - start
    index = [estimate.index for estimate in fit.years.values()]
    print(json.dumps([seconds, *index]))


def measure(command: list[str]) -> Measurement:
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        seconds, *index = json.load(process.stdout)
        _, _, usage = os.wait4(process.pid, 0)
    return Measurement(seconds, usage.ru_maxrss / 1000, index)


def compare(count: int, tacroom: Measurement, r: Measurement) -> None:
    difference = np.abs(np.array(tacroom.index) / r.index - 1).max()
    print(
        f"{count:>9,} hauls: tacroom {tacroom.seconds:.2f} s, {tacroom.peak_megabytes:.0f} MB; "
        f"R {r.seconds:.2f} s, {r.peak_megabytes:.0f} MB; "
        f"{r.seconds / tacroom.seconds:.1f} times as fast, "
        f"{tacroom.peak_megabytes / r.peak_megabytes:.2f} of the memory; "
        f"indices differ by {difference:.0e}"
    )
    if difference > 1e-5:
        raise SystemExit("The indices are not equal.")


def main(counts: list[int]) -> None:
    with tempfile.TemporaryDirectory() as folder:
        hauls = Path(folder) / "hauls.csv"
        script = Path(folder) / "fit.R"
        script.write_text(R_SCRIPT)
        for count in counts:
            simulate(count, hauls)
            tacroom = measure([sys.executable, __file__, "--tacroom", str(hauls)])
            r = measure(["Rscript", str(script), str(hauls)])
            compare(count, tacroom, r)


if __name__ == "__main__":
    if sys.argv[1:2] == ["--tacroom"]:
        fit_with_tacroom(sys.argv[2])
    else:
        counts = [int(count) for count in sys.argv[1:]]
        main(counts or [10_000, 100_000, 1_000_000])
