"""The parts of a meeting that all its followers share."""

from collections.abc import Collection
from dataclasses import replace
from datetime import datetime
from typing import NamedTuple

from sqlalchemy import Engine
from sqlalchemy.orm import Session

from tacroom.store.database import open_session
from tacroom.store.entries.meetings import ItemMinutes, Proposal
from tacroom.store.models import Meeting, MeetingItem
from tacroom.web.channel import DissentOption, Drawing, MinutesPart, RoomPart, ScreenPart
from tacroom.web.rendering import templates
from tacroom.web.views.review import ReviewView, view_of
from tacroom.web.views.slow_parts import SlowPart
from tacroom.workflow.meetings import attendance, events
from tacroom.workflow.meetings.attendance import Attendee
from tacroom.workflow.meetings.dissent import standing_decision
from tacroom.workflow.meetings.meetings import item_at, review_of
from tacroom.workflow.meetings.minutes import minutes_of, proceedings
from tacroom.workflow.meetings.screen import Screen
from tacroom.workflow.reviews.news import changes_since
from tacroom.workflow.reviews.reviews import Review
from tacroom.workflow.reviews.seen import Seen


class WaitingProposal(NamedTuple):
    position: int  # of its item on the agenda
    number: int  # among that item's proposals, from 1
    proposal: Proposal
    caveat: str  # where its figure rests on inputs that have since changed


def news_from(item: MeetingItem, review: Review) -> int:
    """Give the length of the trail after which a change is news to the meeting.

    That is when the item was put on the agenda or, if later, when it was last adopted.
    """
    adopted = review.procedure.recommendation(review.year)
    if adopted is None:
        return item.trail_length
    return max(item.trail_length, adopted.entry.number)


def on_screen(session: Session, meeting: Meeting) -> tuple[ReviewView, list[str]]:
    """Give the current item as the chair left it, and what has changed in it during the meeting."""
    item = item_at(meeting, meeting.position)
    review = review_of(session, item)
    view = view_of(review, Screen.from_query(item.screen))
    if view.recommendation:
        return view, []
    return view, changes_since(review, news_from(item, review))


def agenda_reviews(session: Session, meeting: Meeting) -> list[Review]:
    return [review_of(session, item) for item in meeting.items]


def layout_key(meeting: Meeting, view: ReviewView) -> str:
    """The chair's page is loaded afresh when this changes, since it then has other controls."""
    adopted = view.recommendation.number if view.recommendation else 0
    return f"{meeting.position}-{adopted}"


def _dissent_option(position: int, subject: Seen) -> DissentOption:
    if subject.adopted:
        label = f"The adopted {subject.figure}"
    elif subject.what_ifs:
        label = f"{subject.figure}, a what-if"
    elif subject.figure:
        label = f"{subject.figure}, under discussion"
    else:
        label = "Not decided yet"
    return DissentOption(position=position, label=f"{label} ({subject.title})", seen=subject.token)


def screen_part(session: Session, meeting: Meeting) -> tuple[ScreenPart, list[SlowPart]]:
    """Draw the shared screen, and give the slow parts for which it has placeholders."""
    view, news = on_screen(session, meeting)
    reviews = agenda_reviews(session, meeting)
    # Guests get these same bytes, so there are no controls, roles or links.
    html = templates.get_template("meetings/screen.html").render(
        meeting=meeting,
        reviews=reviews,
        view=view,
        news=news,
        controls=False,
        roles=(),
        address="",
        documents_at="",
    )
    discussed = None
    if not view.recommendation:
        discussed = _dissent_option(meeting.position, view.seen)
    part = ScreenPart(
        html=html,
        version=meeting.version,
        tab=events.showing(meeting).tab,
        position=meeting.position,
        layout=layout_key(meeting, view),
        query=replace(view.screen, choices=view.answer.choices).query,
        discussed=discussed,
        records=[review.records.length for review in reviews],
    )
    return part, view.slow.all


def _is_answered(proposal: Proposal, item: ItemMinutes) -> bool:
    """An adoption answers every proposal that was made before it."""
    if not item.decisions:
        return False
    decided_at = item.decisions[-1].at
    assert decided_at, "only stored minutes can lack the time"
    return datetime.fromisoformat(proposal.at) <= datetime.fromisoformat(decided_at)


def _waiting_proposals(meeting: Meeting, item: ItemMinutes) -> list[WaitingProposal]:
    """List those that the chair has still to deal with. The others stay in the minutes."""
    set_aside = events.numbers_set_aside(meeting, item.position)
    waiting = []
    for number, proposal in enumerate(item.proposals, 1):
        if number not in set_aside and not _is_answered(proposal, item):
            caveat = item.caveat_on(proposal)
            waiting.append(WaitingProposal(item.position, number, proposal, caveat))
    return waiting


def minutes_part(session: Session, meeting: Meeting) -> MinutesPart:
    items = minutes_of(session, meeting).items
    discussed = [item for item in items if proceedings(item)]
    waiting = []
    for item in items:
        waiting += _waiting_proposals(meeting, item)

    decided = []
    for position, review in enumerate(agenda_reviews(session, meeting), 1):
        decided.append(_dissent_option(position, standing_decision(review)))
    return MinutesPart(
        decided=decided,
        html=templates.get_template("meetings/minutes_so_far.html").render(items=discussed),
        proposals=templates.get_template("meetings/proposals.html").render(waiting=waiting),
    )


def room_part(session: Session, meeting: Meeting) -> RoomPart:
    names = attendance.following(session, meeting)
    html = templates.get_template("meetings/room.html").render(names=names)
    return RoomPart(html=html, code=meeting.code)


def draw(
    engine: Engine, meeting_id: int, process: str, parts: set[str], attendees: Collection[Attendee]
) -> Drawing:
    """Draw the outdated parts. Drawing the room also checks and records who is in it."""
    with open_session(engine) as session:
        meeting = session.get_one(Meeting, meeting_id)
        drawing = Drawing()
        if "room" in parts:
            admitted = attendance.still_admitted(session, meeting, attendees)
            attendance.mark_present(session, meeting, process, admitted)
            drawing.dismissed = set(attendees) - admitted
        if meeting.closed_at:
            return Drawing(is_closed=True)

        if "screen" in parts:
            drawing.screen, drawing.slow_parts = screen_part(session, meeting)
            drawing.trails = [item.stock.trail_id for item in meeting.items]
        if "minutes" in parts:
            drawing.minutes = minutes_part(session, meeting)
        if "room" in parts:
            drawing.room = room_part(session, meeting)
        return drawing
