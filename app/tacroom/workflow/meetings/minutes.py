"""A meeting's minutes, as plain data."""

from datetime import datetime
from typing import Any

from sqlalchemy.orm import Session

from tacroom.store.models import Meeting, MeetingItem
from tacroom.workflow.reviews.news import records_since
from tacroom.workflow.reviews.reviews import open_review
from tacroom.workflow.stocks.records_cache import records_of
from tacroom.workflow.stocks.sentences import dissent_subject, sentence


def _item(session: Session, meeting: Meeting, item: MeetingItem) -> dict[str, Any]:
    review = open_review(records_of(session, item.stock.trail), item.procedure, item.year)

    def events(kind: str) -> list[dict[str, Any]]:
        own = (
            event
            for event in meeting.events
            if (event.position, event.kind) == (item.position, kind)
        )
        return [
            {"author": event.author, "at": event.at.isoformat(), **event.details} for event in own
        ]

    adopted = [
        own for own in review.procedure.adopted(item.year) if own.entry.number > item.trail_length
    ]
    decided = {own.entry.number for own in adopted}
    return {
        "position": item.position,
        "title": review.title,
        "stock": item.stock.slug,
        "procedure": item.procedure,
        "year": item.year,
        "scenarios": list(
            {
                (shown["result"], *shown["what_ifs"], *shown["decisions"]): shown
                for shown in events("shown")
            }.values()
        ),
        "proposals": events("proposed"),
        "notes": events("note"),
        "dissent": events("dissent"),
        "changes": [
            {"entry": record.entry.number, "at": record.entry.at.isoformat()}
            | {"text": record.sentence, "reason": record.reason_given}
            for record in records_since(review, item.trail_length)
            if record.entry.number not in decided
        ],
        "decisions": [
            {"entry": own.entry.number, "at": own.entry.at.isoformat()}
            | {"text": sentence(own.entry), "reason": own.reason}
            for own in adopted
        ],
    }


def proceedings(item: dict[str, Any]) -> list[tuple[str, str, str]]:
    """Each change of inputs, decision, note and dissent as its kind, who or what, and its words. In order, so that a
    dissent follows the decision that it is from. Stored minutes may lack changes, and times for their decisions."""
    said = [(own, "Decision.", own["text"], own["reason"]) for own in item["decisions"]]
    said += [(own, "Change.", own["text"], own["reason"]) for own in item.get("changes", [])]
    said += [(own, "Note", f"by {own['author']}:", own["text"]) for own in item["notes"]]
    for own in item["dissent"]:
        recorder = f", recorded by {own['author']}" * (own["who"] != own["author"])
        subject = dissent_subject(own) and f",{dissent_subject(own)}"
        said.append((own, "Dissent", f"by {own['who']}{recorder}{subject}:", own["text"]))
    said.sort(key=lambda row: datetime.fromisoformat(row[0].get("at", "1970-01-01T00:00+00:00")))
    return [row[1:] for row in said]


def minutes_of(session: Session, meeting: Meeting) -> dict[str, Any]:
    """As they stand or, once the meeting is closed, as they were frozen."""
    if frozen := next((event for event in meeting.events if event.kind == "minutes"), None):
        return frozen.details
    return {
        "title": meeting.title,
        "group": meeting.group.name,
        "chair": meeting.opened_by,
        "opened_at": meeting.opened_at.isoformat(),
        "closed_at": None,
        "attendance": sorted(
            (event.author for event in meeting.events if event.kind == "attended"), key=str.casefold
        ),
        "items": [_item(session, meeting, item) for item in meeting.items],
    }
