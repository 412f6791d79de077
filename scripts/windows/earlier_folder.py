"""Opens a data folder that release 25d2795 made on Windows, with PostgreSQL 18.

Usage: python earlier_folder.py RELEASE FOLDER_OF_LIBWINPTHREAD NEW_DATA_FOLDER
"""

import json
import os
import subprocess
import sys
from pathlib import Path

from tacroom.store.embedded import programs, windows

REVISIONS = Path(__file__).parents[2] / "tests" / "data" / "revisions"
release, library, folder = map(Path, sys.argv[1:])


def tacroom(*arguments, **variables):
    command = [sys.executable, "-m", "tacroom", *arguments]
    environment = os.environ | variables
    done = subprocess.run(command, env=environment, capture_output=True, errors="replace")
    return done.returncode, done.stdout + done.stderr


def succeed(*arguments, **variables):
    status, printed = tacroom(*arguments, **variables)
    assert status == 0, printed


path = f"{library};{os.environ['PATH']}"
# The release cannot run its programs under a path with an accent.
eighteen = windows.short_name(programs.bundled().with_name(programs.FOLDERS_IN_WHEEL["18"]))
as_release = {"PYTHONPATH": str(release / "app"), "TACROOM_POSTGRES_PROGRAMS": str(eighteen)}
succeed("restore", REVISIONS / "0006.zip", "--data-dir", folder, PATH=path, **as_release)
assert (folder / "postgres" / "PG_VERSION").read_text("utf-8").strip() == "18"

bundle = folder / "bundle.zip"
status, printed = tacroom("backup", "--output", bundle, "--data-dir", folder)
assert status == 2 and "needs PostgreSQL 18" in printed, printed

stocks = json.loads((REVISIONS / "0006.json").read_text("utf-8"))["stocks"]
for stock, said in stocks.items():
    succeed("export", stock, "--output", bundle, "--data-dir", folder, PATH=path)
    succeed("verify", bundle, "--head", said["head"])
print(f"The release's folder opened, and all {len(stocks)} stocks have the heads that it gave")
