"""A stock's records, folded from its audit entries.

Each entry holds the whole of its record, and there is no second copy. So a page cannot show a
figure that the trail does not, and the stock on any past date is the entries up to that date.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TypeVar, cast

from tacroom.errors import NotFoundError
from tacroom.store.chain import GENESIS, Entry
from tacroom.store.entries import read
from tacroom.store.entries.base import Record, StockRecord, require
from tacroom.store.entries.procedures import RuleVersion
from tacroom.store.entries.studies import STUDY_NOUNS, FitRun, StudyRecord, TrialRun, TuningRun
from tacroom.store.procedure import Procedure
from tacroom.store.series import Series

Kind = TypeVar("Kind", bound=Record)


@dataclass
class StockRecords:
    """Only a record's `apply` changes these, on a copy that nobody else has yet.

    So one instance can serve every request until the trail grows.
    """

    slug: str = ""
    name: str = ""
    series: dict[str, Series] = field(default_factory=dict)
    procedures: dict[str, Procedure] = field(default_factory=dict)
    studies_by_kind: dict[str, tuple[StudyRecord, ...]] = field(default_factory=dict)
    recorded: list[Record] = field(default_factory=list)  # every entry in order, read as its kind

    @property
    def length(self) -> int:
        return len(self.recorded)

    @property
    def head(self) -> str:
        if not self.recorded:
            return GENESIS
        return self.recorded[-1].entry.hash

    @property
    def series_labels(self) -> list[tuple[str, str]]:
        return [(series.name, series.label) for series in self.series.values()]

    @property
    def versions_by_name(self) -> dict[str, RuleVersion]:
        """A trial calls a version by its procedure and its number, as in midwater-tac/2."""
        versions = {}
        for procedure in self.procedures.values():
            for version in procedure.versions:
                versions[f"{procedure.slug}/{version.number}"] = version
        return versions

    def series_named(self, name: str) -> Series:
        if name not in self.series:
            raise NotFoundError(f"{self.name} has no series {name}.")
        return self.series[name]

    def procedure(self, slug: str) -> Procedure:
        if slug not in self.procedures:
            raise NotFoundError(f"{self.name} has no procedure {slug}.")
        return self.procedures[slug]

    def put(self, procedure: Procedure) -> None:
        """Replace a procedure, while an entry is applied."""
        self.procedures[procedure.slug] = procedure

    def all_of(self, kind: type[Kind]) -> list[Kind]:
        return [record for record in self.recorded if isinstance(record, kind)]

    def studies(self, kind: str) -> tuple[StudyRecord, ...]:
        """`kind` is the stored kind of a fit, a trial or a tuning."""
        return self.studies_by_kind.get(kind, ())

    def study(self, kind: str, number: int) -> StudyRecord:
        studies = self.studies(kind)
        if not 1 <= number <= len(studies):
            raise NotFoundError(f"{self.name} has no {STUDY_NOUNS[kind]} {number}.")
        return studies[number - 1]

    @property
    def fits(self) -> tuple[FitRun, ...]:
        return cast(tuple[FitRun, ...], self.studies(FitRun.KIND))

    @property
    def trials(self) -> tuple[TrialRun, ...]:
        return cast(tuple[TrialRun, ...], self.studies(TrialRun.KIND))

    @property
    def tunings(self) -> tuple[TuningRun, ...]:
        return cast(tuple[TuningRun, ...], self.studies(TuningRun.KIND))

    def fit(self, number: int) -> FitRun:
        return cast(FitRun, self.study(FitRun.KIND, number))

    def trial(self, number: int) -> TrialRun:
        return cast(TrialRun, self.study(TrialRun.KIND, number))

    def tuning(self, number: int) -> TuningRun:
        return cast(TuningRun, self.study(TuningRun.KIND, number))

    def up_to(self, length: int) -> "StockRecords":
        """Give the stock as it stood when its trail had that many entries."""
        return StockRecords().with_records(self.recorded[:length])

    def extended(self, entries: Iterable[Entry]) -> "StockRecords":
        return self.with_records(map(read, entries))

    def with_records(self, added: Iterable[Record]) -> "StockRecords":
        records = StockRecords(
            self.slug,
            self.name,
            dict(self.series),
            dict(self.procedures),
            dict(self.studies_by_kind),
            list(self.recorded),
        )
        for record in added:
            require(isinstance(record, StockRecord), "It belongs in the trail of accounts.")
            record.apply(records)
            records.recorded.append(record)
        return records
