"""A meeting's minutes, made from its events and from what its stocks' trails gained meanwhile."""

from datetime import UTC, datetime
from typing import NamedTuple

from sqlalchemy.orm import Session

from tacroom.store.entries.base import Record
from tacroom.store.entries.meetings import Dissent, EntryMinuted, ItemMinutes, Minutes, Scenario
from tacroom.store.models import Meeting, MeetingItem
from tacroom.workflow.meetings import events
from tacroom.workflow.reviews.circumstances import verdicts_on
from tacroom.workflow.reviews.news import records_since
from tacroom.workflow.reviews.reviews import open_review
from tacroom.workflow.stocks.records_cache import records_of


class Proceeding(NamedTuple):
    """A decision, a verdict, a change of inputs, a note or a dissent, as the minutes word it."""

    at: str | None  # early minutes give no time for a decision
    kind: str
    opening: str  # who spoke, or what was done
    words: str  # those to be quoted, which may be blank


def _minuted(record: Record) -> EntryMinuted:
    return EntryMinuted(
        entry=record.entry.number,
        at=record.entry.at.isoformat(),
        text=record.sentence,
        reason=record.reason_given,
    )


def _without_repeats(scenarios: list[Scenario]) -> list[Scenario]:
    """Keep the last showing of each scenario, in the place of its first."""
    by_wording = {}
    for scenario in scenarios:
        wording = (
            scenario.result,
            scenario.further_results,
            *scenario.what_ifs,
            *scenario.decisions,
        )
        by_wording[wording] = scenario
    return list(by_wording.values())


def _item_minutes(session: Session, meeting: Meeting, item: MeetingItem) -> ItemMinutes:
    review = open_review(records_of(session, item.stock.trail), item.procedure, item.year)

    decisions = []
    for recommendation in review.procedure.adopted(item.year):
        if recommendation.entry.number > item.trail_length:
            decisions.append(_minuted(recommendation))

    decided = {decision.entry for decision in decisions}
    changes = []
    for record in records_since(review, item.trail_length):
        if record.entry.number not in decided:
            changes.append(_minuted(record))

    verdicts = []
    for verdict in verdicts_on(review.procedure, item.year):
        if verdict.entry.number > item.trail_length:
            verdicts.append(_minuted(verdict))

    return ItemMinutes(
        position=item.position,
        title=review.title,
        stock=item.stock.slug,
        procedure=item.procedure,
        year=item.year,
        scenarios=_without_repeats(events.scenarios(meeting, item.position)),
        proposals=events.proposals(meeting, item.position),
        notes=events.notes(meeting, item.position),
        dissent=events.dissent(meeting, item.position),
        changes=changes,
        verdicts=verdicts,
        decisions=decisions,
    )


def minutes_of(session: Session, meeting: Meeting) -> Minutes:
    """Give the minutes as they stand or, once the meeting is closed, as they were frozen."""
    frozen = events.frozen_minutes(meeting)
    if frozen:
        return frozen
    return Minutes(
        title=meeting.title,
        group=meeting.group.name,
        chair=meeting.opened_by,
        opened_at=meeting.opened_at.isoformat(),
        closed_at=None,
        attendance=sorted(events.attendance_names(meeting), key=str.casefold),
        items=[_item_minutes(session, meeting, item) for item in meeting.items],
    )


def _dissent_opening(dissent: Dissent) -> str:
    opening = f"by {dissent.who}"
    if dissent.who != dissent.author:
        opening += f", recorded by {dissent.author}"
    if dissent.subject:
        opening += f",{dissent.subject}"
    return f"{opening}:"


def _time_of(proceeding: Proceeding) -> datetime:
    if proceeding.at is None:
        return datetime.fromtimestamp(0, UTC)
    return datetime.fromisoformat(proceeding.at)


def proceedings(item: ItemMinutes) -> list[Proceeding]:
    """Tell an item in the order of time, so that a dissent follows the decision that it is from."""
    told = []
    for decision in item.decisions:
        told.append(Proceeding(decision.at or None, "Decision.", decision.text, decision.reason))
    for change in item.changes:
        told.append(Proceeding(change.at or None, "Change.", change.text, change.reason))
    for verdict in item.verdicts:
        told.append(Proceeding(verdict.at or None, "Verdict.", verdict.text, verdict.reason))
    for note in item.notes:
        told.append(Proceeding(note.at, "Note", f"by {note.author}:", note.text))
    for dissent in item.dissent:
        told.append(Proceeding(dissent.at, "Dissent", _dissent_opening(dissent), dissent.text))
    return sorted(told, key=_time_of)
