"""What a meeting stores as it goes: its events, and what its screen is showing.

Both are JSON in the database, and only this file reads or writes that JSON. As with audit entries,
what is stored must open in every later release, so a field that is added needs a default.
"""

from typing import ClassVar, TypeVar

import msgspec
from msgspec import UNSET, UnsetType
from sqlalchemy import select
from sqlalchemy.orm import Session

from tacroom.store.entries.meetings import (
    Contribution,
    Dissent,
    DissentSubject,
    Minutes,
    Note,
    Proposal,
    Scenario,
)
from tacroom.store.models import Meeting, MeetingEvent

Minuted = TypeVar("Minuted", bound=Contribution)

# A meeting's last event has this kind, and the whole of its minutes as details.
_MINUTES = "minutes"


class Event(msgspec.Struct, frozen=True, kw_only=True):
    """The details of an event. Its row has the author, the time and the item of the agenda."""

    KIND: ClassVar[str]


class Attended(Event, frozen=True, kw_only=True):
    KIND = "attended"

    key: str  # the `Attendee`'s


class Shown(Event, frozen=True, kw_only=True):
    """A scenario that stayed on the screen, or was pinned there."""

    KIND = "shown"

    choices: str  # as a query string
    result: str
    what_ifs: list[str]
    decisions: list[str]
    further_results: str | UnsetType = UNSET  # in words, if the rule has any
    trail_length: int | UnsetType = UNSET  # the stock's, when the figure was worked out


class Proposed(Shown, frozen=True, kw_only=True):
    KIND = "proposed"

    text: str  # the proposer's remark


class SetAside(Event, frozen=True, kw_only=True):
    KIND = "set_aside"

    number: int  # of the proposal among its item's, from 1


class Noted(Event, frozen=True, kw_only=True):
    KIND = "note"

    text: str


class Dissented(Event, frozen=True, kw_only=True):
    KIND = "dissent"

    text: str
    who: str
    about: DissentSubject | UnsetType = UNSET  # early meetings do not say


class Showing(msgspec.Struct, frozen=True, kw_only=True):
    """The scenario on the screen, which becomes an event if it stays there long enough."""

    tab: str = ""  # the chair's browser tab that last changed the screen
    scenario: Shown | UnsetType | None = UNSET  # None while there is no figure to discuss
    since: float | UnsetType = UNSET  # in seconds from 1970
    trail_length: int | UnsetType = UNSET  # the stock's, at that time


def showing(meeting: Meeting) -> Showing:
    return msgspec.convert(meeting.showing, Showing)


def set_showing(meeting: Meeting, showing: Showing) -> None:
    meeting.showing = msgspec.to_builtins(showing)


def add(
    session: Session, meeting: Meeting, position: int | None, author: str, event: Event
) -> None:
    """Store an event. Its position is None unless it is about one item of the agenda."""
    row = MeetingEvent(meeting_id=meeting.id, position=position, kind=event.KIND, author=author)
    row.details = msgspec.to_builtins(event)
    session.add(row)


def freeze_minutes(session: Session, meeting: Meeting, author: str, minutes: Minutes) -> None:
    row = MeetingEvent(meeting_id=meeting.id, position=None, kind=_MINUTES, author=author)
    row.details = minutes.as_json()
    session.add(row)


def _rows(meeting: Meeting, position: int | None, kind: str) -> list[MeetingEvent]:
    return [row for row in meeting.events if row.kind == kind and row.position == position]


def frozen_minutes(meeting: Meeting) -> Minutes | None:
    rows = _rows(meeting, None, _MINUTES)
    if not rows:
        return None
    return msgspec.convert(rows[0].details, Minutes)


def attendance_names(meeting: Meeting) -> list[str]:
    return [row.author for row in _rows(meeting, None, Attended.KIND)]


def attendance_keys(session: Session, meeting: Meeting) -> set[str]:
    """Ask the database afresh, since other server processes add to the attendance too."""
    query = select(MeetingEvent.details).filter_by(meeting_id=meeting.id, kind=Attended.KIND)
    return {msgspec.convert(details, Attended).key for details in session.scalars(query)}


def numbers_set_aside(meeting: Meeting, position: int) -> set[int]:
    rows = _rows(meeting, position, SetAside.KIND)
    return {msgspec.convert(row.details, SetAside).number for row in rows}


def _as_minuted(rows: list[MeetingEvent], form: type[Minuted]) -> list[Minuted]:
    """Give events as the minutes hold them, which is with their author and their time."""
    minuted = []
    for row in rows:
        fields = {"author": row.author, "at": row.at.isoformat(), **row.details}
        minuted.append(msgspec.convert(fields, form))
    return minuted


def scenarios(meeting: Meeting, position: int) -> list[Scenario]:
    return _as_minuted(_rows(meeting, position, Shown.KIND), Scenario)


def proposals(meeting: Meeting, position: int) -> list[Proposal]:
    return _as_minuted(_rows(meeting, position, Proposed.KIND), Proposal)


def notes(meeting: Meeting, position: int) -> list[Note]:
    return _as_minuted(_rows(meeting, position, Noted.KIND), Note)


def dissent(meeting: Meeting, position: int) -> list[Dissent]:
    return _as_minuted(_rows(meeting, position, Dissented.KIND), Dissent)
