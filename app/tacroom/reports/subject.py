"""What a paper, workbook or script is about: an adopted recommendation, or an open review as a draft."""

from collections.abc import Sequence
from dataclasses import dataclass

from tacroom.reports.seal import Seal
from tacroom.simulation.result_types import TrialResult
from tacroom.store.entries.reviews import Recommendation, Verdict
from tacroom.store.entries.studies import TrialRun
from tacroom.workflow.reviews.answers import Answer
from tacroom.workflow.reviews.long_term import LongTerm


@dataclass(frozen=True)
class Subject:
    answer: Answer
    recommendation: Recommendation | None
    seal: Seal
    verdicts: Sequence[Verdict] = ()
    is_superseded: bool = False
    dissent: Sequence[tuple[str, str]] = ()  # who and where, and their words
    trial: tuple[TrialRun, TrialResult, str, str] | None = (
        None  # its results; this rule's removal and candidate
    )
    long_term: LongTerm | None = None  # where no trial ran this very rule

    @property
    def change(self) -> str:
        return (
            self.answer.change_to((self.recommendation.result,) * 2)
            if self.recommendation
            else self.answer.change
        )

    @property
    def headline(self) -> str:
        return (
            self.answer.rule.amount(self.recommendation.result)
            if self.recommendation
            else self.answer.headline
        )

    @property
    def mark(self) -> str:
        if self.recommendation:
            return "SUPERSEDED by a correction" if self.is_superseded else ""
        return (
            "DRAFT: a what-if, not the rule's own result"
            if self.answer.choices.is_what_if
            else "DRAFT: not adopted"
        )

    @property
    def caveat(self) -> str:
        if self.recommendation and self.recommendation.is_exceptional:
            ruled = "no result" if self.answer.result is None else self.answer.headline
            return f"Under exceptional circumstances the group departed from the rule, which gives {ruled}."
        if self.recommendation is None or self.recommendation.result == self.answer.result:
            return ""
        return f"This release's evaluator gives {self.answer.headline} from the same inputs. The working is its own."

    @property
    def facts(self) -> list[list[str]]:
        """For the top of a workbook or a script."""
        rows = [
            ["Status", self.mark or "Adopted"],
            ["Result in tacroom", self.headline],
            ["Note", self.caveat],
        ]
        rows += [["What if", text] for text in self.answer.what_ifs]
        rows += [["Decision", text] for text in self.answer.decisions]
        rows += [["Assumption", text] for text in self.answer.assumptions]
        rows += [
            ["Reason", self.recommendation.reason if self.recommendation else ""],
            *self.seal.rows,
        ]
        return [row for row in rows if row[1]]
