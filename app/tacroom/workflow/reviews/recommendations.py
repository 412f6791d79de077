"""Adopting a recommendation, and noticing when its inputs are later revised."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from tacroom import __version__
from tacroom.errors import ConflictError, DoubtError, InputError
from tacroom.intake.reading import Observations
from tacroom.notation import exact
from tacroom.rules.evaluator import EVALUATOR_VERSION
from tacroom.rules.values import Cell
from tacroom.store.entries.reviews import Recommendation
from tacroom.store.records import StockRecords
from tacroom.workflow.fields import prose
from tacroom.workflow.reviews.answers import Answer
from tacroom.workflow.reviews.choices import Choices
from tacroom.workflow.reviews.reviews import (
    Review,
    adopted_choices,
    open_review,
    pinned_review,
    review_under,
)
from tacroom.workflow.reviews.seen import Seen, check_basis, check_seen
from tacroom.workflow.stocks.access import StockAccess
from tacroom.workflow.stocks.sentences import sentence


def _departure(answer: Answer, figure: float, confirmed: bool) -> dict[str, Any]:
    """The rule's working, with another figure as its result. The rule itself may have none."""
    review, verdict = answer.review, answer.review.procedure.verdict(answer.review.year)
    if not (verdict and verdict.is_exceptional):
        raise InputError(
            "Only a declaration of exceptional circumstances allows another figure than the rule's."
        )
    if not 0 <= figure < 1e15 or figure == answer.result:
        raise InputError("The figure must be a number from zero up, and not the rule's own.")
    usual = answer.result or answer.previous
    if figure and usual and not (confirmed or 0.2 < figure / usual < 5):
        raise DoubtError(
            f"{review.rule.amount(figure)} is far from {review.rule.amount(usual)}. Is it correct?"
        )
    assert answer.outcome is not None
    return answer.outcome.as_json() | {
        "result": figure,
        "rule_result": answer.result,
        "declaration": verdict.entry.number,
    }


def adopt(
    access: StockAccess,
    procedure: str,
    year: int,
    choices: Choices,
    basis: str,
    reason: str,
    gap_reasons: Mapping[Cell, str] | None = None,
    correction: bool = False,
    figure: float | None = None,
    confirmed: bool = False,
    seen: Seen | None = None,
) -> Recommendation:
    """Freeze what the chair saw. `basis` comes from the review as it was shown. `figure` departs from the rule."""
    with access.change("chair") as records:
        review = open_review(records, procedure, year)
        answer = Answer(review, choices)
        check_seen(seen, Seen.of_answer(answer), review, "Nothing was adopted", "adopt")
        check_basis(review, basis, "Nothing was adopted", "adopt")
        earlier = review.procedure.adopted(year)
        if earlier and not correction:
            raise ConflictError(
                f"{year} is already adopted. Changing it takes a correction.",
                [sentence(earlier[-1].entry)],
            )
        if obstacle := answer.obstacle if figure is None else answer.obstacle_to_any_figure:
            raise InputError(obstacle)
        answer.check_all_used(choices)
        reason = prose(reason, "the reason for the decision")
        document = (
            answer.required().as_json() if figure is None else _departure(answer, figure, confirmed)
        )
        for gap in document["gaps"]:
            own = (gap_reasons or {}).get((gap["series"], gap["year"]), "")
            gap["reason"] = prose(own, "the reason for a gap's decision", required=False) or reason
        entry = access.record(
            "recommendation_adopted",
            procedure=procedure,
            name=review.procedure.name,
            year=year,
            number=len(earlier) + 1,
            labels={gap["series"]: review.label(gap["series"]) for gap in document["gaps"]},
            supersedes=earlier[-1].result if earlier else None,
            decimals=review.rule.file.decimals,
            result_without_departure=answer.without_departure,
            assumptions=answer.assumptions,
            reason=reason,
            software=__version__,
            evaluator=EVALUATOR_VERSION,
            **review.pins().as_json(),
            **document,
        )
    return Recommendation.read(entry)


def adopted_answer(records: StockRecords, recommendation: Recommendation) -> Answer:
    return Answer(pinned_review(records, recommendation), adopted_choices(recommendation))


@dataclass(frozen=True)
class Flag:
    """An adopted recommendation whose inputs have since changed. It stays as adopted."""

    review: Review
    recommendation: Recommendation
    changes: list[str]
    would_give: str


def _or_gap(value: float | None) -> str:
    return "a gap" if value is None else exact(value)


def flag_for(
    records: StockRecords, recommendation: Recommendation, latest: Review | None = None
) -> Flag | None:
    pinned = pinned_review(records, recommendation)
    latest = latest or review_under(records, pinned.procedure, pinned.year, pinned.version)
    if latest.observations == pinned.observations and latest.previous == pinned.previous:
        return None
    choices = adopted_choices(recommendation)
    then, now = pinned.outcome(choices), Answer(latest, choices)
    used = {*then.cells_used, *(now.outcome.cells_used if now.outcome else [])}
    changes = [
        f"{pinned.label(cell[0])}, {cell[1]}: {_or_gap(pinned.observed(cell))} is now {_or_gap(latest.observed(cell))}"
        for cell in sorted(used)
        if pinned.observed(cell) != latest.observed(cell)
    ]
    if then.evaluation.needs_previous and pinned.case.previous_tac != latest.case.previous_tac:
        changes.append(f"The previous TAC is now {exact(now.previous)}")
    return (
        Flag(pinned, recommendation, changes, now.headline if now.span else "no result")
        if changes
        else None
    )


def with_observations(review: Review, by_stock_series: Mapping[str, Observations]) -> Review:
    """The review as it would be with other values for some of the stock's series."""
    own = review.version.series
    return replace(
        review,
        observations={n: by_stock_series.get(own[n], o) for n, o in review.observations.items()},
    )
