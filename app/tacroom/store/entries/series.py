"""Entries about a stock's series, and what a revision changes."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, Self

import msgspec
from msgspec import UNSET, Raw, UnsetType, field

from tacroom.intake.formats import tacroom_csv
from tacroom.intake.reading import Observation, Observations, values_of
from tacroom.notation import exact, listing, year_spans
from tacroom.store.chain import canonical
from tacroom.store.entries.base import Concern, Replacement, StockRecord, require_in_turn
from tacroom.store.entries.stocks import FromUpload, SourceFile
from tacroom.store.series import Series

if TYPE_CHECKING:
    from tacroom.store.records import StockRecords

ChangeKind = Literal["added", "revised", "vanished", "annotated"]
_VERBS = {"added": "added", "revised": "revised", "vanished": "removed", "annotated": "annotated"}
_MOST_VALUES_TOLD = 3  # for more, a sentence gives only the years


@dataclass(frozen=True)
class Change:
    """What a revision does to one year of a series."""

    year: int
    before: Observation | None
    after: Observation | None

    @property
    def old(self) -> float | None:
        return self.before.value if self.before else None

    @property
    def new(self) -> float | None:
        return self.after.value if self.after else None

    @property
    def kind(self) -> ChangeKind:
        if self.old == self.new:
            return "annotated"
        if self.old is None:
            return "added"
        if self.new is None:
            return "vanished"
        return "revised"

    @property
    def share(self) -> float | None:
        """The change is given as a share of the old value, where there is one to divide by."""
        if not self.old or self.new is None:
            return None
        return self.new / self.old - 1

    @property
    def revises_only_cv(self) -> bool:
        if self.before is None or self.after is None:
            return False
        return self.kind == "annotated" and self.before.cv != self.after.cv

    @property
    def marks_missed_survey(self) -> bool:
        is_new_remark = self.kind == "annotated" and self.before is None
        return is_new_remark and self.after is not None and self.after.not_surveyed

    @property
    def with_values(self) -> str:
        values = [exact(value) for value in (self.old, self.new) if value is not None]
        return f"{self.year} ({' to '.join(values)})"


def changes_between(
    before: Mapping[int, Observation], after: Mapping[int, Observation]
) -> list[Change]:
    changes = []
    for year in sorted({*before, *after}):
        if before.get(year) != after.get(year):
            changes.append(Change(year, before.get(year), after.get(year)))
    return changes


def _changes_in_words(changes: list[Change]) -> str:
    parts = []
    missed = [change.year for change in changes if change.marks_missed_survey]
    if missed:
        parts.append(f"marked {year_spans(missed)} as not surveyed")
    others = [change for change in changes if not change.marks_missed_survey]
    for kind, verb in _VERBS.items():
        alike = [change for change in others if change.kind == kind]
        if not alike:
            continue
        if kind == "annotated" or len(alike) > _MOST_VALUES_TOLD:
            parts.append(f"{verb} {year_spans(change.year for change in alike)}")
        else:
            parts.append(f"{verb} {listing(change.with_values for change in alike)}")
    return "; ".join(parts)


class Provenance(msgspec.Struct, frozen=True, kw_only=True):
    """The standardisation that an index came from."""

    hauls: list[str]  # the hashes of the files of haul records
    spec: str  # without any values that could name a vessel
    whole_spec: str | UnsetType = UNSET  # the hash of the whole, if any were withheld
    relative: bool
    software: str


class Landmark(msgspec.Struct, frozen=True):
    """A row of an uploaded sheet, known by its disguised text. With years across, a column."""

    mark: str
    nth: int  # among the rows that have this text, from 0
    of: int


class Pointed(msgspec.Struct, frozen=True, kw_only=True):
    """What the uploader pointed at, and how to find those places in next year's file."""

    options: dict[str, str]  # the reading options, with which this file reads as it did
    lines: list[str]  # the letters of the columns that are concerned
    labels: list[str]  # those of years and names
    header_at: list[int]  # the header's rows, from 0
    header: list[str]  # the disguised text of each
    title: Landmark | None  # the row above, where the header stands more than once
    names: list[str]  # the disguised headers of the values
    first: Landmark | None
    after_last: Landmark | None
    skipped: list[Landmark]
    skipped_count: int  # which is more, where there were too many to keep
    skipped_lines: list[str]
    line_headers: list[str] | UnsetType = UNSET  # the disguised header of each of `lines`


class UploadSource(SourceFile, frozen=True, kw_only=True):
    """The file that a revision came from, and how it was read."""

    errors_sha256: str | None = None  # of JABBA's second file
    understood: dict[str, str] = {}  # the value that each reading option took
    shared: bool = False
    years: list[int] | UnsetType = UNSET  # those that the file gave for this series
    standardisation: Provenance | UnsetType = UNSET
    # Only the first revision from a file holds these three, for the preview of next year's file.
    matches: dict[str, str] | UnsetType = UNSET  # the series that each column went to
    left_out: list[str] | UnsetType = UNSET  # the disguised names of the other columns
    pointed: Pointed | UnsetType | None = UNSET  # None where earlier pointing was set aside

    @property
    def is_shared(self) -> bool:
        return self.shared

    def names_by_hash(self) -> dict[str, str]:
        names = {self.sha256: self.filename}
        if self.errors_sha256:
            names.setdefault(self.errors_sha256, f"errors-of-{self.filename}")
        return names


class _StoredChange(msgspec.Struct):
    before: dict[str, Any] | None  # an observation


_OBSERVATIONS = msgspec.json.Decoder(dict[int, dict[str, Any]])
_CHANGES = msgspec.json.Decoder(dict[int, _StoredChange])
_YEARS = msgspec.json.Decoder(dict[int, Raw])
_SOURCE: msgspec.json.Decoder[UploadSource | None] = msgspec.json.Decoder(UploadSource | None)


def _raw(document: object) -> Raw:
    return Raw(canonical(document).encode())


class Revision(FromUpload, frozen=True, kw_only=True, dict=True):
    """The whole of a series at one time."""

    KIND = "series_revised"
    TITLE = "Values saved"

    series: str
    label: str
    number: int = field(name="revision")
    reason: str
    restored_from: int | UnsetType = UNSET
    # Revisions are the bulk of a long trail, and few are read again. So these stay text until then.
    stored_values: Raw = field(name="values")
    stored_changes: Raw = field(name="changes")
    stored_source: Raw | UnsetType = field(name="source", default=UNSET)

    @classmethod
    def following(
        cls,
        series: "Series",
        observations: Observations,
        reason: str,
        source: UploadSource | None = None,
        restored_from: int | UnsetType = UNSET,
    ) -> Self:
        """Make the revision that would give the series these observations."""
        changes = {}
        for change in changes_between(series.observations, observations):
            before = change.before.as_json() if change.before else None
            changes[str(change.year)] = {"before": before, "kind": change.kind}
        values = {str(year): observation.as_json() for year, observation in observations.items()}
        # Typed values say that they have no source. Restored values say nothing of one.
        stored_source = UNSET if restored_from else _raw(msgspec.to_builtins(source))
        return cls(
            series=series.name,
            label=series.label,
            number=len(series.revisions) + 1,
            reason=reason,
            restored_from=restored_from,
            stored_values=_raw(values),
            stored_changes=_raw(changes),
            stored_source=stored_source,
        )

    @cached_property
    def observations(self) -> Observations:
        return self._read_observations()

    def _read_observations(self) -> Observations:
        """These are not kept, so that an export does not leave every revision's in memory."""
        stored = _OBSERVATIONS.decode(self.stored_values)
        return {year: Observation.from_json(stored[year]) for year in sorted(stored)}

    @cached_property
    def values(self) -> dict[int, float | None]:
        return values_of(self.observations)

    @property
    def changes(self) -> list[Change]:
        # Telling every entry of a trail must not leave all their values in memory.
        after = _OBSERVATIONS.decode(self.stored_values)
        changes = []
        for year, stored in _CHANGES.decode(self.stored_changes).items():
            old = Observation.from_json(stored.before) if stored.before else None
            new = Observation.from_json(after[year]) if year in after else None
            changes.append(Change(year, old, new))
        return changes

    @property
    def upload(self) -> UploadSource | None:
        """Typed and restored values came from no file."""
        if self.stored_source is UNSET:
            return None
        return _SOURCE.decode(self.stored_source)

    @property
    def observations_uploaded(self) -> Observations:
        """These are the years that its file gave. An early entry tells only which it changed."""
        upload = self.upload
        if upload is None:
            return {}
        years = upload.years
        if years is UNSET:
            years = list(_YEARS.decode(self.stored_changes))
        observations = self._read_observations()
        return {year: observations[year] for year in years if year in observations}

    def extract_rows(self) -> list[tacroom_csv.TableRow]:
        return tacroom_csv.series_rows({self.series: self.observations_uploaded})

    def action(self) -> str:
        origin = ""
        if upload := self.upload:
            origin = f" from {upload.filename}"
            if upload.standardisation:
                origin += ", standardised from haul records"
            if upload.shared:
                origin += ", sharing the whole file"
        if self.restored_from:
            origin += f" by restoring revision {self.restored_from}"
        changes = _changes_in_words(self.changes)
        return f"saved revision {self.number} of {self.label}{origin}: {changes}."

    def apply(self, records: "StockRecords") -> None:
        series = records.series.get(self.series) or Series(self.series, self.label)
        revisions = (*series.revisions, self)
        records.series[self.series] = Series(
            series.name, series.label, series.unit, series.due_lag, revisions
        )

    def check(self, records: "StockRecords") -> None:
        require_in_turn(self, records.series_named(self.series).revision(self.number))

    def concerns(self) -> Concern:
        return Concern(series=self.series, years=tuple(_YEARS.decode(self.stored_changes)))

    def bundle_path(self) -> str:
        return f"series/{self.series}/{self.number}.csv"

    def bundle_content(self) -> bytes:
        return tacroom_csv.write({self.series: self._read_observations()})


class Description(msgspec.Struct, frozen=True):
    label: str
    unit: str
    due_lag: int | None

    @property
    def lines(self) -> str:
        return f"due_lag: {self.due_lag}\nlabel: {self.label}\nunit: {self.unit}"


class SeriesDescribed(StockRecord, frozen=True, kw_only=True):
    KIND = "series_described"
    TITLE = "Series described"

    series: str
    label: str
    unit: str
    due_lag: int | None
    before: Description | None  # None for a series that this entry adds

    def action(self) -> str:
        if self.before is None:
            return f"added the series {self.label}, with no values yet."
        text = f"described the series {self.before.label} as {self.label}"
        if self.unit:
            text += f", in {self.unit}"
        if self.due_lag is not None:
            text += ", with a value expected each year"
        return f"{text}."

    def apply(self, records: "StockRecords") -> None:
        series = records.series.get(self.series) or Series(self.series, self.label)
        records.series[self.series] = replace(
            series, label=self.label, unit=self.unit, due_lag=self.due_lag
        )

    def concerns(self) -> Concern:
        return Concern(series=self.series)

    def replaces(self, records: "StockRecords") -> Replacement | None:
        if self.before is None:
            return None
        after = Description(self.label, self.unit, self.due_lag)
        return Replacement(self.before.lines, after.lines)
