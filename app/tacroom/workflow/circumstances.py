"""Exceptional circumstances: placing new observations on the envelopes, and the group's verdict."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import takewhile

from tacroom.notation import checked_year, year_spans
from tacroom.simulation.envelopes import Envelope, Placed, Tally, rescaling, tallies
from tacroom.store.records import Envelopes
from tacroom.workflow.access import Desk
from tacroom.workflow.answers import Answer
from tacroom.workflow.choices import Choices
from tacroom.workflow.fields import prose
from tacroom.workflow.reviews import Review, open_review


@dataclass(frozen=True)
class Watched:
    """One series against its envelope."""

    label: str
    envelope: Envelope
    values: Mapping[int, float]
    scale: float = 1  # already applied to the envelope
    foregone: Collection[int] = ()  # years that the simulations left no doubt about

    @property
    def placed(self) -> list[Placed]:
        years = (year for year in self.values if year in self.envelope and year not in self.foregone)
        return [Placed(year, self.values[year], self.envelope[year]) for year in years]


@dataclass(frozen=True)
class Watch:
    review: Review
    frozen: Envelopes
    result: float | None  # this review's

    @cached_property
    def indices(self) -> list[Watched]:
        found, details = [], self.frozen.details
        for name in (name for name in self.review.observations if details["indices"].get(name)):
            values = {
                y: x for y in self.review.observations[name] if (x := self.review.observed((name, y))) is not None
            }
            scale = rescaling({int(year): x for year, x in details["history"].get(name, {}).items()}, values)
            envelope = {int(year): [x * scale for x in row] for year, row in details["indices"][name].items()}
            known = {year: value for year, value in values.items() if year < self.review.year}
            found.append(Watched(self.review.label(name), envelope, known, scale))
        return found

    @cached_property
    def tac(self) -> Watched | None:
        review, envelope = self.review, {int(year): row for year, row in self.frozen.details["tac"].items()}
        values = {own.year: own.result for own in review.procedure.recommendations if own.year < review.year}
        values |= {} if self.result is None else {review.year: self.result}
        # A trial's first TACs come from real data alone, so any other decision on a gap would fall outside them.
        foregone = list(takewhile(lambda year: min(envelope[year]) == max(envelope[year]), sorted(envelope)))
        return Watched(review.procedure.name, envelope, dict(sorted(values.items())), 1, foregone) if envelope else None

    @property
    def series(self) -> list[Watched]:
        return [*self.indices, *filter(None, [self.tac])]

    @property
    def flags(self) -> list[str]:
        return [
            f"{own.label}, {placed.year}, is {placed.side} the {placed.outside}% envelope."
            for own in self.series
            for placed in own.placed
            if placed.outside
        ]

    @property
    def all_clear(self) -> str:
        """What to say where nothing is flagged, which is no comfort if no index could be checked."""
        if self.tallies:
            return "Every new value lies within the 80% envelope."
        is_placed = bool(self.tac and self.tac.placed)
        return "No index has a value in their years yet." + " The TAC lies within its 80% envelope." * is_placed

    @property
    def tallies(self) -> list[Tally]:
        """Of the indices alone, since the TAC follows from them."""
        placed = [placed for own in self.indices for placed in own.placed]
        return tallies(placed) if placed else []

    @property
    def notes(self) -> list[str]:
        notes = [
            f"The past values of {own.label} have been revised, by a factor of {own.scale:.3g} on average. "
            "Its envelopes are scaled to match."
            for own in self.indices
            if abs(own.scale - 1) > 0.005
        ]
        if self.tac and (years := [year for year in self.tac.values if year in self.tac.foregone]):
            notes.append(f"The TAC's envelope has no width in {year_spans(years)}, so it is not checked there.")
        last = max(year for own in self.series for year in own.envelope) if self.series else self.review.year
        ended = [f"The envelopes end in {last}, so later values are not checked."] * (last < self.review.year - 1)
        return [*notes, *ended, *self.frozen.details["warnings"]]


def watch(review: Review, result: float | None) -> Watch | None:
    frozen = review.procedure.envelopes_of(review.version)
    return Watch(review, frozen, result) if frozen else None


def record_verdict(desk: Desk, slug: str, year: int, exceptional: bool, reason: str) -> None:
    with desk.change("chair") as records:
        review = open_review(records, slug, checked_year(year))
        seen = watch(review, span[0] if (span := Answer(review, Choices()).span) and span[0] == span[1] else None)
        details = {"exceptional": exceptional, "flags": seen.flags if seen else [], "year": year}
        reason = prose(reason, "the reason for the verdict")
        desk.record("verdict_recorded", procedure=slug, name=review.procedure.name, reason=reason, **details)
