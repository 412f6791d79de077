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
            "TACROOM_DATABASE_URL must name a PostgreSQL database: postgresql://USER:PASSWORD@HOST/NAME."
        )
    return parsed.set(drivername="postgresql+psycopg")


def _prepare(link: psycopg.Connection[Any], _: object) -> None:
    link.execute(ON_CONNECTING)
    link.commit()


def connect(url: URL) -> Engine:
    # Hidden parameters keep users' data and password hashes out of logged errors.
    engine = create_engine(
        url,
        pool_size=POOL_SIZE,
        max_overflow=4,
        pool_pre_ping=True,
        hide_parameters=True,
        isolation_level="READ COMMITTED",  # whoever waited for a lock must see what was done meanwhile
        connect_args={
            "connect_timeout": 10,
            "client_encoding": "UTF8",
        },  # COPY's bytes are in this encoding
    )
    event.listen(engine, "connect", _prepare)
    return engine


def open_session(engine: Engine) -> Session:
    return Session(engine, expire_on_commit=False)


def migrate(engine: Engine, backups: Path | None = None) -> None:
    """All or nothing. With a folder for them, an existing database is backed up first."""
    with engine.begin() as connection:
        schema.lock(connection)
        current = schema.revision_of(connection)
        if current == schema.revisions()[-1]:
            return
        if current and backups:
            backups.mkdir(mode=0o700, exist_ok=True)
            write_backup(engine, path := backups / f"revision-{current}-{now():%Y%m%d-%H%M%S}.zip")
            print(
                f"The database is being upgraded. A backup from before that is in {path}",
                file=sys.stderr,
            )
        schema.upgrade(connection)


@contextmanager
def told_plainly() -> Iterator[None]:
    """For the command line."""
    try:
        yield
    except (DBAPIError, psycopg.Error) as error:
        cause = str(getattr(error, "orig", error)).strip().splitlines()[0]
        raise InputError(f"Cannot use the database: {cause}") from None


@contextmanager
def open_database(data_dir: Path, url: str | None, migrating: bool = True) -> Iterator[Engine]:
    with ExitStack() as stack, told_plainly():
        engine = connect(
            external_url(url) if url else stack.enter_context(embedded_postgres(data_dir))
        )
        stack.callback(engine.dispose)
        if migrating:
            migrate(engine, None if url else data_dir.expanduser() / "backups")
        yield engine
