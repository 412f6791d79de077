"""The whole state of a review page: its choices, and what is asked and pinned.

A meeting shares exactly this.
"""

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
        """Read a form or a query. A question or a section that does not exist is left out."""
        question = fields.get("ask", "")
        section = fields.get("show", "")
        return cls(
            choices=Choices.from_fields(fields),
            question=question if question in QUESTIONS else "",
            assumed_cv=fields.get("cv", "").strip()[:20],
            pins=_read_pins(fields.get("pins", "")),
            section=section if section in SECTIONS else "",
            reopened=bool(fields.get("open")),
        )

    @classmethod
    def from_query(cls, query: str) -> "Screen":
        return cls.from_fields(dict(parse_qsl(query)))

    def fields(self) -> dict[str, str]:
        fields = dict(self.choices.fields())
        if self.question:
            fields["ask"] = self.question
        if self.assumed_cv:
            fields["cv"] = self.assumed_cv
        if self.pins:
            fields["pins"] = "|".join(self.pins)
        if self.section:
            fields["show"] = self.section
        if self.reopened:
            fields["open"] = "1"
        return fields

    @property
    def query(self) -> str:
        return urlencode(self.fields())

    def adopted(self, review: Review) -> Recommendation | None:
        """Give the recommendation to show in place of the open review, if any."""
        if self.reopened or self.choices.is_what_if:
            return None
        return review.procedure.recommendation(review.year)


def _read_pins(text: str) -> tuple[str, ...]:
    pins = []
    for pin in text.split("|"):
        if pin:
            # The rule as it stands has a blank query, and a dash keeps its place in the list.
            pins.append(Choices.from_query(pin).query or "-")
    distinct = tuple(dict.fromkeys(pins))
    return distinct[:MAX_PINS]
