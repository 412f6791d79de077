"""What runs inside a worker process.

This file imports little, so that the process is deaf to Ctrl+C before the libraries load.
"""

import multiprocessing
import os
import signal
import sys
import threading
import traceback
from contextlib import suppress
from multiprocessing.connection import Connection

import psutil

from tacroom.errors import InputError

NICENESS = 5  # as for long jobs, so that a trial cannot starve a question


class _DroppedError(Exception):
    """Nobody waits for the answer any more."""


def _leave_with_server() -> None:
    server = multiprocessing.parent_process()
    if server is not None:
        server.join()  # returns however the server ended
        os._exit(0)


def _lower_priority() -> None:
    if sys.platform == "win32":
        psutil.Process().nice(psutil.BELOW_NORMAL_PRIORITY_CLASS)
    else:
        os.nice(NICENESS)


def serve(pipe: Connection) -> None:
    """Run each piece of work that the server sends. A `None` from the server drops the one in hand.

    The answers are pairs of a kind and its content: any number of ("progress", share), and then
    one of "done", "dropped", "refused" and "failed".
    """
    # Ctrl+C reaches the whole process group, and it is for the server to stop its workers.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_leave_with_server, daemon=True).start()
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    from tacroom.store.records import StockRecords

    def report(share: float) -> None:
        if pipe.poll():
            raise _DroppedError
        pipe.send(("progress", share))

    records = StockRecords()
    is_first = True
    with suppress(EOFError, OSError):
        while True:
            message = pipe.recv()
            if message is None:
                continue  # the work to be dropped had already ended
            if is_first:
                _lower_priority()  # only now, since reading the first message loads the libraries
                is_first = False
            work, entries = message
            pipe.send(("progress", 0.0))
            if entries is not None:  # None means the same records as last time
                records = StockRecords().extended(entries)
            try:
                pipe.send(("done", work(records, report)))
            except _DroppedError:
                pipe.send(("dropped", None))
            except InputError as error:
                pipe.send(("refused", str(error)))
            except Exception:
                pipe.send(("failed", traceback.format_exc()))
