"""The time and the disk that `scripts/serve` takes from a clean checkout, beside a release's.

    python benchmarks/first_start.py [BASELINE [REPEATS]]

Each start has a new checkout, home folder and data folder, and no package cache. One user has only
Python, and the other has uv too. It needs Linux, Git and the package index.
"""

import os
import re
import resource
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
import urllib.request
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[1]
RELEASE = "25d2795"


class Start(NamedTuple):
    installed_after: float  # seconds
    page_after: float
    processor_seconds: float  # of all but PostgreSQL's server, which is no child of ours
    installed_megabytes: float
    started_megabytes: float  # with the bytecode that the start wrote
    cache_megabytes: float  # left in the home folder, and not shared with the environment


def megabytes(*folders: Path) -> float:
    printed = subprocess.check_output(["du", "-skc", *folders], text=True)
    return int(printed.split()[-2]) / 1024


def processor_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def newcomers_environment(scratch: Path, has_uv: bool) -> dict[str, str]:
    programs = scratch / "bin"
    programs.mkdir()
    (scratch / "home").mkdir()
    if has_uv:
        (programs / "uv").symlink_to(shutil.which("uv"))
    environment = {"HOME": str(scratch / "home"), "PATH": f"{programs}:/usr/bin:/bin"}
    for name, value in os.environ.items():
        if re.search("CERT|INDEX|PROXY", name.upper()):
            environment[name] = value
    return environment


def first_start(commit: str, has_uv: bool, scratch: Path) -> Start:
    checkout = scratch / "tacroom"
    checkout.mkdir()
    archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
    subprocess.run(["tar", "-x"], input=archive, cwd=checkout, check=True)
    options = {"cwd": checkout, "env": newcomers_environment(scratch, has_uv), "text": True}

    began, processor_before = time.monotonic(), processor_seconds()
    # scripts/serve does this first. It is run apart so that it can be measured apart.
    subprocess.run(["scripts/environment"], capture_output=True, check=True, **options)
    installed_after = time.monotonic() - began
    installed = megabytes(checkout / ".venv")

    began = time.monotonic()
    command = ["scripts/serve", "--port", "0", "--data-dir", str(scratch / "data")]
    with subprocess.Popen(command, stdout=subprocess.PIPE, **options) as server:
        try:
            line = next(line for line in server.stdout if " is at " in line)
            urllib.request.urlopen(re.search(r"http\S+", line)[0] + "/sign-in").close()
            page_after = installed_after + time.monotonic() - began
        finally:
            server.terminate()
    processor = processor_seconds() - processor_before
    started = megabytes(checkout / ".venv")
    cache = megabytes(checkout / ".venv", scratch / "home") - started
    return Start(installed_after, page_after, processor, installed, started, cache)


def main(baseline: str = RELEASE, repeats: str = "3") -> None:
    for has_uv in (False, True):
        starts: dict[str, list[Start]] = {baseline: [], "HEAD": []}
        for _ in range(int(repeats)):
            for commit, measured in starts.items():
                with tempfile.TemporaryDirectory() as scratch:
                    measured.append(first_start(commit, has_uv, Path(scratch)))
        print(f"With {'uv' if has_uv else 'Python alone'}, medians: {baseline}, HEAD, ratio")
        for figure in Start._fields:
            before = statistics.median(getattr(start, figure) for start in starts[baseline])
            now = statistics.median(getattr(start, figure) for start in starts["HEAD"])
            print(f"  {figure:20} {before:7.1f} {now:7.1f} {now / before:6.2f}", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
