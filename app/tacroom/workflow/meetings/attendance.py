"""Who follows a meeting, across all server processes, and who still may."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import timedelta

from sqlalchemy import delete, func, select
from sqlalchemy.orm import Session

from tacroom.store.models import Credential, Meeting, MeetingEvent, Membership, Presence
from tacroom.store.notifications import notify

PRESENCE_LIFE = timedelta(seconds=15)
MAX_ATTENDANCE = 1000


@dataclass(frozen=True)
class Attendee:
    key: str  # the same for all of a person's tabs
    name: str
    is_member: bool
    admission: str  # the hash of a member's session, or the code of a guest's link


def still_admitted(
    session: Session, meeting: Meeting, attendees: Collection[Attendee]
) -> set[Attendee]:
    """Signing out, losing one's roles or a replaced link ends the stream."""
    sessions = session.scalars(
        select(Credential.secret_hash)
        .join(Membership, Membership.user_id == Credential.user_id)
        .where(Membership.group_id == meeting.group_id, Credential.expires_at > func.now())
    )
    valid = {*sessions, meeting.code}
    return {attendee for attendee in attendees if attendee.admission in valid}


def mark_present(
    session: Session, meeting: Meeting, process: str, attendees: Collection[Attendee]
) -> None:
    """Renew this process's list, and add anyone new to the attendance."""
    people = {attendee.key: attendee.name for attendee in attendees}
    earlier = session.get(Presence, (meeting.id, process))
    if people != (earlier.people if earlier else {}):
        session.refresh(meeting, with_for_update={"key_share": True})
        query = select(MeetingEvent.details).filter_by(meeting_id=meeting.id, kind="attended")
        known = {details["key"] for details in session.scalars(query)}
        for own in (
            [] if meeting.closed_at else {attendee.key: attendee for attendee in attendees}.values()
        ):
            if own.key not in known and (own.is_member or len(known) < MAX_ATTENDANCE):
                known.add(own.key)
                session.add(
                    MeetingEvent(
                        meeting_id=meeting.id,
                        kind="attended",
                        author=own.name,
                        details={"key": own.key},
                    )
                )
        notify(session, "room", meeting.id)
    session.merge(
        Presence(meeting_id=meeting.id, process=process, people=people, seen_at=func.now())
    )
    session.execute(delete(Presence).where(Presence.seen_at < func.now() - timedelta(days=1)))
    session.commit()


def following(session: Session, meeting: Meeting) -> list[str]:
    query = select(Presence.people).where(
        Presence.meeting_id == meeting.id, Presence.seen_at > func.now() - PRESENCE_LIFE
    )
    people = {key: name for own in session.scalars(query) for key, name in own.items()}
    return sorted(people.values(), key=str.casefold)
