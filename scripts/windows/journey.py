"""Takes an installed tacroom through a year's work on Windows. Usage: python journey.py FOLDER

It works in a new folder inside FOLDER, and stops at the first step that fails.
"""

import re
import socket
import struct
import sys
import time
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import httpx2
import psutil
from console import Console, until

from tacroom.bundled import example_file
from tacroom.store.embedded import Cluster

CASE = Path(__file__).parents[2] / "tests" / "data" / "horse-mackerel"
STOCK = "/stocks/carapau"
PROCEDURE = f"{STOCK}/procedures/tac"
REVIEW = f"{PROCEDURE}/reviews/2014"
PAPER = f"{REVIEW}/recommendations/1/paper.pdf"
PUBLISHED_TAC = "38\u00a0115"
STARTED = time.monotonic()


def passed(step):
    print(f"{time.monotonic() - STARTED:4.0f} s  {step}", flush=True)


def checked(response):
    assert response.is_success, f"{response.url}: {response.status_code} {response.text[-2000:]}"
    return response


class Chair:
    """One person with every role, who has a browser and a token for the API."""

    def __init__(self):
        self.browser = httpx2.Client(timeout=180, follow_redirects=True, trust_env=False)
        self.token = ""

    def get(self, path):
        return checked(self.browser.get(path))

    def send(self, page, action, fields, files=None):
        csrf = re.search(r'name="csrf" value="(\w+)"', self.get(page).text)[1]
        return checked(self.browser.post(action, data={"csrf": csrf, **fields}, files=files))

    def call(self, path, body=None, method="POST", files=None):
        headers = {"Authorization": f"Bearer {self.token}"}
        address = f"/api/v1{path}"
        response = self.browser.request(method, address, json=body, files=files, headers=headers)
        return checked(response).json()


@contextmanager
def serving(folder, chair):
    server = Console(folder.with_suffix(".log"), "serve", "--port", "0", "--data-dir", folder)
    try:
        chair.browser.base_url = server.printed(r"is at (\S+) ")
        chair.get("/healthz")
        yield server
    finally:
        server.kill()


def run(folder, *arguments):
    command = Console(folder.with_suffix(".out"), *arguments, "--data-dir", folder)
    assert command.process.wait(180) == 0, command.log.read_text("utf-8")


def has_stopped_cleanly(folder):
    cluster = Cluster(folder)
    last_line = cluster.log.read_bytes().splitlines()[-1]
    return not cluster.postmaster() and b"database system is shut down" in last_line


def create_account(chair, link):
    person = {"name": "José 王", "email": "jose@example.org", "password": "a long enough phrase"}
    chair.send(link, link, person | {"group": "Pelágicos"})
    page = chair.send("/account", "/account/tokens", {"name": "journey"})
    chair.token = re.search(r'data-copy="([^"]+)"', page.text)[1]


def upload(chair):
    chair.call("/groups/1/stocks", {"name": "Carapau"})
    files = {"file": ("índices 指数.csv", (CASE / "data.csv").read_bytes())}
    staged = f"{STOCK}/uploads/{chair.call(f'{STOCK}/uploads', files=files)['upload']}"
    basis = chair.call(f"{staged}/preview")["basis"]
    chair.call(f"{staged}/save", {"basis": basis, "reason": "Published indices"})


def approve_rule(chair):
    rule = (CASE / "rule.toml").read_text("utf-8")
    chair.call(f"{STOCK}/procedures", {"name": "TAC", "rule": rule})
    chair.call(f"{PROCEDURE}/versions/1/approval", {"from_year": 2014, "reason": "Agreed"})
    chair.call(f"{PROCEDURE}/tacs/2013", {"value": 34650, "reason": "As set"}, "PUT")


def ask_slow_question(chair):
    page = chair.get(f"{REVIEW}?ask=certainty&cv=20").text
    assert "Nine draws in ten give" in page, page


def adopt(chair):
    decisions = [{"series": "survey", "year": 2012, "rule": 3}]
    basis = chair.call(f"{REVIEW}/compute", {"decisions": decisions})["basis"]
    adopting = {"basis": basis, "decisions": decisions, "reason": "All three rules agree"}
    chair.call(f"{REVIEW}/recommendations", adopting)
    assert PUBLISHED_TAC in chair.get(REVIEW).text


def start_fit(chair):
    names = ("model.toml", "data.csv", "history.csv")
    files = [("files", (name, example_file(name))) for name in names]
    return chair.send(f"{STOCK}/fits", f"{STOCK}/fits/uploads", {}, files).url.path


def crowd_the_port(chair):
    """Phones drop connections before they are accepted, and hold more than select() takes."""
    address = (chair.browser.base_url.host, chair.browser.base_url.port)
    with ExitStack() as stack:
        for _ in range(100):
            with socket.create_connection(address) as phone:
                phone.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("HH", 1, 0))
        phones = [stack.enter_context(socket.create_connection(address, 60)) for _ in range(600)]
        for phone in (phones[-1], phones[0]):
            phone.sendall(b"GET /livez HTTP/1.1\r\nHost: 127.0.0.1\r\n\r\n")
            assert phone.recv(12) == b"HTTP/1.1 200"


def cut_power(server, folder):
    postmaster = Cluster(folder).postmaster()
    database = [postmaster, *postmaster.children()]
    server.kill()
    for process in database:
        with suppress(psutil.NoSuchProcess):
            process.kill()
    psutil.wait_procs(database, 20)


def work(home, chair):
    folder = home / "données 数据"
    with serving(folder, chair) as server:
        create_account(chair, server.printed(r"one-time link: (\S+)\s"))
        passed("Started, and created the administrator")
        upload(chair)
        approve_rule(chair)
        passed("Uploaded indices, and approved a rule")
        ask_slow_question(chair)
        passed("A worker answered a slow question")
        adopt(chair)
        passed("Adopted the published TAC")
        paper = chair.get(PAPER).content
        assert paper.startswith(b"%PDF-") and b"%%EOF" in paper[-10:]
        (home / "paper.pdf").write_bytes(paper)
        passed("Made its paper as a PDF")
        running = start_fit(chair)
        until(lambda: chair.get(running).url.path == f"{STOCK}/fits/1", 300)
        passed("A job fitted a stock model")
        crowd_the_port(chair)
        passed("Answered after 100 dropped connections, with 600 open")
        run(folder, "doctor", "--port", str(chair.browser.base_url.port))
        run(folder, "backup", "--output", home / "cópia.zip")
        passed("Ran the doctor and a backup while serving")
        server.press_ctrl_c()
        assert has_stopped_cleanly(folder)
        passed("Ctrl+C stopped the server, its workers and the database")
    return folder


def stop_in_other_ways(folder, chair):
    with serving(folder, chair) as server:
        assert PUBLISHED_TAC in chair.get(REVIEW).text
        chair.get(PAPER)
        running = start_fit(chair)
        until(lambda: len(server.pythons()) == 5)  # with a worker of each kind, and two launchers
        server.kill()
        passed("Started again. Killed with a job to do, it left no worker behind")
    with serving(folder, chair) as server:
        until(lambda: chair.get(running).url.path == f"{STOCK}/fits/2", 300)
        passed("Took over the database, and finished the job")
        worker = Console(folder.with_suffix(".out"), "worker", "--data-dir", folder)
        worker.printed("(Waiting) for jobs")
        worker.press_ctrl_c()
        passed("Ctrl+C stopped a second worker")
        chair.call("/groups/1/stocks", {"name": "Last before the cut"})
        cut_power(server, folder)
    with serving(folder, chair) as server:
        assert b"automatic recovery" in Cluster(folder).log.read_bytes()
        assert "Last before the cut" in chair.get("/").text
        passed("Lost nothing when every process was killed")
        server.close_window()
        assert has_stopped_cleanly(folder)
        passed("The event of a closing window stopped the database")


def restore(home):
    folder = home / "restaurée"
    run(folder, "restore", home / "cópia.zip")
    run(folder, "doctor")
    run(folder, "export", "carapau", "--output", home / "dossiê.zip")
    verifying = Console(home / "verify.out", "verify", home / "dossiê.zip")
    assert verifying.process.wait(180) == 0, verifying.log.read_text("utf-8")
    passed("Restored the backup, ran the doctor on it, and verified a bundle from it")


def main():
    home = Path(sys.argv[1]) / f"journey {time.strftime('%H%M%S')}"
    home.mkdir()
    chair = Chair()
    try:
        stop_in_other_ways(work(home, chair), chair)
        restore(home)
    finally:
        for database in home.glob("*/postgres"):
            Cluster(database.parent).stop()


if __name__ == "__main__":
    main()
