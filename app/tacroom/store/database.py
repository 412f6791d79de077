"""Opening the database, embedded or external, at the current revision."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import URL, Engine, create_engine, make_url, text
from sqlalchemy.exc import ArgumentError, DBAPIError
from sqlalchemy.orm import Session

from tacroom.bundled import MIGRATIONS
from tacroom.errors import InputError
from tacroom.store.embedded import embedded_postgres

POOL_SIZE = 16
_MIGRATION_LOCK = 0x7AC0


def external_url(url: str) -> URL:
    try:
        parsed = make_url(url)
    except (ArgumentError, ValueError):
        parsed = None
    if parsed is None or parsed.get_backend_name() not in ("postgresql", "postgres"):
        raise InputError("TACROOM_DATABASE_URL must name a PostgreSQL database: postgresql://USER:PASSWORD@HOST/NAME.")
    return parsed.set(drivername="postgresql+psycopg")


def connect(url: URL) -> Engine:
    # Hidden parameters keep users' data and password hashes out of logged errors.
    return create_engine(
        url,
        pool_size=POOL_SIZE,
        max_overflow=4,
        pool_pre_ping=True,
        hide_parameters=True,
        connect_args={"connect_timeout": 10},
    )


def open_session(engine: Engine) -> Session:
    return Session(engine, expire_on_commit=False)


def migrate(engine: Engine, revision: str = "head") -> None:
    config = Config()
    config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
    with engine.begin() as connection:
        connection.execute(text("SELECT pg_advisory_xact_lock(:key)"), {"key": _MIGRATION_LOCK})
        if (encoding := connection.scalar(text("SHOW server_encoding"))) != "UTF8":
            raise InputError(f"The database's encoding is {encoding}. Create it with ENCODING 'UTF8'.")
        current = MigrationContext.configure(connection).get_current_revision()
        if current and current not in {s.revision for s in ScriptDirectory.from_config(config).walk_revisions()}:
            raise InputError("This database was written by a newer release of tacroom. Upgrade tacroom to open it.")
        config.attributes["connection"] = connection
        command.upgrade(config, revision)


@contextmanager
def open_database(data_dir: Path, url: str | None) -> Iterator[Engine]:
    with ExitStack() as stack:
        engine = connect(external_url(url) if url else stack.enter_context(embedded_postgres(data_dir)))
        stack.callback(engine.dispose)
        try:
            migrate(engine)
        except DBAPIError as error:
            raise InputError(f"Cannot use the database: {str(error.orig).strip().splitlines()[0]}") from None
        yield engine
