"""The whole state of a review page: its choices, and what is asked and pinned. A meeting shares exactly this."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from urllib.parse import parse_qsl, urlencode

from tacroom.store.entries.reviews import Recommendation
from tacroom.workflow.reviews.choices import Choices
from tacroom.workflow.reviews.reviews import Review

MAX_PINS = 8
QUESTIONS = {
    "gap": "Does the gap matter?",
    "record": "Which rule has done best?",
    "change": "Why did it change?",
    "certainty": "How sure is it?",
    "outlook": "What about next year?",
}
SECTIONS = {
    "gaps": "Gaps",
    "data": "Data",
    "rule": "Rule",
    "scenarios": "Scenarios",
    "questions": "Question",
    "circumstances": "Envelopes",
    "working": "Working",
}


@dataclass(frozen=True)
class Screen:
    choices: Choices = field(default_factory=Choices)
    question: str = ""
    assumed_cv: str = ""  # as typed
    pins: tuple[str, ...] = ()  # each is the query of some choices
    section: str = ""  # what the projector shows
    reopened: bool = False  # an adopted year is worked on again, with the latest data

    @classmethod
    def from_fields(cls, fields: Mapping[str, str]) -> "Screen":
        pins = (
            Choices.from_query(pin).query or "-" for pin in fields.get("pins", "").split("|") if pin
        )
        return cls(
            Choices.from_fields(fields),
            fields.get("ask", "") if fields.get("ask") in QUESTIONS else "",
            fields.get("cv", "").strip()[:20],
            tuple(dict.fromkeys(pins))[:MAX_PINS],
            fields.get("show", "") if fields.get("show") in SECTIONS else "",
            bool(fields.get("open")),
        )

    @classmethod
    def from_query(cls, query: str) -> "Screen":
        return cls.from_fields(dict(parse_qsl(query)))

    def fields(self) -> dict[str, str]:
        own = {
            "ask": self.question,
            "cv": self.assumed_cv,
            "pins": "|".join(self.pins),
            "show": self.section,
        }
        own["open"] = "1" * self.reopened
        return self.choices.fields() | {key: value for key, value in own.items() if value}

    @property
    def query(self) -> str:
        return urlencode(self.fields())

    def adopted(self, review: Review) -> Recommendation | None:
        """The recommendation to show in place of the open review, if any."""
        return (
            None
            if self.reopened or self.choices.is_what_if
            else review.procedure.recommendation(review.year)
        )
