"""Noticing that the inputs of an adopted recommendation have since been revised."""

from dataclasses import dataclass

from tacroom.notation import figure
from tacroom.rules.further_results import FurtherResult, with_further
from tacroom.rules.values import Cell
from tacroom.store.entries.reviews import Recommendation
from tacroom.store.records import StockRecords
from tacroom.workflow.reviews.answers import Answer
from tacroom.workflow.reviews.reviews import Review, adopted_choices, pinned_review, review_under


@dataclass(frozen=True)
class Flag:
    """An adopted recommendation whose inputs have since changed. It stays as adopted."""

    review: Review  # on the inputs that were adopted
    recommendation: Recommendation
    changes: list[str]
    would_give: str
    further_results: list[FurtherResult]  # that the revised data would give

    @property
    def sentences(self) -> list[str]:
        changes = [f"{change}." for change in self.changes]
        would_give = with_further(self.would_give, self.further_results)
        return [
            "The inputs have been revised since adoption.",
            *changes,
            f"The figure stays as adopted, and the revised data would give {would_give}.",
        ]


def _change_in(cell: Cell, then: Answer, now: Answer) -> str:
    """A CV counts only where the rule reads it."""
    series, year = cell
    observed = then.review.observed(cell)
    if observed != now.review.observed(cell):
        return f"{then.actual(cell)} is now {now.actual(cell)}"
    if observed is None or series not in then.rule.series_with_cvs:
        return ""
    cvs = [answer.review.observations[series][year].cv for answer in (then, now)]
    if cvs[0] == cvs[1]:
        return ""
    before, after = ("blank" if cv is None else figure(cv, 7) for cv in cvs)
    return f"its CV was {before} and is now {after}"


def flag_for(
    records: StockRecords, recommendation: Recommendation, latest: Review | None = None
) -> Flag | None:
    """Flag a recommendation if an input that it used is different in `latest`.

    That is the same review on the stored data, unless one is given.
    """
    pinned = pinned_review(records, recommendation)
    if latest is None:
        latest = review_under(records, pinned.procedure, pinned.year, pinned.version)
    if latest.observations == pinned.observations and latest.previous == pinned.previous:
        return None

    choices = adopted_choices(recommendation)
    adopted_outcome = pinned.outcome(choices)
    pinned_answer = Answer(pinned, choices)
    latest_answer = Answer(latest, choices)
    # A gap may now be bridged from another year, so either calculation can use a value alone.
    cells_used = set(adopted_outcome.cells_used)
    if latest_answer.outcome:
        cells_used.update(latest_answer.outcome.cells_used)

    changes = []
    for series, year in sorted(cells_used):
        change = _change_in((series, year), pinned_answer, latest_answer)
        if change:
            changes.append(f"{pinned.label(series)}, {year}: {change}")
    has_other_previous = pinned.case.previous_tac != latest.case.previous_tac
    is_told = any(pinned.is_previous_tac(cell) for cell in cells_used)
    if adopted_outcome.evaluation.needs_previous and has_other_previous and not is_told:
        previous = latest_answer.previous
        recorded = "not recorded" if previous is None else pinned.rule.amount(previous)
        changes.append(f"The previous TAC is now {recorded}")
    if not changes:
        return None

    would_give = latest_answer.headline if latest_answer.span else "no result"
    return Flag(pinned, recommendation, changes, would_give, latest_answer.further_results)
