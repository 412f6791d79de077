"""The server's event loop on Windows, where neither of asyncio's own will do.

The proactor loop closes the listening socket for good when one accept fails, as it does when a
phone leaves the network while connecting. The selector loop ends at its 513th socket.
"""

import asyncio
import errno
import select
import socket
from selectors import EVENT_READ, EVENT_WRITE, SelectorKey, SelectSelector
from typing import Any

MOST_SOCKETS = 512  # that Python's select() takes on Windows
_TURN_SECONDS = 0.01


def _ready(keys: list[SelectorKey], timeout: float) -> list[tuple[SelectorKey, int]]:
    readers = [key.fd for key in keys if key.events & EVENT_READ]
    writers = [key.fd for key in keys if key.events & EVENT_WRITE]
    # Windows reports a failed connection in the third list.
    readable, writable, failed = select.select(readers, writers, writers, timeout)
    events = dict.fromkeys(readable, EVENT_READ)
    for descriptor in writable + failed:
        events[descriptor] = events.get(descriptor, 0) | EVENT_WRITE
    return [(key, events[key.fd]) for key in keys if key.fd in events]


class BatchedSelector(SelectSelector):
    """With too many sockets for one select(), it asks about them in turn."""

    def select(self, timeout: float | None = None) -> list[tuple[SelectorKey, int]]:
        if len(self.get_map()) <= MOST_SOCKETS:
            return super().select(timeout)
        keys = list(self.get_map().values())
        ready = []
        for start in range(MOST_SOCKETS, len(keys), MOST_SOCKETS):
            ready += _ready(keys[start : start + MOST_SOCKETS], 0)
        # Only the first batch is waited for, and briefly. The loop then asks again.
        wait = 0.0 if ready else _TURN_SECONDS
        if timeout is not None:
            wait = min(wait, max(timeout, 0))
        return _ready(keys[:MOST_SOCKETS], wait) + ready


class QuietListener(socket.socket):
    """asyncio logs a traceback for each failed accept, unless it is a ConnectionAbortedError."""

    def accept(self) -> tuple[socket.socket, Any]:
        try:
            return super().accept()
        except OSError as error:
            if error.errno in (errno.ECONNRESET, errno.ENOTCONN):  # the caller has left
                raise ConnectionAbortedError from error
            raise


def new_loop() -> asyncio.AbstractEventLoop:
    return asyncio.SelectorEventLoop(BatchedSelector())
