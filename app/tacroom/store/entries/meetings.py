"""The entry that closes a meeting, and the parts of its minutes.

Times stay the ISO 8601 text that was stored.
"""

from typing import TYPE_CHECKING

import msgspec
from msgspec import UNSET, UnsetType

from tacroom.store.entries.base import Concern, StockRecord

if TYPE_CHECKING:
    from tacroom.store.records import StockRecords


class Contribution(msgspec.Struct, frozen=True, kw_only=True):
    """Something that a person said or showed in a meeting."""

    author: str
    at: str


class Scenario(Contribution, frozen=True, kw_only=True):
    """A figure that was on the screen, with what it supposed and decided, in words."""

    choices: str  # as a query string
    result: str
    what_ifs: list[str]
    decisions: list[str]
    further_results: str | UnsetType = UNSET  # in words, if the rule has any
    trail_length: int | UnsetType = UNSET  # the stock's, at the time. Early minutes do not say


class Proposal(Scenario, frozen=True, kw_only=True):
    text: str  # the proposer's remark


class Note(Contribution, frozen=True, kw_only=True):
    text: str


class DissentSubject(msgspec.Struct, frozen=True, kw_only=True):
    """What a dissent is from."""

    figure: str  # blank if the item was neither adopted nor on the screen
    adopted: bool
    recommendation: int  # the number of the one adopted or, if none was shown, of the next
    choices: str
    what_ifs: list[str]
    decisions: list[str]


class Dissent(Contribution, frozen=True, kw_only=True):
    who: str  # not its author, if the chair recorded it for a guest
    text: str
    about: DissentSubject | UnsetType = UNSET  # early minutes do not say

    @property
    def subject(self) -> str:
        """These words follow "dissented", and begin with a space unless they are blank."""
        about = self.about
        if not about or not about.figure:
            return ""
        if about.adopted:
            return f" from the adopted {about.figure}"
        if about.what_ifs:
            supposed = "; ".join(about.what_ifs)
            return f" while {about.figure} was on the screen as a what-if ({supposed})"
        return f" while {about.figure} was under discussion"


class EntryMinuted(msgspec.Struct, frozen=True, kw_only=True):
    """An audit entry that was made during the meeting, as the minutes tell it."""

    entry: int
    at: str | UnsetType = UNSET  # early minutes give no time
    text: str
    reason: str


class ItemMinutes(msgspec.Struct, frozen=True, kw_only=True):
    position: int  # on the agenda
    title: str
    stock: str
    procedure: str
    year: int
    scenarios: list[Scenario]
    proposals: list[Proposal]
    notes: list[Note]
    dissent: list[Dissent]
    changes: list[EntryMinuted] = []  # to the review's inputs
    verdicts: list[EntryMinuted] = []  # on exceptional circumstances
    decisions: list[EntryMinuted]

    def caveat_on(self, scenario: Scenario) -> str:
        """Say so if the scenario's figure rests on inputs that the meeting then saw change."""
        if scenario.trail_length is UNSET:
            return ""
        for change in self.changes:
            if change.entry > scenario.trail_length:
                return f"This was before the change in audit entry {change.entry}."
        return ""


class Minutes(StockRecord, frozen=True, kw_only=True):
    """A meeting's minutes. When it closes, each stock's trail gets them with its own items only."""

    KIND = "meeting_closed"
    TITLE = "Meeting closed"

    title: str
    group: str
    chair: str
    opened_at: str
    closed_at: str | None  # None in the draft of a meeting in session
    attendance: list[str]
    items: list[ItemMinutes]

    def action(self) -> str:
        sentences = [f"closed the meeting {self.title}, and its minutes were frozen."]
        for item in self.items:
            if not item.decisions:
                sentences.append(f"It adopted nothing on {item.title}.")
            for dissent in item.dissent:
                opening = f"On {item.title}, {dissent.who} dissented{dissent.subject}"
                sentences.append(f"{opening}: “{dissent.text}”")
        return " ".join(sentences)

    def check(self, records: "StockRecords") -> None:
        for item in self.items:
            records.procedure(item.procedure)

    def concerns(self) -> Concern:
        return Concern(years=tuple(item.year for item in self.items))

    def bundle_path(self) -> str:
        return f"minutes/entry-{self.entry.number}.json"
