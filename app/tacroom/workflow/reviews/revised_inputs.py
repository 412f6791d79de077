"""Noticing that the inputs of an adopted recommendation have since been revised."""

from dataclasses import dataclass

from tacroom.store.entries.reviews import Recommendation
from tacroom.store.records import StockRecords
from tacroom.workflow.reviews.answers import Answer, value_or_gap
from tacroom.workflow.reviews.reviews import Review, adopted_choices, pinned_review, review_under


@dataclass(frozen=True)
class Flag:
    """An adopted recommendation whose inputs have since changed. It stays as adopted."""

    review: Review  # on the inputs that were adopted
    recommendation: Recommendation
    changes: list[str]
    would_give: str

    @property
    def sentences(self) -> list[str]:
        changes = [f"{change}." for change in self.changes]
        return [
            "The inputs have been revised since adoption.",
            *changes,
            f"The figure stays as adopted, and the revised data would give {self.would_give}.",
        ]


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
    latest_answer = Answer(latest, choices)
    # A gap may now be bridged from another year, so either calculation can use a value alone.
    cells_used = set(adopted_outcome.cells_used)
    if latest_answer.outcome:
        cells_used.update(latest_answer.outcome.cells_used)

    changes = []
    for series, year in sorted(cells_used):
        before = pinned.observed((series, year))
        after = latest.observed((series, year))
        if before != after:
            change = f"{value_or_gap(before)} is now {value_or_gap(after)}"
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
    return Flag(pinned, recommendation, changes, would_give)
