"""What a paper, workbook or script is about: an adopted recommendation, or a draft."""

from collections.abc import Sequence
from dataclasses import dataclass

from tacroom.reports.seal import Seal
from tacroom.simulation.result_types import TrialResult
from tacroom.store.entries.reviews import Recommendation, Verdict
from tacroom.store.entries.studies import TrialRun
from tacroom.workflow.reviews.answers import Answer
from tacroom.workflow.reviews.faulty_rules import RuleCorrection
from tacroom.workflow.reviews.long_term import LongTerm


@dataclass(frozen=True)
class TrialOfRule:
    """A stored trial that ran the very rule of a paper."""

    run: TrialRun
    results: TrialResult
    removal: str  # the trial's name for the catch that the rule limits
    candidate: str  # the trial's name for the rule


@dataclass(frozen=True)
class Subject:
    answer: Answer
    recommendation: Recommendation | None  # None for a draft
    seal: Seal
    verdicts: Sequence[Verdict] = ()
    is_superseded: bool = False
    dissent: Sequence[tuple[str, str]] = ()  # who and where, and their words
    later_revisions: Sequence[str] = ()  # of an adopted figure's inputs, and what they would give
    rule_correction: RuleCorrection | None = None
    trial: TrialOfRule | None = None
    long_term: LongTerm | None = None  # where no trial ran this very rule

    @property
    def change(self) -> str:
        if self.recommendation is None:
            return self.answer.change
        adopted = self.recommendation.result
        return self.answer.change_to((adopted, adopted))

    @property
    def headline(self) -> str:
        if self.recommendation is None:
            return self.answer.headline
        return self.answer.rule.amount(self.recommendation.result)

    @property
    def further_figures(self) -> list[tuple[str, str]]:
        if self.recommendation is None:
            return self.answer.further_figures
        return self.recommendation.further_figures

    @property
    def further_notes(self) -> list[str]:
        if self.recommendation is None:
            return self.answer.share_notes
        return self.recommendation.further_notes

    @property
    def status(self) -> str:
        """This heads a workbook or a script, whose figures are always the rule's."""
        if self.recommendation and self.recommendation.is_exceptional and not self.mark:
            return f"The rule's own figures, not adopted: the group adopted {self.headline}"
        return self.mark or "Adopted"

    @property
    def mark(self) -> str:
        """This stands on every page. It is blank for a recommendation that still holds."""
        if self.recommendation:
            return "SUPERSEDED by a correction" if self.is_superseded else ""
        if self.answer.choices.is_what_if:
            return "DRAFT: a what-if, not the rule's own result"
        return "DRAFT: not adopted"

    @property
    def caveat(self) -> str:
        """This says why the working does not end at the adopted figure, where it does not."""
        answer = self.answer
        if self.recommendation is None:
            return ""
        if self.recommendation.is_exceptional:
            rule_result = "no result" if answer.result is None else answer.headline
            return (
                "Under exceptional circumstances the group departed from the rule, "
                f"which gives {rule_result}."
            )
        if self.recommendation.result == answer.result:
            return ""
        return (
            f"This release's evaluator gives {answer.headline} from the same inputs. "
            "The working is its own."
        )

    @property
    def assumptions(self) -> list[str]:
        """What an adoption assumed may since have been settled, so it is told as of its time."""
        if self.recommendation is None:
            return self.answer.assumptions
        return [f"When this was adopted: {text}" for text in self.answer.assumptions]

    @property
    def facts(self) -> list[list[str]]:
        """These labels and texts head a workbook or a script."""
        rows = [
            ["Status", self.status],
            ["Result in tacroom", self.headline],
            ["Note", self.caveat],
        ]
        rows += [["With it", f"{label}: {text}"] for label, text in self.further_figures]
        rows += [["Note", text] for text in self.further_notes]
        rows += [["What if", text] for text in self.answer.what_ifs]
        rows += [["Decision", text] for text in self.answer.decisions]
        rows += [["Assumption", text] for text in self.assumptions]
        rows += [["Since adoption", text] for text in self.later_revisions]
        if self.rule_correction:
            rows.append(["Corrected rule", self.rule_correction.summary])
        if self.recommendation:
            rows.append(["Reason", self.recommendation.reason])
        rows += self.seal.rows
        return [[label, text] for label, text in rows if text]
