"""Dissent: recording what it is from, and finding it again for that decision's paper."""

from datetime import datetime
from typing import NamedTuple

from sqlalchemy import select

from tacroom.notation import day
from tacroom.store.entries.meetings import Dissent, DissentSubject, Minutes
from tacroom.store.entries.reviews import Recommendation
from tacroom.store.models import Meeting, MeetingItem
from tacroom.store.records import StockRecords
from tacroom.workflow.fields import line, prose
from tacroom.workflow.meetings import events
from tacroom.workflow.meetings.meetings import MeetingAccess, item_at, review_of
from tacroom.workflow.meetings.screen import Screen
from tacroom.workflow.reviews.answers import Answer
from tacroom.workflow.reviews.reviews import Review
from tacroom.workflow.reviews.seen import Seen, check_seen
from tacroom.workflow.stocks.access import StockAccess


class Quoted(NamedTuple):
    """A dissent as a paper quotes it."""

    opening: str  # who dissented, where and from what
    text: str


def standing_decision(review: Review) -> Seen:
    return Seen.of_decision(review, review.procedure.recommendation(review.year))


def _subject_now(review: Review, screen: Screen, seen: Seen | None) -> Seen:
    """A dissent is from the figure on the screen, unless its author chose the standing decision."""
    chose_decision = seen is not None and not seen.inputs
    if chose_decision or screen.adopted(review):
        return standing_decision(review)
    return Seen.of_answer(Answer(review, screen.choices))


def _as_stored(subject: Seen, review: Review) -> DissentSubject:
    # A figure under discussion leads up to the next recommendation.
    next_number = len(review.procedure.adopted(review.year)) + 1
    return DissentSubject(
        figure=subject.figure,
        adopted=bool(subject.adopted),
        recommendation=subject.adopted or next_number,
        choices=subject.choices,
        what_ifs=list(subject.what_ifs),
        decisions=list(subject.decisions),
    )


def record_dissent(
    access: MeetingAccess,
    position: int,
    text: str,
    on_behalf_of: str = "",
    seen: Seen | None = None,
) -> None:
    """Record a member's dissent. The chair may also record someone else's, such as a guest's."""
    roles = ["chair"] if on_behalf_of.strip() else []
    with access.change(*roles) as meeting:
        who = line(on_behalf_of, "the name", required=False) or access.user.name
        item = item_at(meeting, position)
        review = review_of(access.session, item)
        subject = _subject_now(review, Screen.from_query(item.screen), seen)
        check_seen(seen, subject, review, "Your dissent was not recorded", "record it")
        text = prose(text, "the dissent")
        about = _as_stored(subject, review)
        access.log(position, events.Dissented(text=text, who=who, about=about))


def _recommendation_meant(dissent: Dissent, adopted: list[Recommendation]) -> int:
    """Give the number of the recommendation, among those of its year, that a dissent is from."""
    if dissent.about:
        return dissent.about.recommendation
    # Early minutes do not say, so it is the one that stood at the time, or else the first.
    said_at = datetime.fromisoformat(dissent.at)
    earlier = [adoption.number for adoption in adopted if adoption.entry.at <= said_at]
    return max(earlier, default=1)


def _quoted(
    dissents: list[Dissent], where: str, records: StockRecords, recommendation: Recommendation
) -> list[Quoted]:
    """Quote those of an item's dissents that are from this recommendation."""
    adopted = records.procedure(recommendation.procedure).adopted(recommendation.year)
    quoted = []
    for dissent in dissents:
        if _recommendation_meant(dissent, adopted) == recommendation.number:
            opening = f"At {where}, {dissent.who} dissented{dissent.subject}:"
            quoted.append(Quoted(opening, dissent.text))
    return quoted


def dissent_in_trail(records: StockRecords, recommendation: Recommendation) -> list[Quoted]:
    """Quote the dissent from a recommendation that is in the minutes of closed meetings."""
    quoted = []
    for minutes in records.all_of(Minutes):
        where = f"“{minutes.title}”, closed on {day(minutes.entry.at)}"
        for item in minutes.items:
            if item.procedure == recommendation.procedure and item.year == recommendation.year:
                quoted += _quoted(item.dissent, where, records, recommendation)
    return quoted


def dissent_on(access: StockAccess, recommendation: Recommendation) -> list[Quoted]:
    """Quote all dissent from a recommendation.

    That includes meetings in session, since a paper is often downloaded before they close.
    """
    quoted = dissent_in_trail(access.records, recommendation)
    in_session = (
        select(Meeting, MeetingItem.position)
        .join(MeetingItem)
        .where(Meeting.closed_at.is_(None))
        .where(MeetingItem.stock_id == access.stock.id)
        .where(MeetingItem.procedure == recommendation.procedure)
        .where(MeetingItem.year == recommendation.year)
        .order_by(Meeting.id)
    )
    for meeting, position in access.session.execute(in_session):
        where = f"“{meeting.title}”, still in session"
        dissents = events.dissent(meeting, position)
        quoted += _quoted(dissents, where, access.records, recommendation)
    return quoted
