"""What release 25d2795 stored opens whole. tests/data/README.md describes the files."""

import hashlib
import html
import io
import json
import os
import re
import zipfile

import pytest
from sqlalchemy import text

from tacroom.reports.verification import verify
from tacroom.store import audit
from tacroom.store.database import connect, migrate, open_session
from tacroom.web.site import Site
from tacroom.workflow.demo import demo_user
from tacroom.workflow.stocks.access import stock_access
from tests.application import application_for
from tests.postgres import restored
from tests.processes import Forked, tacroom
from tests.support import DATA, Browser, external, until, words_of

BACKUP = DATA / "revisions" / "0006.zip"
BUNDLE = DATA / "bundles" / "format-1-horse-mackerel.zip"
SAID = json.loads((DATA / "revisions" / "0006.json").read_text(encoding="utf-8"))
STOCK = "/stocks/horse-mackerel"


@pytest.fixture(scope="module")
def released_template(databases):
    engine = restored(databases.create(), BACKUP)
    migrate(engine)
    engine.dispose()
    return engine.url.database


@pytest.fixture
def released(new_database, released_template):
    """A fresh copy of the release's database, brought up to date."""
    engine = connect(new_database(released_template))
    yield engine
    engine.dispose()


def signed_in(engine, role):
    return Browser(application_for(Site(engine, demo=True)), role)


def entries_in_backup():
    """Read each entry's text and hash straight from the file."""
    with zipfile.ZipFile(BACKUP) as archive:
        columns = json.loads(archive.read("backup.json"))["tables"]["audit_entries"]["columns"]
        lines = archive.read("audit_entries.copy").decode().splitlines()
    entries = []
    for line in lines:
        row = dict(zip(columns, line.split("\t"), strict=True))
        # COPY doubles each backslash. It has nothing else to escape in compact JSON.
        entries.append((row["body"].replace("\\\\", "\\"), row["hash"]))
    return entries


def assert_told_as_the_release_did(entries, sentences):
    for told, sentence in zip(entries, sentences, strict=True):
        entry = told["entry"]
        has_own_reason = any(gap["reason"] for gap in entry["details"].get("gaps", []))
        if has_own_reason or entry["kind"] in ("verdict_recorded", "meeting_closed"):
            # These say more than the release did, and nothing less.
            for part in sentence.split(". "):
                assert part.removesuffix(".") in told["sentence"]
        else:
            assert told["sentence"] == sentence


def figures_of(engine, slug):
    with open_session(engine) as session:
        records = stock_access(session, demo_user(session, "member"), slug).records
    figures = []
    for procedure in records.procedures.values():
        for recommendation in procedure.recommendations:
            figures.append([procedure.slug, recommendation.year, recommendation.result])
    return figures


def crawl(browser, wanted):
    """Fetch every address that links lead to from the home page, and that matches `wanted`."""
    responses = {}
    waiting = ["/"]
    for address in waiting:
        if address in responses:
            continue
        response = responses[address] = browser.get(address)
        if "text/html" not in response.headers.get("content-type", ""):
            continue
        for link in re.findall(r'<a\s[^>]*href="([/?][^"#]*)', response.text):
            link = html.unescape(link)
            if link.startswith("?"):
                link = address.partition("?")[0] + link
            if re.search(wanted, link):
                waiting.append(link)
    return responses


def test_backup_holds_all_34_kinds_of_entry_that_the_release_could_write():
    assert len({json.loads(body)["kind"] for body, _ in entries_in_backup()}) == 34


def test_backup_restores_and_every_entry_keeps_its_bytes_and_hash(new_database):
    url = new_database()
    restoring = tacroom("restore", BACKUP, env=os.environ | external(url))
    assert "Every audit chain holds" in restoring.stdout, restoring.stderr
    engine = connect(url)
    migrate(engine)
    with open_session(engine) as session:
        assert list(audit.broken_trails(session)) == []
        stored = session.execute(text("SELECT body, hash FROM audit_entries")).all()
    engine.dispose()
    assert sorted(map(tuple, stored)) == sorted(entries_in_backup())
    for body, digest in stored:
        assert hashlib.sha256(body.encode()).hexdigest() == digest


@pytest.mark.parametrize("slug", SAID["stocks"])
def test_stock_has_the_releases_sentences_and_figures_and_they_recompute(released, slug):
    said = SAID["stocks"][slug]
    member = signed_in(released, "member")
    trail = member.get(f"/stocks/{slug}/audit.json").json()
    assert (trail["head"], trail["fingerprint"]) == (said["head"], said["fingerprint"])
    assert_told_as_the_release_did(trail["entries"], said["sentences"])
    assert figures_of(released, slug) == said["figures"]

    bundle = io.BytesIO(member.get(f"/stocks/{slug}/bundle.zip").content)
    verdict = verify(bundle, said["head"], said["fingerprint"])
    assert verdict.altered + verdict.recomputed == []
    assert sum("recomputes to" in line for line in verdict.confirmed) == len(said["figures"])


def test_history_of_accounts_reads_as_the_release_told_it(released):
    page = words_of(signed_in(released, "administrator").get("/people"))
    assert [sentence for sentence in SAID["accounts"] if sentence not in page] == []


@pytest.mark.parametrize(
    ("role", "wanted", "among"),
    [
        (
            "scientist",
            ".",
            [
                f"{STOCK}/procedures/midwater-tac/reviews/2014/recommendations/3/paper.pdf",
                f"{STOCK}/cpue/1",
                f"{STOCK}/tunings/2",
                f"{STOCK}/trials/3/paper.docx",
                "/meetings/1/minutes.docx",
            ],
        ),
        # Downloads are the same for everyone.
        ("chair", r"^[^.]*$", ["/meetings/2", "/meetings/1/minutes"]),
    ],
    ids=["scientist", "chair"],
)
def test_every_page_and_paper_opens(released, role, wanted, among):
    responses = crawl(signed_in(released, role), wanted)
    failed = {}
    for address, response in responses.items():
        if response.status_code != 200:
            failed[address] = response.status_code
    assert failed == {}
    assert set(among) - set(responses) == set()


def test_meeting_in_session_goes_on_and_closes(released):
    chair = signed_in(released, "chair")
    assert chair.get("/meetings/2/projector").status_code == 200
    assert chair.submit("/meetings/2/close", {"confirmed": "yes"}).status_code == 303
    minutes = words_of(chair.get("/meetings/2/minutes"))
    for said in ("Waiting for the chair", "Resumed after lunch.", "The fixed TAC is too high."):
        assert said in minutes


def test_published_stock_is_still_public(released):
    page = words_of(signed_in(released, None).get("/public/horse-mackerel"))
    assert "30 000 t" in page


def test_queued_jobs_run_to_the_results_that_the_release_gave(released):
    def select(query):
        with released.connect() as connection:
            return connection.scalars(text(query)).all()

    def results_of_latest(kind):
        entries = [json.loads(body) for body in select("SELECT body FROM audit_entries")]
        studies = [entry for entry in entries if entry["kind"] == kind]
        digest = max(studies, key=lambda entry: entry["number"])["details"]["results"]
        (content,) = select(f"SELECT content FROM original_files WHERE sha256 = '{digest}'")
        return json.loads(content)

    assert len(select("SELECT id FROM procrastinate_jobs")) == 6
    worker = Forked(["worker"], env=os.environ | external(released.url))
    try:
        until(lambda: not select("SELECT id FROM procrastinate_jobs"), 300)
    finally:
        worker.terminate()
        worker.wait(60)

    assert select("SELECT status FROM standardisations") == ["done"] * 2
    statuses = select("SELECT status FROM studies ORDER BY id")
    assert statuses == ["done", "done", "cancelled", "done", "done", "done"]
    said = SAID["jobs"]
    (standardised,) = select("SELECT result FROM standardisations WHERE id = 2")
    assert standardised["index"] == pytest.approx(said["index"])
    fit = results_of_latest("model_fitted")
    assert fit["base"]["k"] == pytest.approx(said["k"]["base"], rel=1e-4)
    trial = results_of_latest("trial_run")
    assert trial["variants"]["model1"]["risk"] == pytest.approx(said["risk"]["model1"])
    assert results_of_latest("rule_tuned")["parameters"] == pytest.approx(said["parameters"])


def test_bundle_verifies_and_imports(client, engine):
    said = SAID["stocks"]["horse-mackerel"]
    checking = tacroom(
        "verify", BUNDLE, "--head", said["head"], "--fingerprint", said["fingerprint"]
    )
    assert checking.returncode == 0, checking.stdout
    assert checking.stdout.count("recomputes to") == len(said["figures"])

    scientist = client("scientist")
    files = {"file": ("bundle.zip", BUNDLE.read_bytes())}
    imported = scientist.submit("/groups/1/import", {"name": "Imported"}, files=files)
    assert imported.headers["location"] == "/stocks/imported"
    *entries, arrival = scientist.get("/stocks/imported/audit.json").json()["entries"]
    assert arrival["entry"]["previous"] == said["head"]
    assert_told_as_the_release_did(entries, said["sentences"])
    assert figures_of(engine, "imported") == said["figures"]
    assert scientist.get("/stocks/imported/trials/3").status_code == 200
