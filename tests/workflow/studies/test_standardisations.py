import io
import os
import time
import zipfile

import pytest
from sqlalchemy import text

from tacroom.cpue import diagnostics
from tacroom.cpue.spec import preset, spec_from
from tacroom.errors import InputError
from tacroom.intake import ReadOptions
from tacroom.workflow.series import uploads
from tacroom.workflow.studies import hauls, standardisations
from tests.processes import Forked
from tests.support import words_of


def start(access):
    scientist = access("scientist")
    return standardisations.start(
        scientist,
        preset("horse-mackerel-2013"),
        [file.sha256 for file in hauls.haul_files(scientist)],
    ).id


def wait_for(access, number, test):
    deadline = time.monotonic() + 90
    while not test(run := standardisations.run_numbered(access("scientist"), number)):
        assert time.monotonic() < deadline, run.message
        time.sleep(0.02)
    return run


def test_job_whose_worker_is_killed_runs_again_and_gives_one_result(access, engine):
    number = start(access)
    environment = os.environ | {
        "TACROOM_DATABASE_URL": engine.url.render_as_string(hide_password=False)
    }
    with engine.begin() as connection:
        # This holds the first worker in the middle of the job.
        connection.execute(text("LOCK TABLE haul_chunks"))
        first = Forked(["worker"], env=environment)
        try:
            wait_for(access, number, lambda run: run.message == "Reading the records")
        finally:
            first.kill()
        connection.execute(
            text("UPDATE procrastinate_workers SET last_heartbeat = now() - interval '25 s'")
        )
    second = Forked(["worker"], env=environment)
    try:
        done = wait_for(access, number, lambda run: run.status != "running")
    finally:
        second.terminate()
    assert (done.status, len(done.result["index"]), second.wait(60)) == ("done", 10, 0)
    standardisations.perform(engine, number)  # as a worker that was only slow would
    assert [run.result for run in standardisations.runs_of(access("scientist"))] == [done.result]


def test_cancelled_job_stops_at_its_next_step(access, engine, monkeypatch):
    number = start(access)
    fit = diagnostics.standardise
    fits = []

    def fit_then_cancel(*arguments):
        fits.append(standardisations.cancel(access("scientist"), number))
        return fit(*arguments)

    monkeypatch.setattr(diagnostics, "standardise", fit_then_cancel)
    standardisations.perform(engine, number)
    run = standardisations.run_numbered(access("scientist"), number)
    assert (run.status, run.result, len(fits)) == ("cancelled", None, 1)


def test_haul_records_leave_the_scientists_pages_only_as_a_hash(access, client):
    content = b"year,vessel,catch\n2001,Secret Star,5\n"
    digest = hauls.add_hauls(
        access("scientist"), "Secret Star.csv", io.BytesIO(content), ReadOptions()
    ).sha256
    with pytest.raises(InputError, match="already here"):
        hauls.add_hauls(access("scientist"), "again.csv", io.BytesIO(content), ReadOptions())
    manager = client("manager")
    bundle = zipfile.ZipFile(io.BytesIO(manager.get("/stocks/horse-mackerel/bundle.zip").content))
    seen = str([bundle.read(name) for name in bundle.namelist()]) + words_of(
        manager.get("/stocks/horse-mackerel/audit")
    )
    assert digest in seen and "Secret" not in seen
    assert manager.get(f"/stocks/horse-mackerel/files/{digest}").status_code == 404


def test_file_that_a_run_left_out_stays_out_when_its_specification_is_changed(access, client):
    used = hauls.haul_files(access("scientist"))[0].sha256
    other = hauls.add_hauls(
        access("scientist"), "wrong.csv", io.BytesIO(b"year,catch\n2001,5\n"), ReadOptions()
    ).sha256
    number = standardisations.start(access("scientist"), preset("horse-mackerel-2013"), [used]).id
    form = client("scientist").get(f"/stocks/horse-mackerel/cpue/new?start={number}").text
    assert f'{used}" checked' in form and other in form and f'{other}" checked' not in form


def test_vessels_that_a_specification_names_reach_only_scientists(access, client, engine):
    rows = ["year,vessel,licence,catch"]
    for haul in range(60):
        rows.append(
            f"{2001 + haul // 20},Secret {'ABC'[haul % 3]},{770077 + haul % 4},{1 + haul % 7}"
        )
    file = hauls.add_hauls(
        access("scientist"), "h.csv", io.BytesIO("\n".join(rows).encode()), ReadOptions()
    )
    exclude = {
        "Secret C misreported": "vessel == 'Secret C'",
        "lapsed": "770077 == licence",
        "huge": "catch > 99",
    }
    fields = {
        "format": 1,
        "model": "lognormal",
        "year": "year",
        "cpue": "catch",
        "factors": ["vessel"],
    }
    spec = spec_from(fields | {"exclude": exclude, "standard": {"vessel": "Secret A"}})
    number = standardisations.start(access("scientist"), spec, [file.sha256]).id
    standardisations.perform(engine, number)
    scientist, wanted = access("scientist"), uploads.Corrections()
    upload = standardisations.stage_index(scientist, number, relative=False)
    uploads.save_upload(
        scientist, upload, wanted, uploads.preview_upload(scientist, upload, wanted).basis, "New"
    )

    member, stock = client("member"), "/stocks/horse-mackerel"
    bundle = zipfile.ZipFile(io.BytesIO(member.get(f"{stock}/bundle.zip").content))
    seen = (
        str([bundle.read(name) for name in bundle.namelist()])
        + member.get(f"{stock}/series/cpue").text
    )
    assert "catch > 99" in seen and "Secret" not in seen and "770077 ==" not in seen
    digest = upload.provenance["whole_spec"]
    assert client("scientist").get(f"{stock}/cpue-specifications/{digest}").text.endswith(spec.text)
    assert member.get(f"{stock}/cpue-specifications/{digest}").status_code == 403
    assert member.get(f"{stock}/files/{digest}").status_code == 404
