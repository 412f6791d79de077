"""The whole database as one ZIP file, and back. docs/operation.md gives the format.

It holds rows and no SQL, so it moves between versions of PostgreSQL in either direction, which pg_dump's does not.
"""

import json
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import psycopg
from psycopg import sql
from sqlalchemy import Connection, Engine, inspect

from tacroom import __version__
from tacroom.errors import InputError
from tacroom.store import schema
from tacroom.store.disk import whole_file
from tacroom.store.models import Base, now

FORMAT = 1
MANIFEST = "backup.json"
_UNHURRIED = "SET LOCAL statement_timeout = 0"
Manifest = dict[str, Any]


def _tables(connection: Connection) -> list[str]:
    """Ours, each after those that it refers to."""
    found = (name or "" for name, _ in inspect(connection).get_sorted_table_and_fkc_names())
    return [
        name for name in found if name in Base.metadata.tables or name.startswith("procrastinate_")
    ]


def _cursor(connection: Connection) -> psycopg.Cursor[Any]:
    link: Any = connection.connection.driver_connection
    cursor: psycopg.Cursor[Any] = link.cursor()
    return cursor


def _copying(table: str, columns: list[str], direction: str) -> sql.Composed:
    names = sql.SQL(", ").join(map(sql.Identifier, columns))
    return sql.SQL("COPY {} ({}) {}").format(sql.Identifier(table), names, sql.SQL(direction))


def write_backup(
    engine: Engine,
    path: Path,
    on_kept: Callable[[Path], object] | None = None,
) -> Manifest:
    """As of one moment, whatever is written meanwhile. Only its owner can read it, since it holds the signing key."""
    with engine.connect().execution_options(isolation_level="REPEATABLE READ") as connection:
        connection.exec_driver_sql(_UNHURRIED)
        if (revision := schema.revision_of(connection)) is None:
            raise InputError("This database holds no tacroom data.")
        manifest: Manifest = {
            "format": FORMAT,
            "revision": revision,
            "software": __version__,
            "tables": {},
        }
        manifest["made_at"], cursor = now().isoformat(timespec="seconds"), _cursor(connection)
        with (
            whole_file(path, 0o600, on_kept) as file,
            zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, True, 3) as archive,
        ):
            for table in _tables(connection):
                columns = [own["name"] for own in inspect(connection).get_columns(table)]
                member = archive.open(f"{table}.copy", "w", force_zip64=True)
                with member, cursor.copy(_copying(table, columns, "TO STDOUT")) as rows:
                    for block in rows:
                        member.write(block)
                manifest["tables"][table] = {"columns": columns, "rows": cursor.rowcount}
            archive.writestr(MANIFEST, json.dumps(manifest, indent=1))
    return manifest


@contextmanager
def opened_backup(path: Path) -> Iterator[tuple[zipfile.ZipFile, Manifest]]:
    """Damage may show only as the rows are read, so they are to be read within this."""
    try:
        with zipfile.ZipFile(path) as archive:
            if MANIFEST not in archive.namelist():
                raise InputError(
                    f"{path} is not a backup. A stock's audit bundle is imported on the home page."
                )
            manifest = json.loads(archive.read(MANIFEST))
            if manifest["format"] != FORMAT or manifest["revision"] not in schema.revisions():
                raise InputError(
                    f"{path} was written by a newer release of tacroom. Upgrade tacroom to restore it."
                )
            yield archive, manifest
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    except (
        zipfile.BadZipFile,
        zlib.error,
        EOFError,
        KeyError,
        TypeError,
        ValueError,
        psycopg.DataError,
    ):
        raise InputError(
            f"{path} is damaged, cut short or not a backup. Nothing was restored."
        ) from None


def _clear_unused(connection: Connection) -> None:
    """An installation that was started and never set up holds nothing of anyone's."""
    if schema.revision_of(connection) is None:
        return
    tables = [*_tables(connection), "alembic_version"]
    connection.exec_driver_sql("LOCK TABLE users")
    if connection.exec_driver_sql("SELECT FROM users LIMIT 1").first() is not None:
        raise InputError(
            "This database is in use, and a restore never overwrites one. "
            "Give a new folder with --data-dir, or an empty database in TACROOM_DATABASE_URL."
        )
    connection.exec_driver_sql(f"DROP TABLE {', '.join(tables)} CASCADE")
    leftovers = """
        WITH own AS (SELECT oid FROM pg_namespace WHERE nspname = current_schema)
        SELECT 'FUNCTION IF EXISTS ' || oid::regprocedure FROM pg_proc WHERE pronamespace = (TABLE own)
            AND (proname IN ('refuse_change', 'refuse_if_closed') OR proname ~ '^procrastinate_')
        UNION SELECT 'TYPE IF EXISTS ' || typname FROM pg_type WHERE typnamespace = (TABLE own)
            AND typname ~ '^procrastinate_'
    """
    for (leftover,) in connection.exec_driver_sql(leftovers).all():
        connection.exec_driver_sql(f"DROP {leftover} CASCADE")


def restore_backup(connection: Connection, archive: zipfile.ZipFile, manifest: Manifest) -> None:
    """At the backup's own revision, within the caller's transaction."""
    schema.lock(connection)
    _clear_unused(connection)
    schema.upgrade(connection, manifest["revision"])
    connection.exec_driver_sql(_UNHURRIED)
    cursor = _cursor(connection)
    for table in _tables(connection):
        listed = manifest["tables"][table]
        connection.exec_driver_sql(
            f"ALTER TABLE {table} DISABLE TRIGGER USER"
        )  # as a closed meeting takes no rows
        with (
            archive.open(f"{table}.copy") as member,
            cursor.copy(_copying(table, listed["columns"], "FROM STDIN")) as to,
        ):
            while block := member.read(2**20):
                to.write(block)
        if cursor.rowcount != listed["rows"]:
            raise EOFError
        connection.exec_driver_sql(f"ALTER TABLE {table} ENABLE TRIGGER USER")
        if "id" in listed["columns"] and (serial := _serial(connection, table)):
            connection.exec_driver_sql(f"SELECT setval('{serial}', max(id)) FROM {table}")


def _serial(connection: Connection, table: str) -> str | None:
    return connection.exec_driver_sql(f"SELECT pg_get_serial_sequence('{table}', 'id')").scalar()
