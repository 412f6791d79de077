import hashlib
import json
import os
import shutil
import socket
import subprocess
import sys
import tempfile
from importlib import metadata
from types import SimpleNamespace

import psutil
import pytest
from sqlalchemy import text
from typer.testing import CliRunner

from tacroom.cli import app
from tacroom.cli.doctor import database, installation
from tacroom.store import schema
from tacroom.store.database import connect, open_database
from tacroom.store.embedded import Cluster
from tests.adapters import VMWARE, WIFI, plug_in
from tests.support import Server

COMMAND = [sys.executable, "-m", "tacroom"]


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def by_check(printed, status):
    report = json.loads(printed)
    findings = {finding["check"]: SimpleNamespace(**finding) for finding in report["findings"]}
    faults = [finding for finding in findings.values() if finding.status == "fault"]
    assert status == (1 if faults else 0) and report["faults"] == len(faults)
    assert all(finding.fix for finding in findings.values() if finding.status != "ok")
    return findings


def whole_doctor(folder, port=None, **environment):
    options = ["--json", "--data-dir", str(folder), "--port", str(port or free_port())]
    done = subprocess.run(
        [*COMMAND, "doctor", *options], capture_output=True, env=os.environ | environment
    )
    assert b"Traceback" not in done.stderr
    return by_check(done.stdout, done.returncode)


@pytest.fixture
def run(monkeypatch, tmp_path):
    """The command without its slow trial of the libraries."""
    monkeypatch.setattr(installation, "libraries", lambda trial: iter(()))

    def invoke(*options, folder=tmp_path / "none", port=None, **environment):
        arguments = ["doctor", "--data-dir", str(folder), "--port", str(port or free_port())]
        return CliRunner().invoke(app, [*arguments, *options], env=environment)

    return invoke


@pytest.fixture
def doctor(run):
    def findings(*options, **more):
        done = run("--json", *options, **more)
        return by_check(done.stdout, done.exit_code)

    return findings


def address_of(url):
    return url.set(drivername="postgresql").render_as_string(hide_password=False)


def test_sound_installation_has_no_fault_while_it_serves(demo_folder):
    with Server(demo_folder, "--demo", command=COMMAND) as server:
        findings = whole_doctor(demo_folder, server.port)
        assert Cluster(demo_folder).postmaster()
    for check in ("Libraries", "PDF", "PostgreSQL", "Database", "Audit trails", "Port"):
        assert findings[check].status == "ok", findings[check]
    assert f"numpy=={metadata.version('numpy')}" in " ".join(findings["Libraries"].details)
    assert f"tacroom's own (process {server.process.pid})" in findings["Port"].found
    assert "without --room" in findings["Port"].found
    assert "ready to accept connections" in " ".join(findings["Log"].details)


def with_broken(tmp_path, **modules):
    for name, source in modules.items():
        (tmp_path / f"{name}.py").write_text(source)
    path = os.pathsep.join([str(tmp_path), os.environ.get("PYTHONPATH", "")])
    return whole_doctor(tmp_path / "data", PYTHONPATH=path)


def test_broken_libraries_are_named_and_the_other_checks_go_on(tmp_path):
    broken = "raise ImportError('DLL load failed')"
    libraries = ("numpy", "pydantic", "sqlalchemy", "typst")
    findings = with_broken(tmp_path, **dict.fromkeys(libraries, broken))
    assert "numpy does not load: ImportError: DLL load failed" in findings["Libraries"].found
    assert findings["PDF"].status == findings["PostgreSQL"].status == "fault"
    assert findings["Port"].status == findings["Syncing"].status == "ok"


def test_another_command_points_to_the_doctor_when_a_library_does_not_load(tmp_path):
    (tmp_path / "numpy.py").write_text("raise ImportError('DLL load failed')")
    command = [*COMMAND, "assess", "model.toml"]
    done = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path)
    assert done.returncode == 1
    assert "DLL load failed" in done.stderr and "Run tacroom doctor" in done.stderr


def test_library_that_ends_python_is_named(tmp_path):
    findings = with_broken(tmp_path, xlrd="import os; os._exit(132)")
    assert findings["Libraries"].found == "xlrd does not load: it ended Python (status 132)"
    assert findings["PDF"].status == "ok"


def test_folder_is_not_created_and_its_place_is_warned_of(doctor, tmp_path):
    findings = doctor(folder=tmp_path / "Dropbox" / "data")
    assert "no database yet" in findings["Data folder"].found
    assert "in Dropbox" in findings["Syncing"].found
    assert list(tmp_path.iterdir()) == []


def test_older_database_is_not_migrated_and_a_newer_is_a_fault(doctor, demo_folder):
    def set_revision(revision):
        with open_database(demo_folder, None, migrating=False) as engine, engine.begin() as link:
            earlier = link.scalar(text("SELECT version_num FROM alembic_version"))
            link.execute(text("UPDATE alembic_version SET version_num = :to"), {"to": revision})
        return earlier

    set_revision("0005")
    assert "at revision 0005" in doctor(folder=demo_folder)["Database"].found
    assert Cluster(demo_folder).postmaster() is None
    assert set_revision("9999") == "0005" and not (demo_folder / "backups").exists()
    newer = doctor(folder=demo_folder)["Database"]
    assert newer.status == "fault" and "newer release" in newer.found


def test_empty_external_database_stays_empty_and_the_demo_ignores_it(doctor, new_database):
    url = new_database()
    assert "is empty" in doctor(TACROOM_DATABASE_URL=address_of(url))["Database"].found
    assert "Database" not in doctor("--demo", TACROOM_DATABASE_URL=address_of(url))
    engine = connect(url)
    with engine.connect() as connection:
        assert schema.revision_of(connection) is None
    engine.dispose()


def test_broken_trail_is_a_fault(doctor, engine):
    with engine.begin() as connection:
        connection.execute(text("ALTER TABLE audit_entries DISABLE TRIGGER USER"))
        connection.execute(text("DELETE FROM audit_entries WHERE number = 2"))
    trails = doctor(TACROOM_DATABASE_URL=address_of(engine.url))["Audit trails"]
    assert trails.status == "fault" and "Horse mackerel" in trails.found


def state_of(folder):
    state = {}
    for path in (folder, *folder.rglob("*")):
        digest = hashlib.sha256(path.read_bytes()).digest() if path.is_file() else None
        state[path] = (path.stat().st_mtime_ns, path.stat().st_mode, digest)
    return state


def test_stopped_database_is_checked_and_no_file_changes(doctor, demo_folder, monkeypatch):
    scratch = demo_folder.with_name("scratch")
    scratch.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    # As a crash leaves it, or another computer that has the folder open.
    (demo_folder / "postgres" / "postmaster.pid").write_text("999999999\n")
    before = state_of(demo_folder)
    findings = doctor(folder=demo_folder)
    assert findings["Database"].status == findings["Audit trails"].status == "ok"
    assert state_of(demo_folder) == before
    assert list(scratch.iterdir()) == []


def test_database_too_large_to_copy_is_not_called_sound(doctor, demo_folder, monkeypatch):
    monkeypatch.setattr(database, "_MOST_BYTES", 1_000_000)
    finding = doctor(folder=demo_folder)["Database"]
    assert finding.status == "warning" and "not checked" in finding.found


@pytest.mark.parametrize("lost", ["postgres/global/pg_control", "postgres.password"])
def test_damaged_database_is_a_fault_and_is_left_as_it_is(doctor, demo_folder, lost):
    (demo_folder / lost).unlink()
    before = state_of(demo_folder)
    finding = doctor(folder=demo_folder)["Database"]
    assert finding.status == "fault" and "backup" in finding.fix
    assert lost.split("/")[-1] in finding.found
    assert state_of(demo_folder) == before


def test_postgres_that_does_not_run_is_a_fault(doctor, tmp_path, monkeypatch):
    (tmp_path / "bin").mkdir()
    (tmp_path / "bin" / "initdb").write_text("#!/bin/sh\necho no libpq >&2\nexit 127\n")
    (tmp_path / "bin" / "initdb").chmod(0o755)
    monkeypatch.setattr(Cluster, "programs", lambda self: tmp_path)
    programs = doctor()["PostgreSQL"]
    assert "initdb does not run: status 127" in programs.found
    assert programs.details == ["no libpq"]


def test_full_disk_and_a_file_for_a_folder_are_faults(doctor, tmp_path, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(free=15_000_000))
    (tmp_path / "file").touch()
    findings = doctor(folder=tmp_path / "file")
    assert (findings["Disk"].status, findings["Disk"].found) == ("fault", "15 MB free")
    assert "is a file" in findings["Data folder"].found


def test_holder_of_the_port_is_named_where_the_system_tells(doctor, monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        holder = f"held by {psutil.Process().name()} (process {os.getpid()})"
        assert holder in doctor(port=port)["Port"].found
        monkeypatch.setattr(psutil, "process_iter", list)
        assert "another user" in doctor(port=port)["Port"].found
    assert doctor(port=port)["Port"].found == f"{port} is free"


def test_addresses_are_listed_and_a_virtual_one_alone_is_warned_of(doctor, monkeypatch):
    plug_in(monkeypatch, VMWARE, WIFI)
    network = doctor()["Network"]
    assert WIFI.address in network.found and VMWARE.name in network.details[1]
    plug_in(monkeypatch, VMWARE)
    assert doctor()["Network"].status == "warning"


@pytest.mark.parametrize("options", [(), ("--json",)])
@pytest.mark.parametrize(
    "url",
    [
        "postgresql://me:Sesame1@/db?host={folder}",
        "postgresql://me:Sesame1%40Sesame2@/db?host={folder}",
        "postgresql://me@/db?host={folder}&password=Sesame1",
        "postgresql://me:Sesame1@Sesame2@/db?host={folder}",
        "postgresql://me:Sesame1@/db?host={folder}&sslmode=Sesame1",
        "me:Sesame1@nowhere",
    ],
)
def test_no_setting_gives_away_its_secret(run, tmp_path, url, options):
    done = run(
        *options,
        TACROOM_DATABASE_URL=url.format(folder=tmp_path),
        TACROOM_OIDC_CLIENT_SECRET="Sesame3",
        TACROOM_PUBLIC_URL="https://me:Sesame4@example.org",
    )
    assert done.exit_code == 1 and "Check TACROOM_DATABASE_URL" in done.output
    assert "TACROOM_OIDC_CLIENT_SECRET" in done.output
    assert "Sesame" not in done.output


def test_log_gives_away_no_secret_and_no_data(run, demo_folder):
    password = (demo_folder / "postgres.password").read_text()
    with (demo_folder / "postgres.log").open("a") as log:
        log.write(
            f"FATAL:  tried {password} and postgresql://me:Sesame1@example.org/db\n"
            "LOG:  /invitations/Sesame2-aaaaaaaa /reset/Sesame3-aaaaaaaa /join/Sesame4aaa\n"
            "LOG:  tacroom_Sesame5-aaaaaaaa, Bearer Sesame6, $argon2id$v=19$Sesame7, Sesame8\n"
            'ERROR:  invalid input syntax for type integer: "Sesame9"\n'
            "DETAIL:  Key (email)=(Sesame10) already exists.\n"
            "STATEMENT:  INSERT INTO users VALUES ('Sesame11',\n"
            "\t'Sesame12')\n"
            'PANIC:  could not write to file "pg_wal/xlogtemp.7": No space left on device\n'
        )
    printed = run(folder=demo_folder, TACROOM_OIDC_CLIENT_SECRET="Sesame8").output
    assert 'file "pg_wal/xlogtemp.7": No space left' in printed and "FATAL:  tried" in printed
    assert "Sesame" not in printed and password not in printed
