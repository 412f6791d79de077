"""A rule reads its earlier TACs from the procedure's records."""

import io

import pytest
from msgspec.structs import replace

from tacroom.bundled import example_file
from tacroom.errors import ConflictError
from tacroom.reports import verification
from tacroom.workflow.reviews.answers import Answer
from tacroom.workflow.reviews.choices import Choices
from tacroom.workflow.reviews.drafts import preview_of_text
from tacroom.workflow.reviews.procedures import add_procedure, approve_version, draft_version
from tacroom.workflow.reviews.questions import next_year, track_record
from tacroom.workflow.reviews.recommendations import adopt, adopted_answer
from tacroom.workflow.reviews.replay import replay
from tacroom.workflow.reviews.reviews import open_review
from tacroom.workflow.reviews.revised_inputs import flag_for
from tacroom.workflow.reviews.tacs import record_tac, withdraw_tac
from tacroom.workflow.reviews.waterfall import waterfall
from tacroom.workflow.studies import trials
from tests.support import adopt_now, rule_of, save, text_of, words_of

STOCK = "/stocks/horse-mackerel"
REVIEW = f"{STOCK}/procedures/own/reviews/2013"
HISTORY = {2010: 900, 2011: 1200, 2012: 1500}
FORMULA = "mean(tacs[year-3:year-1]) * trend[year-1]"


def rule(kind="set", top=""):
    return rule_of(FORMULA, f'trend = {{}}\ntacs = {{ tacs = "{kind}" }}', decimals=0, top=top)


def set_up(access, history=HISTORY, kind="set", top=""):
    """The index is 1 until 2012 and then 2. So 2013 gets the mean of the history, 1200 t."""
    rows = [f"{year},{1 if year < 2013 else 2}" for year in range(2008, 2016)]
    save(access("scientist"), "\n".join(["year,trend", *rows]))
    add_procedure(access("scientist"), "Own", rule(kind, top).text, {})
    approve_version(access("chair"), "own", 1, 2013, "Agreed")
    for year, tac in history.items():
        record_tac(access("manager"), "own", year, tac, "Gazette", kind)


def answer(access, year=2013, **choices):
    return Answer(open_review(access("member").records, "own", year), Choices(**choices))


def adopt_year(access, year=2013, **more):
    return adopt_now(access("chair"), Choices(), year, "own", **more)


def test_adopted_figure_stays_when_an_earlier_tac_is_corrected(access, client):
    set_up(access)
    adopted = adopt_year(access)
    record_tac(access("manager"), "own", 2010, 1200, "Mistyped")
    records = access("member").records
    assert adopted_answer(records, adopted).result == 1200
    flag = flag_for(records, adopted)
    assert flag.changes == ["TAC set, 2010: 900 is now 1200"]
    assert flag.would_give == rule().amount(1300)

    assert adopt_year(access, correction=True).result == 1300
    checked = verification.verify(io.BytesIO(client("manager").get(f"{STOCK}/bundle.zip").content))
    assert checked.altered == []
    assert sum(text.startswith("Own, 2013") for text in checked.confirmed) == 2


def test_adoption_is_refused_if_an_earlier_tac_changed_after_it_was_shown(access):
    set_up(access)
    basis = answer(access).review.basis
    record_tac(access("manager"), "own", 2010, 1200, "Mistyped")
    with pytest.raises(ConflictError) as refusal:
        adopt(access("chair"), "own", 2013, Choices(), basis, "Agreed")
    assert "set for 2010" in refusal.value.changes[0]


def test_rule_that_reads_no_tacs_stores_and_hashes_nothing_new(access):
    adopted = adopt_now(access("chair"))
    assert "past_tacs" not in adopted.entry.details_text
    assert list(adopted.pins.as_json()) == ["version", "series", "previous_tac"]


def test_withdrawn_tac_is_a_gap_whose_page_takes_the_figure(access, client):
    set_up(access)
    withdraw_tac(access("manager"), "own", 2011, "set", "Wrong year")
    assert [gap.cell for gap in answer(access).undecided] == [("tacs", 2011)]
    assert answer(access, rules={("tacs", 2011): 2}).result == (900 + 900 + 1500) / 3
    assert "TAC set for 2011 (t)" in words_of(client("scientist").get(REVIEW))


def test_recommendation_stands_in_openly_until_the_tac_is_set(access):
    set_up(access, top="holds_for = 2")
    adopt_year(access)
    assumed = answer(access, 2015)
    assert assumed.result == (1500 + 1200 + 1200) / 3 * 2
    assert "TACs set for 2013–2014 are not recorded" in assumed.assumptions[0]
    record_tac(access("manager"), "own", 2013, 750, "Cut")
    assert answer(access, 2015).result == (1500 + 750 + 750) / 3 * 2
    assert answer(access, 2015).assumptions == []


def test_series_of_recommendations_ignores_what_was_set(access):
    set_up(access, kind="recommended")
    adopt_year(access)
    record_tac(access("manager"), "own", 2013, 750, "Cut")
    assert answer(access, 2014).result == (1200 + 1500 + 1200) / 3 * 2


@pytest.mark.parametrize("what_if", [{"previous_tac": 2400}, {"values": {("tacs", 2012): 2400}}])
def test_what_if_on_last_years_tac_reaches_this_year_and_the_next(access, what_if):
    set_up(access)
    supposed = answer(access, **what_if)
    assert (supposed.previous, supposed.result) == (2400, (900 + 1200 + 2400) / 3)
    assert next_year(supposed, supposed.outcome).steady.result == (1200 + 2400 + 1500) / 3 * 2


def test_change_is_shared_between_earlier_tacs_and_new_values(access):
    set_up(access)
    adopt_year(access)
    now = answer(access, 2014)
    # The mean goes from 1200 to 1300 and the index from 1 to 2: 100 × 1.5, and 1250 × 1.
    parts = {part.name: part.size for part in waterfall(now, now.outcome).parts}
    assert parts == {"Earlier TACs": 150, "New values": 1250}


def test_change_is_explained_where_last_year_left_its_previous_tac_out(access):
    set_up(access, {2010: 900, 2011: 1500})
    adopt_now(access("chair"), Choices({("tacs", 2012): 1}), 2013, "own")
    record_tac(access("manager"), "own", 2013, 1500, "Raised")
    now = answer(access, 2014, rules={("tacs", 2012): 1})
    # The mean goes from 1200 to 1500 and the index from 1 to 2: 300 × 1.5, and 1350 × 1.
    parts = {part.name: part.size for part in waterfall(now, now.outcome).parts}
    assert parts == {"Last year's difference": -300, "Earlier TACs": 450, "New values": 1350}


def test_pages_open_when_a_later_version_reads_other_tacs(access, client):
    set_up(access)
    adopt_year(access)
    draft_version(access("scientist"), "own", rule("recommended").text, {}, "Follow the advice")
    approve_version(access("chair"), "own", 2, 2014, "Agreed")
    manager = client("manager")
    own = f"{STOCK}/procedures/own"
    for address in (STOCK, f"{STOCK}/audit", own, f"{own}/versions/2/comparison", REVIEW):
        assert manager.get(address).status_code == 200
    assert "TAC recommended for 2012 (t)" in words_of(manager.get(f"{own}/reviews/2014"))


def test_tacs_entered_for_every_other_year_are_offered_no_schedule(access, client):
    set_up(access, dict.fromkeys(range(2000, 2013, 2), 1000))
    page = words_of(client("scientist").get(REVIEW))
    assert "TAC set: 2011 is missing" in page
    assert "even years" not in page


def test_verifier_finds_an_earlier_tac_that_was_never_on_record(access):
    set_up(access)
    before = access("member").records
    adopted = adopt_year(access)
    first, second, last = adopted.past_tacs["tacs"]
    # These have the same mean, so only the pins can tell.
    swapped = [replace(first, value=second.value), replace(second, value=first.value), last]
    checked = verification.Verification(archive=None)
    forged = replace(adopted, past_tacs={"tacs": swapped})
    verification._check_recommendation(before, forged, checked)
    assert "does not pin" in checked.altered[0]


def test_hindcast_hides_only_the_data(access):
    set_up(access)
    now = answer(access)
    assert [hindcast.series for hindcast in track_record(now.review, now.outcome)] == ["trend"]


def test_replay_follows_its_own_tacs_after_the_real_ones(access):
    set_up(access, HISTORY | {2013: 600, 2014: 600})
    (results,) = replay([answer(access, 2015).review]).results
    assert results == {2013: 1200, 2014: 2600, 2015: round((1500 + 1200 + 2600) / 3 * 2)}


def test_tac_typed_in_the_editor_is_last_years_value(access):
    set_up(access)
    preview = preview_of_text(access("member").records, "", rule(), {}, (2012, 500))
    assert preview.review.case.series["tacs"] == {2012: 500}


def test_trial_of_a_stored_version_has_the_recorded_tacs_as_history(access):
    set_up(access)
    text = example_file("trial-midwater.toml").partition(b"[candidates")[0]
    text = text.replace(b"ready:horse-mackerel-midwater", b"own/1").replace(b"history =", b"#")
    inputs = trials.from_files(access("member").records, 1, {"trial.toml": text})
    assert inputs.history["tacs"] == HISTORY


def test_documents_and_programs_get_the_figure_and_its_tacs(access, client):
    set_up(access, HISTORY | {2010: 933})
    adopt_year(access)
    member = client("member")
    for kind in ("pdf", "docx", "xlsx", "R"):
        text = text_of(member.get(f"{REVIEW}/recommendations/1/paper.{kind}"), kind)
        assert "1211" in text.replace(" ", "")
    (adopted,) = member.use_token().get(f"/api/v1{REVIEW}/recommendations").json()
    assert [tac["value"] for tac in adopted["past_tacs"]["tacs"]] == [933, 1200, 1500]
