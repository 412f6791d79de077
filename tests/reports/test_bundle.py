import io
import json
import re
import zipfile
from datetime import date, timedelta

import pytest
from sqlalchemy import text

from tacroom.reports import verification
from tacroom.reports.bundle import write_bundle
from tacroom.reports.verification import verify
from tacroom.store import audit, signing
from tacroom.store.chain import GENESIS, Entry, canonical
from tacroom.store.database import connect, migrate, open_session
from tacroom.store.records import StockRecords
from tacroom.web.app import create_app
from tacroom.web.site import Site
from tacroom.workflow.accounts import accounts
from tacroom.workflow.accounts.installation import claim
from tacroom.workflow.stocks import history
from tacroom.workflow.stocks.transfer import outgoing
from tests.processes import tacroom
from tests.support import HOSTILE, REVIEW, Browser, adopt_now, save, words_of

STOCK = "/stocks/horse-mackerel"


@pytest.fixture
def bundle(client, access):
    adopt_now(access("chair"), reason=HOSTILE + "\u2028and a line separator")
    save(access("scientist"), "year,cpue\n2012,0.4")
    return client("manager").get(f"{STOCK}/bundle.zip").content


def files_of(bundle):
    archive = zipfile.ZipFile(io.BytesIO(bundle))
    return [(name, archive.read(name)) for name in archive.namelist()]


def faults(files):
    with zipfile.ZipFile(out := io.BytesIO(), "w") as archive:
        for name, content in files:
            archive.writestr(name, content)
    return " ".join(verify(out).altered)


def rewritten(access, change, key=None):
    """Someone with the database and the key could make a whole new chain, properly signed."""
    member = access("member")
    stock = outgoing(member.session, member.stock)
    previous, entries = GENESIS, []
    for record in stock.records.recorded:
        fields = json.loads(change(record.entry.body)) | {"previous": previous}
        entries.append(Entry.parse(canonical(fields)))
        previous = entries[-1].hash
    write_bundle(
        out := io.BytesIO(), StockRecords().extended(entries), stock.original, key or stock.key
    )
    return out


def test_bundle_verifies_from_the_command_line_against_a_reports_seal(
    bundle, access, client, tmp_path
):
    (tmp_path / "b.zip").write_bytes(bundle)
    earlier_head = access("member").records.recorded[-2].entry.hash
    fingerprint = client("member").get(f"{STOCK}/audit.json").json()["fingerprint"]
    done = tacroom(
        "verify", tmp_path / "b.zip", "--head", earlier_head, "--fingerprint", fingerprint[:16]
    )
    assert done.returncode == 0 and "recomputes to 38 115 t" in done.stdout
    assert tacroom("verify", tmp_path / "b.zip", "--head", "0" * 16).returncode == 1
    page = dict(files_of(bundle))["index.html"].decode()
    assert "<script" not in page and set(re.findall(r'href="([^#][^"]*)"', page)) <= set(
        dict(files_of(bundle))
    )


@pytest.mark.filterwarnings("ignore:Duplicate name")
def test_any_changed_added_removed_or_reordered_file_is_caught(bundle):
    files = files_of(bundle)
    assert faults(files) == "" and len(files) > 15
    for at, (name, content) in enumerate(files):
        assert name in faults([*files[:at], (name, content + b" "), *files[at + 1 :]])
        assert f"{name} was removed" in faults(files[:at] + files[at + 1 :])
    assert "extra.txt was added" in faults([*files, ("extra.txt", b"")])
    assert "index.html was added" in faults([("index.html", b"forged"), *files])
    assert "reordered" in faults([files[1], files[0], *files[2:]])


def test_any_changed_added_removed_or_reordered_entry_is_caught_by_the_chain(bundle):
    files = dict(files_of(bundle))
    lines = files["audit.jsonl"].splitlines(keepends=True)
    for at in range(len(lines) - 1):
        for changed in (
            [*lines[:at], lines[at].replace(b"Demo", b"Dema"), *lines[at + 1 :]],
            lines[:at] + lines[at + 1 :],
            lines[: at + 1] + lines[at:],
            [*lines[:at], lines[at + 1], lines[at], *lines[at + 2 :]],
        ):
            assert "Audit entry" in faults((files | {"audit.jsonl": b"".join(changed)}).items())
    assert "recorded head" in faults((files | {"audit.jsonl": b"".join(lines[:-1])}).items())


def test_rewritten_history_is_caught_by_recomputing_or_by_the_seal(bundle, access):
    true = verify(io.BytesIO(bundle)).as_json()
    figure = rewritten(access, lambda body: body.replace('"result":38115', '"result":39115'))
    assert (
        "was altered: it records 39\u00a0115, but its inputs give 38\u00a0115"
        in verify(figure).altered[0]
    )
    reason = rewritten(access, lambda body: body.replace("Set as recommended", "Set by decree"))
    assert (
        verify(reason).altered == []
        and "not in this chain" in verify(reason, head=true["head"]).altered[0]
    )
    other_key = rewritten(access, str, signing.new_key())
    assert "another key" in verify(other_key, fingerprint=true["fingerprint"]).altered[0]


def test_corrected_evaluator_is_not_called_an_alteration(bundle, access, monkeypatch):
    by_a_faulty_release = rewritten(
        access, lambda body: body.replace('"result":38115', '"result":38116')
    )
    monkeypatch.setattr(verification, "EVALUATOR_VERSION", verification.EVALUATOR_VERSION + 1)
    verdict = verify(by_a_faulty_release)
    assert verdict.altered == [] and "a later, corrected evaluator" in verdict.recomputed[0]


@pytest.mark.parametrize(
    "tampering",
    [
        "UPDATE audit_entries SET body = replace(body, '1.51', '1.15')",
        "UPDATE original_files SET content = 'x'",
    ],
)
def test_database_altered_behind_its_triggers_is_not_signed(client, engine, tampering):
    manager = client("manager")
    manager.get(STOCK)
    with engine.begin() as connection:
        connection.execute(text(f"SET LOCAL session_replication_role = replica; {tampering}"))
    refusal = manager.get(f"{STOCK}/bundle.zip")
    assert refusal.status_code == 409 and "was altered" in refusal.text


def test_bundle_is_imported_whole_into_another_installation(bundle, new_database):
    engine = connect(new_database())
    migrate(engine)
    with open_session(engine) as session:
        claim(session, demo=False)
        link = f"/invitations/{accounts.first_administrator_secret(session)}"
    there = Browser(create_app(Site(engine)))
    there.submit(
        link,
        {"name": "A", "email": "a@example.org", "password": "a long password", "group": "Pelagic"},
    )
    there.submit("/groups/1/stocks", {"name": "Horse-mackerel"})

    def send(content):
        return there.submit("/groups/1/import", files={"file": ("bundle.zip", content)})

    assert "does not hold" in send(bundle.replace(b"index.html", b"index.htmx")).text
    stock = send(bundle).headers["location"]
    assert stock == f"{STOCK}-2" and "already holds" in send(bundle).text
    assert "38 115 t" in words_of(there.get(REVIEW.replace(STOCK, stock)))
    again = there.get(f"{stock}/bundle.zip").content
    before, after = dict(files_of(bundle)), dict(files_of(again))
    assert after["audit.jsonl"].startswith(before["audit.jsonl"])
    assert all(after[name] == content for name, content in before.items() if "/" in name)
    assert verify(io.BytesIO(again), head=json.loads(before["manifest.json"])["head"]).altered == []
    engine.dispose()


def test_audit_page_filters_and_looks_back(client, access, monkeypatch):
    tomorrow = audit.now() + timedelta(days=1)
    monkeypatch.setattr(audit, "now", lambda: tomorrow)
    save(access("scientist"), "year,cpue\n2012,0.4")
    records, member = access("member").records, client("member")
    assert [
        adopted.procedure_name
        for adopted in history.matching(records, "2013", "Demo chair", "recommendation_adopted")
    ] == [
        "Bycatch allocation",
        "Midwater TAC",
    ]
    assert (
        "adopted"
        not in words_of(member.get(f"{STOCK}/audit?person=Demo+manager")).partition("stood on")[2]
    )
    past = {
        day: words_of(member.get(f"{STOCK}/audit/past?on={day}"))
        for day in (date(2001, 1, 1), tomorrow.date())
    }
    assert "no record yet" in past[date(2001, 1, 1)] and "2012 0.4" in past[tomorrow.date()]
    assert (
        history.as_it_stood(records, tomorrow.date() - timedelta(days=1))
        .series["cpue"]
        .observations[2012]
        .value
        == 1.01
    )
