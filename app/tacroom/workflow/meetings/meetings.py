"""Meetings: the agenda, what is on the screen, and what people say."""

import secrets
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import NamedTuple

from msgspec import UNSET, structs
from sqlalchemy import select
from sqlalchemy.orm import Session

from tacroom.errors import ConflictError, DoubtError, InputError, NotFoundError
from tacroom.store import audit
from tacroom.store.models import Meeting, MeetingItem, Membership, User, now
from tacroom.store.notifications import notify
from tacroom.workflow.accounts.roles import require_role, roles_in
from tacroom.workflow.fields import line, prose
from tacroom.workflow.meetings import events, minutes
from tacroom.workflow.meetings.screen import Screen
from tacroom.workflow.reviews.answers import Answer
from tacroom.workflow.reviews.choices import Choices
from tacroom.workflow.reviews.news import records_since
from tacroom.workflow.reviews.reviews import Review, open_review
from tacroom.workflow.reviews.seen import Seen, check_seen
from tacroom.workflow.stocks.access import append_to_stock, stock_access
from tacroom.workflow.stocks.records_cache import records_of

# A scenario goes into the minutes once it has been on the screen this long. A slider passes
# through many on its way.
SHOWN_SECONDS = 2.0
MAX_ITEMS = 50
# Guests copy the code from a projector, so it has none of i, l, o, 0 and 1.
_CODE_LETTERS = "abcdefghjkmnpqrstuvwxyz23456789"


class AgendaEntry(NamedTuple):
    """A review that is to go on an agenda, named by slugs."""

    stock: str
    procedure: str
    year: int


@dataclass
class MeetingAccess:
    """One member's access to one meeting."""

    session: Session
    user: User
    meeting: Meeting
    roles: frozenset[str]

    @contextmanager
    def change(self, *roles: str, topic: str = "minutes") -> Iterator[Meeting]:
        """Change an open meeting in one transaction, after any other change to it has ended.

        `topic` is the part that followers are then sent again: "screen", "minutes" or "room".
        """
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

    def log(self, position: int, event: events.Event) -> None:
        """Store something that this member said or showed on an item of the agenda."""
        events.add(self.session, self.meeting, position, self.user.name, event)


def meeting_access(session: Session, user: User, meeting_id: int) -> MeetingAccess:
    query = (
        select(Meeting, Membership.roles)
        .join(Membership, Membership.group_id == Meeting.group_id)
        .where(Meeting.id == meeting_id, Membership.user_id == user.id)
    )
    row = session.execute(query).first()
    if row is None:
        raise NotFoundError("There is no such meeting in your working groups.")
    meeting, roles = row
    return MeetingAccess(session, user, meeting, frozenset(roles))


def meeting_by_code(session: Session, code: str) -> Meeting:
    meeting = None
    if code.isalnum():  # PostgreSQL fails on some other characters
        meeting = session.scalar(select(Meeting).filter_by(code=code.lower(), closed_at=None))
    if meeting is None:
        raise NotFoundError(
            "This link leads to no open meeting. "
            "Check how it is typed, or scan the QR code again. "
            "The meeting may have ended, or its link may have been replaced."
        )
    return meeting


def meetings_of(session: Session, group_id: int) -> list[Meeting]:
    query = select(Meeting).filter_by(group_id=group_id)
    return list(session.scalars(query.order_by(Meeting.id.desc())))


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
        for item in meeting.items:
            if (item.stock, item.procedure, item.year) == (access.stock, procedure, year):
                raise InputError(f"{review.title} is already on the agenda.")
        if len(meeting.items) >= MAX_ITEMS:
            raise InputError(f"An agenda may have at most {MAX_ITEMS} items.")
        new_item = MeetingItem(
            position=len(meeting.items) + 1,
            stock=access.stock,
            procedure=procedure,
            year=year,
            trail_length=access.records.length,
            screen="",
        )
        meeting.items.append(new_item)


def open_meeting(
    session: Session, user: User, group_id: int, title: str, agenda: Sequence[AgendaEntry]
) -> Meeting:
    require_role(roles_in(session, user, group_id), "chair")
    meeting = Meeting(
        group_id=group_id,
        title=line(title, "the meeting's title"),
        code=_new_code(),
        opened_by=user.name,
        position=1,
        version=1,
        showing={},
    )
    _add_items(session, user, meeting, agenda)
    # The first item is on the screen from the start.
    review = review_of(session, meeting.items[0])
    scenario = _scenario_on(Screen(), Answer(review, Choices()))
    events.set_showing(meeting, _begin_showing(events.Showing(), scenario, review))
    session.add(meeting)
    session.commit()
    return meeting


def extend_agenda(access: MeetingAccess, agenda: Sequence[AgendaEntry]) -> None:
    with access.change("chair", topic="screen") as meeting:
        _add_items(access.session, access.user, meeting, agenda)
        notify(access.session, "minutes", meeting.id)


def replace_link(access: MeetingAccess) -> None:
    """Give the guests a new link. Those who have the old one are let go."""
    with access.change("chair", topic="room") as meeting:
        meeting.code = _new_code()


def _scenario(answer: Answer) -> events.Shown:
    return events.Shown(
        choices=answer.choices.query,
        result=answer.headline,
        further_results=answer.further_in_words or UNSET,
        what_ifs=list(answer.what_ifs),
        decisions=[*answer.chosen_decisions, *answer.doubts],
        trail_length=answer.review.records.length,
    )


def _scenario_on(screen: Screen, answer: Answer) -> events.Shown | None:
    """A screen with no figure, or with one that is already adopted, shows no scenario."""
    if not answer.span or screen.adopted(answer.review):
        return None
    return _scenario(answer)


def _begin_showing(
    showing: events.Showing, scenario: events.Shown | None, review: Review
) -> events.Showing:
    return structs.replace(
        showing, scenario=scenario, since=now().timestamp(), trail_length=review.records.length
    )


def _figures_from_new_inputs(
    session: Session, item: MeetingItem, length: int
) -> list[events.Shown]:
    """New data move the figure on the screen with no act of the chair's, so no event has it."""
    review = review_of(session, item)
    screen = Screen.from_query(item.screen)
    scenarios = []
    for change in records_since(review, length):
        records = review.records.up_to(change.entry.number)
        answer = Answer(open_review(records, item.procedure, item.year), screen.choices)
        if scenario := _scenario_on(screen, answer):
            scenarios.append(scenario)
    return scenarios


def _log_outgoing_scenario(access: MeetingAccess) -> None:
    """Minute the scenario that is leaving the screen, unless it only passed through."""
    meeting = access.meeting
    showing = events.showing(meeting)
    if not showing.since or now().timestamp() - showing.since < SHOWN_SECONDS:
        return
    if showing.scenario:
        access.log(meeting.position, showing.scenario)
    if showing.trail_length:
        item = item_at(meeting, meeting.position)
        for scenario in _figures_from_new_inputs(access.session, item, showing.trail_length):
            access.log(meeting.position, scenario)


def _log_new_pins(access: MeetingAccess, item: MeetingItem, review: Review, screen: Screen) -> None:
    pinned_before = Screen.from_query(item.screen).pins
    for pin in set(screen.pins) - set(pinned_before):
        answer = Answer(review, Choices.from_query(pin))
        access.log(item.position, _scenario(answer))


def show(access: MeetingAccess, position: int, screen: Screen | None, tab: str = "") -> Answer:
    """Put an item on everyone's screen, with these choices or as it was last left."""
    with access.change("chair", topic="screen") as meeting:
        item = item_at(meeting, position)
        if screen is None:
            screen = Screen.from_query(item.screen)
        review = review_of(access.session, item)
        answer = Answer(review, screen.choices)
        scenario = _scenario_on(screen, answer)

        showing = structs.replace(events.showing(meeting), tab=tab[:40])
        outgoing = showing.scenario or None
        if position != meeting.position or scenario != outgoing:
            _log_outgoing_scenario(access)
            showing = _begin_showing(showing, scenario, review)
        _log_new_pins(access, item, review, screen)

        item.screen = replace(screen, choices=answer.choices).query
        meeting.position = position
        meeting.version += 1
        events.set_showing(meeting, showing)
    return answer


def propose(
    access: MeetingAccess, position: int, choices: Choices, remark: str, seen: Seen | None = None
) -> None:
    """Offer the chair a scenario to put on the screen."""
    with access.change() as meeting:
        review = review_of(access.session, item_at(meeting, position))
        answer = Answer(review, choices)
        check_seen(seen, Seen.of_answer(answer), review, "Nothing was proposed", "propose it")
        if not answer.span:
            raise InputError(f"This gives no result, so it cannot be proposed. {answer.why}")
        remark = line(remark, "your remark", required=False)
        scenario = structs.asdict(_scenario(answer))
        access.log(position, events.Proposed(text=remark, **scenario))


def set_aside(access: MeetingAccess, position: int, number: int) -> None:
    """Take an item's proposal off the chair's list. It stays in the minutes."""
    with access.change("chair") as meeting:
        if not 1 <= number <= len(events.proposals(meeting, position)):
            raise NotFoundError("There is no such proposal.")
        access.log(position, events.SetAside(number=number))


def add_note(access: MeetingAccess, position: int, text: str) -> None:
    with access.change("chair") as meeting:
        item = item_at(meeting, position)
        access.log(item.position, events.Noted(text=prose(text, "the note")))


def _check_all_decided(access: MeetingAccess) -> None:
    undecided = []
    for item in access.meeting.items:
        review = review_of(access.session, item)
        if review.procedure.holding(review.year) is None:
            undecided.append(review.title)
    if undecided:
        raise DoubtError(
            f"Nothing is adopted yet for {'; '.join(undecided)}. "
            "A closed meeting cannot be opened again.",
            "Close it all the same. The minutes will say what was not decided",
        )


def close_meeting(access: MeetingAccess, confirmed: bool = False) -> None:
    """Freeze the minutes, and give each stock's trail those of its own items.

    Leaving an item undecided must be confirmed.
    """
    session = access.session
    with access.change("chair", topic="screen") as meeting:
        if not confirmed:
            _check_all_decided(access)
        _log_outgoing_scenario(access)

        # Locks are always taken in one order, so two meetings cannot each wait for the other.
        stocks = sorted({item.stock for item in meeting.items}, key=lambda stock: stock.id)
        for stock in stocks:
            audit.lock(session, stock.trail)

        # The minutes must include the scenario that was logged just above.
        session.flush()
        session.expire(meeting, ["events"])
        closed_at = now()
        draft = minutes.minutes_of(session, meeting)
        frozen = structs.replace(draft, closed_at=closed_at.isoformat())
        events.freeze_minutes(session, meeting, access.user.name, frozen)

        for stock in stocks:
            items = [item for item in frozen.items if item.stock == stock.slug]
            stock_minutes = structs.replace(frozen, items=items)
            records = records_of(session, stock.trail)
            append_to_stock(session, stock, records, access.user, stock_minutes)
        meeting.closed_at = closed_at
