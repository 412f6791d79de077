"""The parts of a meeting that all its followers share."""

from collections.abc import Collection
from dataclasses import replace
from datetime import datetime
from typing import Any

import segno
from sqlalchemy import Engine
from sqlalchemy.orm import Session

from tacroom.store.database import open_session
from tacroom.store.models import Meeting, MeetingItem
from tacroom.web.live import Drawing
from tacroom.web.rendering import templates
from tacroom.web.views.review import ReviewView, view_of
from tacroom.workflow.meetings import attendance
from tacroom.workflow.meetings.attendance import Attendee
from tacroom.workflow.meetings.dissent import standing_decision
from tacroom.workflow.meetings.meetings import item_at, review_of
from tacroom.workflow.meetings.minutes import minutes_of
from tacroom.workflow.meetings.screen import Screen
from tacroom.workflow.reviews.news import changes_since
from tacroom.workflow.reviews.reviews import Review
from tacroom.workflow.reviews.seen import Seen


def news_from(item: MeetingItem, review: Review) -> int:
    """The length of the trail when the item was put on the agenda or, if later, when it was last adopted."""
    adopted = review.procedure.recommendation(review.year)
    return max(item.trail_length, adopted.entry.number if adopted else 0)


def on_screen(session: Session, meeting: Meeting) -> tuple[ReviewView, list[str]]:
    """The current item as the chair left it, and what has changed in it since the meeting began."""
    item = item_at(meeting, meeting.position)
    review, screen = review_of(session, item), Screen.from_query(item.screen)
    view = view_of(review, screen)
    return view, [] if view.recommendation else changes_since(review, news_from(item, review))


def layout_key(meeting: Meeting, view: ReviewView) -> str:
    """The chair's page is loaded afresh when this changes, since it then has other controls."""
    return f"{meeting.position}-{view.recommendation.number if view.recommendation else 0}"


def _dissent_option(position: int, subject: Seen) -> dict[str, Any]:
    """One of the things that a member can dissent from."""
    if subject.adopted:
        label = f"The adopted {subject.figure}"
    elif subject.what_ifs:
        label = f"{subject.figure}, a what-if"
    elif subject.figure:
        label = f"{subject.figure}, under discussion"
    else:
        label = "Not decided yet"
    return {"position": position, "label": f"{label} ({subject.title})", "seen": subject.token}


def screen_part(session: Session, meeting: Meeting) -> dict[str, Any]:
    view, news = on_screen(session, meeting)
    reviews = [review_of(session, item) for item in meeting.items]
    context = {
        "view": view,
        "news": news,
        "controls": False,
        "roles": (),
        "address": "",
        "documents_at": "",
        "meeting": meeting,
    }
    return {
        "html": templates.get_template("meetings/screen.html").render(context, reviews=reviews),
        "awaited": view.slow.all,
        "version": meeting.version,
        "tab": meeting.showing.get("tab", ""),
        "position": meeting.position,
        "layout": layout_key(meeting, view),
        "query": replace(view.screen, choices=view.answer.choices).query,
        "discussed": None if view.recommendation else _dissent_option(meeting.position, view.seen),
        "records": [review.records.length for review in reviews],
    }


def _open_proposals(meeting: Meeting, item: dict[str, Any]) -> dict[str, Any]:
    """Less those set aside, and those that an adoption has since answered. All stay in the minutes."""
    aside = {
        own.details["number"]
        for own in meeting.events
        if (own.position, own.kind) == (item["position"], "set_aside")
    }
    waiting = [
        own | {"number": number}
        for number, own in enumerate(item["proposals"], 1)
        if number not in aside
    ]
    if waiting and item["decisions"]:
        decided = datetime.fromisoformat(item["decisions"][-1]["at"])
        waiting = [own for own in waiting if datetime.fromisoformat(own["at"]) > decided]
    return item | {"proposals": waiting}


def minutes_part(session: Session, meeting: Meeting) -> dict[str, Any]:
    minutes = minutes_of(session, meeting)
    parts = templates.get_template("meetings/minutes_parts.html").module
    items = minutes["items"]
    undecided = [_open_proposals(meeting, item) for item in items]
    decisions = [standing_decision(review_of(session, item)) for item in meeting.items]
    return {
        "decided": [_dissent_option(position, seen) for position, seen in enumerate(decisions, 1)],
        "html": parts.so_far(items),  # type: ignore[attr-defined]
        "proposals": parts.proposals(undecided),  # type: ignore[attr-defined]
    }


def room_part(session: Session, meeting: Meeting) -> dict[str, Any]:
    names = attendance.following(session, meeting)
    return {
        "html": templates.get_template("meetings/room.html").render(names=names),
        "code": meeting.code,
    }


def draw(
    engine: Engine, meeting_id: int, process: str, parts: set[str], attendees: Collection[Attendee]
) -> Drawing:
    with open_session(engine) as session:
        meeting = session.get_one(Meeting, meeting_id)
        admitted = set(attendees)
        if "room" in parts:
            admitted = attendance.still_admitted(session, meeting, attendees)
            attendance.mark_present(session, meeting, process, admitted)
        if meeting.closed_at:
            return Drawing({}, is_closed=True)
        makers = {"screen": screen_part, "minutes": minutes_part, "room": room_part}
        drawn = {name: make(session, meeting) for name, make in makers.items() if name in parts}
        trails = [item.stock.trail_id for item in meeting.items] if "screen" in parts else []
        awaited = drawn["screen"].pop("awaited") if "screen" in drawn else []
        return Drawing(drawn, trails, set(attendees) - admitted, awaited=awaited)


def qr_code(link: str) -> str:
    return segno.make(link, error="m").svg_data_uri(scale=8, border=3, light="#fff")
