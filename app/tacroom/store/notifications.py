"""Telling every server process that something changed, through LISTEN and NOTIFY."""

import logging
import threading
from collections.abc import Callable

import psycopg
from sqlalchemy import Engine, func, select
from sqlalchemy.orm import Session

CHANNEL = "tacroom"


def notify(session: Session, topic: str, key: int) -> None:
    """Sent when the transaction commits. It only says where to look, as a payload may hold just 8,000 bytes."""
    session.execute(select(func.pg_notify(CHANNEL, f"{topic} {key}")))


class Listener(threading.Thread):
    """One connection for the whole process. A thread, because psycopg's async mode fails on Windows' event loop.

    PostgreSQL keeps nothing for a listener that was away, so each new connection is heard as ("connected", 0).
    """

    def __init__(self, engine: Engine, heard: Callable[[str, int], None]) -> None:
        super().__init__(daemon=True)
        self.engine, self.heard = engine, heard
        self.stopping = threading.Event()
        self.is_listening = False

    def run(self) -> None:
        while not self.stopping.is_set():
            try:
                self._listen()
            except psycopg.Error as error:
                if self.is_listening and not self.stopping.is_set():
                    logging.getLogger("tacroom").warning(
                        "Lost the database's notifications: %s", error
                    )
            self.is_listening = False
            self.stopping.wait(0.5)

    def _listen(self) -> None:
        options = self.engine.dialect.create_connect_args(self.engine.url)[1]
        with psycopg.connect(
            **{"connect_timeout": 10, "tcp_user_timeout": 10_000, **options}, autocommit=True
        ) as link:
            link.execute(f"LISTEN {CHANNEL}")
            self.is_listening = True
            self.heard("connected", 0)
            while not self.stopping.is_set():
                for message in link.notifies(timeout=2):
                    topic, _, key = message.payload.partition(" ")
                    self.heard(topic, int(key) if key.isdecimal() else 0)
                link.execute(
                    "SELECT 1"
                )  # a connection that died in silence shows only when it is used
