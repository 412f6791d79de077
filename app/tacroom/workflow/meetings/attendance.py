"""Who follows a meeting, across all server processes, and who still may."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import timedelta

from sqlalchemy import delete, func, select
from sqlalchemy.orm import Session

from tacroom.store.models import Credential, Meeting, Membership, Presence
from tacroom.store.notifications import notify
from tacroom.workflow.meetings import events

PRESENCE_LIFE = timedelta(seconds=15)  # a process that stops renewing its list has gone
MAX_ATTENDANCE = 1000  # anyone with the guests' link can make up names


@dataclass(frozen=True)
class Attendee:
    key: str  # the same for all of a person's tabs
    name: str
    is_member: bool
    admission: str  # the hash of a member's session, or the code of a guest's link


def still_admitted(
    session: Session, meeting: Meeting, attendees: Collection[Attendee]
) -> set[Attendee]:
    """Leave out whoever has signed out, lost their roles, or came by a link since replaced."""
    members_sessions = (
        select(Credential.secret_hash)
        .join(Membership, Membership.user_id == Credential.user_id)
        .where(Membership.group_id == meeting.group_id, Credential.expires_at > func.now())
    )
    admissions = set(session.scalars(members_sessions))
    admissions.add(meeting.code)
    return {attendee for attendee in attendees if attendee.admission in admissions}


def _add_newcomers(session: Session, meeting: Meeting, attendees: Collection[Attendee]) -> None:
    # With the lock, two processes cannot both add a person, nor add one while the meeting closes.
    session.refresh(meeting, with_for_update={"key_share": True})
    if meeting.closed_at:
        return
    listed = events.attendance_keys(session, meeting)
    by_key = {attendee.key: attendee for attendee in attendees}
    for key, attendee in by_key.items():
        if key in listed:
            continue
        if attendee.is_member or len(listed) < MAX_ATTENDANCE:
            listed.add(key)
            events.add(session, meeting, None, attendee.name, events.Attended(key=key))


def mark_present(
    session: Session, meeting: Meeting, process: str, attendees: Collection[Attendee]
) -> None:
    """Renew this process's list of followers, and add anyone new to the attendance."""
    names = {attendee.key: attendee.name for attendee in attendees}
    earlier = session.get(Presence, (meeting.id, process))
    earlier_names = earlier.people if earlier else {}
    if names != earlier_names:
        _add_newcomers(session, meeting, attendees)
        notify(session, "room", meeting.id)

    renewed = Presence(meeting_id=meeting.id, process=process, people=names, seen_at=func.now())
    session.merge(renewed)
    session.execute(delete(Presence).where(Presence.seen_at < func.now() - timedelta(days=1)))
    session.commit()


def following(session: Session, meeting: Meeting) -> list[str]:
    """Name each person who follows the meeting now, through whichever process."""
    query = select(Presence.people).where(
        Presence.meeting_id == meeting.id, Presence.seen_at > func.now() - PRESENCE_LIFE
    )
    names: dict[str, str] = {}
    for names_in_process in session.scalars(query):
        names.update(names_in_process)
    return sorted(names.values(), key=str.casefold)
