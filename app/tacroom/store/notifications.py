"""Telling every server process that something changed, through LISTEN and NOTIFY."""

import logging
import threading
from collections.abc import Callable

import psycopg
from sqlalchemy import Engine, func, select
from sqlalchemy.orm import Session

CHANNEL = "tacroom"
_log = logging.getLogger("tacroom")


def notify(session: Session, topic: str, key: int) -> None:
    """Tell every listener, once the transaction commits.

    The message only says where to look, as it may hold just 8,000 bytes.
    """
    session.execute(select(func.pg_notify(CHANNEL, f"{topic} {key}")))


class Listener(threading.Thread):
    """A listener hears notifications for the whole process, on one connection.

    It is a thread, because psycopg's async mode fails on Windows' event loop. PostgreSQL keeps
    nothing for a listener that was away, so each new connection is heard as ("connected", 0).
    """

    def __init__(self, engine: Engine, heard: Callable[[str, int], None]) -> None:
        super().__init__(daemon=True)
        self.engine = engine
        self.heard = heard
        self.stopping = threading.Event()
        self.is_listening = False

    def run(self) -> None:
        while not self.stopping.is_set():
            try:
                self._listen()
            except psycopg.Error as error:
                if self.is_listening and not self.stopping.is_set():
                    _log.warning("Lost the database's notifications: %s", error)
            self.is_listening = False
            self.stopping.wait(0.5)

    def _listen(self) -> None:
        _, engine_options = self.engine.dialect.create_connect_args(self.engine.url)
        options = {"connect_timeout": 10, "tcp_user_timeout": 10_000, **engine_options}
        with psycopg.connect(**options, autocommit=True) as link:
            link.execute(f"LISTEN {CHANNEL}")
            self.is_listening = True
            self.heard("connected", 0)
            while not self.stopping.is_set():
                for message in link.notifies(timeout=2):
                    topic, _, key = message.payload.partition(" ")
                    self.heard(topic, int(key) if key.isdecimal() else 0)
                # A connection that died in silence shows only when it is used.
                link.execute("SELECT 1")
