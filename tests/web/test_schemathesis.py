"""The API, driven from its own OpenAPI document. `--long` tries many more requests."""

import json
import subprocess
import sys
from pathlib import Path

from sqlalchemy import text

from tacroom.store.database import open_database
from tests.support import Server, visitor

# Most requests name things that exist, so that they get past the first check.
KNOWN = {
    "stock": "horse-mackerel",
    "procedure": "midwater-tac",
    "name": "cpue",
    "year": 2014,
    "group": 1,
    "number": 1,
}


def test_schemathesis_finds_no_server_error(demo_folder, tmp_path, request):
    with Server(demo_folder, "--demo") as server, open_database(demo_folder, None) as engine:
        with engine.begin() as connection:
            connection.execute(text("UPDATE memberships SET roles = '{scientist,chair,manager}'"))
        admin, is_long = visitor(server, "administrator"), request.config.getoption("--long")
        (tmp_path / "api.json").write_bytes(admin.get("/api/openapi.json").content)
        staged = admin.post(
            "/api/v1/stocks/horse-mackerel/edits", json={"series": {"cpue": {"2013": 1}}}
        ).json()
        known = KNOWN | staged | {"person": 1}
        settings = "".join(
            f'"path.{name}" = {json.dumps(value)}\n' for name, value in known.items()
        )
        for parameters in [settings, ""][: 1 + is_long]:
            (tmp_path / "schemathesis.toml").write_text(f"[parameters]\n{parameters}")
            command = [
                Path(sys.executable).with_name("schemathesis"),
                "run",
                "api.json",
                "--url",
                server.url,
            ]
            command += [
                "--header",
                f"Authorization: {admin.headers['Authorization']}",
                "--seed",
                "1",
            ]
            command += [
                "--checks",
                "not_a_server_error",
                "--max-examples",
                "150" if is_long else "8",
            ]
            command += [] if is_long else ["--phases", "fuzzing"]
            done = subprocess.run(
                command, cwd=tmp_path, capture_output=True, text=True, timeout=3000
            )
            print(done.stdout[-3000:])
            assert done.returncode == 0 and "generated" in done.stdout, (
                done.stdout + done.stderr + server.output
            )
