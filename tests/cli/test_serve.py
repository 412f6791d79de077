import json
import os
import re
import signal
import socket
import stat
import subprocess
import sys
import tempfile
from pathlib import Path

import httpx
import psutil
import psycopg
import pytest

from tacroom.store.database import open_database
from tacroom.store.embedded import Cluster
from tacroom.store.embedded.programs import bundled, copy_programs
from tests.processes import tacroom
from tests.support import Server


def setup_link(server):
    return re.search(r"http://\S+/invitations/\S+", server.output)[0]


def test_database_lives_in_a_folder_with_spaces_and_accents_and_stops_cleanly(tmp_path):
    folder = tmp_path / "Données d'été $HOME"
    with Server(folder) as server:
        postmaster = Cluster(folder).postmaster()
        assert httpx.get(setup_link(server)).status_code == 200
    assert server.process.poll() == 0
    assert Cluster(folder).postmaster() is None and postmaster is not None
    assert "database system is shut down" in (folder / "postgres.log").read_text()


@pytest.mark.parametrize("postgres_too", [False, True])
def test_server_starts_again_after_kill_9_with_its_data(demo_folder, postgres_too):
    folder = demo_folder
    server = Server(folder, "--demo").start()
    with httpx.Client(base_url=server.url) as browser:
        csrf = re.search(r'name="csrf" value="(\w+)"', browser.get("/sign-in").text)[1]
        browser.post("/sign-in/demo/member", data={"csrf": csrf})
        server.process.kill()
        server.process.wait()
        if postgres_too:
            Cluster(folder).postmaster().send_signal(signal.SIGKILL)
        with server:
            assert "Horse mackerel" in browser.get("/").text
    assert Cluster(folder).postmaster() is None


def test_interrupted_start_leaves_no_database_running(demo_folder, monkeypatch):
    def start_then_interrupt(*arguments, start=Cluster.start):
        start(*arguments)
        raise KeyboardInterrupt

    monkeypatch.setattr(Cluster, "start", start_then_interrupt)
    with pytest.raises(KeyboardInterrupt), open_database(demo_folder, None):
        pass
    assert Cluster(demo_folder).postmaster() is None


def test_database_outlives_one_of_two_servers(tmp_path):
    with Server(tmp_path / "data") as first:
        with Server(tmp_path / "data"):
            pass
        assert httpx.get(f"{first.url}/healthz").status_code == 200


def test_copy_of_a_folder_in_use_leaves_the_originals_server_alone(demo_folder, tmp_path):
    with open_database(demo_folder, None) as engine:
        subprocess.run(["cp", "-a", demo_folder, tmp_path / "copy"], check=False)
        with open_database(tmp_path / "copy", None):
            engine.dispose()
        engine.connect().close()


def test_export_works_whether_or_not_the_server_is_running(tmp_path, demo_folder):
    export = (
        "export",
        "horse-mackerel",
        "-o",
        tmp_path / "b.zip",
        "--json",
        "--data-dir",
        demo_folder,
    )
    assert "holds no tacroom data" in tacroom(*export[:-1], tmp_path / "other").stderr
    with Server(demo_folder, "--demo"):
        while_serving = json.loads(tacroom(*export).stdout)
    (tmp_path / "b.zip").unlink()  # or the second export would say where it kept the first
    assert json.loads(tacroom(*export).stdout) == while_serving
    assert tacroom("verify", tmp_path / "b.zip").returncode == 0


def test_other_users_cannot_reach_the_database(tmp_path):
    folder = tmp_path / "data"
    with Server(folder):
        cluster = Cluster(folder)
        sockets = Path(cluster.url().query["host"])
        assert cluster.postmaster().net_connections("inet") == []
        for private in (folder, cluster.folder, cluster.password_file, sockets):
            assert stat.S_IMODE(private.stat().st_mode) & 0o077 == 0
        with pytest.raises(psycopg.OperationalError, match="password"):
            psycopg.connect(host=str(sockets), user="tacroom", dbname="postgres", password="guess")
    assert not sockets.exists()
    assert stat.S_IMODE(tmp_path.parent.stat().st_mode) & 0o077 == 0, (
        "folders above the data are not opened up"
    )


def test_embedded_database_runs_for_an_ordinary_user():
    script = """
import os, pathlib, sys, psycopg, sqlalchemy.dialects.postgresql
from tacroom.store.embedded import Cluster, embedded_postgres
from tacroom.store.embedded.programs import bundled, copy_programs
folder = pathlib.Path(sys.argv[1])
# That user may be unable to read this checkout, so all is loaded or copied first.
if os.geteuid() == 0:
    programs = copy_programs(bundled(), folder)
    Cluster.programs = lambda self: programs
    os.chown(folder, 65534, 65534), os.chdir(folder), os.setgid(65534), os.setuid(65534)
with embedded_postgres(folder / "mes données") as url:
    options = dict(url.query, user=url.username, password=url.password, dbname=url.database)
    with psycopg.connect(**options) as connection:
        print(os.geteuid() != 0, connection.execute("SELECT 6 * 7").fetchone()[0])
"""
    with tempfile.TemporaryDirectory() as folder:
        done = subprocess.run(
            [sys.executable, "-c", script, folder], capture_output=True, text=True, timeout=120
        )
    assert done.stdout == "True 42\n", done.stderr


def test_embedded_database_runs_from_an_installation_in_a_private_folder(tmp_path, monkeypatch):
    programs = copy_programs(bundled(), tmp_path)
    monkeypatch.setattr(Cluster, "programs", lambda self: programs)
    with open_database(tmp_path / "data", None) as engine, engine.connect() as connection:
        assert connection.exec_driver_sql("SELECT count(*) FROM stocks").scalar() == 0


def test_external_database_is_used_when_named(tmp_path, new_database):
    url = new_database().set(drivername="postgresql").render_as_string(hide_password=False)
    with Server(tmp_path / "data", environment={"TACROOM_DATABASE_URL": url}) as server:
        assert not any(
            "postgres" in child.name() for child in psutil.Process(server.process.pid).children()
        )
        assert httpx.get(setup_link(server)).status_code == 200
    assert not (tmp_path / "data" / "postgres").exists()


def refusal(*options, **environment):
    done = tacroom("serve", *options, env=os.environ | environment)
    assert done.returncode == 2 and "Traceback" not in done.stderr
    return done.stderr


def test_demo_and_real_data_are_never_mixed(tmp_path, demo_folder):
    with Server(tmp_path / "real"), Server(demo_folder, "--demo") as demo:
        assert "holds real data" in refusal("--demo", "--port", 0, "--data-dir", tmp_path / "real")
        assert "holds the demo" in refusal("--port", 0, "--data-dir", demo_folder)
        assert (
            httpx.get(f"{demo.url}/sign-in", headers={"Host": "elsewhere.example"}).status_code
            == 403
        )


def test_unusable_settings_are_refused_with_the_way_out(tmp_path):
    folder = ("--data-dir", tmp_path / "data")
    assert "--public-demo" in refusal("--demo", "--host", "0.0.0.0", *folder)
    assert "PostgreSQL" in refusal(
        "--port", 0, *folder, TACROOM_DATABASE_URL="sqlite:///tacroom.db"
    )
    assert "TACROOM_PUBLIC_URL: write" in refusal(*folder, TACROOM_PUBLIC_URL="example.org")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "--port" in refusal("--port", taken.getsockname()[1], *folder)
