"""tacroom worker, and the one that `tacroom serve` keeps by itself."""

import os
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from tacroom.cli.options import DataDir, Demo
from tacroom.cli.signals import exit_on_signals
from tacroom.cli.startup import existing_database, importing

if TYPE_CHECKING:
    from sqlalchemy import Engine


def _leave_with_parent() -> None:
    """End this process when the server that started it ends, and so closes its standard input."""
    # On Windows, loading a numerical library can hang while a thread reads standard input.
    # So the pipe is moved to another descriptor.
    pipe = os.dup(0)
    with Path(os.devnull).open("rb") as nothing:
        os.dup2(nothing.fileno(), 0)

    def wait() -> None:
        os.read(pipe, 1)  # returns when the parent's end of the pipe closes, however it died
        os._exit(0)

    threading.Thread(target=wait, daemon=True).start()


def worker(
    data_dir: DataDir = None,
    demo: Demo = False,
    child: Annotated[bool, Option("--child", hidden=True)] = False,
) -> None:
    """Run long jobs. Start more on any machine that reaches the database."""
    with importing():
        from tacroom.logs import start_logging
        from tacroom.settings import read_settings
        from tacroom.store import job_worker
        from tacroom.workflow.studies import standardisations, studies

    start_logging(read_settings().log_level)
    exit_on_signals()
    if child:
        _leave_with_parent()
        if sys.platform != "win32":
            os.nice(5)  # the meeting comes first
    with existing_database(data_dir, demo) as engine:
        if not child:
            print("Waiting for jobs. Press Ctrl+C to stop.")
        tasks = {
            standardisations.TASK: partial(standardisations.perform, engine),
            studies.TASK: partial(studies.perform, engine),
        }
        job_worker.work(engine, tasks)


def _supervise(engine: "Engine", stopping: threading.Event) -> None:
    from sqlalchemy.exc import DBAPIError

    from tacroom.store.jobs import has_jobs

    command = [sys.executable, "-m", "tacroom", "worker", "--child"]
    url = engine.url.render_as_string(hide_password=False)
    environment = os.environ | {"TACROOM_DATABASE_URL": url}
    flags = 0
    if sys.platform == "win32":
        # The meeting comes first, and Ctrl+C is for the server.
        flags = subprocess.BELOW_NORMAL_PRIORITY_CLASS | subprocess.CREATE_NEW_PROCESS_GROUP
    process = None
    while not stopping.wait(1):
        if process is not None and process.poll() is None:
            continue
        with suppress(DBAPIError):  # the database may be away for a while
            if has_jobs(engine):
                process = subprocess.Popen(
                    command, stdin=subprocess.PIPE, env=environment, creationflags=flags
                )
    if process:
        process.kill()  # a job that it holds runs again
        # On Windows that may have been only a launcher. Closing the pipe ends the worker itself.
        process.communicate()


@contextmanager
def supervised_worker(engine: "Engine") -> Iterator[None]:
    """Keep a worker for the server, and start it again if it dies.

    It starts only when there is first a job, so that an idle server needs no memory for it.
    """
    stopping = threading.Event()
    thread = threading.Thread(target=_supervise, args=(engine, stopping), daemon=True)
    thread.start()
    try:
        yield
    finally:
        stopping.set()
        thread.join(15)
