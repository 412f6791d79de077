"""Exceptional circumstances: placing new observations on the envelopes, and the group's verdict."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import takewhile

import msgspec

from tacroom.notation import checked_year, year_spans
from tacroom.simulation.envelopes import Envelope, Placed, Tally, rescaling, tallies
from tacroom.store.entries.procedures import Envelopes
from tacroom.store.entries.reviews import Recommendation, Verdict
from tacroom.store.procedure import Procedure
from tacroom.workflow.fields import prose
from tacroom.workflow.reviews.answers import Answer
from tacroom.workflow.reviews.choices import Choices
from tacroom.workflow.reviews.reviews import Review, open_review
from tacroom.workflow.reviews.seen import Seen, check_seen
from tacroom.workflow.stocks.access import StockAccess


@dataclass(frozen=True)
class SeriesOnEnvelope:
    """One series against its envelope."""

    label: str
    envelope: Envelope
    values: Mapping[int, float]
    scale: float = 1  # already applied to the envelope
    foregone: Collection[int] = ()  # years that the simulations left no doubt about

    @property
    def placed(self) -> list[Placed]:
        years = (
            year for year in self.values if year in self.envelope and year not in self.foregone
        )
        return [Placed(year, self.values[year], self.envelope[year]) for year in years]


@dataclass(frozen=True)
class EnvelopeCheck:
    review: Review
    frozen: Envelopes
    result: float | None  # this review's
    past: Sequence[Recommendation]  # those made before it
    is_what_if: bool

    @cached_property
    def indices(self) -> list[SeriesOnEnvelope]:
        found, details = [], self.frozen.details
        for name in (name for name in self.review.observations if details["indices"].get(name)):
            values = {
                y: x
                for y in self.review.observations[name]
                if (x := self.review.observed((name, y))) is not None
            }
            scale = rescaling(
                {int(year): x for year, x in details["history"].get(name, {}).items()}, values
            )
            envelope = {
                int(year): [x * scale for x in row]
                for year, row in details["indices"][name].items()
            }
            known = {year: value for year, value in values.items() if year < self.review.year}
            found.append(SeriesOnEnvelope(self.review.label(name), envelope, known, scale))
        return found

    @cached_property
    def tac(self) -> SeriesOnEnvelope | None:
        review, envelope = (
            self.review,
            {int(year): row for year, row in self.frozen.details["tac"].items()},
        )
        values = {own.year: own.result for own in self.past if own.year < review.year}
        values |= {} if self.result is None else {review.year: self.result}
        # A trial's first TACs come from real data alone, so any other decision on a gap would fall outside them.
        foregone = list(
            takewhile(lambda year: min(envelope[year]) == max(envelope[year]), sorted(envelope))
        )
        return (
            SeriesOnEnvelope(
                review.procedure.name, envelope, dict(sorted(values.items())), 1, foregone
            )
            if envelope
            else None
        )

    @property
    def series(self) -> list[SeriesOnEnvelope]:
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
        return (
            "No index has a value in their years yet."
            + " The TAC lies within its 80% envelope." * is_placed
        )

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
            notes.append(
                f"The TAC's envelope has no width in {year_spans(years)}, so it is not checked there."
            )
        if self.is_what_if and self.tac and self.review.year in self.tac.envelope:
            notes.append(
                "A what-if is no observation, so its figure is not placed on the TAC's envelope."
            )
        last = (
            max(year for own in self.series for year in own.envelope)
            if self.series
            else self.review.year
        )
        ended = [f"The envelopes end in {last}, so later values are not checked."] * (
            last < self.review.year - 1
        )
        return [*notes, *ended, *self.frozen.details["warnings"]]


def watch(answer: Answer, adopted: Recommendation | None = None) -> EnvelopeCheck | None:
    """The one view of the envelopes that the page, the paper and the verdict share.

    An adopted recommendation keeps the envelopes and the earlier TACs of its own time.
    """
    review, procedure = answer.review, answer.review.procedure
    until = adopted.entry.number if adopted else math.inf
    envelopes = tuple(frozen for frozen in procedure.envelopes if frozen.entry.number < until)
    frozen = replace(procedure, envelopes=envelopes).envelopes_of(review.version)
    if frozen is None:
        return None
    result = None
    if answer.span and not answer.choices.is_what_if:
        low, high = answer.span
        result = low if low == high else None
    past = [earlier for earlier in procedure.recommendations if earlier.entry.number < until]
    return EnvelopeCheck(review, frozen, result, past, answer.choices.is_what_if)


def verdicts_on(procedure: Procedure, year: int) -> list[Verdict]:
    """Oldest first. The last one holds."""
    return [verdict for verdict in procedure.verdicts if verdict.year == year]


def flags_of(answer: Answer) -> list[str]:
    watched = watch(answer)
    return watched.flags if watched else []


def seen_for_verdict(answer: Answer, flags: Sequence[str], earlier: Verdict | None) -> Seen:
    verdicts = [f"{earlier.text} See audit entry {earlier.entry.number}."] if earlier else []
    return Seen.of_answer(answer, [*flags, *verdicts])


def record_verdict(
    access: StockAccess,
    slug: str,
    year: int,
    exceptional: bool,
    reason: str,
    choices: Choices | None = None,
    seen: Seen | None = None,
    version: int | None = None,
) -> Seen:
    """Record it with the figure and the flags that these choices give. Returns what the chair sees next."""
    with access.change("chair") as records:
        review = open_review(records, slug, checked_year(year), version)
        answer = Answer(review, choices or Choices())
        flags = flags_of(answer)
        now = seen_for_verdict(answer, flags, review.procedure.verdict(year))
        check_seen(seen, now, review, "No verdict was recorded", "record it")
        entry = access.record(
            "verdict_recorded",
            procedure=slug,
            name=review.procedure.name,
            year=year,
            exceptional=exceptional,
            reason=prose(reason, "the reason for the verdict"),
            flags=flags,
            figure=answer.headline if answer.span else None,
            choices=answer.choices.query,
            what_ifs=answer.what_ifs,
            decisions=answer.decisions,
            **review.pins(),
        )
    return msgspec.structs.replace(
        seen_for_verdict(answer, flags, Verdict.read(entry)), length=entry.number
    )
