"""Checks of what is installed: Python, the libraries, the PDF engine and PostgreSQL's programs."""

import json
import os
import platform
import re
import subprocess
import sys
import sysconfig
import textwrap
import tomllib
from collections.abc import Iterator
from importlib import metadata
from pathlib import Path

from tacroom import __version__
from tacroom.cli.doctor import trial_run
from tacroom.cli.doctor.findings import REINSTALL, Finding
from tacroom.cli.doctor.trial_run import PDF
from tacroom.errors import RefusalError

_SECONDS = 300  # an antivirus reads every file of a library when it is first loaded
_APPLICATION = "tacroom.web.app"
# Where a library's module has another name, or importing its top would load no compiled part.
_MODULES = {
    "argon2-cffi": "argon2",
    "cryptography": "cryptography.hazmat.primitives.asymmetric.ed25519",
    "matplotlib": "matplotlib.backends.backend_agg",
    "python-docx": "docx",
    "scipy": "scipy.optimize",
}
_PROGRAMS_ONLY = re.compile(r"pgserver|postgres")  # these are checked by running them
_DLL_NOT_FOUND = 0xC0000135  # Windows ends a program with this status, and prints nothing


def system() -> Iterator[Finding]:
    yield Finding("tacroom", "ok", f"{__version__}, in {Path(__file__).parents[2]}")
    python = f"{platform.python_version()} for {sysconfig.get_platform()}, at {sys.executable}"
    yield Finding("Python", "ok", python)
    yield Finding("System", "ok", f"{platform.platform()}, {os.cpu_count()} processors")


def settings() -> Iterator[Finding]:
    from tacroom.settings import read_settings

    names = sorted(name for name in os.environ if name.upper().startswith("TACROOM_"))
    try:
        read_settings()
    except RefusalError as error:
        yield Finding("Settings", "fault", str(error), "Correct or remove that variable.", names)
    else:
        yield Finding("Settings", "ok", ", ".join(names) or "No TACROOM_ variable is set")


def _requirements() -> list[str]:
    try:
        return metadata.requires("tacroom") or []
    except metadata.PackageNotFoundError:  # it runs from a checkout, without being installed
        project = Path(__file__).parents[4] / "pyproject.toml"
        return list(tomllib.loads(project.read_text("utf-8"))["project"]["dependencies"])


def _versions() -> dict[str, str | None]:
    """Give the version of each library that tacroom needs here, or None if it is missing."""
    versions: dict[str, str | None] = {}
    for requirement in _requirements():
        wanted, _, condition = requirement.partition(";")
        if "extra" in condition:
            continue
        name = re.split(r"[^\w.-]", wanted)[0].lower()
        try:
            versions[name] = metadata.version(name)
        except metadata.PackageNotFoundError:
            if not condition:  # or it may be meant for another system
                versions[name] = None
    return versions


def _ending(status: int) -> str:
    if status & 0xFFFFFFFF == _DLL_NOT_FOUND:
        return "a DLL that it needs is missing"
    return f"status {status}"


class TrialRun:
    """The outcome of loading every library, and making a PDF, in other processes."""

    def __init__(self) -> None:
        self.errors: dict[str, str] = {}  # by step; empty where it went well
        self.has_crashed = False

    def run(self, steps: list[str]) -> None:
        while steps:
            # With -P, a file in the working folder cannot pass for a library.
            command = [sys.executable, "-P", "-m", trial_run.__name__, *steps]
            done = subprocess.run(command, capture_output=True, timeout=_SECONDS)
            errors = []
            for line in done.stdout.decode(errors="replace").splitlines():
                if line.startswith(trial_run.MARK):
                    errors.append(json.loads(line.removeprefix(trial_run.MARK)))
            if len(errors) < len(steps):
                self.has_crashed = True
                errors.append(f"it ended Python ({_ending(done.returncode)})")
            self.errors.update(zip(steps, errors, strict=False))
            steps = steps[len(errors) :]


def libraries(trial: TrialRun) -> Iterator[Finding]:
    versions = _versions()
    modules = {}
    for name, version in versions.items():
        if version and not _PROGRAMS_ONLY.search(name):
            modules[name] = _MODULES.get(name, name.replace("-", "_"))
    trial.run([*modules.values(), _APPLICATION, PDF])

    faults = []
    for name, version in versions.items():
        if version is None:
            faults.append(f"{name} is not installed")
        elif name in modules and trial.errors[modules[name]]:
            faults.append(f"{name} does not load: {trial.errors[modules[name]]}")
    if not faults and trial.errors[_APPLICATION]:
        faults.append(f"The application does not load: {trial.errors[_APPLICATION]}")
    listed = ", ".join(f"{name}=={version}" for name, version in versions.items() if version)
    lines = textwrap.wrap(listed, 76, break_on_hyphens=False)
    if faults:
        yield Finding("Libraries", "fault", "\n".join(faults), REINSTALL, lines)
    else:
        yield Finding("Libraries", "ok", "All are installed, and load", details=lines)

    if trial.errors[PDF]:
        yield Finding("PDF", "fault", f"No PDF can be made: {trial.errors[PDF]}", REINSTALL)
    else:
        yield Finding("PDF", "ok", "A trial page was made")


def postgres_programs(folder: Path) -> Iterator[Finding]:
    from tacroom.store.embedded import Cluster

    fix = f"{REINSTALL} Or install PostgreSQL, and name its folder in TACROOM_POSTGRES_PROGRAMS."
    try:
        programs = Cluster(folder).programs() / "bin"
    except RefusalError as error:
        yield Finding("PostgreSQL", "fault", str(error), fix)
        return
    for name in ("initdb", "pg_ctl", "postgres"):
        program = programs / name
        try:
            done = subprocess.run([program, "--version"], capture_output=True, timeout=_SECONDS)
        except OSError as error:
            yield Finding("PostgreSQL", "fault", f"{program} does not run: {error.strerror}", fix)
            return
        if done.returncode:
            found = f"{program} does not run: {_ending(done.returncode)}"
            said = done.stderr.decode(errors="replace").splitlines()
            yield Finding("PostgreSQL", "fault", found, fix, said)
            return
    yield Finding("PostgreSQL", "ok", f"{done.stdout.decode().strip()}, in {programs}")
