"""Envelopes, and the exceptional circumstances that they bear on."""

import pytest

from tacroom.bundled import example_file
from tacroom.errors import InputError
from tacroom.rules.editing import with_parameter
from tacroom.workflow.reviews import circumstances, envelopes, procedures
from tacroom.workflow.reviews.answers import Answer
from tacroom.workflow.reviews.choices import Choices
from tacroom.workflow.reviews.reviews import open_review
from tacroom.workflow.studies import trials
from tests.processes import tacroom
from tests.support import (
    MIDWATER,
    REVIEW,
    SURVEY_2012,
    adopt_now,
    text_of,
    words_of,
)
from tests.workflow.studies.workers import finished

STOCK = "/stocks/horse-mackerel"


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
    assert procedure.envelopes_of(procedure.version(2)).tac[2013] == [31500 * 1.05] * 7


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


@pytest.mark.parametrize("ending", ["csv", "xlsx"])
def test_downloaded_envelopes_upload_as_they_were(access, client, ending):
    def frozen():
        procedure = access("member").records.procedure("midwater-tac")
        return procedure.envelopes[-1].indices, procedure.envelopes[-1].stored_tac

    before = frozen()
    content = client("member").get(f"{MIDWATER}/versions/1/envelopes.{ending}").content
    envelopes.freeze_uploaded(
        access("chair"), "midwater-tac", 1, f"same.{ending}", content, "Again"
    )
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
