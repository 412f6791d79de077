"""Putting jobs in the queue, which procrastinate keeps in the same database."""

from typing import Any

from sqlalchemy import Engine, text
from sqlalchemy.orm import Session


def defer(session: Session, task: str, *jobs: Any) -> None:
    """Queue a job for each dictionary of arguments.

    This is part of the caller's transaction, so that a job exists exactly if its record does.
    """
    # It is slow to load, and most runs of the server queue nothing.
    from procrastinate import App, SyncPsycopgConnector

    connection = session.connection().connection.driver_connection
    queue = App(connector=SyncPsycopgConnector())
    queue.configure_task(task, connection=connection).batch_defer(*jobs)


def has_jobs(engine: Engine) -> bool:
    query = text("SELECT 1 FROM procrastinate_jobs WHERE status IN ('todo', 'doing') LIMIT 1")
    with engine.connect() as connection:
        return connection.scalar(query) is not None
