"""PostgreSQL servers for the tests."""

import os
import secrets
import shutil
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

import psycopg
import pytest
from sqlalchemy import URL

from tacroom.store.backup import opened_backup, restore_backup
from tacroom.store.database import connect
from tests.support import free_port


def debians_programs():
    initdb = max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None)
    return initdb.parent if initdb else pytest.skip("Debian's PostgreSQL is not installed")


@contextmanager
def system_postgres():
    """Run Debian's server, over TCP with a password, and with a foreign time zone and dates."""
    programs = debians_programs()
    user, port = "postgres" if os.geteuid() == 0 else None, free_port()
    with tempfile.TemporaryDirectory() as folder:
        (password := Path(folder) / "password").write_text(secret := secrets.token_hex(8))
        if user:
            shutil.chown(folder, user)

        def run(name, *arguments):
            command = [programs / name, "-D", f"{folder}/data", *arguments]
            subprocess.run(command, user=user, cwd=folder, check=True, stdout=subprocess.DEVNULL)

        run(
            "initdb",
            "-N",
            "-U",
            "owner",
            f"--pwfile={password}",
            "-A",
            "scram-sha-256",
            "-E",
            "UTF8",
            "--no-locale",
        )
        settings = f"-p {port} -h 127.0.0.1 -k {folder}"
        settings += " -c timezone=Africa/Johannesburg -c datestyle=SQL,DMY"
        run("pg_ctl", "start", "-l", f"{folder}/log", "-o", settings)
        try:
            yield URL.create("postgresql+psycopg", "owner", secret, "127.0.0.1", port, "postgres")
        finally:
            run("pg_ctl", "stop", "-m", "immediate")


class Databases:
    """Makes and drops databases on one server."""

    def __init__(self, url):
        self.url = url
        self._execute(
            "ALTER SYSTEM SET fsync = off", "SELECT pg_reload_conf()"
        )  # they are thrown away

    def _execute(self, *statements):
        with psycopg.connect(
            self.url.set(drivername="postgresql").render_as_string(False), autocommit=True
        ) as link:
            for statement in statements:
                link.execute(statement)

    def create(self, template="template0", as_superuser=True):
        name = f"test_{secrets.token_hex(6)}"
        self._execute(f"CREATE DATABASE {name} TEMPLATE {template} STRATEGY file_copy")
        if as_superuser:
            return self.url.set(database=name)
        self._execute(
            f"CREATE ROLE {name} LOGIN PASSWORD '{name}'", f"ALTER DATABASE {name} OWNER TO {name}"
        )
        return self.url.set(database=name, username=name, password=name)

    def drop(self, url):
        self._execute(f"DROP DATABASE {url.database} WITH (FORCE)")


def restored(url, path):
    engine = connect(url)
    with opened_backup(path) as (archive, manifest), engine.begin() as connection:
        restore_backup(connection, archive, manifest)
    return engine
