"""What is signed is what was seen."""

import csv
import json
from urllib.parse import urlencode

import pytest

from tacroom.errors import DoubtError
from tacroom.workflow.meetings import meetings
from tacroom.workflow.meetings.dissent import dissent_in_trail
from tacroom.workflow.meetings.events import Dissented
from tacroom.workflow.meetings.meetings import meeting_access
from tacroom.workflow.meetings.minutes import minutes_of
from tacroom.workflow.meetings.screen import Screen
from tacroom.workflow.reviews.choices import Choices
from tacroom.workflow.reviews.circumstances import record_verdict
from tacroom.workflow.reviews.envelopes import freeze_uploaded
from tacroom.workflow.reviews.tacs import record_tac
from tests.support import (
    MIDWATER,
    REVIEW,
    SURVEY_2012,
    adopt_now,
    field_of,
    form_of,
    save,
    text_of,
    words_of,
)

RULE_3 = f"{REVIEW}?gap.survey.2012=3"
AGREED_ZERO = Choices(agreed={SURVEY_2012: 0})  # gives 37,963 t, against 38,115 t under rule 3
TAC_FLAG = "Midwater TAC, 2014, is below the 95% envelope."


def procedure(access):
    return access("member").records.procedure("midwater-tac")


@pytest.fixture
def attending(access):
    chair = access("chair")
    agenda = [("horse-mackerel", "midwater-tac", 2014), ("hake", "tac", 2016)]
    meetings.open_meeting(chair.session, chair.user, 1, "October", agenda)

    def take(role):
        person = access(role)
        return meeting_access(person.session, person.user, 1)

    return take


@pytest.fixture
def narrow_envelope(access):
    """It holds 38,115 t, and not 37,963 t."""
    table = "series,year,p2.5,p5,p10,p50,p90,p95,p97.5\n"
    table += "TAC,2014,38000,38010,38020,38100,38200,38300,38400\n"
    freeze_uploaded(
        access("chair"), "midwater-tac", 1, "narrow.csv", table.encode(), "For this test"
    )


def test_adoption_is_refused_with_both_figures_though_the_rest_of_the_form_caught_up(
    access, client
):
    chair = client("chair")
    seen = form_of(chair.get(RULE_3), "adopting")["seen"]
    save(access("scientist"), "year,survey\n2012,0")
    form = form_of(chair.get(RULE_3), "adopting") | {"reason": "Agreed"}
    refused = chair.submit(f"{REVIEW}/recommendations", form | {"seen": seen})
    assert refused.status_code == 409 and procedure(access).recommendation(2014) is None
    assert "The figure was 38 115 t, and is now 37 963 t." in words_of(refused)
    assert "added 2012 (0)" in words_of(refused)
    assert chair.submit(f"{REVIEW}/recommendations", form).status_code == 303


def test_adoption_is_refused_if_the_choices_changed_though_the_figure_did_not(client):
    chair = client("chair")
    seen = form_of(chair.get(RULE_3), "adopting")["seen"]
    form = form_of(chair.get(f"{REVIEW}?gap.survey.2012=1"), "adopting") | {
        "reason": "Agreed",
        "seen": seen,
    }
    said = words_of(chair.submit(f"{REVIEW}/recommendations", form))
    assert "Before: Autumn demersal survey, 2012: rule 3" in said
    assert "Now: Autumn demersal survey, 2012: rule 1" in said


@pytest.mark.parametrize("token", ["{", "[]", '{"title": 1}', "[" * 5000])
def test_token_that_no_page_made_is_refused_plainly(client, token):
    assert client("chair").submit(f"{REVIEW}/recommendations", {"seen": token}).status_code == 422


def test_verdict_holds_the_figure_choices_and_flags_of_the_chairs_screen(
    access, client, narrow_envelope
):
    chair = client("chair")
    page = chair.get(f"{REVIEW}?{AGREED_ZERO.query}")
    assert TAC_FLAG in words_of(page)
    chair.submit(
        f"{REVIEW}/verdict",
        form_of(page, "giving-verdict") | {"exceptional": "no", "reason": "Slight"},
    )
    verdict = procedure(access).verdict(2014)
    assert (verdict.flags, verdict.figure) == ([TAC_FLAG], "37\u00a0963\u00a0t")
    assert verdict.decisions == ["Autumn demersal survey, 2012: agreed value 0."]


def test_verdict_is_refused_if_a_flag_or_another_verdict_came_after_it_was_shown(
    access, client, narrow_envelope
):
    chair = client("chair")
    form = form_of(chair.get(RULE_3), "giving-verdict") | {
        "exceptional": "no",
        "reason": "Nothing is flagged",
    }
    chair.submit(f"{REVIEW}/verdict", form | {"exceptional": "yes"})
    assert "Now: The group declared exceptional" in words_of(
        chair.submit(f"{REVIEW}/verdict", form)
    )
    save(access("scientist"), "year,survey\n2012,0")
    assert f"Now: {TAC_FLAG}" in words_of(chair.submit(f"{REVIEW}/verdict", form))
    assert len(procedure(access).verdicts) == 1
    assert "The verdict was given without this." in words_of(chair.get(REVIEW))


@pytest.mark.parametrize(
    ("query", "is_flagged"),
    [
        (AGREED_ZERO.query, True),
        ("gap.survey.2012=3", False),
        ("gap.survey.2012=3&set.i_incr=1.5", False),
    ],
)
def test_page_and_paper_have_the_same_flags(client, narrow_envelope, query, is_flagged):
    member = client("member")
    page = words_of(member.get(f"{REVIEW}?{query}"))
    paper = text_of(member.get(f"{REVIEW}/draft.docx?{query}"), "docx")
    assert (TAC_FLAG in page, TAC_FLAG in paper) == (is_flagged, is_flagged)


def test_adopted_page_and_paper_keep_the_envelopes_of_their_time(access, client, request):
    adopt_now(access("chair"), AGREED_ZERO)
    request.getfixturevalue("narrow_envelope")
    member = client("member")
    for text in (
        words_of(member.get(REVIEW)),
        text_of(member.get(f"{REVIEW}/recommendations/1/paper.docx"), "docx"),
    ):
        assert "The envelopes are from trial 1" in text and TAC_FLAG not in text


def test_draft_is_not_made_from_other_data_than_its_page_showed(access, client):
    member = client("member")
    link = f"{REVIEW}/draft.R?" + urlencode(
        {"gap.survey.2012": 3, "basis": field_of(client("chair").get(RULE_3), "basis")}
    )
    assert link.partition("&")[2] in member.get(RULE_3).text
    assert member.get(link).status_code == 200
    save(access("scientist"), "year,cpue\n2012,0.4")
    assert "revised 2012 (1.01 to 0.4)" in words_of(member.get(link))


def test_proposal_is_refused_if_its_figure_changed(access, client, attending):
    member = client("member")
    form = form_of(member.get("/meetings/1/items/1?gap.survey.2012=3"), "proposing")
    save(access("scientist"), "year,survey\n2012,0")
    assert "Nothing was proposed" in words_of(member.submit("/meetings/1/proposals", form))


def dissent(client, text, **more):
    return client("member").submit("/meetings/1/dissent", {"position": 1, "text": text, **more})


def test_each_paper_quotes_the_dissent_from_its_own_decision_in_session_and_after(
    access, client, attending
):
    meetings.show(attending("chair"), 1, Screen.from_query("gap.survey.2012=3"))
    dissent(client, "Said before")
    adopt_now(access("chair"))
    dissent(client, "Too high")
    adopt_now(access("chair"), AGREED_ZERO, correction=True)
    dissent(client, "Too low")
    member = client("member")
    for is_closed in (False, True):
        if is_closed:
            meetings.close_meeting(attending("chair"), confirmed=True)
        first, second = (
            text_of(member.get(f"{REVIEW}/recommendations/{n}/paper.docx"), "docx") for n in (1, 2)
        )
        assert "while 38 115 t was under discussion: Said before" in first
        assert "from the adopted 38 115 t: Too high" in first and "Too low" not in first
        assert "from the adopted 37 963 t: Too low" in second
        assert "Too high" not in second and "Said before" not in second
    assert "Too low" in words_of(member.get(REVIEW))


def test_dissent_in_early_minutes_goes_with_the_decision_that_stood_when_it_was_made(
    access, client, attending
):
    for text, choices in (("Too high", None), ("Too low", AGREED_ZERO)):
        adopt_now(access("chair"), choices, correction=True)
        member = attending("member")
        with member.change():
            member.log(1, Dissented(text=text, who="A member"))
    meetings.close_meeting(attending("chair"), confirmed=True)
    records = access("member").records
    quoted = [dissent_in_trail(records, adopted) for adopted in procedure(access).adopted(2014)]
    assert [[words for _, words in each] for each in quoted] == [["Too high"], ["Too low"]]


def test_dissent_from_a_decision_is_refused_once_that_is_corrected(access, client, attending):
    adopt_now(access("chair"))
    records = access("member").records
    seen = {
        "title": "Horse mackerel: Midwater TAC, 2014",
        "length": records.length,
        "adopted": 1,
    }
    token = json.dumps(seen | {"figure": "38\u00a0115\u00a0t"})
    assert dissent(client, "In time", seen=token).status_code == 303
    adopt_now(access("chair"), AGREED_ZERO, correction=True)
    refused = dissent(client, "Too late", seen=token)
    assert refused.status_code == 409 and "was 38 115 t, and is now 37 963 t" in words_of(refused)
    assert "Too late" not in client("member").get("/meetings/1/minutes").text


def test_audit_csv_has_dissent_and_each_gaps_own_reason(access, client, attending):
    adopt_now(access("chair"), gap_reasons={SURVEY_2012: "The vessel broke down"})
    dissent(client, "One survey is too few")
    meetings.close_meeting(attending("chair"), confirmed=True)
    lines = client("manager").get("/stocks/horse-mackerel/audit.csv").text.splitlines()
    adoption, closing = (row["what happened"] for row in list(csv.DictReader(lines))[-2:])
    assert "The vessel broke down" in adoption
    assert (
        "Demo member dissented from the adopted 38\u00a0115\u00a0t: “One survey is too few”"
        in closing
    )


def test_closing_with_an_undecided_item_names_it_and_asks(access, attending):
    adopt_now(access("chair"))
    with pytest.raises(DoubtError, match=r"Nothing is adopted yet for Hake: TAC, 2016\."):
        meetings.close_meeting(attending("chair"))
    assert attending("member").meeting.closed_at is None
    adopt_now(access("chair", "hake"), Choices(), 2016, "tac")
    meetings.close_meeting(attending("chair"))
    assert attending("member").meeting.closed_at is not None


ASSUMED = (
    "The TAC set for 2014 is not recorded, and is assumed to be the 38 115 t that was recommended."
)


@pytest.fixture
def next_year(access):
    adopt_now(access("chair"))
    save(access("scientist"), "year,cpue,survey\n2013,1.1,1.0")
    return f"{MIDWATER}/reviews/2015"


def test_chair_is_asked_before_last_years_tac_is_assumed_and_every_record_says_so(
    client, next_year
):
    chair = client("chair")
    form = form_of(chair.get(f"{next_year}?gap.survey.2012=3"), "adopting") | {"reason": "Agreed"}
    refused = chair.submit(f"{next_year}/recommendations", form)
    assert refused.status_code == 422 and ASSUMED in words_of(refused)
    assert (
        chair.submit(f"{next_year}/recommendations", form | {"assumed": "yes"}).status_code == 303
    )
    texts = [
        words_of(chair.get(address)) for address in (next_year, "/stocks/horse-mackerel/audit")
    ]
    texts += [
        text_of(chair.get(f"{next_year}/recommendations/1/paper.{kind}"), kind)
        for kind in ("docx", "xlsx")
    ]
    assert all(ASSUMED in text for text in texts)


def test_program_is_told_of_the_assumption_until_the_tac_is_recorded(access, client, next_year):
    api = client("chair").use_token()
    assert [
        " ".join(text.split()) for text in api.get(f"/api/v1{next_year}").json()["assumptions"]
    ] == [ASSUMED]
    record_tac(access("manager"), "midwater-tac", 2014, 38115, "")
    assert api.get(f"/api/v1{next_year}").json()["assumptions"] == []


def test_minutes_tell_of_a_verdict_with_the_flags_of_its_time(
    access, client, attending, narrow_envelope
):
    record_verdict(access("chair"), "midwater-tac", 2014, True, "The fleet has moved", AGREED_ZERO)
    meetings.close_meeting(attending("chair"), confirmed=True)
    member = client("member")
    page = words_of(member.get("/meetings/1/minutes"))
    for minutes in (page, text_of(member.get("/meetings/1/minutes.docx"), "docx")):
        assert "Verdict. Demo chair recorded that the group declared exceptional" in minutes
        assert f"Flagged then: {TAC_FLAG}" in minutes and "The fleet has moved" in minutes


def test_minutes_have_each_figure_that_new_data_put_on_the_screen(access, attending, monkeypatch):
    monkeypatch.setattr(meetings, "SHOWN_SECONDS", 0)
    meetings.propose(attending("member"), 1, Choices({SURVEY_2012: 3}), "Rule 3")
    save(access("scientist"), "year,survey\n2012,0")
    revised = access("member").records.length
    meetings.close_meeting(attending("chair"), confirmed=True)
    member = attending("member")
    item = minutes_of(member.session, member.meeting).items[0]
    before = f"This was before the change in audit entry {revised}."
    shown = [(scenario.result, item.caveat_on(scenario)) for scenario in item.scenarios]
    assert shown == [("38\u00a0115\u00a0t", before), ("37\u00a0963\u00a0t", "")]
    assert item.caveat_on(item.proposals[0]) == before


def test_paper_says_when_the_assumed_tac_proved_wrong(access, client, next_year):
    adopt_now(access("chair"), year=2015)
    record_tac(access("manager"), "midwater-tac", 2014, 30000, "Cut")
    paper = text_of(client("member").get(f"{next_year}/recommendations/1/paper.docx"), "docx")
    assert f"When this was adopted: {ASSUMED}" in paper
    assert "The previous TAC is now 30 000 t. The figure stays as adopted" in paper
