"""Opening the database, embedded or external, at the current revision."""

import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import psycopg
from sqlalchemy import URL, Engine, create_engine, event, make_url
from sqlalchemy.exc import ArgumentError, DBAPIError
from sqlalchemy.orm import Session

from tacroom.errors import InputError
from tacroom.store import schema
from tacroom.store.backup import write_backup
from tacroom.store.embedded import embedded_postgres
from tacroom.store.embedded.system_user import make_private
from tacroom.store.models import now
from tacroom.store.session_settings import ON_CONNECTING

POOL_SIZE = 16


def external_url(url: str) -> URL:
    try:
        parsed = make_url(url)
    except (ArgumentError, ValueError):
        parsed = None
    if parsed is None or parsed.get_backend_name() not in ("postgresql", "postgres"):
        raise InputError(
            "TACROOM_DATABASE_URL must name a PostgreSQL database: "
            "postgresql://USER:PASSWORD@HOST/NAME."
        )
    return parsed.set(drivername="postgresql+psycopg")


def _prepare(link: psycopg.Connection[Any], _: object) -> None:
    link.execute(ON_CONNECTING)
    link.commit()


def connect(url: URL) -> Engine:
    engine = create_engine(
        url,
        pool_size=POOL_SIZE,
        max_overflow=4,
        pool_pre_ping=True,
        # Logged errors must not quote users' data or password hashes.
        hide_parameters=True,
        # Whoever waited for a lock must see what was done meanwhile.
        isolation_level="READ COMMITTED",
        # A backup holds COPY's bytes, which are in the client's encoding.
        connect_args={"connect_timeout": 10, "client_encoding": "UTF8"},
    )
    event.listen(engine, "connect", _prepare)
    return engine


def open_session(engine: Engine) -> Session:
    return Session(engine, expire_on_commit=False)


def migrate(engine: Engine, backups: Path | None = None) -> None:
    """Bring the database to the latest revision, wholly or not at all.

    If a folder for backups is given, a database that holds anything is backed up first.
    """
    with engine.begin() as connection:
        schema.lock(connection)
        current = schema.revision_of(connection)
        if current == schema.revisions()[-1]:
            return
        if current and backups:
            make_private(backups)
            path = backups / f"revision-{current}-{now():%Y%m%d-%H%M%S}.zip"
            write_backup(engine, path)
            print(
                f"The database is being upgraded. A backup from before that is in {path}",
                file=sys.stderr,
            )
        schema.upgrade(connection)


@contextmanager
def told_plainly() -> Iterator[None]:
    """Turn a fault of the database into a refusal of one line, for the command line."""
    try:
        yield
    except (DBAPIError, psycopg.Error) as error:
        cause = str(getattr(error, "orig", error)).strip().splitlines()[0]
        raise InputError(f"Cannot use the database: {cause}") from None


@contextmanager
def open_database(data_dir: Path, url: str | None, migrating: bool = True) -> Iterator[Engine]:
    """Open the external database at `url` or, without one, the embedded one in `data_dir`."""
    with ExitStack() as stack, told_plainly():
        if url:
            address = external_url(url)
            backups = None  # they are left to whoever runs that server
        else:
            address = stack.enter_context(embedded_postgres(data_dir))
            backups = data_dir.expanduser() / "backups"
        engine = connect(address)
        stack.callback(engine.dispose)
        if migrating:
            migrate(engine, backups)
        yield engine
