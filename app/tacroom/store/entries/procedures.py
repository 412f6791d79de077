"""Entries about a procedure and its rule: versions, their approval, and their envelopes."""

from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import msgspec
from msgspec import UNSET, UnsetType, field

from tacroom.intake.formats.tacroom_csv import TableRow
from tacroom.rules.mathematics import equation_markup
from tacroom.rules.rule import Rule, parse_rule
from tacroom.simulation.envelopes import COLUMNS, TAC
from tacroom.store.entries.base import (
    Concern,
    Replacement,
    StockRecord,
    require,
    require_earlier,
    require_in_turn,
)
from tacroom.store.entries.stocks import FromUpload, SourceFile
from tacroom.store.procedure import Procedure

if TYPE_CHECKING:
    from tacroom.store.records import StockRecords


class ProcedureAdded(StockRecord, frozen=True, kw_only=True):
    KIND = "procedure_added"
    TITLE = "Procedure added"

    procedure: str  # its name in addresses
    procedure_name: str = field(name="name")

    def action(self) -> str:
        return f"added the procedure {self.procedure_name}."

    def apply(self, records: "StockRecords") -> None:
        # Adding it again would empty it.
        require(self.procedure not in records.procedures, "The procedure exists already.")
        records.procedures[self.procedure] = Procedure(self.procedure, self.procedure_name)

    def concerns(self) -> Concern:
        return Concern(procedure=self.procedure)


class TunedFrom(msgspec.Struct, frozen=True):
    """The result of a tuning that a rule version was saved from."""

    number: int  # of the tuning
    row: int  # counts the values of a sweep, from 0
    removal: str


class RuleVersion(StockRecord, frozen=True, kw_only=True, dict=True):
    KIND = "rule_drafted"
    TITLE = "Rule drafted"

    procedure: str
    procedure_name: str = field(name="name")
    number: int = field(name="version")
    text: str
    series: dict[str, str]  # the stock's series behind each of the rule's
    reason: str
    tuning: TunedFrom | UnsetType | None = UNSET  # early entries do not say

    @cached_property
    def rule(self) -> Rule:
        return parse_rule(self.text)

    @property
    def text_with_series(self) -> str:
        """Two versions may differ only in the series that they read, so a comparison needs both."""
        reads = [f"\n# {name} reads {series}" for name, series in self.series.items()]
        return self.text + "".join(reads)

    def action(self) -> str:
        return f"drafted rule version {self.number} of {self.procedure_name}."

    def apply(self, records: "StockRecords") -> None:
        procedure = records.procedure(self.procedure)
        records.put(replace(procedure, versions=(*procedure.versions, self)))

    def check(self, records: "StockRecords") -> None:
        require_in_turn(self, records.procedure(self.procedure).version(self.number))
        for name in self.rule.data_series:
            records.series_named(self.series[name])
        # A bundle's guide sets each formula as mathematics.
        for step, formula in self.rule.formulas.items():
            equation_markup(step, formula)
        if self.tuning:
            require_earlier(records.tuning(self.tuning.number), self)

    def concerns(self) -> Concern:
        return Concern(procedure=self.procedure)

    def replaces(self, records: "StockRecords") -> Replacement | None:
        if self.number == 1:
            return None
        earlier = records.procedure(self.procedure).version(self.number - 1)
        return Replacement(earlier.text_with_series, self.text_with_series)

    def bundle_path(self) -> str:
        return f"rules/{self.procedure}/{self.number}.toml"

    def bundle_content(self) -> bytes:
        return self.text.encode()


class Approval(StockRecord, frozen=True, kw_only=True):
    KIND = "rule_approved"
    TITLE = "Rule approved"

    procedure: str
    procedure_name: str = field(name="name")
    version: int
    from_year: int
    reason: str

    def action(self) -> str:
        version = f"rule version {self.version} of {self.procedure_name}"
        return f"approved {version}, from {self.from_year}."

    def apply(self, records: "StockRecords") -> None:
        procedure = records.procedure(self.procedure)
        records.put(replace(procedure, approvals=(*procedure.approvals, self)))

    def check(self, records: "StockRecords") -> None:
        require_earlier(records.procedure(self.procedure).version(self.version), self)

    def concerns(self) -> Concern:
        return Concern(procedure=self.procedure, years=(self.from_year,))


class Envelopes(FromUpload, frozen=True, kw_only=True):
    """Where a rule version's simulations put each index and the TAC, as percentiles by year."""

    KIND = "envelopes_frozen"
    TITLE = "Envelopes frozen"

    procedure: str
    procedure_name: str = field(name="name")
    version: int
    origin: str  # in words
    indices: dict[str, dict[int, list[float]]]
    stored_tac: dict[int, list[float | None]] = field(name="tac")
    history: dict[str, dict[int, float]]  # each index as the simulations knew it
    warnings: list[str]
    reason: str
    source: SourceFile | UnsetType = UNSET

    @property
    def tac(self) -> dict[int, list[float]]:
        """A year in which some simulations had no limit at all has no envelope."""
        envelope = {}
        for year, stored in self.stored_tac.items():
            percentiles = [level for level in stored if level is not None]
            if len(percentiles) == len(stored):
                envelope[year] = percentiles
        return envelope

    @property
    def upload(self) -> SourceFile | None:
        return self.source or None

    def extract_rows(self) -> list[TableRow]:
        rows: list[TableRow] = [["series", "year", *COLUMNS]]
        for name, envelope in (self.indices | {TAC: self.stored_tac}).items():
            for year, percentiles in envelope.items():
                rows.append([name, year, *percentiles])
        return rows

    def action(self) -> str:
        version = f"rule version {self.version} of {self.procedure_name}"
        return f"froze the envelopes of {version}, from {self.origin}."

    def apply(self, records: "StockRecords") -> None:
        procedure = records.procedure(self.procedure)
        records.put(replace(procedure, envelopes=(*procedure.envelopes, self)))

    def check(self, records: "StockRecords") -> None:
        require_earlier(records.procedure(self.procedure).version(self.version), self)

    def concerns(self) -> Concern:
        return Concern(procedure=self.procedure)
