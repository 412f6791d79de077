"""The job queue: procrastinate, in the same database."""

import asyncio
import logging
import sys
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from typing import Any

import psycopg
from sqlalchemy import Engine, text
from sqlalchemy.exc import OperationalError
from sqlalchemy.orm import Session

from tacroom.store.session_settings import ON_CONNECTING

HEARTBEAT_SECONDS = 2.0
STALLED_SECONDS = 20.0


def defer(session: Session, task: str, *jobs: Any) -> None:
    """Within the caller's transaction, so that a job exists exactly if its record does. Each is its arguments."""
    from procrastinate import App, SyncPsycopgConnector

    connection = session.connection().connection.driver_connection
    App(connector=SyncPsycopgConnector()).configure_task(task, connection=connection).batch_defer(
        *jobs
    )


def has_jobs(engine: Engine) -> bool:
    with engine.connect() as connection:
        return bool(
            connection.scalar(
                text("SELECT 1 FROM procrastinate_jobs WHERE status IN ('todo', 'doing') LIMIT 1")
            )
        )


def _warn(what: str, error: Exception) -> None:
    logging.getLogger("tacroom").warning("%s: %s", what, error.__cause__ or error)


async def _prepare(link: psycopg.AsyncConnection[Any]) -> None:
    await link.execute(ON_CONNECTING)
    await link.commit()


def work(engine: Engine, tasks: Mapping[str, Callable[..., None]]) -> None:
    """Run jobs until stopped. A task gets its arguments, and the number of earlier attempts."""
    from procrastinate import App, JobContext, PsycopgConnector, RetryStrategy, signals
    from procrastinate.exceptions import ConnectorException
    from procrastinate.worker import Worker

    options = {
        k: v for k, v in engine.dialect.create_connect_args(engine.url)[1].items() if k != "context"
    }
    # Left to itself the pool waits ever longer between tries, and so for minutes after the database is back.
    pool: Any = {"min_size": 1, "max_size": 3, "timeout": 5, "reconnect_timeout": 5}
    app = App(connector=PsycopgConnector(kwargs=options, configure=_prepare, **pool))
    stopping = asyncio.Event()

    class CarefulWorker(Worker):
        async def _persist_job_status(self, *arguments: Any, **named: Any) -> None:
            """A job whose end was not recorded stays ours. Signing off lets it be revived."""
            try:
                await super()._persist_job_status(*arguments, **named)
            except ConnectorException as error:
                _warn("Could not record the end of a job", error)
                self.stop()  # type: ignore[no-untyped-call]

    def register(name: str) -> None:
        @app.task(
            name=name,
            pass_context=True,
            retry=RetryStrategy(wait=5, retry_exceptions=[OperationalError]),
        )
        def run(context: JobContext, /, **arguments: Any) -> None:
            tasks[name](earlier_attempts=context.job.attempts, **arguments)

    async def beat_and_revive(worker: Worker) -> None:
        """procrastinate's own heartbeat ends at its first error or when asked to stop, and it revives no job."""
        while True:
            try:
                if worker.worker_id is not None:
                    await app.job_manager.update_heartbeat(worker.worker_id)
                for job in await app.job_manager.get_stalled_jobs(
                    seconds_since_heartbeat=STALLED_SECONDS
                ):
                    await app.job_manager.retry_job(job)
            except (
                ConnectorException,
                psycopg.Error,
            ) as error:  # another worker was first, or the database is away
                _warn("Could not revive stalled jobs", error)
            await asyncio.sleep(HEARTBEAT_SECONDS)

    async def main() -> None:
        worker: Any = CarefulWorker(
            app,
            fetch_job_polling_interval=HEARTBEAT_SECONDS,
            delete_jobs="always",
            install_signal_handlers=False,
        )

        def stop() -> None:
            stopping.set()
            worker.stop()

        async with app.open_async():
            beating = asyncio.create_task(beat_and_revive(worker))
            with signals.on_stop(stop) if sys.platform != "win32" else nullcontext():
                while not stopping.is_set():
                    try:
                        await worker.run()
                    except (
                        ConnectorException
                    ) as error:  # the database is away, or another worker struck this one off
                        _warn("The worker lost the queue, and will join it again", error)
                        worker.worker_id = None
                        await asyncio.sleep(HEARTBEAT_SECONDS)
            beating.cancel()

    for name in tasks:
        register(name)
    # psycopg's async mode cannot use Windows' default loop.
    with asyncio.Runner(
        loop_factory=asyncio.SelectorEventLoop if sys.platform == "win32" else None
    ) as runner:
        runner.run(main())
