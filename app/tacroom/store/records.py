"""A stock's records, read from its audit entries.

Each entry holds the whole of its record, and there is no second copy. So a page cannot show a figure that the trail
does not, and the stock on any past date is the entries up to that date.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import msgspec

from tacroom.errors import NotFoundError
from tacroom.intake.reading import Observation, Observations, values_of
from tacroom.rules.rule import Rule, parse_rule
from tacroom.store.chain import GENESIS, BrokenTrailError, Entry

FIT, TRIAL, TUNING = "model_fitted", "trial_run", "rule_tuned"
STUDIES = {FIT: "fit", TRIAL: "trial", TUNING: "tuning"}


@dataclass(frozen=True)
class Record:
    entry: Entry

    @property
    def details(self) -> dict[str, Any]:
        return self.entry.details

    @property
    def reason(self) -> str:
        return str(self.details["reason"])


class RevisionOutline(msgspec.Struct):
    """Revisions are the bulk of a long trail, and the values of few are read again."""

    series: str
    label: str
    changes: dict[int, msgspec.Raw]  # by year


class _Revised(msgspec.Struct):
    details: RevisionOutline


_REVISED = msgspec.json.Decoder(_Revised)


def outline_of(revised: Entry) -> RevisionOutline:
    return _REVISED.decode(revised.body).details


class Revision(Record):
    """The whole of a series at one time."""

    @cached_property
    def details(self) -> dict[str, Any]:
        return self.entry.details

    @property
    def number(self) -> int:
        return int(self.details["revision"])

    @cached_property
    def observations(self) -> Observations:
        return {
            int(year): Observation.from_json(data)
            for year, data in sorted(self.details["values"].items())
        }

    @cached_property
    def values(self) -> dict[int, float | None]:
        return values_of(self.observations)

    @property
    def source(self) -> dict[str, Any] | None:
        return self.details.get("source")


@dataclass(frozen=True)
class Series:
    name: str
    label: str
    unit: str = ""
    due_lag: int | None = None  # a value is expected each year, for the TAC year less this
    revisions: tuple[Revision, ...] = ()

    @property
    def observations(self) -> Observations:
        return self.revisions[-1].observations if self.revisions else {}

    @property
    def observed_years(self) -> list[int]:
        return [
            year for year, observation in self.observations.items() if observation.raw is not None
        ]

    def revision(self, number: int) -> Revision:
        if not 1 <= number <= len(self.revisions):
            raise NotFoundError(f"{self.label} has no revision {number}.")
        return self.revisions[number - 1]


@dataclass(frozen=True)
class TunedFrom:
    """A rule version was saved from this result of a tuning."""

    number: int  # of the tuning
    row: int  # counts the values of a sweep, from 0
    removal: str


class RuleVersion(Record):
    @property
    def number(self) -> int:
        return int(self.details["version"])

    @cached_property
    def rule(self) -> Rule:
        return parse_rule(self.details["text"])

    @property
    def series(self) -> dict[str, str]:
        """The stock's series behind each of the rule's."""
        return dict(self.details["series"])


class Approval(Record):
    @property
    def version(self) -> int:
        return int(self.details["version"])

    @property
    def from_year(self) -> int:
        return int(self.details["from_year"])


class YearRecord(Record):
    @property
    def year(self) -> int:
        return int(self.details["year"])


class Recommendation(YearRecord):
    @property
    def number(self) -> int:
        """1 for a year's first; each correction counts on."""
        return int(self.details["number"])

    @property
    def result(self) -> float:
        return float(self.details["result"])

    @property
    def is_exceptional(self) -> bool:
        """Whether the group put another figure in place of the rule's."""
        return self.details.get("declaration") is not None

    @property
    def rule_result(self) -> float | None:
        return self.details["rule_result"] if self.is_exceptional else self.result


class Verdict(YearRecord):
    @property
    def is_exceptional(self) -> bool:
        return bool(self.details["exceptional"])

    @property
    def text(self) -> str:
        found = (
            "declared exceptional circumstances"
            if self.is_exceptional
            else "found no exceptional circumstances"
        )
        return f"The group {found} for {self.year}."


class Envelopes(Record):
    """Where a rule version's simulations put each index and the TAC."""


class StudyRecord(Record):
    """A fit, a trial or a tuning."""

    @property
    def number(self) -> int:
        return int(self.details["number"])

    @property
    def name(self) -> str:
        return str(self.details["name"])


class Tac(YearRecord):
    """A TAC that was set or, for years before the stock came here, one that was recommended."""

    @property
    def kind(self) -> str:
        return str(self.details["kind"])

    @property
    def value(self) -> float:
        return float(self.details["value"])


@dataclass(frozen=True)
class Procedure:
    slug: str
    name: str
    versions: tuple[RuleVersion, ...] = ()
    approvals: tuple[Approval, ...] = ()
    recommendations: tuple[Recommendation, ...] = ()
    tacs: tuple[Tac, ...] = ()
    envelopes: tuple[Envelopes, ...] = ()
    verdicts: tuple[Verdict, ...] = ()

    def version(self, number: int) -> RuleVersion:
        if not 1 <= number <= len(self.versions):
            raise NotFoundError(f"{self.name} has no rule version {number}.")
        return self.versions[number - 1]

    def in_force(self, year: int) -> RuleVersion | None:
        """The version most recently approved for a span of years that holds this one."""
        return next(
            (self.version(a.version) for a in reversed(self.approvals) if a.from_year <= year), None
        )

    def adopted(self, year: int) -> list[Recommendation]:
        """Oldest first. The last supersedes the others."""
        return [
            recommendation for recommendation in self.recommendations if recommendation.year == year
        ]

    def recommendation(self, year: int) -> Recommendation | None:
        return next(reversed(self.adopted(year)), None)

    def last_year_of(self, recommendation: Recommendation) -> int:
        """The last year for which it holds. A version approved afterwards, from within that span, cuts it short."""
        year, version = recommendation.year, self.version(recommendation.details["version"])
        later = [
            a.from_year
            for a in self.approvals
            if a.entry.number > recommendation.entry.number and a.from_year > year
        ]
        return min([year + version.rule.file.holds_for, *later]) - 1

    def holding(self, year: int) -> Recommendation | None:
        """The recommendation for this year, or the earlier one that still holds in it."""
        own = self.recommendation(
            max((r.year for r in self.recommendations if r.year <= year), default=0)
        )
        return own if own and self.last_year_of(own) >= year else None

    def recommendation_numbered(self, year: int, number: int) -> Recommendation:
        if not 1 <= number <= len(self.adopted(year)):
            raise NotFoundError(f"There is no such recommendation for {year}.")
        return self.adopted(year)[number - 1]

    def tac(self, year: int, kind: str = "set") -> Tac | None:
        return next(
            (tac for tac in reversed(self.tacs) if (tac.year, tac.kind) == (year, kind)), None
        )

    def envelopes_of(self, version: RuleVersion) -> Envelopes | None:
        return next(
            (own for own in reversed(self.envelopes) if own.details["version"] == version.number),
            None,
        )

    def verdict(self, year: int) -> Verdict | None:
        return next((own for own in reversed(self.verdicts) if own.year == year), None)

    @property
    def years(self) -> list[int]:
        return sorted({record.year for record in (*self.recommendations, *self.tacs)})


@dataclass(frozen=True)
class StockRecords:
    """Never changed once built, so one copy serves every request until the trail grows."""

    slug: str = ""
    name: str = ""
    series: dict[str, Series] = field(default_factory=dict)
    procedures: dict[str, Procedure] = field(default_factory=dict)
    entries: list[Entry] = field(default_factory=list)

    @property
    def head(self) -> str:
        return self.entries[-1].hash if self.entries else GENESIS

    @property
    def series_labels(self) -> list[tuple[str, str]]:
        return [(series.name, series.label) for series in self.series.values()]

    def series_named(self, name: str) -> Series:
        if name not in self.series:
            raise NotFoundError(f"{self.name} has no series {name}.")
        return self.series[name]

    def procedure(self, slug: str) -> Procedure:
        if slug not in self.procedures:
            raise NotFoundError(f"{self.name} has no procedure {slug}.")
        return self.procedures[slug]

    def of_kind(self, kind: str) -> list[Entry]:
        return [entry for entry in self.entries if entry.kind == kind]

    def studies(self, kind: str) -> list[StudyRecord]:
        return list(map(StudyRecord, self.of_kind(kind)))

    def study(self, kind: str, number: int) -> StudyRecord:
        if not 1 <= number <= len(studies := self.studies(kind)):
            raise NotFoundError(f"{self.name} has no {STUDIES[kind]} {number}.")
        return studies[number - 1]

    def up_to(self, length: int) -> "StockRecords":
        """The stock as it stood when its trail had that many entries."""
        return StockRecords().extended(self.entries[:length])

    def extended(self, entries: Iterable[Entry]) -> "StockRecords":
        records = StockRecords(
            self.slug, self.name, dict(self.series), dict(self.procedures), list(self.entries)
        )
        revisions: defaultdict[str, list[Revision]] = defaultdict(list)
        for entry in entries:
            if entry.kind == "series_revised":
                if (own := outline_of(entry)).series not in records.series:
                    records.series[own.series] = Series(own.series, own.label)
                revisions[own.series].append(Revision(entry))
            else:
                entry = entry.with_details(entry.details)
                records = records._with(entry, entry.details)
            records.entries.append(entry)
        for name, added in revisions.items():
            records.series[name] = replace(
                records.series[name], revisions=(*records.series[name].revisions, *added)
            )
        return records

    def _with(self, entry: Entry, details: dict[str, Any]) -> "StockRecords":
        if entry.kind in ("stock_created", "stock_imported"):
            return replace(self, slug=details["slug"], name=details["name"])
        if entry.kind == "series_described":
            series = self.series.get(details["series"]) or Series(
                details["series"], details["label"]
            )
            self.series[series.name] = replace(
                series, **{k: details[k] for k in ("label", "unit", "due_lag")}
            )
        elif entry.kind == "procedure_added":
            self.procedures[details["procedure"]] = Procedure(details["procedure"], details["name"])
        elif entry.kind == "tac_withdrawn":
            procedure = self.procedures[details["procedure"]]
            kept = tuple(
                tac
                for tac in procedure.tacs
                if (tac.year, tac.kind) != (details["year"], details["kind"])
            )
            self.procedures[procedure.slug] = replace(procedure, tacs=kept)
        elif entry.kind in _OF_PROCEDURE:
            attribute, record = _OF_PROCEDURE[entry.kind]
            procedure = self.procedures[details["procedure"]]
            grown: dict[str, Any] = {attribute: (*getattr(procedure, attribute), record(entry))}
            self.procedures[procedure.slug] = replace(procedure, **grown)
        elif entry.kind not in _READ_FROM_ENTRIES:
            raise BrokenTrailError(
                f"Audit entry {entry.number} was written by a newer release of tacroom. Upgrade."
            )
        return self


_OF_PROCEDURE: Mapping[str, tuple[str, type[Record]]] = {
    "rule_drafted": ("versions", RuleVersion),
    "rule_approved": ("approvals", Approval),
    "recommendation_adopted": ("recommendations", Recommendation),
    "tac_recorded": ("tacs", Tac),
    "envelopes_frozen": ("envelopes", Envelopes),
    "verdict_recorded": ("verdicts", Verdict),
}
_READ_FROM_ENTRIES = frozenset(
    {
        "meeting_closed",
        "hauls_added",
        "standardisation_started",
        "publication_set",
        "file_sharing_set",
        *STUDIES,
    }
)
