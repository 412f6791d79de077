import msgspec
import pytest
from sqlalchemy import text
from sqlalchemy.exc import DBAPIError

from tacroom.errors import ConflictError, ForbiddenError, NotFoundError
from tacroom.store.entries.meetings import ItemMinutes, Minutes
from tacroom.workflow.meetings import attendance, meetings
from tacroom.workflow.meetings.dissent import record_dissent
from tacroom.workflow.meetings.minutes import minutes_of, proceedings
from tacroom.workflow.meetings.screen import Screen
from tacroom.workflow.reviews.choices import Choices
from tests.support import REVIEW, adopt_now, save, text_of

AGENDA = [("horse-mackerel", "midwater-tac", 2014), ("hake", "tac", 2016)]


@pytest.fixture
def attending(access):
    chair = access("chair")
    meeting = meetings.open_meeting(chair.session, chair.user, 1, "October", AGENDA)

    def take(role):
        person = access(role)
        return meetings.meeting_access(person.session, person.user, meeting.id)

    return take


def minutes(attending):
    member = attending("member")
    return minutes_of(member.session, member.meeting)


def test_minutes_keep_the_scenarios_that_stayed_on_screen_not_those_a_slider_passed(
    attending, monkeypatch
):
    for dwell, i_incr in ((99, 1.3), (99, 1.4), (99, 1.5), (0, 1.6)):
        monkeypatch.setattr(meetings, "SHOWN_SECONDS", dwell)
        meetings.show(
            attending("chair"), 1, Screen.from_query(f"gap.survey.2012=3&set.i_incr={i_incr}")
        )
    (shown,) = minutes(attending).items[0].scenarios
    assert shown.result == "36\u00a0121\u00a0t" and "1.5 in place of 1.26" in shown.what_ifs[0]


def test_closing_freezes_the_minutes_and_gives_each_stock_its_own_items(attending, access, engine):
    member = attending("member")
    code = member.meeting.code
    attendance.mark_present(
        member.session, member.meeting, "a", [attendance.Attendee("g", "Guest", False, code)]
    )
    meetings.add_note(attending("chair"), 1, "The vessel broke down.")
    record_dissent(attending("member"), 2, "The fixed TAC is too high.")
    meetings.propose(attending("member"), 1, Choices(parameters={"w": 0.5}), "Less CPUE")
    adopt_now(access("chair"))
    meetings.close_meeting(attending("chair"), confirmed=True)
    frozen = minutes(attending)
    adopt_now(access("chair"), correction=True)

    assert minutes(attending) == frozen and frozen.attendance == ["Guest"]
    first = frozen.items[0]
    parts = (first.notes, first.proposals, first.decisions, first.dissent)
    assert [len(part) for part in parts] == [1, 1, 1, 0]
    (hake_item,) = access("member", "hake").records.all_of(Minutes)[0].items
    assert hake_item.dissent[0].who == "Demo member"
    with pytest.raises(ConflictError, match="closed"):
        meetings.add_note(attending("chair"), 1, "Afterthought")
    with pytest.raises(NotFoundError):
        meetings.meeting_by_code(access("member").session, code)
    for statement in (
        "UPDATE meetings SET closed_at = NULL",
        "UPDATE meeting_items SET year = 2000",
        "DELETE FROM meeting_events",
        "INSERT INTO meeting_events (meeting_id, kind, author, at, details) "
        "VALUES (1, 'note', 'x', now(), '{}')",
    ):
        with pytest.raises(DBAPIError, match=r"closed|append-only"), engine.begin() as connection:
            connection.execute(text(statement))


def test_only_the_chair_records_dissent_in_anothers_name(attending):
    with pytest.raises(ForbiddenError):
        record_dissent(attending("member"), 1, "No", on_behalf_of="The chair")
    record_dissent(attending("chair"), 1, "No", on_behalf_of="A guest")
    assert minutes(attending).items[0].dissent[0].who == "A guest"


def test_dissent_stands_after_the_decision_that_it_is_from_and_before_its_correction(
    access, client
):
    chair = access("chair")
    meetings.open_meeting(
        chair.session, chair.user, 1, "Review", [("horse-mackerel", "midwater-tac", 2014)]
    )
    adopt_now(access("chair"), reason="The first reason")
    client("member").submit("/meetings/1/dissent", {"position": 1, "text": "Too high"})
    adopt_now(access("chair"), reason="The second reason", correction=True)
    member = client("member")
    for said in (
        member.get("/meetings/1/minutes").text,
        text_of(member.get("/meetings/1/minutes.docx"), "docx"),
    ):
        assert (
            said.index("The first reason")
            < said.index("Too high")
            < said.index("The second reason")
        )


def test_minutes_tell_of_values_revised_in_the_meeting_and_the_paper_of_dissent(
    attending, access, client
):
    save(access("scientist"), "year,cpue\n2012,1.5", "A trawl was counted twice")
    adopt_now(access("chair"))
    record_dissent(attending("member"), 1, "One survey is too few.")
    meetings.close_meeting(attending("chair"), confirmed=True)
    mackerel, hake = minutes(attending).items
    assert [told.kind for told in proceedings(mackerel)] == ["Change.", "Decision.", "Dissent"]
    assert proceedings(mackerel)[0].words == "A trawl was counted twice" and hake.changes == []
    stored = msgspec.to_builtins(mackerel)
    del stored["changes"]
    early = msgspec.convert(stored, ItemMinutes)
    assert len(proceedings(early)) == 2, "stored minutes may lack the key"
    paper = text_of(client("member").get(f"{REVIEW}/recommendations/1/paper.docx"), "docx")
    assert "Demo member dissented from the adopted 38 115 t: One survey is too few." in paper


def test_events_are_stored_under_the_keys_that_earlier_releases_used(attending):
    member = attending("member")
    guest = attendance.Attendee("g", "Guest", False, member.meeting.code)
    attendance.mark_present(member.session, member.meeting, "a", [guest])
    meetings.show(attending("chair"), 1, Screen.from_query("gap.survey.2012=3&pins=-"))
    meetings.propose(attending("member"), 1, Choices(parameters={"w": 0.5}), "Less CPUE")
    meetings.set_aside(attending("chair"), 1, 1)
    meetings.add_note(attending("chair"), 1, "The vessel broke down.")
    record_dissent(attending("member"), 1, "Too high")

    meeting = attending("member").meeting
    scenario = {"choices", "result", "what_ifs", "decisions", "trail_length"}
    assert {event.kind: set(event.details) for event in meeting.events} == {
        "attended": {"key"},
        "shown": scenario,
        "proposed": scenario | {"text"},
        "set_aside": {"number"},
        "note": {"text"},
        "dissent": {"text", "who", "about"},
    }
    assert set(meeting.showing) == {"tab", "scenario", "since", "trail_length"}
    assert set(meeting.showing["scenario"]) == scenario
