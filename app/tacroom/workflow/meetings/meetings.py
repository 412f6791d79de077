"""Meetings: the agenda, what is on the screen, and what people say."""

import secrets
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

from sqlalchemy import select
from sqlalchemy.orm import Session

from tacroom.errors import ConflictError, DoubtError, InputError, NotFoundError
from tacroom.store import audit
from tacroom.store.models import Meeting, MeetingEvent, MeetingItem, Membership, User, now
from tacroom.store.notifications import notify
from tacroom.workflow.accounts.roles import require_role, roles_in
from tacroom.workflow.fields import line, prose
from tacroom.workflow.meetings import minutes
from tacroom.workflow.meetings.screen import Screen
from tacroom.workflow.reviews.answers import Answer
from tacroom.workflow.reviews.choices import Choices
from tacroom.workflow.reviews.reviews import Review, open_review
from tacroom.workflow.reviews.seen import Seen, check_seen
from tacroom.workflow.stocks.access import append_to_stock, stock_access, untyped
from tacroom.workflow.stocks.records_cache import records_of

# A scenario goes into the minutes once it has been on the screen this long. A slider passes through many on its way.
SHOWN_SECONDS = 2.0
MAX_ITEMS = 50
_CODE_LETTERS = "abcdefghjkmnpqrstuvwxyz23456789"
AgendaEntry = tuple[str, str, int]  # stock, procedure, year


@dataclass
class MeetingAccess:
    """One member's access to one meeting."""

    session: Session
    user: User
    meeting: Meeting
    roles: frozenset[str]

    @contextmanager
    def change(self, *roles: str, topic: str = "minutes") -> Iterator[Meeting]:
        require_role(self.roles, *roles)
        try:
            self.session.refresh(self.meeting, with_for_update={"key_share": True})
            if self.meeting.closed_at:
                raise ConflictError("This meeting is closed, and its record can no longer change.")
            yield self.meeting
            notify(self.session, topic, self.meeting.id)
            self.session.commit()
        except BaseException:
            self.session.rollback()
            raise

    def log(self, kind: str, position: int | None, **details: Any) -> None:
        event = MeetingEvent(
            meeting_id=self.meeting.id, position=position, kind=kind, author=self.user.name
        )
        event.details = details
        self.session.add(event)


def meeting_access(session: Session, user: User, meeting_id: int) -> MeetingAccess:
    query = select(Meeting, Membership.roles).join(
        Membership, Membership.group_id == Meeting.group_id
    )
    found = session.execute(
        query.where(Meeting.id == meeting_id, Membership.user_id == user.id)
    ).first()
    if found is None:
        raise NotFoundError("There is no such meeting in your working groups.")
    return MeetingAccess(session, user, found[0], frozenset(found[1]))


def meeting_by_code(session: Session, code: str) -> Meeting:
    query = select(Meeting).filter_by(code=code.lower(), closed_at=None)
    if not code.isalnum() or (meeting := session.scalar(query)) is None:
        raise NotFoundError(
            "This link leads to no open meeting. It may have ended, or the link may have been replaced."
        )
    return meeting


def meetings_of(session: Session, group_id: int) -> list[Meeting]:
    return list(
        session.scalars(select(Meeting).filter_by(group_id=group_id).order_by(Meeting.id.desc()))
    )


def meetings_in_session(session: Session, groups: list[int]) -> list[Meeting]:
    query = select(Meeting).where(Meeting.group_id.in_(groups), Meeting.closed_at.is_(None))
    return list(session.scalars(query.order_by(Meeting.id.desc())))


def item_at(meeting: Meeting, position: int) -> MeetingItem:
    if not 1 <= position <= len(meeting.items):
        raise NotFoundError("There is no such item on the agenda.")
    return meeting.items[position - 1]


def review_of(session: Session, item: MeetingItem) -> Review:
    return open_review(records_of(session, item.stock.trail), item.procedure, item.year)


def _new_code() -> str:
    return "".join(secrets.choice(_CODE_LETTERS) for _ in range(10))


def _add_items(
    session: Session, user: User, meeting: Meeting, agenda: Sequence[AgendaEntry]
) -> None:
    if not agenda:
        raise InputError("Choose at least one review for the agenda.")
    for stock, procedure, year in agenda:
        access = stock_access(session, user, stock)
        review = open_review(access.records, procedure, year)
        if access.stock.group_id != meeting.group_id:
            raise InputError(f"{access.stock.name} belongs to another working group.")
        if any(
            (item.stock, item.procedure, item.year) == (access.stock, procedure, year)
            for item in meeting.items
        ):
            raise InputError(f"{review.title} is already on the agenda.")
        if len(meeting.items) >= MAX_ITEMS:
            raise InputError(f"An agenda may have at most {MAX_ITEMS} items.")
        item = MeetingItem(
            position=len(meeting.items) + 1,
            stock=access.stock,
            procedure=procedure,
            year=year,
            screen="",
        )
        item.trail_length = access.records.length
        meeting.items.append(item)


def open_meeting(
    session: Session, user: User, group_id: int, title: str, agenda: Sequence[AgendaEntry]
) -> Meeting:
    require_role(roles_in(session, user, group_id), "chair")
    meeting = Meeting(
        group_id=group_id,
        title=line(title, "the meeting's title"),
        code=_new_code(),
        opened_by=user.name,
    )
    meeting.position, meeting.version, meeting.showing = 1, 1, {}
    _add_items(session, user, meeting, agenda)
    session.add(meeting)
    session.commit()
    return meeting


def extend_agenda(access: MeetingAccess, agenda: Sequence[AgendaEntry]) -> None:
    with access.change("chair", topic="screen") as meeting:
        _add_items(access.session, access.user, meeting, agenda)
        notify(access.session, "minutes", meeting.id)


def replace_link(access: MeetingAccess) -> None:
    """Guests who have the old link are let go."""
    with access.change("chair", topic="room") as meeting:
        meeting.code = _new_code()


def scenario(answer: Answer) -> dict[str, Any]:
    return {
        "choices": answer.choices.query,
        "result": answer.headline,
        "what_ifs": answer.what_ifs,
        "decisions": answer.chosen_decisions + answer.doubts,
    }


def _log_shown(access: MeetingAccess) -> None:
    showing = access.meeting.showing
    if showing.get("scenario") and now().timestamp() - showing["since"] >= SHOWN_SECONDS:
        access.log("shown", access.meeting.position, **showing["scenario"])


def show(access: MeetingAccess, position: int, screen: Screen | None, tab: str = "") -> Answer:
    """Put an item on everyone's screen, with these choices or as it was last left."""
    with access.change("chair", topic="screen") as meeting:
        item = item_at(meeting, position)
        screen = screen or Screen.from_query(item.screen)
        answer = Answer(review_of(access.session, item), screen.choices)
        shown = scenario(answer) if answer.span and not screen.adopted(answer.review) else None
        showing = {**meeting.showing, "tab": tab[:40]}
        if (position, shown) != (meeting.position, showing.get("scenario")):
            _log_shown(access)
            showing |= {"scenario": shown, "since": now().timestamp()}
        for pin in set(screen.pins) - set(Screen.from_query(item.screen).pins):
            access.log(
                "shown", position, **scenario(Answer(answer.review, Choices.from_query(pin)))
            )
        item.screen = replace(screen, choices=answer.choices).query
        meeting.position, meeting.version, meeting.showing = position, meeting.version + 1, showing
    return answer


def propose(
    access: MeetingAccess, position: int, choices: Choices, remark: str, seen: Seen | None = None
) -> None:
    with access.change() as meeting:
        answer = Answer(review_of(access.session, item_at(meeting, position)), choices)
        check_seen(
            seen, Seen.of_answer(answer), answer.review, "Nothing was proposed", "propose it"
        )
        if not answer.span:
            raise InputError(f"This gives no result, so it cannot be proposed. {answer.why}")
        access.log(
            "proposed",
            position,
            text=line(remark, "your remark", required=False),
            **scenario(answer),
        )


def set_aside(access: MeetingAccess, position: int, number: int) -> None:
    """Take an item's proposal off the chair's list. It stays in the minutes."""
    with access.change("chair") as meeting:
        if (
            not 1
            <= number
            <= sum(
                (event.position, event.kind) == (position, "proposed") for event in meeting.events
            )
        ):
            raise NotFoundError("There is no such proposal.")
        access.log("set_aside", position, number=number)


def add_note(access: MeetingAccess, position: int, text: str) -> None:
    with access.change("chair") as meeting:
        access.log("note", item_at(meeting, position).position, text=prose(text, "the note"))


def _check_all_decided(access: MeetingAccess) -> None:
    reviews = [review_of(access.session, item) for item in access.meeting.items]
    undecided = [
        review.title for review in reviews if review.procedure.holding(review.year) is None
    ]
    if undecided:
        raise DoubtError(
            f"Nothing is adopted yet for {'; '.join(undecided)}. A closed meeting cannot be opened again.",
            "Close it all the same. The minutes will say what was not decided",
        )


def close_meeting(access: MeetingAccess, confirmed: bool = False) -> None:
    """Each stock's trail gets the minutes of its own items. Leaving one undecided must be confirmed."""
    with access.change("chair", topic="screen") as meeting:
        if not confirmed:
            _check_all_decided(access)
        _log_shown(access)
        stocks = sorted({item.stock for item in meeting.items}, key=lambda stock: stock.id)
        for stock in stocks:
            audit.lock(access.session, stock.trail)
        access.session.flush()
        access.session.expire(meeting, ["events"])
        closed_at = now()
        frozen = {**minutes.minutes_of(access.session, meeting), "closed_at": closed_at.isoformat()}
        access.log("minutes", None, **frozen)
        for stock in stocks:
            own = [item for item in frozen["items"] if item["stock"] == stock.slug]
            records = records_of(access.session, stock.trail)
            append_to_stock(
                access.session,
                stock,
                records,
                access.user,
                untyped("meeting_closed", {**frozen, "items": own}),
            )
        meeting.closed_at = closed_at
