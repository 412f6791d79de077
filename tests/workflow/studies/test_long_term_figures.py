"""What a trial tells a review and its paper."""

from msgspec.structs import replace

from tacroom.rules.editing import with_parameter
from tacroom.workflow.demo.studies import example_trial
from tacroom.workflow.reviews import procedures
from tacroom.workflow.reviews.long_term import long_term
from tacroom.workflow.reviews.reviews import open_review
from tests.support import (
    REVIEW,
    text_of,
    words_of,
)
from tests.workflow.studies.workers import finished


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
        text = section(query)
        assert bolder in text and written not in text and "No stored trial ran" in text
