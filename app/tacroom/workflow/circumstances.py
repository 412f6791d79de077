"""Exceptional circumstances: freezing envelopes, placing new observations on them, and the group's verdict."""

import json
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import product, takewhile
from typing import Any

from tacroom.errors import InputError, suggestion
from tacroom.intake.words import identifier
from tacroom.notation import checked_year, year_spans
from tacroom.simulation.envelopes import TAC, Envelope, Placed, Tally, read_envelopes, rescaling, tallies
from tacroom.simulation.schema import TrialFile
from tacroom.store import originals
from tacroom.store.records import TRIAL, TUNING, Envelopes, RuleVersion, StockRecords, StudyRecord
from tacroom.workflow.access import Desk
from tacroom.workflow.answers import Answer
from tacroom.workflow.choices import Choices
from tacroom.workflow.fields import line, prose
from tacroom.workflow.reviews import Review, open_review
from tacroom.workflow.trials import goal_of, tested_in, trial_of, tuned_rules, tuned_text

Json = dict[str, Any]


def _is_lifelike(trial: StudyRecord, spec: TrialFile) -> bool:
    return spec.noise and spec.simulations >= 100 and not trial.details["simulated"]


def freezable(records: StockRecords, record: StudyRecord) -> list[tuple[str, str, RuleVersion]]:
    """The candidates that ran a stored version exactly as it is written, with noise, on a model of real data."""
    trial = trial_of(record.details)
    return [
        (candidate, removal, version)
        for candidate, removal, version in tested_in(records, record)
        if _is_lifelike(record, spec := trial.candidate(candidate))
        if all(version.rule.file.parameters[n].value == x for n, x in spec.removals[removal].parameters.items())
    ]


def _freeze(desk: Desk, version: RuleVersion, reason: str, **details: Any) -> None:
    procedure = desk.records.procedure(version.details["procedure"])
    is_replacing = procedure.envelopes_of(version) is not None
    reason = prose(reason, "the reason for replacing this version's envelopes", required=is_replacing)
    names = {"procedure": procedure.slug, "name": procedure.name, "version": version.number}
    desk.record("envelopes_frozen", reason=reason, **names, **details)


def _results(desk: Desk, record: StudyRecord) -> Json:
    return dict(json.loads(originals.original(desk.session, desk.stock, record.details["results"])))


def _simulated(envelopes: Json, trial: StudyRecord, removal: str, version: RuleVersion) -> Json:
    read = {name: years for name, years in envelopes["observations"].items() if name in version.series}
    series = {name: {year: row for year, row in years.items() if None not in row} for name, years in read.items()}
    history = {name: trial.details["history"].get(name, {}) for name in series}
    return {"indices": series, "tac": envelopes["limits"][removal], "history": history}


def _from_trial(desk: Desk, record: StudyRecord, candidate: str, removal: str, version: RuleVersion, why: str) -> None:
    own = _simulated(_results(desk, record)["candidates"][candidate]["envelopes"], record, removal, version)
    _freeze(
        desk, version, why, origin=f"trial {record.number}, {candidate}", warnings=record.details["warnings"], **own
    )


def _from_tuning(desk: Desk, version: RuleVersion) -> None:
    """The latest that found this very rule, if any did."""
    records = desk.records
    for record in reversed(records.studies(TUNING)):
        trial = records.study(TRIAL, record.details["trial"])
        own, candidate = trial_of(trial.details), goal_of(record.details).candidate
        if not _is_lifelike(trial, own.candidate(candidate or own.file.label)):
            continue
        rows = [row for row, found in enumerate(record.details["found"]) if found["parameters"]]
        for row, removal in product(rows, tuned_rules(records, record)):
            if tuned_text(records, record, row, removal) == version.details["text"]:
                results = _results(desk, record)
                part = results.get("sweep", [results])[row]
                if "envelopes" in part:
                    details = _simulated(part["envelopes"], trial, removal, version)
                    origin = f"tuning {record.number} of trial {trial.number}"
                    return _freeze(desk, version, "", origin=origin, warnings=part["warnings"], **details)
    return None


def freeze_from_trial(desk: Desk, number: int, choice: int, reason: str) -> None:
    """`choice` counts the trial's freezable candidates."""
    with desk.change("chair", "scientist") as records:
        choices = freezable(records, record := records.study(TRIAL, number))
        if not 0 <= choice < len(choices):
            raise InputError("This trial did not run that rule version.")
        _from_trial(desk, record, *choices[choice], reason)


def freeze_on_approval(desk: Desk, version: RuleVersion) -> None:
    """From the version's latest trial or else its tuning, unless it has envelopes. Within the approval's own change."""
    if desk.records.procedure(version.details["procedure"]).envelopes_of(version) is None:
        for record in reversed(desk.records.studies(TRIAL)):
            for candidate, removal, tested in freezable(desk.records, record):
                if tested.entry.number == version.entry.number:
                    return _from_trial(desk, record, candidate, removal, version, "")
        _from_tuning(desk, version)
    return None


def freeze_uploaded(desk: Desk, slug: str, number: int, filename: str, content: bytes, reason: str) -> None:
    envelopes = read_envelopes(content)
    with desk.change("chair", "scientist") as records:
        version, found = records.procedure(slug).version(number), dict[str, Json]()
        known = {identifier(own): name for name, stored in version.series.items() for own in (stored, name)}
        for name, years in envelopes.items():
            if (own := TAC if name.upper() == TAC else known.get(identifier(name))) is None or own in found:
                raise InputError(
                    f"{name} is not one more series of this rule. {suggestion(name, [*version.series, TAC])}"
                )
            found[own] = {str(year): row for year, row in years.items()}
        source = {
            "filename": line(filename, "the file's name"),
            "sha256": originals.keep(desk.session, desk.stock, content),
        }
        tac, origin = found.pop(TAC, {}), source["filename"]
        _freeze(desk, version, reason, origin=origin, indices=found, tac=tac, history={}, warnings=[], source=source)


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
