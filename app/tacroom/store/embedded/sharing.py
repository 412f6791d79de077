"""Sharing one server among processes: the first starts it, and the last to leave stops it."""

import logging
import secrets
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from filelock import FileLock, Timeout
from sqlalchemy import URL

from tacroom.errors import InputError
from tacroom.logs import log
from tacroom.store.embedded import windows
from tacroom.store.embedded.cluster import Cluster
from tacroom.store.embedded.system_user import make_private


def _others_remain(processes: Path) -> bool:
    """Each process holds a lock on a file in this folder. The system frees it however that ends."""
    remain = False
    for path in processes.glob("*.lock"):
        try:
            with FileLock(path, timeout=0):
                pass
            path.unlink(missing_ok=True)
        except Timeout:
            remain = True
    return remain


def _join(cluster: Cluster, processes: Path, presence: FileLock) -> None:
    is_in_use = _others_remain(processes)
    try:
        cluster.start(is_in_use)
        presence.acquire()
    except (KeyboardInterrupt, SystemExit):
        if not is_in_use:
            cluster.stop()
        raise


def _keep_running(cluster: Cluster, turn: FileLock, leaving: threading.Event) -> None:
    while not leaving.wait(0.5):
        if cluster.postmaster():
            continue
        log(logging.WARNING, "The embedded PostgreSQL has stopped, and is being started again")
        try:
            with turn:
                cluster.start(is_in_use=True)
        except (InputError, OSError) as error:
            log(logging.ERROR, str(error))
            leaving.wait(2)


@contextmanager
def embedded_postgres(data_dir: Path) -> Iterator[URL]:
    """Start the folder's server or join it, and start it again if it dies."""
    data_dir = data_dir.expanduser().resolve()
    cluster = Cluster(data_dir)
    processes = data_dir / "processes"
    turn = FileLock(processes / "turn")  # held by whoever starts or stops the server
    presence = FileLock(processes / f"{secrets.token_hex(8)}.lock", thread_local=False)
    try:
        make_private(data_dir)
        make_private(processes)
        with turn:
            _join(cluster, processes, presence)
    except OSError as error:
        raise InputError(
            f"Cannot use {data_dir} for data: {error.strerror}. Choose another with --data-dir."
        ) from None

    leaving = threading.Event()
    keeper = threading.Thread(target=_keep_running, args=(cluster, turn, leaving), daemon=True)
    keeper.start()

    def leave() -> None:
        leaving.set()
        keeper.join()
        with turn:
            presence.release()
            if not _others_remain(processes):
                cluster.stop()

    with ExitStack() as stack:
        if sys.platform == "win32":
            stack.enter_context(windows.when_console_closes(leave))
        stack.callback(leave)
        yield cluster.url()
