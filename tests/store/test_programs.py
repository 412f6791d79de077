import os
from pathlib import Path
from types import SimpleNamespace

import pytest

from tacroom.errors import InputError
from tacroom.store.database import open_database
from tacroom.store.embedded import Cluster, programs, system_user
from tacroom.store.embedded.programs import bundled, find_programs
from tacroom.store.embedded.runtime import is_plain
from tests.postgres import debians_programs

SETTING = "TACROOM_POSTGRES_PROGRAMS"


def installation(folder, prints, names=("initdb", "pg_ctl", "postgres")):
    (folder / "bin").mkdir(parents=True)
    for name in names:
        (folder / "bin" / name).write_text(f"#!/bin/sh\necho '{prints}'\n")
        (folder / "bin" / name).chmod(0o755)
    return folder


def test_folder_made_with_debians_programs_finds_them_again_unasked(tmp_path, monkeypatch):
    monkeypatch.setenv(SETTING, str(debians_programs()))
    with open_database(tmp_path, None) as engine, engine.begin() as connection:
        connection.exec_driver_sql("CREATE TABLE kept AS SELECT 7 AS hauls")
    monkeypatch.delenv(SETTING)
    with open_database(tmp_path, None) as engine, engine.connect() as connection:
        assert Path(Cluster(tmp_path).postmaster().cmdline()[0]).parent == debians_programs()
        assert connection.exec_driver_sql("SELECT hauls FROM kept").scalar() == 7


def test_systems_server_comes_before_the_wheels_but_its_client_does_not(tmp_path, monkeypatch):
    monkeypatch.delenv(SETTING, raising=False)
    monkeypatch.setattr(programs, "_DEBIAN", tmp_path / "client")
    installation(tmp_path / "client/18", "", ["psql"])
    assert find_programs(None) == bundled() is not None
    monkeypatch.setattr(programs, "_DEBIAN", tmp_path / "server")
    server = installation(tmp_path / "server/18", "")
    assert find_programs(None) == find_programs("18") == server
    with pytest.raises(InputError, match="needs PostgreSQL 19"):
        find_programs("19")


@pytest.mark.parametrize(
    ("prints", "needed", "message"),
    [
        ("pg_ctl (PostgreSQL) 17.2", "18", "names PostgreSQL 17, but the data folder needs 18"),
        ("pg_ctl (PostgreSQL) 9.6.24", None, "needs 15 or later"),
        ("cannot load libicu", None, "does not run"),
        (None, None, "does not hold initdb"),
    ],
)
def test_wrong_programs_are_refused_with_the_cause(tmp_path, monkeypatch, prints, needed, message):
    monkeypatch.setenv(SETTING, str(installation(tmp_path, prints) if prints else tmp_path))
    with pytest.raises(InputError, match=message):
        find_programs(needed)


def test_root_is_told_when_the_database_user_cannot_reach_the_programs(tmp_path, monkeypatch):
    monkeypatch.setattr(system_user, "is_needed", lambda: True)
    monkeypatch.setattr(
        system_user, "account", lambda: system_user.Account(os.getuid(), os.getgid())
    )
    monkeypatch.setenv(SETTING, str(installation(tmp_path / "private", "pg_ctl (PostgreSQL) 18.1")))
    with pytest.raises(InputError, match="cannot reach"), open_database(tmp_path / "data", None):
        pass


def test_folder_of_18_keeps_its_version_on_windows_and_a_new_one_gets_16(tmp_path, monkeypatch):
    def version_and_hauls(folder):
        with open_database(folder, None) as engine, engine.begin() as connection:
            connection.exec_driver_sql("CREATE TABLE IF NOT EXISTS hauls AS SELECT 0 AS number")
            hauls = connection.exec_driver_sql("UPDATE hauls SET number = number + 1 RETURNING *")
            return connection.dialect.server_version_info[0], hauls.scalar()

    monkeypatch.delenv(SETTING, raising=False)
    assert version_and_hauls(tmp_path / "earlier") == (18, 1)
    monkeypatch.setattr(programs, "_DEBIAN", tmp_path / "none")
    monkeypatch.setattr(programs, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(programs, "NEW_CLUSTER_VERSION", programs.WINDOWS_VERSION)
    assert version_and_hauls(tmp_path / "new") == (16, 1)
    with pytest.raises(InputError, match=r"needs PostgreSQL 18\. Install it"):
        version_and_hauls(tmp_path / "earlier")
    monkeypatch.setattr(programs, "find_library", lambda name: rf"C:\mingw\bin\{name}")
    assert version_and_hauls(tmp_path / "earlier") == (18, 2)


@pytest.mark.parametrize("name", ["José", "王芳", "R&D", "O'Brien", "100%", "long" * 40])
def test_windows_path_that_postgres_or_cmd_would_misread_is_not_used_as_it_is(name):
    assert is_plain(r"C:\Users\Ann Lee\tacroom (1)")
    assert not is_plain(rf"C:\Users\{name}\tacroom")
