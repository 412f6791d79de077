"""Telling a stock that its ready rule has been corrected, and what that does to its figures."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

from tacroom.errors import InputError
from tacroom.notation import exact, listing, percent, plain, typed_number, year_spans
from tacroom.rules.library.faults import KnownFault, fault_in
from tacroom.rules.library.mending import mended
from tacroom.store.entries.procedures import RuleVersion
from tacroom.store.entries.reviews import Recommendation
from tacroom.store.procedure import Procedure
from tacroom.store.records import StockRecords
from tacroom.workflow.reviews.answers import Answer
from tacroom.workflow.reviews.choices import Choices
from tacroom.workflow.reviews.procedures import draft_version
from tacroom.workflow.reviews.recommendations import adopted_answer
from tacroom.workflow.reviews.reviews import Review, due_review
from tacroom.workflow.stocks.access import StockAccess

_FIRST_APPLIED = "first_applied"
_MOST_CHANGES_TOLD = 3
_METHOD = (
    "Each year is worked out on its own inputs, previous TAC and decisions, so a difference "
    "is not carried into the next. What was adopted stays as adopted."
)


@dataclass(frozen=True)
class Effect:
    year: int
    status: str
    figure: str
    corrected: str
    difference: str  # or why there is no corrected figure
    is_changed: bool = False


@dataclass(frozen=True)
class RuleCorrection:
    """What a document says of a fault. It holds no records, so it can be sent to a worker."""

    summary: str
    effects: list[Effect]
    method: str


@dataclass(frozen=True)
class Question:
    parameter: str
    label: str
    hint: str
    suggested: str


@dataclass(frozen=True)
class FaultReport:
    """A known fault in one procedure. `version` has it, and is the one that a draft would mend."""

    records: StockRecords
    procedure: Procedure
    version: RuleVersion
    fault: KnownFault
    shown: Answer | None = None  # a review that is not adopted, under its reader's choices

    @property
    def heading(self) -> str:
        return f"Version {self.version.number} is a copy of a ready rule that has been corrected."

    @property
    def verdict(self) -> str:
        """This names the years whose figures the correction changes."""
        if self.obstacle:
            return "Its effect cannot be worked out here, because of this stock's own changes."
        is_provisional = self.mended_version is None and bool(self.questions)
        changed = [effect for effect in self.effects if effect.is_changed]
        if changed:
            opening = "On the values so far, the" if is_provisional else "The"
            return f"{opening} correction changes {_changes_in_words(changed)}."
        if is_provisional:
            return "Its effect depends on the stock's own values, which are still to be given."
        return "The correction changes none of this procedure's figures so far."

    @cached_property
    def mended_version(self) -> RuleVersion | None:
        for version in reversed(self.procedure.versions[self.version.number :]):
            if self.fault.is_mended_in(version.rule):
                return version
        return None

    @property
    def is_settled(self) -> bool:
        """The open review is under a rule without the fault, and no faulty draft waits."""
        return not self._has_fault(self._due.version) and not self._is_newest

    @property
    def _is_newest(self) -> bool:
        return self.version is self.procedure.versions[-1]

    @cached_property
    def _due(self) -> Review:
        return due_review(self.records, self.procedure)

    def _has_fault(self, version: RuleVersion) -> bool:
        return fault_in(version.rule) is self.fault

    @cached_property
    def _adopted(self) -> list[Recommendation]:
        adopted = []
        for recommendation in self.procedure.recommendations:
            if self._has_fault(self.procedure.version(recommendation.version)):
                adopted.append(recommendation)
        return sorted(adopted, key=lambda recommendation: recommendation.year)

    @property
    def _first_year(self) -> int:
        """The rule was first applied for this year, as far as the records show."""
        return self._adopted[0].year if self._adopted else self._due.year

    def _values_for(self, version: RuleVersion) -> dict[str, float]:
        """Until a corrected version has the stock's own values, those in use stand in."""
        known = {_FIRST_APPLIED: float(self._first_year), **version.rule.parameter_values}
        if self.mended_version:
            known |= self.mended_version.rule.parameter_values
        return {name: known[name] for name in self.fault.to_ask(version.rule) if name in known}

    @property
    def method(self) -> str:
        """This says how the corrected figures were made, and which values they rest on."""
        settings = []
        for name, value in self._values_for(self.version).items():
            written = plain(value) if name == _FIRST_APPLIED else exact(value)
            settings.append(f"{name} = {written}")
        if not settings:
            return _METHOD
        values = listing(settings)
        if self.mended_version:
            return f"{_METHOD} The figures take {values} from version {self.mended_version.number}."
        return f"{_METHOD} Until the stock's own values are given, the figures assume {values}."

    @cached_property
    def obstacle(self) -> str | None:
        """This says why the stock's own changes keep the correction from being made for it."""
        try:
            mended(self.fault, self.version.rule, self._values_for(self.version))
        except InputError as error:
            return f"{error} Draft a new version by hand, from the ready rule."
        return None

    @property
    def questions(self) -> list[Question]:
        ready = self.fault.ready
        questions = []
        for name in self.fault.to_ask(self.version.rule):
            hint = ready.file.parameters[name].guidance
            suggested = ""
            if name == _FIRST_APPLIED:
                suggested = str(self._first_year)
                hint += f" The records here start with {suggested}."
            elif name in self.version.rule.parameter_values:
                default = exact(self.version.rule.parameter_values[name])
                hint += f" It is now {default}, which came with the rule."
            questions.append(Question(name, ready.label(name), hint, suggested))
        return questions

    @cached_property
    def effects(self) -> list[Effect]:
        effects = []
        for adopted in self._adopted:
            answer = adopted_answer(self.records, adopted)
            status = "Adopted"
            if adopted is not self.procedure.recommendation(adopted.year):
                status = "Superseded"
            figure = answer.rule.amount(adopted.result)
            if adopted.is_exceptional:
                status += f" at {figure}, in departure from the rule"
                effects.append(self._effect(answer, status, answer.headline, answer.result))
            else:
                effects.append(self._effect(answer, status, figure, adopted.result))
        answer = self.shown or Answer(self._due, Choices())
        if self._has_fault(answer.review.version):
            status = "What-if" if answer.choices.is_what_if else "Not adopted"
            effects.append(self._effect(answer, status, answer.headline, answer.result))
        return effects

    def for_documents(self) -> RuleCorrection:
        summary = f"{self.heading} {self.fault.why} {self.verdict}"
        return RuleCorrection(summary, self.effects, self.method)

    def _effect(self, answer: Answer, status: str, figure: str, result: float | None) -> Effect:
        review = answer.review
        try:
            rule = mended(self.fault, review.rule, self._values_for(review.version))
        except InputError as error:
            return Effect(review.year, status, figure, "No result", str(error))
        version = RuleVersion(
            procedure=self.procedure.slug,
            procedure_name=self.procedure.name,
            number=0,
            text=rule.text,
            series=review.version.series,
            reason="",
        )
        corrected = Answer(replace(review, version=version), answer.choices)
        if answer.undecided:
            difference = "Missing values are still to be decided."
            return Effect(review.year, status, figure, corrected.headline, difference)
        if corrected.result is None:
            difference = corrected.why
        elif corrected.result == result:
            difference = "None"
        else:
            difference = percent(corrected.result / result - 1) if result else ""
        is_changed = corrected.result != result
        return Effect(review.year, status, figure, corrected.headline, difference, is_changed)


def _changes_in_words(changed: list[Effect]) -> str:
    if len(changed) > _MOST_CHANGES_TOLD:
        return f"the figures for {year_spans({effect.year for effect in changed})}"
    changes = [f"{effect.year} from {effect.figure} to {effect.corrected}" for effect in changed]
    return f"the figure for {listing(changes)}"


def report_on_version(
    records: StockRecords, version: RuleVersion, shown: Answer | None = None
) -> FaultReport | None:
    fault = fault_in(version.rule)
    if fault is None:
        return None
    return FaultReport(records, records.procedure(version.procedure), version, fault, shown)


def report_on_procedure(records: StockRecords, procedure: Procedure) -> FaultReport | None:
    """Tell of the open review's version, or else the newest, or else one that was adopted under."""
    if not any(fault_in(version.rule) for version in procedure.versions):
        return None
    versions = [due_review(records, procedure).version, procedure.versions[-1]]
    for adopted in reversed(procedure.recommendations):
        versions.append(procedure.version(adopted.version))
    for version in versions:
        if fault_in(version.rule):
            return report_on_version(records, version)
    return None


def draft_mended_version(
    access: StockAccess, slug: str, number: int, typed: Callable[[str], str]
) -> int:
    """Draft the corrected form of a version, and give its number.

    `typed` gives what was typed for a parameter.
    """
    version = access.records.procedure(slug).version(number)
    fault = fault_in(version.rule)
    if fault is None:
        raise InputError(f"Version {number} has no known fault to correct.")
    values = {}
    for name in fault.to_ask(version.rule):
        values[name] = typed_number(typed(name), fault.ready.label(name))
    rule = mended(fault, version.rule, values)
    reason = f"Version {number} with the ready rule's correction. {fault.why}"
    kept = {example.name for example in rule.file.examples}
    released = {example.name for example in fault.withdrawn.file.examples}
    for example in version.rule.file.examples:
        if example.name not in kept | released:
            reason += f" The worked example “{example.name}” no longer holds, and is left out."
    return draft_version(access, slug, rule.text, version.series, reason)
