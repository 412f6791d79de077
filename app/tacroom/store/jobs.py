"""The job queue: procrastinate, in the same database."""

import asyncio
import logging
import sys
from collections.abc import Callable, Mapping
from typing import Any

import psycopg
from sqlalchemy import Engine, text
from sqlalchemy.exc import OperationalError
from sqlalchemy.orm import Session

HEARTBEAT_SECONDS = 2.0
STALLED_SECONDS = 20.0


def defer(session: Session, task: str, *jobs: Any) -> None:
    """Within the caller's transaction, so that a job exists exactly if its record does. Each is its arguments."""
    from procrastinate import App, SyncPsycopgConnector

    connection = session.connection().connection.driver_connection
    App(connector=SyncPsycopgConnector()).configure_task(task, connection=connection).batch_defer(*jobs)


def has_jobs(engine: Engine) -> bool:
    with engine.connect() as connection:
        return bool(
            connection.scalar(text("SELECT 1 FROM procrastinate_jobs WHERE status IN ('todo', 'doing') LIMIT 1"))
        )


def work(engine: Engine, tasks: Mapping[str, Callable[..., None]]) -> None:
    """Run jobs until stopped. A task gets its arguments, and the number of earlier attempts."""
    from procrastinate import App, JobContext, PsycopgConnector, RetryStrategy
    from procrastinate.exceptions import ConnectorException

    options = engine.dialect.create_connect_args(engine.url)[1]
    app = App(
        connector=PsycopgConnector(kwargs={k: v for k, v in options.items() if k != "context"}, min_size=1, max_size=3)
    )

    def register(name: str) -> None:
        @app.task(name=name, pass_context=True, retry=RetryStrategy(wait=5, retry_exceptions=[OperationalError]))
        def run(context: JobContext, /, **arguments: Any) -> None:
            tasks[name](earlier_attempts=context.job.attempts, **arguments)

    async def revive_stalled() -> None:
        """procrastinate notices a dead worker, but leaves its job as it was."""
        while True:
            try:
                for job in await app.job_manager.get_stalled_jobs(seconds_since_heartbeat=STALLED_SECONDS):
                    await app.job_manager.retry_job(job)
            except (ConnectorException, psycopg.Error) as error:  # another worker was first, or the database is away
                logging.getLogger("tacroom").warning("Could not revive stalled jobs: %s", error)
            await asyncio.sleep(HEARTBEAT_SECONDS)

    async def main() -> None:
        async with app.open_async():
            reviving = asyncio.create_task(revive_stalled())
            await app.run_worker_async(
                update_heartbeat_interval=HEARTBEAT_SECONDS,
                fetch_job_polling_interval=HEARTBEAT_SECONDS,
                delete_jobs="always",
            )
            reviving.cancel()

    for name in tasks:
        register(name)
    # psycopg's async mode cannot use Windows' default loop.
    with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop if sys.platform == "win32" else None) as runner:
        runner.run(main())
