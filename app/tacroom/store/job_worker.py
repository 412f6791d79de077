"""Taking jobs from the queue, and carrying on when the database or another worker fails."""

import asyncio
import logging
import signal
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import psycopg
from procrastinate import App, JobContext, PsycopgConnector, RetryStrategy
from procrastinate.exceptions import ConnectorException
from procrastinate.worker import Worker
from sqlalchemy import Engine
from sqlalchemy.exc import OperationalError

from tacroom.store.session_settings import ON_CONNECTING

HEARTBEAT_SECONDS = 2.0
STALLED_SECONDS = 20.0
Task = Callable[..., None]


def _warn(what: str, error: Exception) -> None:
    logging.getLogger("tacroom").warning("%s: %s", what, error.__cause__ or error)


class _CarefulWorker(Worker):
    async def _persist_job_status(self, *arguments: Any, **named: Any) -> None:
        """A job whose end was not recorded stays this worker's. Signing off lets it be revived."""
        try:
            await super()._persist_job_status(*arguments, **named)
        except ConnectorException as error:
            _warn("Could not record the end of a job", error)
            self.stop()  # type: ignore[no-untyped-call]


async def _prepare(link: psycopg.AsyncConnection[Any]) -> None:
    await link.execute(ON_CONNECTING)
    await link.commit()


def _queue_in(engine: Engine) -> App:
    _, engine_options = engine.dialect.create_connect_args(engine.url)
    options = dict(engine_options)
    options.pop("context", None)  # SQLAlchemy's own adapters
    # Left to itself the pool waits ever longer between tries, and so for minutes after the
    # database is back.
    pool: Any = {"min_size": 1, "max_size": 3, "timeout": 5, "reconnect_timeout": 5}
    return App(connector=PsycopgConnector(kwargs=options, configure=_prepare, **pool))


def _register(queue: App, name: str, task: Task) -> None:
    retry = RetryStrategy(wait=5, retry_exceptions=[OperationalError])

    @queue.task(name=name, pass_context=True, retry=retry)
    def run(context: JobContext, /, **arguments: Any) -> None:
        task(earlier_attempts=context.job.attempts, **arguments)


async def _beat_and_revive(queue: App, worker: Worker) -> None:
    """Show that this worker lives, and queue again the jobs of those that do not.

    procrastinate's own heartbeat ends at its first error or when it is asked to stop, and it
    revives no job.
    """
    manager = queue.job_manager
    last_round = time.time()  # the monotonic clock may stand still while a laptop sleeps
    patient_until = 0.0
    while True:
        try:
            if worker.worker_id is not None:
                await manager.update_heartbeat(worker.worker_id)
            stalled = await manager.get_stalled_jobs(seconds_since_heartbeat=STALLED_SECONDS)
            # After a sleep, or with the database away, every worker has been silent. The others
            # get time to show that they live.
            if time.time() - last_round > STALLED_SECONDS / 2:
                patient_until = time.monotonic() + STALLED_SECONDS / 2
            last_round = time.time()
            if time.monotonic() >= patient_until:
                for job in stalled:
                    await manager.retry_job(job)
        except (ConnectorException, psycopg.Error) as error:
            # Another worker was first, or the database is away.
            _warn("Could not revive stalled jobs", error)
        await asyncio.sleep(HEARTBEAT_SECONDS)


@contextmanager
def _on_stop(stop: Callable[[], None]) -> Iterator[None]:
    """Call `stop` at the first Ctrl+C or SIGTERM. procrastinate cannot do this on Windows."""
    loop = asyncio.get_running_loop()
    earlier = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}

    def restore() -> None:
        for number, handler in earlier.items():
            signal.signal(number, handler)

    def handle(*_: object) -> None:
        restore()
        loop.call_soon_threadsafe(stop)

    for number in earlier:
        signal.signal(number, handle)
    try:
        yield
    finally:
        restore()


async def _work_until_stopped(queue: App) -> None:
    stopping = asyncio.Event()
    worker: Any = _CarefulWorker(
        queue,
        fetch_job_polling_interval=HEARTBEAT_SECONDS,
        delete_jobs="always",
        install_signal_handlers=False,
    )

    def stop() -> None:
        stopping.set()
        worker.stop()

    async with queue.open_async():
        beating = asyncio.create_task(_beat_and_revive(queue, worker))
        with _on_stop(stop):
            while not stopping.is_set():
                try:
                    await worker.run()
                except ConnectorException as error:
                    # The database is away, or another worker struck this one off.
                    _warn("The worker lost the queue, and will join it again", error)
                    worker.worker_id = None
                    await asyncio.sleep(HEARTBEAT_SECONDS)
        beating.cancel()


def work(engine: Engine, tasks: Mapping[str, Task]) -> None:
    """Run jobs until stopped. A task gets a job's arguments, and `earlier_attempts`."""
    queue = _queue_in(engine)
    for name, task in tasks.items():
        _register(queue, name, task)
    # psycopg's async mode cannot use Windows' default loop.
    new_loop = asyncio.SelectorEventLoop if sys.platform == "win32" else None
    with asyncio.Runner(loop_factory=new_loop) as runner:
        runner.run(_work_until_stopped(queue))
