"""The whole database as one ZIP file, and back. docs/operation.md gives the format.

It holds rows and no SQL, so it moves between versions of PostgreSQL in either direction, which a
file from pg_dump does not.
"""

import json
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypedDict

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
_NO_TIME_LIMIT = "SET LOCAL statement_timeout = 0"
# A damaged file may raise any of these: as a ZIP file, as a manifest or as rows.
_SIGNS_OF_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    KeyError,
    TypeError,
    ValueError,
    psycopg.DataError,
)
# The migrations make these functions and types, and dropping the tables leaves them behind.
_LEFTOVERS = """
    WITH ours AS (SELECT oid FROM pg_namespace WHERE nspname = current_schema)
    SELECT 'FUNCTION IF EXISTS ' || oid::regprocedure FROM pg_proc
        WHERE pronamespace = (TABLE ours)
        AND (proname IN ('refuse_change', 'refuse_if_closed') OR proname ~ '^procrastinate_')
    UNION SELECT 'TYPE IF EXISTS ' || typname FROM pg_type
        WHERE typnamespace = (TABLE ours) AND typname ~ '^procrastinate_'
"""


class ListedTable(TypedDict):
    columns: list[str]
    rows: int


class Manifest(TypedDict):
    """These are the keys of backup.json."""

    format: int
    revision: str
    software: str
    tables: dict[str, ListedTable]
    made_at: str


def _tables(connection: Connection) -> list[str]:
    """List tacroom's tables, each after those that it refers to."""
    tables = []
    for name, _ in inspect(connection).get_sorted_table_and_fkc_names():
        if name and (name in Base.metadata.tables or name.startswith("procrastinate_")):
            tables.append(name)
    return tables


def _cursor(connection: Connection) -> psycopg.Cursor[Any]:
    """SQLAlchemy has no COPY, so that goes through psycopg itself."""
    link: Any = connection.connection.driver_connection
    cursor: psycopg.Cursor[Any] = link.cursor()
    return cursor


def _copy_statement(table: str, columns: list[str], direction: str) -> sql.Composed:
    names = sql.SQL(", ").join(map(sql.Identifier, columns))
    return sql.SQL("COPY {} ({}) {}").format(sql.Identifier(table), names, sql.SQL(direction))


def _write_table(connection: Connection, archive: zipfile.ZipFile, table: str) -> ListedTable:
    columns = [column["name"] for column in inspect(connection).get_columns(table)]
    cursor = _cursor(connection)
    statement = _copy_statement(table, columns, "TO STDOUT")
    with (
        archive.open(f"{table}.copy", "w", force_zip64=True) as file,
        cursor.copy(statement) as rows,
    ):
        for block in rows:
            file.write(block)
    return ListedTable(columns=columns, rows=cursor.rowcount)


def write_backup(
    engine: Engine,
    path: Path,
    on_kept: Callable[[Path], object] | None = None,
) -> Manifest:
    """Write the database as it is at one moment, whatever others change meanwhile.

    Only the file's owner can read it, since it holds the signing key.
    """
    with engine.connect().execution_options(isolation_level="REPEATABLE READ") as connection:
        connection.exec_driver_sql(_NO_TIME_LIMIT)
        revision = schema.revision_of(connection)
        if revision is None:
            raise InputError("This database holds no tacroom data.")
        manifest = Manifest(
            format=FORMAT,
            revision=revision,
            software=__version__,
            tables={},
            made_at=now().isoformat(timespec="seconds"),
        )
        with (
            whole_file(path, 0o600, on_kept) as file,
            zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=3) as archive,
        ):
            for table in _tables(connection):
                manifest["tables"][table] = _write_table(connection, archive, table)
            archive.writestr(MANIFEST, json.dumps(manifest, indent=1))
    return manifest


@contextmanager
def opened_backup(path: Path) -> Iterator[tuple[zipfile.ZipFile, Manifest]]:
    """Open a backup. Read its rows within this block, since damage may show only then."""
    try:
        with zipfile.ZipFile(path) as archive:
            if MANIFEST not in archive.namelist():
                raise InputError(
                    f"{path} is not a backup. A stock's audit bundle is imported on the home page."
                )
            manifest = json.loads(archive.read(MANIFEST))
            if manifest["format"] != FORMAT or manifest["revision"] not in schema.revisions():
                raise InputError(
                    f"{path} was written by a newer release of tacroom. "
                    "Upgrade tacroom to restore it."
                )
            yield archive, manifest
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    except _SIGNS_OF_DAMAGE:
        raise InputError(
            f"{path} is damaged, cut short or not a backup. Nothing was restored."
        ) from None


def _clear_unused(connection: Connection) -> None:
    """Empty a database in which nobody ever made an account, and refuse any other."""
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
    for leftover in connection.exec_driver_sql(_LEFTOVERS).scalars().all():
        connection.exec_driver_sql(f"DROP {leftover} CASCADE")


def _restore_table(
    connection: Connection, archive: zipfile.ZipFile, table: str, listed: ListedTable
) -> None:
    # The triggers would refuse the items and events of a closed meeting.
    connection.exec_driver_sql(f"ALTER TABLE {table} DISABLE TRIGGER USER")
    cursor = _cursor(connection)
    statement = _copy_statement(table, listed["columns"], "FROM STDIN")
    with archive.open(f"{table}.copy") as file, cursor.copy(statement) as rows:
        while block := file.read(2**20):
            rows.write(block)
    if cursor.rowcount != listed["rows"]:
        raise EOFError
    connection.exec_driver_sql(f"ALTER TABLE {table} ENABLE TRIGGER USER")
    if "id" in listed["columns"]:
        _continue_numbering(connection, table)


def _continue_numbering(connection: Connection, table: str) -> None:
    sequence = connection.exec_driver_sql(
        f"SELECT pg_get_serial_sequence('{table}', 'id')"
    ).scalar()
    if sequence:
        connection.exec_driver_sql(f"SELECT setval('{sequence}', max(id)) FROM {table}")


def restore_backup(connection: Connection, archive: zipfile.ZipFile, manifest: Manifest) -> None:
    """Fill the database at the backup's own revision, within the caller's transaction."""
    schema.lock(connection)
    _clear_unused(connection)
    schema.upgrade(connection, manifest["revision"])
    connection.exec_driver_sql(_NO_TIME_LIMIT)
    for table in _tables(connection):
        _restore_table(connection, archive, table, manifest["tables"][table])
