"""Whether members' questions slow the room: python benchmarks/heavy_questions.py

Five members ask for the hindcast of a made-up stock with 30 series and a gap in each, and ask
again with another what-if as soon as they have the answer. The chair's changes are timed with and
without them, in turns.
"""

import asyncio
import html
import os
import re
import socket
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from http.client import HTTPException
from itertools import count
from pathlib import Path

import numpy as np
from live_meeting import Chair, broadcast, demo, report

from tacroom.store.database import open_database, open_session
from tacroom.workflow.demo import demo_user
from tacroom.workflow.reviews import procedures
from tacroom.workflow.series import uploads
from tacroom.workflow.stocks.stocks import create_stock

MEMBERS = 5
FOLLOWERS = 20
ROUNDS = 3
NAMES = [f"index_{number}" for number in range(30)]
YEARS = range(1960, 2024)
REVIEW = "/stocks/made-up/procedures/tac/reviews/2024"


def rule_text() -> str:
    lines = [
        "format = 1",
        'name = "Made up"',
        'unit = "t"',
        'result = "tac"',
        "decimals = 0",
        "[series]",
    ]
    for at, name in enumerate(NAMES):
        lines.append(f'{name} = {{ companion = "{NAMES[at - 1]}", missing = 1 }}')
    lines += ["[parameters]", "scale = 1", "[steps]"]
    for name in NAMES:
        lines.append(f'j_{name} = "mean({name}[year-5:year-1]) / mean({name}[1980:2010])"')
    total = " + ".join(f"j_{name}" for name in NAMES)
    return "\n".join([*lines, f'tac = "scale * previous_tac * ({total}) / {len(NAMES)}"'])


def simulated_values() -> str:
    random = np.random.default_rng(1)
    lines = [",".join(["year", *NAMES])]
    for year in YEARS:
        cells = [f"{value:.3f}" for value in random.lognormal(0, 0.2, len(NAMES))]
        for at in range(len(NAMES)):
            if year == YEARS[-1] - 1 - at % 4:
                cells[at] = "NA"
        lines.append(",".join([str(year), *cells]))
    return "\n".join(lines)


def add_stock(folder: Path) -> None:
    with open_database(folder, None) as engine, open_session(engine) as session:
        access = create_stock(session, demo_user(session, "scientist"), 1, "Made up")
        matches = dict.fromkeys(NAMES, procedures.NEW_SERIES)
        procedures.add_procedure(access, "TAC", rule_text(), matches, last_tac=(2023, 1000))
        upload = uploads.stage(access, "simulated.csv", simulated_values().encode())
        as_read = uploads.Corrections()
        preview = uploads.preview_upload(access, upload, as_read)
        uploads.save_upload(access, upload, as_read, preview.basis, "Simulated.")


class Member(Chair):
    what_ifs = count(1)  # no two questions are alike, so none is shared or remembered

    def __init__(self, port: int) -> None:
        super().__init__(port, "member")
        self.connection.close()
        self.connection.timeout = 300
        self.is_stopping = False
        self.answers = 0

    def keep_asking(self) -> None:
        with suppress(OSError, HTTPException):  # `stop` cuts the connection
            while not self.is_stopping:
                scale = 1 + next(self.what_ifs) / 1000
                page = self.ask(f"{REVIEW}?ask=record&set.scale={scale}")
                for address in re.findall(r'data-awaited="\w+" data-address="([^"]+)"', page):
                    page = self.ask(html.unescape(address))
                if "Mean move" in page:
                    self.answers += 1

    def stop(self) -> None:
        self.is_stopping = True
        if self.connection.sock:
            self.connection.sock.shutdown(socket.SHUT_RDWR)


@contextmanager
def asking(port: int) -> Iterator[list[Member]]:
    members = [Member(port) for _ in range(MEMBERS)]
    threads = [threading.Thread(target=member.keep_asking) for member in members]
    for thread in threads:
        thread.start()
    try:
        yield members
    finally:
        for member, thread in zip(members, threads, strict=True):
            member.stop()
            thread.join()


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, demo(folder) as port:
        add_stock(Path(folder))
        print(
            f"{os.cpu_count()} cores, shared by the server, its workers, PostgreSQL and this client"
        )
        usual: list[float] = []
        loaded: list[float] = []
        answers = 0
        meetings = count(1)
        for _ in range(ROUNDS):
            usual += asyncio.run(broadcast(Chair(port), port, next(meetings), FOLLOWERS))
            with asking(port) as members:
                loaded += asyncio.run(broadcast(Chair(port), port, next(meetings), FOLLOWERS))
            answers += sum(member.answers for member in members)
        if not answers:
            raise SystemExit("No member had an answer, so the figures would show nothing.")
        report(f"A hake change reaches the last of {FOLLOWERS}", usual)
        report(f"The same while {MEMBERS} members ask", loaded, usual)
        print(f"The slowest took {1000 * max(usual):.0f} ms and {1000 * max(loaded):.0f} ms.")
        print(f"Meanwhile the members had {answers} answers.")


if __name__ == "__main__":
    main()
