"""A file's other contents reach nobody unless its uploader shares them. "Secret" marks them."""

import io
import json
import re
import subprocess
import zipfile

import openpyxl
import pytest
from sqlalchemy import text

from tacroom.errors import ForbiddenError, InputError
from tacroom.intake import ReadOptions, read_series
from tacroom.intake.leftovers import leftovers
from tacroom.reports.bundle import write_bundle
from tacroom.reports.verification import verify
from tacroom.store import signing
from tacroom.store.chain import sha256
from tacroom.store.database import connect, migrate, open_session
from tacroom.store.models import Membership, User, WorkingGroup
from tacroom.workflow.accounts.installation import claim
from tacroom.workflow.stocks import transfer, uploaded_files
from tests.reports.test_bundle import files_of
from tests.support import DATA, MIDWATER, field_of, program, save, words_of

STOCK = "/stocks/horse-mackerel"
OLD_BUNDLE = (DATA / "bundles" / "format-1.zip").read_bytes()
WORKBOOK = next(content for name, content in files_of(OLD_BUNDLE) if name.endswith(".xlsx"))
DIGEST = sha256(WORKBOOK)
HEADER = "series,year,value,cv,factor,not_surveyed,note"


def lines_of(content):
    return content.decode("utf-8-sig").splitlines()


def upload(browser, files, **fields):
    """Save files through the preview, and return the preview."""
    address = browser.submit(f"{STOCK}/uploads", files=files).headers["location"]
    assert browser.get(address).status_code == 200
    preview = browser.submit(f"{address}/preview", fields)
    fields["matched_under"] = field_of(preview, "matched_under")
    preview = browser.submit(f"{address}/preview", fields)
    saving = fields | {"basis": field_of(preview, "basis"), "reason": "New"}
    assert browser.submit(address, saving).status_code == 303
    return preview


def upload_workbook(browser, **fields):
    return upload(browser, {"file": ("book.xlsx", WORKBOOK)}, **{"option.sheet": "Index"}, **fields)


def bundled(browser, stock=STOCK):
    bundle = browser.get(f"{stock}/bundle.zip").content
    assert verify(io.BytesIO(bundle)).altered == []
    return dict(files_of(bundle))


def everything_given_to(browser, stock=STOCK):
    files = bundled(browser, stock)
    assert not [name for name in files if name.startswith("originals/")]
    given = [*files.values(), browser.get(f"{stock}/audit.json").content]
    for digest in set(re.findall(r'sha256":"(\w{64})', files["audit.jsonl"].decode())):
        for ending in ("", "/about", "/values.csv"):
            given.append(browser.get(f"{stock}/files/{digest}{ending}").content)
    assert WORKBOOK not in given
    return b" ".join(given).decode()


def import_as(browser, bundle):
    response = browser.submit("/groups/1/import", files={"file": ("bundle.zip", bundle)})
    return response.headers["location"]


def test_others_get_the_hash_and_the_values_and_the_uploader_gets_the_workbook(client):
    scientist, member = client("scientist"), client("member")
    preview = upload_workbook(scientist)
    for part in (
        "Other sheets: “Vessels”",
        "Hidden sheets: “Prices”",
        "Comments",
        "used: “skipper”",
    ):
        assert part in words_of(preview)
    assert not re.search(r'name="share_original"[^>]*checked', preview.text)
    given = everything_given_to(member)
    assert DIGEST in given and not re.search("Secret|Vessels|Prices|skipper", given)
    assert lines_of(member.get(f"{STOCK}/files/{DIGEST}").content)[-1] == "index,2022,11,,,,"
    assert scientist.get(f"{STOCK}/files/{DIGEST}").content == WORKBOOK
    everything_given_to(client("administrator"))
    assert WORKBOOK not in bundled(scientist).values()


@pytest.mark.parametrize("ending", ["xls", "ods"])
def test_hidden_sheets_and_comments_are_found_in_other_kinds_of_workbook(ending, tmp_path):
    (tmp_path / "book.xlsx").write_bytes(WORKBOOK)
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    command = [program("soffice"), profile, "--headless", "--convert-to", ending, "book.xlsx"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    content = (tmp_path / f"book.{ending}").read_bytes()
    parts = leftovers(content, read_series(content, ReadOptions(sheet="Index")))
    assert parts[2:5] == [
        "Other sheets: “Vessels”.",
        "Hidden sheets: “Prices”.",
        "Comments on cells.",
    ]


def test_unused_parts_of_text_files_stay_private_and_a_column_left_out_is_remembered(
    client, access
):
    index = b"# Secret plan\nyear,cpue,Secret Star\n2012,1.01,4\n2013,0.8,5\n"
    errors = b"# Secret too\nyear,cpue,Secret Star\n2013,0,0.3\n"
    files = {"file": ("index.csv", index), "errors": ("se.csv", errors)}
    preview = upload(client("scientist"), files, **{"match.Secret Star": "+skip"})
    assert "In the file of errors. Columns or series that are not used: “Secret" in words_of(
        preview
    )
    envelopes = b"series,year,p2.5,p5,p10,p50,p90,p95,p97.5,by\ncpue,2013,1,2,3,4,5,6,7,Secret\n"
    files = {"file": ("e.csv", envelopes)}
    frozen = client("chair").submit(
        f"{MIDWATER}/versions/1/envelopes", {"reason": "Newer"}, files=files
    )
    assert frozen.status_code == 303
    member = client("member")
    given = everything_given_to(member)
    assert "Secret" not in given and "cpue,2013,1,2,3,4,5,6,7\r" in given
    used = lines_of(member.get(f"{STOCK}/files/{sha256(index)}").content)
    assert used == [HEADER, "cpue,2012,1.01,,,,", "cpue,2013,0.8,0,,,"]
    assert client("chair").get(f"{STOCK}/files/{sha256(envelopes)}").content == envelopes
    assert save(access("scientist"), "year,cpue,Secret Star\n2014,1,6").left_out == ["Secret Star"]


def test_tick_in_the_preview_shares_the_whole_file_and_is_recorded(client):
    upload_workbook(client("scientist"), share_original="yes")
    member = client("member")
    assert member.get(f"{STOCK}/files/{DIGEST}").content == WORKBOOK
    assert bundled(member)[f"originals/{DIGEST}.xlsx"] == WORKBOOK
    assert "from book.xlsx, sharing the whole file" in words_of(member.get(f"{STOCK}/audit"))


@pytest.mark.parametrize("choice", [{}, {"share_original": True}])
def test_api_says_what_else_a_file_holds_and_shares_it_only_when_asked(client, choice):
    scientist, member, api = client("scientist").use_token(), client("member"), f"/api/v1{STOCK}"
    staged = scientist.post(f"{api}/uploads", files={"file": ("book.xlsx", WORKBOOK)}).json()
    address, body = f"{api}/uploads/{staged['upload']}", {"options": {"sheet": "Index"}}
    preview = scientist.post(f"{address}/preview", json=body).json()
    assert "Hidden sheets: “Prices”." in preview["also_held"]
    body |= {"basis": preview["basis"], "reason": "New", **choice}
    scientist.post(f"{address}/save", json=body).raise_for_status()
    assert (member.get(f"{STOCK}/files/{DIGEST}").content == WORKBOOK) == bool(choice)
    scientist.post(f"{api}/files/{DIGEST}/sharing", json={"shared": not choice}).raise_for_status()
    assert (member.get(f"{STOCK}/files/{DIGEST}").content == WORKBOOK) != bool(choice)


def test_only_the_uploader_shares_a_stored_file_and_can_withhold_it_again(client):
    scientist, chair = client("scientist"), client("chair")
    upload_workbook(scientist)
    address = f"{STOCK}/files/{DIGEST}"
    assert chair.submit(f"{address}/sharing", {"shared": "yes"}).status_code == 403
    assert "Share the whole" not in chair.get(f"{address}/about").text
    assert "Share the whole" in scientist.get(f"{address}/about").text
    scientist.submit(f"{address}/sharing", {"shared": "yes"})
    assert chair.get(address).content == WORKBOOK and WORKBOOK in bundled(chair).values()
    scientist.submit(f"{address}/sharing")
    assert "stopped sharing the whole of the uploaded file book.xlsx" in everything_given_to(chair)


def test_old_bundle_verifies_and_imports_and_its_whole_files_go_no_further(client):
    assert "recomputes to 1100\u00a0t" in verify(io.BytesIO(OLD_BUNDLE)).confirmed[-1]
    assert "Vessels" in openpyxl.load_workbook(io.BytesIO(WORKBOOK)).sheetnames
    scientist, member = client("scientist"), client("member")
    stock = import_as(scientist, OLD_BUNDLE)
    assert "Secret" not in everything_given_to(member, stock)
    assert len(lines_of(member.get(f"{stock}/files/{DIGEST}").content)) == 1 + 5
    assert scientist.get(f"{stock}/files/{DIGEST}").content == WORKBOOK


@pytest.fixture
def elsewhere(new_database):
    """Import a bundle into a new installation, as the person with that address."""
    migrate(engine := connect(new_database()))
    with open_session(engine) as session:
        claim(session, demo=False)

        def bring(bundle, email):
            user, group = User(name="Importer", email=email), WorkingGroup(name="Other")
            session.add(Membership(user=user, group=group, roles=["scientist"]))
            session.commit()
            verdict = verify(io.BytesIO(bundle))
            parts = verdict.records, verdict.originals(), verdict.public_key
            return transfer.import_stock(session, user, group.id, *parts)

        yield bring
    engine.dispose()


def test_uploaders_address_on_another_installation_does_not_open_an_imported_file(elsewhere):
    access = elsewhere(OLD_BUNDLE, "importer@example.org")
    access.user = User(name="Namesake", email="scientist@demo.invalid")
    assert uploaded_files.download_for(access, DIGEST)[0] == "values-used-from-made-up.csv"
    with pytest.raises(ForbiddenError):
        uploaded_files.set_sharing(access, DIGEST, True)


def test_stock_imported_without_a_file_gives_its_values_and_is_exported_again(client, elsewhere):
    scientist = client("scientist")
    upload_workbook(scientist)
    upload(scientist, {"file": ("open.csv", b"year,cpue\n2013,0.8")}, share_original="yes")
    first = scientist.get(f"{STOCK}/bundle.zip").content
    access = elsewhere(first, "scientist@demo.invalid")
    assert uploaded_files.download_for(access, DIGEST)[0] == "values-used-from-book.csv"
    with pytest.raises(InputError, match="imported without"):
        uploaded_files.set_sharing(access, DIGEST, True)
    leaving = transfer.outgoing(access.session, access.stock)
    write_bundle(again := io.BytesIO(), leaving.records, leaving.original, leaving.key)
    assert verify(again).altered == []
    before, after = dict(files_of(first)), dict(files_of(again.getvalue()))
    assert b"year,cpue\n2013,0.8" in after.values() and before.keys() == after.keys()


def signed_anew(files, **changes):
    """Return the faults of a bundle of these files whose manifest and signature are in order."""
    key, files = signing.new_key(), dict(files)
    manifest = json.loads(files.pop("manifest.json")) | changes
    del files["manifest.sig"]
    manifest["files"] = [{"path": path, "sha256": sha256(data)} for path, data in files.items()]
    manifest["public_key"] = signing.public_key(key).hex()
    files["manifest.json"] = json.dumps(manifest).encode()
    files["manifest.sig"] = signing.sign(key, files["manifest.json"]).hex()
    with zipfile.ZipFile(out := io.BytesIO(), "w") as archive:
        for path, content in files.items():
            archive.writestr(path, content)
    return " ".join(verify(out).altered)


def test_changed_extract_or_dropped_original_is_caught_even_if_signed_anew(client):
    upload_workbook(client("scientist"), share_original="yes")
    files = bundled(client("member"))
    extract = [name for name in files if name.startswith("extracts/")][-1]
    assert signed_anew(files) == ""
    assert extract in signed_anew(files | {extract: files[extract].replace(b",11,", b",12,")})
    for dropped in (extract, f"originals/{DIGEST}.xlsx"):
        assert dropped in signed_anew({name: files[name] for name in files if name != dropped})
    assert "originals/" in signed_anew(files, format=1)
    with pytest.raises(InputError, match=r"format 3\. Upgrade"):
        signed_anew(files, format=3)


def test_withheld_file_that_was_removed_from_the_database_is_not_signed_for(client, engine):
    upload_workbook(client("scientist"))
    with engine.begin() as connection:
        connection.execute(text("SET LOCAL session_replication_role = replica"))
        connection.execute(
            text("DELETE FROM original_files WHERE sha256 = :hash"), {"hash": DIGEST}
        )
    assert "altered or removed" in client("member").get(f"{STOCK}/bundle.zip").text
