"""Entries about work on a stock's science: haul records, fits, trials and tunings."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, ClassVar

import msgspec
from msgspec import UNSET, UnsetType

from tacroom.store.entries.base import StockRecord, require, require_earlier, require_in_turn
from tacroom.store.entries.procedures import RuleVersion

if TYPE_CHECKING:
    from tacroom.store.records import StockRecords


class HaulsAdded(StockRecord, frozen=True, kw_only=True):
    """The records are confidential, so the trail holds only their hash."""

    KIND = "hauls_added"
    TITLE = "Hauls added"

    sha256: str

    def action(self) -> str:
        return f"added confidential haul records, with the hash {self.sha256}."


class StandardisationStarted(StockRecord, frozen=True, kw_only=True):
    KIND = "standardisation_started"
    TITLE = "CPUE standardised"

    hauls: list[str]  # the hashes of the files of haul records
    spec: str  # without any values that could name a vessel
    whole_spec: str | UnsetType = UNSET  # the hash of the whole, if any were withheld

    def action(self) -> str:
        return "started a standardisation of CPUE."


class StudyRecord(StockRecord, frozen=True, kw_only=True):
    """A fit, a trial or a tuning, with all its inputs. Its full results are a stored file."""

    NOUN: ClassVar[str]
    VERB: ClassVar[str] = "ran"

    number: int  # among the stock's studies of its kind
    name: str
    results: str  # the file's hash
    software: str
    simulated: bool  # whether the model's data are made up
    warnings: list[str]

    @property
    def has_unconverged_fit(self) -> bool:
        """A fit's warnings are repeated by every trial and tuning that is made from it."""
        return any("did not converge" in warning for warning in self.warnings)

    def action(self) -> str:
        text = f"{self.VERB} {self.NOUN} {self.number}, {self.name}"
        if self.simulated:
            text += ", on simulated data"
        return " ".join([f"{text}.", *self.warnings])

    def apply(self, records: "StockRecords") -> None:
        records.studies_by_kind[self.KIND] = (*records.studies(self.KIND), self)

    def check(self, records: "StockRecords") -> None:
        require_in_turn(self, records.study(self.KIND, self.number))

    def files_named(self) -> Iterator[str]:
        yield self.results


class FittedVariant(msgspec.Struct, frozen=True, kw_only=True):
    values: dict[str, float]  # of the estimated parameters, by name
    k: float | None  # unfished spawning biomass, in tonnes
    nll: float | None  # negative log-likelihood
    msy: float | None  # in tonnes
    converged: bool
    warnings: list[str]


class FitRun(StudyRecord, frozen=True, kw_only=True):
    KIND = "model_fitted"
    TITLE = "Model fitted"
    NOUN = "fit"
    VERB = "made"

    model: str  # the text of its file
    data: dict[str, dict[int, float]]  # the very values that it was fitted to, by column
    origin: str  # where they are from, in words
    series: dict[str, int]  # the revision of each stored series among them
    variants: dict[str, FittedVariant]


class RuleSource(msgspec.Struct, frozen=True):
    """The stored rule version that one of a trial's rules is."""

    procedure: str
    version: int


class TrialRun(StudyRecord, frozen=True, kw_only=True):
    KIND = "trial_run"
    TITLE = "Trial run"
    NOUN = "trial"

    fit: int
    trial: str  # the text of its file
    rules: dict[str, str]  # the text of each rule, by the trial's name for it
    # A ready rule or a file has None for its source. Early entries do not say.
    rule_sources: dict[str, RuleSource | None] | UnsetType = UNSET
    history: dict[str, dict[int, float]]  # the real values that the rules start from
    origin: str  # where they are from, in words
    series: dict[str, int]  # the revision of each stored series among them

    def versions_run(self, records: "StockRecords") -> dict[str, RuleVersion]:
        """Give the stock's versions that it ran, by its names for them.

        Two procedures may have the same text and read different series, so a rule's text does not
        say whose it is. No later entry changes the answer.
        """
        if self.rule_sources is UNSET:
            return self._versions_with_the_same_text(records)
        versions = {}
        for name, source in self.rule_sources.items():
            if source is not None:
                versions[name] = records.procedure(source.procedure).version(source.version)
        return versions

    def _versions_with_the_same_text(self, records: "StockRecords") -> dict[str, RuleVersion]:
        """An early entry keeps the versions that it was shown with when it was written."""
        earlier = {}
        for name, version in records.versions_by_name.items():
            if version.entry.number < self.entry.number:
                earlier[name] = version
        versions = {}
        for name, text in self.rules.items():
            alike = [version for version in earlier.values() if version.text == text]
            if name in earlier and earlier[name].text == text:
                versions[name] = earlier[name]
            elif alike:
                versions[name] = alike[-1]
        return versions

    def check(self, records: "StockRecords") -> None:
        super().check(records)
        require_earlier(records.fit(self.fit), self)
        for name, version in self.versions_run(records).items():
            require_earlier(version, self)
            is_same = version.rule.text == self.rules[name]
            require(is_same, f"Its rule {name} is not the version that it names.")


class TunedParameters(msgspec.Struct, frozen=True, kw_only=True):
    """What a tuning found, at one value of its sweep."""

    value: int | float | str | None  # None where there is no sweep
    parameters: dict[str, float] | None  # None if the target was out of reach
    risk: float | None


class TuningRun(StudyRecord, frozen=True, kw_only=True):
    KIND = "rule_tuned"
    TITLE = "Rule tuned"
    NOUN = "tuning"

    trial: int
    goal: dict[str, Any]  # as it was given: `simulation.tuning.Goal` checks and reads it
    tuned: list[TunedParameters] = msgspec.field(name="found")

    def check(self, records: "StockRecords") -> None:
        super().check(records)
        require_earlier(records.trial(self.trial), self)


STUDY_NOUNS = {kind.KIND: kind.NOUN for kind in (FitRun, TrialRun, TuningRun)}
