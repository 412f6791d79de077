"""Entries about one year of a procedure: its recommendation, its verdict and its TAC."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal

import msgspec
from msgspec import UNSET, UnsetType, field

from tacroom.notation import amount
from tacroom.rules.explain import gap_sentence
from tacroom.rules.further_results import (
    NONE_ADOPTED,
    FurtherResult,
    in_words,
    share_notes,
    with_further,
)
from tacroom.rules.gaps import Gap
from tacroom.store.entries.base import (
    Concern,
    Replacement,
    StockRecord,
    require,
    require_earlier,
    require_in_turn,
)

if TYPE_CHECKING:
    from tacroom.store.records import StockRecords


class YearRecord(StockRecord, frozen=True, kw_only=True):
    """An entry about one TAC year of a procedure."""

    procedure: str
    procedure_name: str = field(name="name")
    year: int
    reason: str

    def concerns(self) -> Concern:
        return Concern(procedure=self.procedure, years=(self.year,))


class SeriesPin(msgspec.Struct, frozen=True):
    """The values that one of a rule's series read."""

    series: str  # the stock's name for it
    revision: int  # 0 if it had no values yet


class PreviousTac(msgspec.Struct, frozen=True):
    value: float
    source: str  # "set" or "recommended"
    entry: int  # the number of the audit entry that it comes from


class PastTac(PreviousTac, frozen=True):
    """One year of a series of the procedure's own TACs."""

    year: int


PastTacs = dict[str, list[PastTac]]  # by the rule's names for its series


class Pins(msgspec.Struct, frozen=True):
    """The inputs of a review, named so exactly that it can be worked out again."""

    version: int  # of the rule
    series: dict[str, SeriesPin]  # by the rule's names
    previous_tac: PreviousTac | None
    past_tacs: PastTacs | UnsetType = UNSET  # only if the rule reads them

    def as_json(self) -> dict[str, Any]:
        document: dict[str, Any] = msgspec.to_builtins(self)
        return document


class GapDecision(msgspec.Struct, frozen=True, kw_only=True):
    """What was done about a missing or rejected value, and why. `Gap` explains the fields."""

    series: str
    year: int
    rule: int | Literal["substitute"] | None
    value: float | None = None
    observed: float | None = None
    from_year: int | None = None
    standing: int | None = None
    overrides_standing: bool = False
    reason: str

    @property
    def gap(self) -> Gap:
        return Gap(
            self.series,
            self.year,
            self.rule,
            self.value,
            self.observed,
            self.from_year,
            self.standing,
        )


class Recommendation(YearRecord, frozen=True, kw_only=True):
    KIND = "recommendation_adopted"
    TITLE = "Recommendation adopted"

    number: int  # 1 for a year's first, and each correction counts on
    supersedes: float | None  # the figure that it corrects
    result: float
    unit: str
    decimals: int
    # The inputs.
    version: int
    series: dict[str, SeriesPin]  # by the rule's names
    previous_tac: PreviousTac | None
    past_tacs: PastTacs | UnsetType = UNSET  # only if the rule reads them
    gaps: list[GapDecision]
    assumptions: list[str] = []
    labels: dict[str, str] = {}  # of the series that have gaps
    # The working. A step that is a window has a value for each year.
    steps: dict[str, float | dict[str, float | None] | None]
    result_without_departure: float | None  # where an observation was replaced
    software: str
    evaluator: int
    # Only a rule with further results has these. Under exceptional circumstances none is adopted.
    further_results: list[FurtherResult] | UnsetType = UNSET
    further_without_departure: list[FurtherResult] | UnsetType = UNSET
    # Only a figure adopted under exceptional circumstances has these.
    declaration: int | UnsetType = UNSET  # the number of the verdict's entry
    departed_from: float | UnsetType | None = field(name="rule_result", default=UNSET)

    @property
    def pins(self) -> Pins:
        return Pins(self.version, self.series, self.previous_tac, self.past_tacs)

    @property
    def is_exceptional(self) -> bool:
        """Say whether the group put another figure in place of the rule's."""
        return self.declaration is not UNSET

    @property
    def rule_result(self) -> float | None:
        """Under exceptional circumstances the rule may have had no result at all."""
        if self.departed_from is UNSET:
            return self.result
        return self.departed_from

    @property
    def further_adopted(self) -> list[FurtherResult]:
        return self.further_results or []

    @property
    def further_figures(self) -> list[tuple[str, str]]:
        return [(further.label, further.shown) for further in self.further_adopted]

    @property
    def further_notes(self) -> list[str]:
        """These say that no further result is adopted, or that shares miss their total."""
        if self.is_exceptional and self.further_results is not UNSET:
            return [NONE_ADOPTED]
        return share_notes(self.further_adopted, self.result, self.decimals)

    def amount(self, figure: float | None) -> str:
        if figure is None:
            return "no result"
        return amount(figure, self.decimals, self.unit)

    def action(self) -> str:
        text = f"adopted {self.amount(self.result)} as the {self.procedure_name} for {self.year}"
        text += f" under rule version {self.version}"
        if self.supersedes is not None:
            text += f", as a correction that supersedes {self.amount(self.supersedes)}"
        if self.is_exceptional:
            text += ". Under exceptional circumstances this departs from the rule"
            text += f", which gives {self.amount(self.rule_result)}"
        sentences = [f"{text}."]
        if self.further_adopted:
            sentences.append(f"Adopted with it: {in_words(self.further_adopted)}.")
        sentences += [*self.further_notes, *self.assumptions, self._decisions_in_words()]
        return " ".join(sentences)

    def _decisions_in_words(self) -> str:
        sentences = []
        for decision in self.gaps:
            label = self.labels.get(decision.series, decision.series)
            sentences.append(gap_sentence(decision.gap, label))
            if decision.reason != self.reason:
                sentences.append(f"Its reason: “{decision.reason}”")
        if self.result_without_departure is not None:
            figure = self.amount(self.result_without_departure)
            without = with_further(figure, self.further_without_departure or [])
            sentences.append(f"Without the departure the rule gives {without}.")
        if not sentences:
            return "No value was missing."
        return f"Decisions: {' '.join(sentences)}"

    def apply(self, records: "StockRecords") -> None:
        procedure = records.procedure(self.procedure)
        records.put(replace(procedure, recommendations=(*procedure.recommendations, self)))

    def check(self, records: "StockRecords") -> None:
        procedure = records.procedure(self.procedure)
        version = procedure.version(self.version)
        require_earlier(version, self)
        for name in version.rule.data_series:
            revision = self.series[name].revision
            if revision:
                records.series_named(version.series[name]).revision(revision)
        for decision in self.gaps:
            has_value = decision.value is not None
            require(has_value or decision.rule != "substitute", "An agreed value is absent.")
        require_in_turn(self, procedure.recommendation_numbered(self.year, self.number))
        if self.previous_tac:
            is_earlier = self.previous_tac.entry < self.entry.number
            require(is_earlier, "Its previous TAC is from a later entry.")
        past_tacs = self.past_tacs or {}
        is_whole = past_tacs.keys() == version.rule.tac_series.keys()
        require(is_whole, "Its earlier TACs are not those that its rule reads.")
        for tacs in past_tacs.values():
            are_earlier = all(0 < tac.entry < self.entry.number for tac in tacs)
            require(are_earlier, "One of its earlier TACs is from no earlier entry.")
        is_paired = self.is_exceptional == (self.departed_from is not UNSET)
        require(is_paired, "A departure needs both its declaration and the rule's result.")
        has_stale_shares = self.is_exceptional and self.further_adopted
        require(not has_stale_shares, "Another figure than the rule's has no further results.")

    def replaces(self, records: "StockRecords") -> Replacement | None:
        if self.supersedes is None:
            return None
        earlier = records.procedure(self.procedure).adopted(self.year)[: self.number - 1]
        further_before = earlier[-1].further_adopted if earlier else []
        before = with_further(self.amount(self.supersedes), further_before)
        return Replacement(before, with_further(self.amount(self.result), self.further_adopted))

    def bundle_path(self) -> str:
        return f"recommendations/{self.procedure}/{self.year}-{self.number}.json"


class Verdict(YearRecord, frozen=True, kw_only=True):
    """The group's word on whether the circumstances are exceptional."""

    KIND = "verdict_recorded"
    TITLE = "Verdict recorded"

    is_exceptional: bool = field(name="exceptional")
    flags: list[str]
    # The rest of what was on the chair's screen. Early entries hold only the flags.
    figure: str | None = None
    choices: str = ""
    what_ifs: list[str] = []
    decisions: list[str] = []
    version: int | None = None
    series: dict[str, SeriesPin] = {}
    previous_tac: PreviousTac | None = None
    past_tacs: PastTacs | UnsetType = UNSET

    @property
    def _finding(self) -> str:
        if self.is_exceptional:
            return "declared exceptional circumstances"
        return "found no exceptional circumstances"

    @property
    def text(self) -> str:
        return f"The group {self._finding} for {self.year}."

    @property
    def grounds(self) -> list[str]:
        """These sentences tell what the chair had on the screen."""
        if self.figure is None:
            return self.flags
        shown = (
            f"When it was given, the screen showed {self.figure} under rule version {self.version}"
        )
        if self.what_ifs:
            shown += f", as a what-if: {'; '.join(self.what_ifs)}"
        # The data may have been revised since, so the flags must not read as today's.
        flags = [f"Flagged then: {flag}" for flag in self.flags]
        return [f"{shown}.", *self.decisions, *flags]

    def action(self) -> str:
        review = f"the {self.procedure_name} of {self.year}"
        return " ".join([f"recorded that the group {self._finding} for {review}.", *self.grounds])

    def apply(self, records: "StockRecords") -> None:
        procedure = records.procedure(self.procedure)
        records.put(replace(procedure, verdicts=(*procedure.verdicts, self)))


class Tac(YearRecord, frozen=True, kw_only=True):
    """A TAC that was set or, for years before the stock came here, one that was recommended."""

    KIND = "tac_recorded"
    TITLE = "TAC recorded"

    kind: str  # "set" or "recommended"
    value: float
    unit: str
    decimals: int
    before: float | None  # the figure that it replaces
    recommended: float | None = None  # the recommendation that stood at the time
    role: str  # in which its author acted: "manager" or "scientist"

    def amount(self, figure: float) -> str:
        return amount(figure, self.decimals, self.unit)

    def action(self) -> str:
        text = f"recorded that the {self.procedure_name} {self.kind} for {self.year}"
        text += f" was {self.amount(self.value)}"
        if self.before is not None:
            text += f", in place of {self.amount(self.before)}"
        if self.recommended is not None and self.recommended != self.value:
            text += f". The recommendation was {self.amount(self.recommended)}"
        return f"{text}."

    def apply(self, records: "StockRecords") -> None:
        procedure = records.procedure(self.procedure)
        records.put(replace(procedure, tacs=(*procedure.tacs, self)))

    def replaces(self, records: "StockRecords") -> Replacement | None:
        if self.before is None:
            return None
        return Replacement(self.amount(self.before), self.amount(self.value))

    def bundle_path(self) -> str:
        return f"tacs/{self.procedure}/{self.year}-entry-{self.entry.number}.json"


class TacWithdrawn(YearRecord, frozen=True, kw_only=True):
    KIND = "tac_withdrawn"
    TITLE = "TAC withdrawn"

    kind: str

    def action(self) -> str:
        return f"withdrew the {self.procedure_name} recorded as {self.kind} for {self.year}."

    def apply(self, records: "StockRecords") -> None:
        procedure = records.procedure(self.procedure)
        kept = [tac for tac in procedure.tacs if (tac.year, tac.kind) != (self.year, self.kind)]
        records.put(replace(procedure, tacs=tuple(kept)))
