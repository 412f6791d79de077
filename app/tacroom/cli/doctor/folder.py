"""Checks of the data folder: its rights, its disk, its place and its log."""

import os
import re
import shutil
from collections.abc import Iterator
from pathlib import Path

from tacroom.cli.doctor.findings import Finding
from tacroom.logs import HIDDEN

_MEGABYTE = 1_000_000
_TOO_LITTLE = 100 * _MEGABYTE  # a new folder takes some 60 MB
_LITTLE = 1000 * _MEGABYTE
_LOG_BYTES = 50_000
_LOG_LINES = 12
# PostgreSQL quotes statements and rows in these lines, and goes on in lines that begin with a tab.
_QUOTES_DATA = re.compile(r"^\t|\b(STATEMENT|DETAIL|CONTEXT|QUERY):  ")
_QUOTED_VALUE = re.compile(r'(?<=: )".*')


def has_database(folder: Path) -> bool:
    return (folder / "postgres").is_dir()


def data_folder(folder: Path) -> Iterator[Finding]:
    existing = next(above for above in (folder, *folder.parents) if above.exists())
    another = "Choose another with --data-dir, or run tacroom as the user who owns it."
    if not existing.is_dir():
        yield Finding("Data folder", "fault", f"{existing} is a file and not a folder", another)
    elif not os.access(existing, os.W_OK | os.X_OK):
        yield Finding("Data folder", "fault", f"You may not write in {existing}", another)
    elif has_database(folder):
        yield Finding("Data folder", "ok", str(folder))
    else:
        fix = "tacroom serve will make it. If you have data elsewhere, give --data-dir or --demo."
        yield Finding("Data folder", "warning", f"{folder} holds no database yet", fix)

    free = shutil.disk_usage(existing).free
    found = f"{free // _MEGABYTE:,} MB free"
    fix = "Free some space: the database stops when the disk is full."
    if free < _TOO_LITTLE:
        yield Finding("Disk", "fault", found, fix)
    elif free < _LITTLE:
        yield Finding("Disk", "warning", found, fix)
    else:
        yield Finding("Disk", "ok", found)


def folders_place(folder: Path) -> Iterator[Finding]:
    from tacroom.synced_folders import folder_warning

    warning = folder_warning(folder)
    if warning is None:
        yield Finding("Syncing", "ok", "No sign of OneDrive or the like, or of a network share")
    elif has_database(folder):
        yield Finding("Syncing", "warning", warning.danger, warning.way_out)
    else:
        fix = "Give --data-dir a folder on this computer's own disk."
        yield Finding("Syncing", "warning", warning.danger, fix)


def last_log_lines(folder: Path) -> Iterator[Finding]:
    log = folder / "postgres.log"
    if not log.exists():
        return
    with log.open("rb") as file:
        start = max(log.stat().st_size - _LOG_BYTES, 0)
        file.seek(start)
        lines = file.read().decode(errors="replace").splitlines()
    if start:
        del lines[0]  # it may be the end of a line that would have been left out
    kept = []
    for line in lines:
        if line.strip() and not _QUOTES_DATA.search(line):
            kept.append(_QUOTED_VALUE.sub(HIDDEN, line))
    yield Finding("Log", "ok", f"The last lines of {log}", details=kept[-_LOG_LINES:])
