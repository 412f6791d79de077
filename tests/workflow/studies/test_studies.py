import io
import json
import zipfile
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pytest
from msgspec.structs import replace
from sqlalchemy import func, select

from tacroom.assessment.stock import Stock
from tacroom.bundled import example_file
from tacroom.errors import InputError
from tacroom.rules.editing import with_parameter
from tacroom.simulation import futures
from tacroom.store.models import StudyPart
from tacroom.web.forms.model import PeriodRow, selectivity_period
from tacroom.web.forms.posted import Fields
from tacroom.web.forms.tuning import goal_from
from tacroom.web.views.first_trial import first_trial
from tacroom.workflow.demo.studies import example_trial
from tacroom.workflow.reviews import circumstances, envelopes, procedures
from tacroom.workflow.reviews.answers import Answer
from tacroom.workflow.reviews.choices import Choices
from tacroom.workflow.reviews.long_term import long_term
from tacroom.workflow.reviews.reviews import open_review
from tacroom.workflow.reviews.tuned_drafts import save_draft
from tacroom.workflow.studies import fits, studies, trials
from tacroom.workflow.studies.inputs import TuningInputs
from tests.processes import tacroom
from tests.support import (
    HOSTILE,
    MIDWATER,
    REVIEW,
    SURVEY_2012,
    adopt_now,
    rule_of,
    save,
    text_of,
    words_of,
)

STOCK = "/stocks/horse-mackerel"


def finished(access, engine, inputs, workers=1, backwards=False):
    """The results, with the parts taken as that many workers would."""
    run = studies.start(access("scientist"), inputs)
    kind = inputs.KIND
    parts = list(range(studies.work_for(access("member").records, inputs).count))[
        :: -1 if backwards else 1
    ]
    with ThreadPoolExecutor(workers) as pool:
        list(pool.map(lambda part: studies.perform(engine, run.id, part), parts + parts[:1]))
    run = studies.run_numbered(member := access("member"), run.id)
    assert run.status == "done", run.message
    assert member.records.studies(kind)[-1].number == run.number, (
        "a part that ran twice gave one record"
    )
    return member.records.study(kind, run.number), studies.results_of(
        member, member.records.study(kind, run.number)
    )


def test_figures_are_the_same_for_any_number_of_workers(access, engine, monkeypatch):
    monkeypatch.setattr(futures, "BLOCK", 100)
    inputs = trials.example("bycatch", 1, 290)
    (first, one), (second, many) = (
        finished(access, engine, inputs, *own) for own in ((1, False), (3, True))
    )
    assert first.results == second.results and one == many
    direct = trials.study_from(access("member").records, inputs).run()
    assert one["variants"] == json.loads(json.dumps(direct["variants"]))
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
    before, run = (
        access("member").records.head,
        studies.start(access("scientist"), trials.example("bycatch", 1, 50)),
    )
    studies.perform(engine, run.id, 0)
    studies.cancel(access("scientist"), run.id)
    for part in (1, 2, 3):
        studies.perform(engine, run.id, part)
    assert (
        studies.run_numbered(access("member"), run.id).status,
        access("member").records.head,
    ) == (
        "cancelled",
        before,
    )


def test_downloaded_trial_gives_the_same_figures_on_the_command_line(client, access, tmp_path):
    zipfile.ZipFile(
        io.BytesIO(client("member").get(f"{STOCK}/trials/1/all.zip").content)
    ).extractall(tmp_path)
    again = json.loads(tacroom("simulate", tmp_path / "inputs" / "trial.toml", "--json").stdout)
    stored = studies.results_of(member := access("member"), member.records.trial(1))
    for name, own in stored["candidates"].items():
        assert (
            again["candidates"][name]["variants"]["model3"]["risk"]
            == own["variants"]["model3"]["risk"]
        )
    assert "Constant 31" in (tmp_path / "statistics.csv").read_text(encoding="utf-8-sig")


def test_what_if_gives_the_long_term_figures_of_a_trial_with_that_parameter(access, engine, client):
    inputs = example_trial(access("member").records, "midwater", 1, 1000)
    inputs = replace(
        inputs,
        trial=inputs.trial
        + '\n[candidates.Bold]\n"removals.midwater.parameters" = { i_incr = 0.9 }\n',
    )
    results = finished(access, engine, inputs)[1]["candidates"]
    ahead = long_term(open_review(access("member").records, "midwater-tac", 2014), {"i_incr": 0.9})
    agreed, bold = (results[name]["variants"]["model3"] for name in ("Base", "Bold"))
    assert ahead.rows[0].risk == (agreed["risk"], bold["risk"]) and bold["risk"] < agreed["risk"]
    shown = words_of(client("member").get(f"{REVIEW}?set.i_incr=0.9"))
    assert f"{100 * bold['risk']:.1f}%" in shown and "Stock at its lowest" in shown
    assert "Risk" not in shown, "a collapse would read as a risk of 0%"


def test_paper_gives_the_long_term_figures_of_its_own_rule_and_no_other(access, client):
    def section(query):
        paper = text_of(
            client("member").get(f"{REVIEW}/draft.docx?gap.survey.2012=3&{query}"), "docx"
        )
        return paper.partition("Long-term performance")[2]

    rule = access("member").records.procedure("midwater-tac").version(1)
    text = with_parameter(rule.text, "i_incr", 0.9)
    procedures.draft_version(access("scientist"), "midwater-tac", text, rule.series, "Bolder")
    ahead = long_term(open_review(access("member").records, "midwater-tac", 2014), {"i_incr": 0.9})
    written, bolder = (f"{100 * risk:.1f}%" for risk in ahead.rows[0].risk)
    stored = section("")
    assert "is the candidate “Base”" in stored
    assert "Base: midwater is limited by Midwater TAC, version 1;" in stored
    for query in ("version=2", "set.i_incr=0.9"):
        own = section(query)
        assert bolder in own and written not in own and "No stored trial ran" in own


def test_tac_is_not_checked_against_the_first_years_that_have_no_spread(access, client):
    table = "series,year,p2.5,p5,p10,p50,p90,p95,p97.5\nTAC,2014" + ",38000" * 7
    for rows, flags in (
        ("", []),
        (
            "\nTAC,2013,1,2,3,35000,50000,60000,70000",
            ["Midwater TAC, 2014, is above the 95% envelope."],
        ),
    ):
        envelopes.freeze_uploaded(
            access("chair"), "midwater-tac", 1, "e.csv", (table + rows).encode(), "Other"
        )
        review = open_review(access("member").records, "midwater-tac", 2014)
        seen = circumstances.check_envelopes(Answer(review, Choices({SURVEY_2012: 3})))
        assert seen.result == 38115
        assert seen.flags == flags and any("no width in 2014" in note for note in seen.notes) == (
            not flags
        )
        assert (
            "<th>Outside</th>" in client("member").get(f"{REVIEW}?gap.survey.2012=3").text
        ) == bool(flags)


def test_forms_take_a_rising_selectivity_and_a_target_in_percent():
    def rising(ages):
        return selectivity_period(PeriodRow("trawl", "1950", "rising", ages), 4)["at_age"]

    assert rising("2") == [0, 0, 1, 1, 1]
    assert rising("2 4")[::2] == [0.05, 0.5, 0.95]
    with pytest.raises(InputError, match="50% and then 95%"):
        rising("4 2")
    fields = [("vary_name", "trawl.gain"), ("vary_low", "0"), ("vary_high", "1"), ("risk", "20 %")]
    assert goal_from(Fields(fields))["risk"] == 0.2


def test_tuned_rule_is_saved_as_a_draft(access, engine):
    record, results = finished(
        access,
        engine,
        TuningInputs(trial=2, goal={"vary": {"bycatch.pucl3": [5e3, 3e4]}, "risk": 0.2}),
    )
    number = save_draft(access("scientist"), record, 0, "bycatch", "bycatch-allocation")
    procedure = access("member").records.procedure("bycatch-allocation")
    assert (
        procedure.version(number).rule.file.parameters["pucl3"].value
        == results["parameters"]["bycatch.pucl3"]
    )
    assert procedure.in_force(2014).number == 1


def test_sweep_with_a_target_out_of_reach_at_one_value_is_recorded(access, engine):
    goal = {
        "vary": {"bycatch.pucl3": [5e3, 3e4]},
        "risk": 0.2,
        "sweep": "bycatch.scale",
        "sweep_values": [0.1, 2],
    }
    record, results = finished(access, engine, TuningInputs(trial=2, goal=goal))
    assert "cannot be reached" in results["sweep"][0]["unreachable"]
    assert record.tuned[0].parameters is None
    assert record.tuned[1].parameters == results["sweep"][1]["parameters"]


def test_approving_a_tuned_version_freezes_the_envelopes_that_its_own_trial_would_give(
    access, engine
):
    inputs = trials.example("midwater", 1, 100)
    inputs = replace(inputs, trial=inputs.trial.partition("[candidates")[0])
    finished(access, engine, inputs)
    record, _ = finished(
        access,
        engine,
        TuningInputs(trial=3, goal={"vary": {"midwater.i_incr": [0.9, 2]}, "risk": 0.3}),
    )
    number = save_draft(access("scientist"), record, 0, "midwater", "midwater-tac")
    procedures.approve_version(access("chair"), "midwater-tac", number, 2014, "Tuned")
    procedure = access("member").records.procedure("midwater-tac")
    version = procedure.version(number)
    inputs.rules["ready:horse-mackerel-midwater"] = version.text
    expected = trials.study_from(access("member").records, inputs).run()["candidates"]["Base"][
        "envelopes"
    ]
    frozen = procedure.envelopes_of(version).details
    assert (frozen["tac"], frozen["indices"]) == (
        expected["limits"]["midwater"],
        expected["observations"],
    )


def test_approving_a_tested_version_freezes_its_envelopes(access, engine):
    rule = access("member").records.procedure("midwater-tac").version(1)
    text = with_parameter(rule.text, "x_incr", 0.05)
    procedures.draft_version(
        access("scientist"), "midwater-tac", text, rule.series, "A smaller increase"
    )
    trial = example_file("trial-midwater.toml").replace(
        b"ready:horse-mackerel-midwater", b"midwater-tac/2"
    )
    files = {"t.toml": trial.replace(b"10000", b"200"), "history.csv": example_file("history.csv")}
    finished(access, engine, trials.from_files(access("member").records, 1, files))
    procedures.approve_version(access("chair"), "midwater-tac", 2, 2014, "Tested")
    procedure = access("member").records.procedure("midwater-tac")
    assert procedure.envelopes_of(procedure.version(2)).details["tac"]["2013"] == [31500 * 1.05] * 7


def test_value_outside_an_uploaded_envelope_is_flagged(access, client):
    table = "series,year,2.5%,5%,10%,50%,90%,95%,97.5%"
    table += "".join(f"\ncpue,{year},.5,.6,.7,1,1.3,1.4,1.6" for year in (2011, 2012))
    envelopes.freeze_uploaded(
        access("chair"), "midwater-tac", 1, "other.csv", table.encode(), "Another model"
    )
    page = words_of(client("member").get(REVIEW))
    assert (
        "CPUE, 2011, is above the 90% envelope" in page
        and "1 of 2 index values, where luck alone would put 0.4" in page
    )
    with pytest.raises(InputError, match="rising order"):
        envelopes.freeze_uploaded(
            access("chair"), "midwater-tac", 1, "x.csv", table.replace("1.4", "9").encode(), "x"
        )


def test_downloaded_envelopes_upload_as_they_were(access, client):
    def frozen():
        procedure = access("member").records.procedure("midwater-tac")
        return [procedure.envelopes[-1].details[key] for key in ("indices", "tac")]

    before, content = frozen(), client("member").get(f"{MIDWATER}/versions/1/envelopes.csv").content
    envelopes.freeze_uploaded(access("chair"), "midwater-tac", 1, "same.csv", content, "Again")
    assert frozen() == before


def test_another_figure_needs_a_declaration_and_the_record_holds_both(access, client, tmp_path):
    for exceptional in (True, False):
        circumstances.record_verdict(
            access("chair"), "midwater-tac", 2014, exceptional, "Considered"
        )
    with pytest.raises(InputError, match="Only a declaration"):
        adopt_now(access("chair"), figure=30000)
    circumstances.record_verdict(access("chair"), "midwater-tac", 2014, True, "The fleet has moved")
    adopted = adopt_now(
        access("chair"), Choices({SURVEY_2012: 3}), figure=30000, reason="A precaution"
    )
    assert (adopted.result, adopted.rule_result) == (30000, 38115)
    assert open_review(access("member").records, "midwater-tac", 2015).previous.value == 30000
    member = client("member")
    paper = text_of(member.get(f"{REVIEW}/recommendations/1/paper.pdf"), "pdf")
    for text in (words_of(member.get(REVIEW)), paper):
        assert all(
            words in text
            for words in ("30 000 t", "38 115 t", "A precaution", "The fleet has moved")
        )
    assert "Catch against risk" in paper
    (tmp_path / "b.zip").write_bytes(member.get(f"{STOCK}/bundle.zip").content)
    assert tacroom("verify", tmp_path / "b.zip").returncode == 0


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
        f"{STOCK}/{own}" for own in ("fits", "fits/2", "trials/3", "audit", "trials/3/warnings.csv")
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


def test_first_trial_feeds_a_rule_the_catch_and_the_index_that_it_is_matched_to(access):
    access = partial(access, stock="toothfish")
    save(access("scientist"), example_file("data.csv").decode())
    text = rule_of(
        "taken[year-1] * autumn[2003] / autumn[2001]", "autumn = {}\ntaken = { abundance = false }"
    ).text
    number = procedures.draft_version(
        access("scientist"), "tac", text, {"taken": "trawl", "autumn": "spring"}, "New"
    )
    procedures.approve_version(access("chair"), "tac", number, 2021, "Agreed")
    model = fits.model_of(fits.example("2007"))
    stock = Stock(model.variant("model3").model_copy(deep=True), model.columns)
    stock.spec.indices["spring"] = stock.spec.indices["spring"].model_copy(
        update={"fleet": "pelagic"}
    )
    fields = first_trial(access("member").records, stock)
    assert fields["removals"]["taken"]["fleet"] == "trawl" and "trawl" not in fields["removals"]
    assert fields["observations"] == {"autumn": {"fleet": "pelagic"}}
