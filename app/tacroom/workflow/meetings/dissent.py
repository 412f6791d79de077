"""Dissent: recording what it is from, and finding it again for that decision's paper."""

from datetime import datetime
from typing import Any

from sqlalchemy import select

from tacroom.notation import day
from tacroom.store.entries.reviews import Recommendation
from tacroom.store.models import Meeting, MeetingItem
from tacroom.store.records import StockRecords
from tacroom.workflow.fields import line, prose
from tacroom.workflow.meetings.meetings import MeetingAccess, item_at, review_of
from tacroom.workflow.meetings.screen import Screen
from tacroom.workflow.reviews.answers import Answer
from tacroom.workflow.reviews.reviews import Review
from tacroom.workflow.reviews.seen import Seen, check_seen
from tacroom.workflow.stocks.access import StockAccess
from tacroom.workflow.stocks.sentences import dissent_subject

Json = dict[str, Any]
Quoted = tuple[str, str]  # who dissented, where and from what; and their words


def standing_decision(review: Review) -> Seen:
    return Seen.of_decision(review, review.procedure.recommendation(review.year))


def _subject_now(review: Review, screen: Screen, seen: Seen | None) -> Seen:
    """A dissent is from the figure on the screen, unless its author chose the decision that stands."""
    chose_decision = seen is not None and not seen.inputs
    if chose_decision or screen.adopted(review):
        return standing_decision(review)
    return Seen.of_answer(Answer(review, screen.choices))


def record_dissent(
    access: MeetingAccess,
    position: int,
    text: str,
    on_behalf_of: str = "",
    seen: Seen | None = None,
) -> None:
    """A member records their own. The chair may also record someone else's, such as a guest's."""
    roles = ["chair"] if on_behalf_of.strip() else []
    with access.change(*roles) as meeting:
        who = line(on_behalf_of, "the name", required=False) or access.user.name
        item = item_at(meeting, position)
        review = review_of(access.session, item)
        subject = _subject_now(review, Screen.from_query(item.screen), seen)
        check_seen(seen, subject, review, "Your dissent was not recorded", "record it")
        adoptions = len(review.procedure.adopted(review.year))
        about = {
            "figure": subject.figure,
            "adopted": bool(subject.adopted),
            # A figure under discussion leads up to the next recommendation.
            "recommendation": subject.adopted or adoptions + 1,
            "choices": subject.choices,
            "what_ifs": list(subject.what_ifs),
            "decisions": list(subject.decisions),
        }
        access.log("dissent", item.position, text=prose(text, "the dissent"), who=who, about=about)


def _recommendation_meant(dissent: Json, adopted: list[Recommendation]) -> int:
    """Early minutes do not say, so there it is the one that stood at the time, or else the first."""
    if "about" in dissent:
        return int(dissent["about"]["recommendation"])
    at = datetime.fromisoformat(dissent["at"])
    return max((earlier.number for earlier in adopted if earlier.entry.at <= at), default=1)


def _quoted(where: str, dissent: Json) -> Quoted:
    return f"At {where}, {dissent['who']} dissented{dissent_subject(dissent)}:", dissent["text"]


def dissent_in_trail(records: StockRecords, recommendation: Recommendation) -> list[Quoted]:
    """From the minutes of closed meetings."""
    slug, year = recommendation.details["procedure"], recommendation.year
    adopted = records.procedure(slug).adopted(year)
    quoted = []
    for entry in records.of_kind("meeting_closed"):
        where = f"“{entry.details['title']}”, closed on {day(entry.at)}"
        for item in entry.details["items"]:
            if (item["procedure"], item["year"]) != (slug, year):
                continue
            for dissent in item["dissent"]:
                if _recommendation_meant(dissent, adopted) == recommendation.number:
                    quoted.append(_quoted(where, dissent))
    return quoted


def dissent_on(access: StockAccess, recommendation: Recommendation) -> list[Quoted]:
    """With that of meetings in session, since a paper is often downloaded before they close."""
    slug, year = recommendation.details["procedure"], recommendation.year
    adopted = access.records.procedure(slug).adopted(year)
    quoted = dissent_in_trail(access.records, recommendation)
    in_session = (
        select(Meeting, MeetingItem.position)
        .join(MeetingItem)
        .where(Meeting.closed_at.is_(None), MeetingItem.stock_id == access.stock.id)
        .where(MeetingItem.procedure == slug, MeetingItem.year == year)
        .order_by(Meeting.id)
    )
    for meeting, position in access.session.execute(in_session):
        for event in meeting.events:
            if (event.position, event.kind) != (position, "dissent"):
                continue
            dissent = {"at": event.at.isoformat(), **event.details}
            if _recommendation_meant(dissent, adopted) == recommendation.number:
                quoted.append(_quoted(f"“{meeting.title}”, still in session", dissent))
    return quoted
