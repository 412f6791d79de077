"""What several test files share."""

import html
import io
import os
import re
import shutil
import socket
import subprocess
import time
import urllib.request
from pathlib import Path

import docx
import httpx
import openpyxl
import pytest
from fastapi.testclient import TestClient

from tacroom.assessment.model import read_model
from tacroom.bundled import example_file
from tacroom.intake import read_series, series_named
from tacroom.rules import Case, Decisions, parse_rule
from tacroom.workflow.reviews.choices import Choices
from tacroom.workflow.reviews.recommendations import adopt
from tacroom.workflow.reviews.reviews import open_review
from tacroom.workflow.series import uploads
from tests.processes import Forked

ROOT = Path(__file__).parents[1]
DATA = ROOT / "tests" / "data"
# Other people's data, which is not part of the project.
REFERENCE = Path(os.environ.get("TACROOM_REFERENCE_DATA", ROOT.parent / "shared"))
MIDWATER = "/stocks/horse-mackerel/procedures/midwater-tac"
REVIEW = f"{MIDWATER}/reviews/2014"
SURVEY_2012 = ("survey", 2012)
HOSTILE = '=1+1 <b>bold</b> #panic() "); quit() Brandão <script>alert(1)</script>'


def program(*names):
    return next(filter(None, map(shutil.which, names)), None) or pytest.skip(
        f"{names[0]} is not on PATH"
    )


def reference(path):
    return (
        REFERENCE / path
        if (REFERENCE / path).exists()
        else pytest.skip("the reference data are not here")
    )


def rule_of(steps, series="a = {}\nb = {}", parameters="", decimals=6, top=""):
    """A rule whose result is its step `x`. A bare formula stands for that step."""
    steps = steps if "= " in steps and '"' in steps else f'x = """{steps}"""'
    head = f'format = 1\nname = "test"\nunit = "t"\nresult = "x"\ndecimals = {decimals}\n{top}'
    return parse_rule(f"{head}\n[series]\n{series}\n[parameters]\n{parameters}\n[steps]\n{steps}")


def published(folder, year, previous=None, missing=None, **parameters):
    rule = parse_rule((DATA / folder / "rule.toml").read_text(encoding="utf-8"))
    series = series_named(read_series((DATA / folder / "data.csv").read_bytes()), rule.file.series)
    return rule, Case(year, series, previous, parameters, Decisions(missing))


def save(access, text, reason="New values", filename="values.csv", **corrections):
    upload, wanted = (
        uploads.stage(access, filename, text.encode()),
        uploads.Corrections(**corrections),
    )
    return uploads.save_upload(
        access, upload, wanted, uploads.preview_upload(access, upload, wanted).basis, reason
    )


def adopt_now(access, choices=None, year=2014, procedure="midwater-tac", reason="Agreed", **more):
    basis = open_review(access.records, procedure, year).basis
    return adopt(
        access,
        procedure,
        year,
        Choices({SURVEY_2012: 3}) if choices is None else choices,
        basis,
        reason,
        **more,
    )


def words_of(response):
    """A page's text, with plain spaces."""
    return " ".join(html.unescape(re.sub(r'<(?:[^>"]|"[^"]*")*>', " ", response.text)).split())


def field_of(response, name):
    return html.unescape(re.search(rf'name="{re.escape(name)}" value="([^"]*)"', response.text)[1])


def form_of(response, form_id):
    """A form's hidden fields, as a browser would send them."""
    form = response.text.partition(f'id="{form_id}"')[2].partition("</form>")[0]
    fields = re.findall(r'type="hidden" name="([^"]*)" value="([^"]*)"', form)
    return {name: html.unescape(value) for name, value in fields}


class Browser(TestClient):
    def __init__(self, app, role=None, **more):
        super().__init__(app, base_url="http://localhost", follow_redirects=False, **more)
        self._csrf = {}  # by the cookies that it was given for
        if role:
            assert self.submit(f"/sign-in/demo/{role}").status_code == 303

    def submit(self, address, data=None, **more):
        if not (csrf := self._csrf.get(str(self.cookies))):
            csrf = field_of(self.get("/sign-in"), "csrf")
            self._csrf[str(self.cookies)] = csrf
        return self.post(address, data={"csrf": csrf, **(data or {})}, **more)

    def use_token(self):
        token = re.search(
            r"tacroom_[\w-]{20,}", self.submit("/account/tokens", {"name": "test"}).text
        )[0]
        self.headers["Authorization"] = f"Bearer {token}"
        return self


class Server:
    """`tacroom serve` in a process of its own: forked, or started afresh by `command`."""

    def __init__(self, folder, *options, port=0, command=None, environment=None, **more):
        self.folder, self.options, self.port, self.command, self.more = (
            folder,
            options,
            port,
            command,
            more,
        )
        self.environment = {k: v for k, v in os.environ.items() if not k.startswith("TACROOM_")} | (
            environment or {}
        )

    def start(self):
        self.log = Path(f"{self.folder}-{id(self)}.log")
        arguments = [
            "serve",
            "--data-dir",
            str(self.folder),
            "--port",
            str(self.port),
            *self.options,
        ]
        more = {"env": self.environment, **self.more}
        with self.log.open("w") as log:
            if self.command:
                self.process = subprocess.Popen(
                    [*self.command, *arguments], stdout=log, stderr=log, **more
                )
            else:
                self.process = Forked(arguments, self.log, self.log, **more)
        deadline = time.monotonic() + 90
        while time.monotonic() < deadline and self.process.poll() is None:
            if address := re.search(r"is at (\S+)", self.output):
                self.url, self.port = address[1], self.port or int(address[1].rpartition(":")[2])
                with urllib.request.urlopen(
                    f"http://127.0.0.1:{self.port}/healthz", timeout=30
                ) as health:
                    assert health.status == 200
                return self
            time.sleep(0.05)
        self.stop()
        raise AssertionError(f"The server did not start:\n{self.output}")

    @property
    def output(self):
        return self.log.read_text(encoding="utf-8")

    def stop(self):
        self.process.terminate()
        return self.process.wait(30)

    __enter__ = start

    def __exit__(self, *_):
        self.stop()


def press(page, name):
    page.get_by_role("button", name=name).click()


def follow(page, name):
    page.get_by_role("link", name=name).first.click()


def open_meeting(chair):
    follow(chair, "Open a meeting")
    for label in ("Hake: TAC", "Toothfish: TAC"):
        chair.get_by_role("checkbox", name=label).uncheck()
    press(chair, "Open the meeting")
    return chair.locator("#guest-link").text_content()


def published_model():
    return read_model(example_file("model.toml").decode(), example_file)


def text_of(response, kind):
    assert response.status_code == 200
    if kind == "pdf":
        command = [program("pdftotext"), "-raw", "-", "-"]
        text = subprocess.run(
            command, input=response.content, capture_output=True, check=True
        ).stdout.decode()
    elif kind == "docx":
        file = docx.Document(io.BytesIO(response.content))
        parts = (file.element, file.sections[0].header._element)
        text = " ".join(node.text or "" for part in parts for node in part.iter("{*}t"))
    elif kind == "xlsx":
        sheet = openpyxl.load_workbook(io.BytesIO(response.content), data_only=True)["Rule"]
        text = " ".join(str(cell) for row in sheet.values for cell in row)
    else:
        command = ["env", "LC_ALL=C.UTF-8", program("Rscript"), "-"]
        text = subprocess.run(
            command, input=response.content, capture_output=True, check=True
        ).stdout.decode()
    return " ".join(text.split())


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def until(test, seconds=60):
    deadline = time.monotonic() + seconds
    while not (outcome := test()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return outcome


def answers(address):
    try:
        return httpx.get(address, timeout=15).status_code == 200
    except httpx.TransportError:
        return False


def external(url):
    return {"TACROOM_DATABASE_URL": url.render_as_string(hide_password=False)}


def visitor(server, role):
    """Signed in to a running demo, with a token for the API and `csrf` for its forms."""
    client = httpx.Client(base_url=server.url, timeout=60)
    client.post(f"/sign-in/demo/{role}", data={"csrf": field_of(client.get("/sign-in"), "csrf")})
    client.csrf = field_of(client.get("/account"), "csrf")
    made = client.post("/account/tokens", data={"csrf": client.csrf, "name": "test"})
    client.headers["Authorization"] = "Bearer " + re.search(r"tacroom_[\w-]{20,}", made.text)[0]
    return client
