"""Running the checks in turn, and printing what they find."""

import os
import textwrap
from argparse import ArgumentParser
from collections.abc import Iterator
from dataclasses import asdict, replace
from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from tacroom.cli.doctor.findings import REINSTALL, Finding, described
from tacroom.cli.options import DataDir, Demo, Json
from tacroom.cli.printing import print_json, say

_USUAL_PORT = 8000
_MARGIN = " " * 23
_MARKS = {"ok": "ok", "warning": "WARNING", "fault": "FAULT"}


def _guarded(check: str, findings: Iterator[Finding]) -> Iterator[Finding]:
    """A check that cannot finish is a finding too, and the others go on."""
    try:
        yield from findings
    except Exception as error:
        fix = "Mend any fault above, and run tacroom doctor again."
        if isinstance(error, ImportError):
            fix = REINSTALL
        elif isinstance(error, PermissionError):
            fix = "Run tacroom as the user who owns that file, or choose another --data-dir."
        yield Finding(check, "fault", f"It could not be checked: {described(error)}", fix)


def _database_checks(data_dir: Path, url: str | None) -> Iterator[Finding]:
    from tacroom.cli.doctor import database

    if url:
        yield from database.external(url)
    else:
        yield from database.embedded(data_dir)


def _data_checks(data_dir: Path | None, demo: bool) -> Iterator[Finding]:
    from tacroom.cli.doctor import folder, installation

    if data_dir is None:
        from tacroom.settings import default_data_dir

        data_dir = default_data_dir(demo)
    data_dir = data_dir.expanduser().absolute()
    # It is read by itself, so that a fault in another setting does not hide the database.
    url = None if demo else os.environ.get("TACROOM_DATABASE_URL")
    if not url:
        yield from _guarded("PostgreSQL", installation.postgres_programs(data_dir))
        yield from _guarded("Data folder", folder.data_folder(data_dir))
        yield from _guarded("Syncing", folder.folders_place(data_dir))
        yield from _guarded("Log", folder.last_log_lines(data_dir))
    if url or folder.has_database(data_dir):
        yield from _guarded("Database", _database_checks(data_dir, url))


def _findings(data_dir: Path | None, demo: bool, port: int) -> Iterator[Finding]:
    from tacroom.cli.doctor import installation, network

    yield from _guarded("System", installation.system())
    trial = installation.TrialRun()
    yield from _guarded("Libraries", installation.libraries(trial))
    if trial.has_crashed:
        found = "They were not checked, since a library could end this program too"
        yield Finding("Data, network", "warning", found, "Mend the fault above first.")
        return
    yield from _guarded("Settings", installation.settings())
    yield from _guarded("Data folder", _data_checks(data_dir, demo))
    yield from _guarded("Port", network.port_in_use(port))
    yield from _guarded("Network", network.addresses(port))


def _without_secrets(finding: Finding) -> Finding:
    from tacroom.cli.doctor.hiding import hidden

    details = [hidden(line) for line in finding.details]
    return replace(finding, found=hidden(finding.found), details=details)


def _print(finding: Finding) -> None:
    lines = [finding.found, *finding.details]
    if finding.fix:
        lines.append(f"What to do: {finding.fix}")
    text = textwrap.indent("\n".join(lines), _MARGIN).lstrip()
    say(f"{_MARKS[finding.status]:<9}{finding.check:<14}{text}")


def _report(data_dir: Path | None, demo: bool, port: int, as_json: bool) -> int:
    """Print the findings, and give the status to exit with."""
    findings = []
    for finding in map(_without_secrets, _findings(data_dir, demo, port)):
        findings.append(finding)
        if not as_json:
            _print(finding)
    statuses = [finding.status for finding in findings]
    faults = statuses.count("fault")
    if as_json:
        print_json({"faults": faults, "findings": [asdict(finding) for finding in findings]})
    else:
        say(f"\nFaults: {faults}. Warnings: {statuses.count('warning')}.")
        say("You can send this to your helpdesk. Passwords, tokens and links are left out.")
    return 1 if faults else 0


def doctor(
    data_dir: DataDir = None,
    demo: Demo = False,
    port: Annotated[
        int, Option(min=1, max=65535, help="The port that you serve on.")
    ] = _USUAL_PORT,
    as_json: Json = False,
) -> None:
    """Check the installation, the database and the network, for a helpdesk.
    It changes nothing. Status 1: there is a fault.
    """
    raise Exit(_report(data_dir, demo, port, as_json))


def doctor_without_typer(arguments: list[str]) -> int:
    """Typer reads options with pydantic, which may be the very library that is broken."""
    parser = ArgumentParser("tacroom doctor")
    parser.add_argument("--data-dir", type=Path)
    parser.add_argument("--demo", action="store_true")
    parser.add_argument("--port", type=int, default=_USUAL_PORT)
    parser.add_argument("--json", action="store_true")
    options = parser.parse_args(arguments)
    return _report(options.data_dir, options.demo, options.port, options.json)
