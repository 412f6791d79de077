"""Start the demo by a user's command, adopt a TAC, fetch its papers, and stop.

    python tests/smoke.py uv run start.py

It needs only the standard library, so that it can check an installation from outside.
"""

import html
import os
import re
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from urllib.parse import urlencode
from urllib.request import HTTPCookieProcessor, ProxyHandler, build_opener

REVIEW = "/stocks/horse-mackerel/procedures/midwater-tac/reviews/2014"
PUBLISHED_TAC = "38\u00a0115"


def field_of(page, name):
    return html.unescape(re.search(rf'name="{name}" value="([^"]*)"', page)[1])


def address_in(log, server):
    deadline = time.monotonic() + 900
    while time.monotonic() < deadline and server.poll() is None:
        if address := re.search(r"is at (\S+) ", log.read_text(errors="replace")):
            return address[1]
        time.sleep(0.1)
    raise AssertionError("The server did not start.")


def adopt_and_print(address):
    browser = build_opener(HTTPCookieProcessor(), ProxyHandler({}))

    def fetch(path, **form):
        body = urlencode(form).encode() if form else None
        with browser.open(address + path, body, timeout=180) as response:
            return response.read()

    fetch("/sign-in/demo/chair", csrf=field_of(fetch("/sign-in").decode(), "csrf"))
    review = fetch(f"{REVIEW}?gap.survey.2012=3").decode()
    adopting = review.partition('id="adopting"')[2]
    form = {name: field_of(adopting, name) for name in ("csrf", "choices", "basis", "seen")}
    adopted = fetch(f"{REVIEW}/recommendations", reason="Agreed", **form).decode()
    assert PUBLISHED_TAC in adopted
    paper = re.search(r'href="([^"]*/recommendations/\d+/paper)\.pdf', adopted)[1]
    assert fetch(f"{paper}.pdf").startswith(b"%PDF")
    assert fetch(f"{paper}.docx").startswith(b"PK")


def smoke(command, folder, environment=None):
    """Give what the command printed."""
    log = folder / "printed.log"
    serve = ["serve", "--demo", "--port", "0", "--data-dir", str(folder / "data")]
    if sys.platform == "win32":
        apart = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
    else:
        apart = {"start_new_session": True}
    with log.open("w") as output:
        server = subprocess.Popen(
            [*command, *serve], stdout=output, stderr=output, env=environment, **apart
        )
    try:
        adopt_and_print(address_in(log, server))
    finally:
        # As a terminal does, tell every process that the command started.
        if server.poll() is None and sys.platform == "win32":
            server.send_signal(signal.CTRL_BREAK_EVENT)
        elif server.poll() is None:
            os.killpg(server.pid, signal.SIGINT)
        server.wait(60)
        print(log.read_text(errors="replace"))
    assert not (folder / "data" / "postgres" / "postmaster.pid").exists(), "PostgreSQL still runs."
    return log.read_text(errors="replace")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        smoke(sys.argv[1:], Path(scratch))
    print("A TAC was adopted, and its papers were made.")
