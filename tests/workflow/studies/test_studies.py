"""Fits and trials as jobs."""

import io
import json
import zipfile
from functools import partial

import pytest
from msgspec.structs import replace
from sqlalchemy import func, select

from tacroom.bundled import example_file
from tacroom.errors import InputError
from tacroom.simulation import futures
from tacroom.store.models import StudyPart
from tacroom.workflow.demo.studies import example_trial
from tacroom.workflow.studies import fits, studies, trials
from tests.processes import tacroom
from tests.support import (
    HOSTILE,
    REVIEW,
    save,
    text_of,
)
from tests.workflow.studies.workers import finished

STOCK = "/stocks/horse-mackerel"


def test_figures_are_the_same_for_any_number_of_workers(access, engine, monkeypatch):
    monkeypatch.setattr(futures, "BLOCK", 100)
    inputs = trials.example("bycatch", 1, 290)
    first, alone = finished(access, engine, inputs)
    second, shared = finished(access, engine, inputs, workers=3, backwards=True)
    assert first.results == second.results and alone == shared
    direct = trials.study_from(access("member").records, inputs).run()
    assert alone["variants"] == json.loads(json.dumps(direct["variants"]))
    assert access("member").session.scalar(select(func.count()).select_from(StudyPart)) == 0


def test_fit_on_stored_series_pins_them(access, engine):
    access = partial(access, stock="toothfish")  # whose series are not named like these
    save(access("scientist"), example_file("data.csv").decode())
    inputs = fits.from_files(access("member").records, {"mine.toml": example_file("model.toml")})
    save(access("scientist"), "year,autumn\n2007,999999\n", "Revised while the fit waits")
    record, results = finished(access, engine, inputs)
    assert record.series == {"pelagic": 1, "trawl": 1, "autumn": 1, "spring": 1}
    assert results["model3"]["k"] == pytest.approx(1_010_700, rel=1e-4)


def test_cancelled_study_leaves_no_record(access, engine):
    before = access("member").records.head
    run = studies.start(access("scientist"), trials.example("bycatch", 1, 50))
    studies.perform(engine, run.id, 0)
    studies.cancel(access("scientist"), run.id)
    for part in (1, 2, 3):
        studies.perform(engine, run.id, part)
    assert studies.run_numbered(access("member"), run.id).status == "cancelled"
    assert access("member").records.head == before


def test_downloaded_trial_gives_the_same_figures_on_the_command_line(client, access, tmp_path):
    zipfile.ZipFile(
        io.BytesIO(client("member").get(f"{STOCK}/trials/1/all.zip").content)
    ).extractall(tmp_path)
    again = json.loads(tacroom("simulate", tmp_path / "inputs" / "trial.toml", "--json").stdout)
    stored = studies.results_of(member := access("member"), member.records.trial(1))
    for name, candidate in stored["candidates"].items():
        assert (
            again["candidates"][name]["variants"]["model3"]["risk"]
            == candidate["variants"]["model3"]["risk"]
        )
    assert "Constant 31" in (tmp_path / "statistics.csv").read_text(encoding="utf-8-sig")


def test_failure_to_converge_is_said_wherever_the_fit_is_used_and_names_stay_text(
    access, engine, client
):
    inputs = fits.example("2007")
    flat = {name: dict.fromkeys(inputs.data[name], 500) for name in ("autumn", "spring")}
    inputs = replace(
        inputs,
        data=inputs.data | flat,
        model=inputs.model.partition("[variants")[0].replace("q = 0.5", ""),
    )
    finished(access, engine, inputs)
    inputs = example_trial(access("member").records, "midwater", 2, 100)
    inputs = replace(
        inputs,
        trial=inputs.trial.replace('"model3", "model4"', "").replace('"No noise"', f"'{HOSTILE}'"),
    )
    finished(access, engine, inputs)
    member = client("member")
    pages = [
        f"{STOCK}/{path}"
        for path in ("fits", "fits/2", "trials/3", "audit", "trials/3/warnings.csv")
    ]
    for address in (*pages, f"{REVIEW}?set.w=0.5"):
        response = member.get(address)
        assert "did not converge" in response.text, address
        assert address.endswith(".csv") or "<script>alert" not in response.text
    paper = text_of(member.get(f"{STOCK}/trials/3/paper.docx"), "docx")
    assert "did not converge" in paper and "#panic()" in paper
    assert "'=1+1" in member.get(f"{STOCK}/trials/3/statistics.csv").text


def test_file_that_was_left_out_is_named(access):
    records = access("member").records
    with pytest.raises(InputError, match=r"data\.csv was not among the files"):
        fits.from_files(
            records, {"m.toml": example_file("model.toml").replace(b"pelagic", b"seine")}
        )
    trial = example_file("trial-midwater.toml").replace(
        b"horse-mackerel-smaller-increase", b"target"
    )
    with pytest.raises(InputError, match=r"history\.csv is needed too"):
        trials.from_files(records, 1, {"t.toml": trial})
