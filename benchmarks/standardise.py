"""The delta-lognormal fit beside R's glm: python benchmarks/standardise.py [HAULS ...]

Each runs in a process of its own on the same simulated file. Time is for fitting and predicting, not reading.
Memory is the whole process's peak.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

LEVELS = {"year": 20, "month": 12, "area": 6, "vessel": 10, "time": 4}
R = """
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


def simulate(count: int, path: Path) -> None:
    draw = np.random.default_rng(1)
    codes = [draw.integers(0, size, count) for size in LEVELS.values()]
    rate, odds = (sum(draw.normal(0, 0.3, own.max() + 1)[own] for own in codes) for _ in range(2))
    cpue = np.exp(rate + draw.normal(0, 1, count)) * (
        draw.random(count) < 1 / (1 + np.exp(-0.8 - odds))
    )
    table = np.column_stack([codes[0] + 2001, *(own + 1 for own in codes[1:]), cpue])
    np.savetxt(path, table, "%d,%d,%d,%d,%d,%.6g", header=",".join([*LEVELS, "cpue"]), comments="")


def ours(path: str) -> None:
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
    index = [own.index for own in standardise(hauls, spec).years.values()]
    print(json.dumps([time.perf_counter() - start, *index]))


def measure(command: list[str]) -> tuple[float, float, list[float]]:
    """Seconds, peak megabytes and the index."""
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        seconds, *index = json.load(process.stdout)
        return seconds, os.wait4(process.pid, 0)[2].ru_maxrss / 1000, index


def main(counts: list[int]) -> None:
    with tempfile.TemporaryDirectory() as folder:
        path, script = Path(folder) / "hauls.csv", Path(folder) / "fit.R"
        script.write_text(R)
        for count in counts:
            simulate(count, path)
            own, r = (
                measure([sys.executable, __file__, "--ours", str(path)]),
                measure(["Rscript", str(script), str(path)]),
            )
            difference = np.abs(np.array(own[2]) / r[2] - 1).max()
            print(
                f"{count:>9,} hauls: tacroom {own[0]:.2f} s, {own[1]:.0f} MB; R {r[0]:.2f} s, {r[1]:.0f} MB; "
                f"{r[0] / own[0]:.1f} times as fast, {own[1] / r[1]:.2f} of the memory; "
                f"indices differ by {difference:.0e}"
            )
            if difference > 1e-5:
                raise SystemExit("The indices are not equal.")


if __name__ == "__main__":
    if sys.argv[1:2] == ["--ours"]:
        ours(sys.argv[2])
    else:
        main([int(count) for count in sys.argv[1:]] or [10_000, 100_000, 1_000_000])
