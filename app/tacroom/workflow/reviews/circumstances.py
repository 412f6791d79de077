"""Exceptional circumstances: new observations on the envelopes, and the group's verdict."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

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

_SMALLEST_RESCALING_TOLD = 0.005


@dataclass(frozen=True)
class SeriesOnEnvelope:
    """An index or the TAC, set against the percentiles that the simulations gave it by year."""

    label: str
    envelope: Envelope
    values: Mapping[int, float]
    scale: float = 1  # already applied to the envelope
    foregone: Collection[int] = ()  # years that the simulations left no doubt about

    @property
    def placed(self) -> list[Placed]:
        placed = []
        for year, value in self.values.items():
            if year in self.envelope and year not in self.foregone:
                placed.append(Placed(year, value, self.envelope[year]))
        return placed


@dataclass(frozen=True)
class EnvelopeCheck:
    """A review's indices and TACs, set against the envelopes of its rule version."""

    review: Review
    frozen: Envelopes
    result: float | None  # this review's, if it has one that counts as observed
    past: Sequence[Recommendation]  # those made before it
    is_what_if: bool

    @cached_property
    def indices(self) -> list[SeriesOnEnvelope]:
        names = [name for name in self.review.observations if self.frozen.indices.get(name)]
        return [self._index(name) for name in names]

    def _index(self, name: str) -> SeriesOnEnvelope:
        review = self.review
        values = {}
        for year, observation in review.observations[name].items():
            if observation.value is not None:
                values[year] = observation.value

        # Standardising an index again can change the level of all its past values.
        scale = rescaling(self.frozen.history.get(name, {}), values)
        envelope = {}
        for year, percentiles in self.frozen.indices[name].items():
            envelope[year] = [level * scale for level in percentiles]

        known = {year: value for year, value in values.items() if year < review.year}
        return SeriesOnEnvelope(review.label(name), envelope, known, scale)

    @cached_property
    def tac(self) -> SeriesOnEnvelope | None:
        review = self.review
        envelope = self.frozen.tac
        if not envelope:
            return None

        results = {}
        for recommendation in self.past:
            if recommendation.year < review.year:
                results[recommendation.year] = recommendation.result
        if self.result is not None:
            results[review.year] = self.result

        # A trial's first TACs come from real data alone, so their envelope has no width. Any
        # other decision on a gap than the trial's would fall outside it.
        foregone = []
        for year in sorted(envelope):
            if min(envelope[year]) != max(envelope[year]):
                break
            foregone.append(year)

        in_order = dict(sorted(results.items()))
        return SeriesOnEnvelope(review.procedure.name, envelope, in_order, foregone=foregone)

    @property
    def series(self) -> list[SeriesOnEnvelope]:
        if self.tac is None:
            return self.indices
        return [*self.indices, self.tac]

    @property
    def flags(self) -> list[str]:
        """Each value that lies outside an envelope gets a sentence."""
        flags = []
        for series in self.series:
            for placed in series.placed:
                if placed.outside:
                    where = f"{placed.side} the {placed.outside}% envelope"
                    flags.append(f"{series.label}, {placed.year}, is {where}.")
        return flags

    @property
    def all_clear(self) -> str:
        """This is said where nothing is flagged, which is no comfort if no index was checked."""
        if self.tallies:
            return "Every new value lies within the 80% envelope."
        text = "No index has a value in their years yet."
        if self.tac and self.tac.placed:
            text += " The TAC lies within its 80% envelope."
        return text

    @property
    def tallies(self) -> list[Tally]:
        """Only the indices are counted, since the TAC follows from them."""
        placed = []
        for index in self.indices:
            placed.extend(index.placed)
        return tallies(placed) if placed else []

    @property
    def notes(self) -> list[str]:
        """These say what was adjusted or left unchecked, and repeat the trial's warnings."""
        notes = []
        for index in self.indices:
            if abs(index.scale - 1) > _SMALLEST_RESCALING_TOLD:
                notes.append(
                    f"The past values of {index.label} have been revised, by a factor of "
                    f"{index.scale:.3g} on average. Its envelopes are scaled to match."
                )
        if self.tac:
            notes.extend(self._notes_on_tac(self.tac))
        if self.series:
            last_year = max(max(series.envelope) for series in self.series)
            if last_year < self.review.year - 1:
                notes.append(f"The envelopes end in {last_year}, so later values are not checked.")
        return [*notes, *self.frozen.warnings]

    def _notes_on_tac(self, tac: SeriesOnEnvelope) -> list[str]:
        notes = []
        unchecked = [year for year in tac.values if year in tac.foregone]
        if unchecked:
            years = year_spans(unchecked)
            notes.append(f"The TAC's envelope has no width in {years}, so it is not checked there.")
        if self.is_what_if and self.review.year in tac.envelope:
            notes.append(
                "A what-if is no observation, so its figure is not placed on the TAC's envelope."
            )
        return notes


def check_envelopes(answer: Answer, adopted: Recommendation | None = None) -> EnvelopeCheck | None:
    """Make the one check that the page, the paper and the verdict share, if there are envelopes.

    An adopted recommendation keeps the envelopes and the earlier TACs of its own time.
    """
    review = answer.review
    procedure = review.procedure
    until = adopted.entry.number if adopted else math.inf
    envelopes = tuple(frozen for frozen in procedure.envelopes if frozen.entry.number < until)
    frozen = replace(procedure, envelopes=envelopes).envelopes_of(review.version)
    if frozen is None:
        return None

    result = None
    if answer.span and not answer.choices.is_what_if:
        low, high = answer.span
        if low == high:
            result = low
    past = [earlier for earlier in procedure.recommendations if earlier.entry.number < until]
    return EnvelopeCheck(review, frozen, result, past, answer.choices.is_what_if)


def verdicts_on(procedure: Procedure, year: int) -> list[Verdict]:
    """List a year's verdicts, oldest first. The last one holds."""
    return [verdict for verdict in procedure.verdicts if verdict.year == year]


def seen_for_verdict(answer: Answer, flags: Sequence[str], earlier: Verdict | None) -> Seen:
    """A verdict rests on the figure, on the flags, and on any verdict that it replaces."""
    circumstances = list(flags)
    if earlier:
        circumstances.append(f"{earlier.text} See audit entry {earlier.entry.number}.")
    return Seen.of_answer(answer, circumstances)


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
    """Record a verdict with the figure and the flags that these choices give.

    What the chair sees afterwards is given back, so that the same page can send another verdict.
    """
    with access.change("chair") as records:
        review = open_review(records, slug, checked_year(year), version)
        answer = Answer(review, choices or Choices())
        envelope_check = check_envelopes(answer)
        flags = envelope_check.flags if envelope_check else []
        now = seen_for_verdict(answer, flags, review.procedure.verdict(year))
        check_seen(seen, now, review, "No verdict was recorded", "record it")
        pins = review.pins()
        verdict = access.append(
            Verdict(
                procedure=slug,
                procedure_name=review.procedure.name,
                year=year,
                is_exceptional=exceptional,
                reason=prose(reason, "the reason for the verdict"),
                flags=flags,
                figure=answer.headline if answer.span else None,
                choices=answer.choices.query,
                what_ifs=answer.what_ifs,
                decisions=answer.decisions,
                version=pins.version,
                series=pins.series,
                previous_tac=pins.previous_tac,
                past_tacs=pins.past_tacs,
            )
        )
    seen_afterwards = seen_for_verdict(answer, flags, verdict)
    return msgspec.structs.replace(seen_afterwards, length=verdict.entry.number)
