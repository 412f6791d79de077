"""Adopting a recommendation, and working out again one that was adopted."""

from collections.abc import Mapping

import msgspec
from msgspec import UNSET

from tacroom import __version__
from tacroom.errors import ConflictError, DoubtError, InputError
from tacroom.rules.evaluator import EVALUATOR_VERSION
from tacroom.rules.values import Cell
from tacroom.store.entries.reviews import GapDecision, Recommendation, Verdict
from tacroom.store.records import StockRecords
from tacroom.workflow.fields import prose
from tacroom.workflow.reviews.answers import Answer
from tacroom.workflow.reviews.choices import Choices
from tacroom.workflow.reviews.obstacles import obstacle_to_any_figure, obstacle_to_result
from tacroom.workflow.reviews.reviews import adopted_choices, open_review, pinned_review
from tacroom.workflow.reviews.seen import Seen, check_basis, check_seen
from tacroom.workflow.reviews.tacs import LARGEST_TAC, looks_mistyped
from tacroom.workflow.stocks.access import StockAccess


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
    """Freeze what the chair saw. `basis` and `seen` come from the review as it was shown.

    A `figure` takes the place of the rule's result, under exceptional circumstances. `confirmed`
    says that it is meant, however unlikely it looks.
    """
    with access.change("chair") as records:
        review = open_review(records, procedure, year)
        answer = Answer(review, choices)
        check_seen(seen, Seen.of_answer(answer), review, "Nothing was adopted", "adopt")
        check_basis(review, basis, "Nothing was adopted", "adopt")

        earlier = review.procedure.recommendation(year)
        if earlier and not correction:
            raise ConflictError(
                f"{year} is already adopted. Changing it takes a correction.", [earlier.sentence]
            )
        obstacle = obstacle_to_result(answer) if figure is None else obstacle_to_any_figure(answer)
        if obstacle:
            raise InputError(obstacle)
        answer.check_all_used(choices)
        reason = prose(reason, "the reason for the decision")

        if figure is None:
            result = answer.required().required()
            return access.append(_recommendation(answer, result, reason, gap_reasons or {}))

        declaration = _declaration_allowing(answer, figure, confirmed)
        departure = msgspec.structs.replace(
            _recommendation(answer, figure, reason, gap_reasons or {}),
            declaration=declaration.entry.number,
            departed_from=answer.result,
            # A share of the rule's figure is no share of this one.
            further_results=[] if review.rule.file.further_results else UNSET,
        )
        return access.append(departure)


def _declaration_allowing(answer: Answer, figure: float, confirmed: bool) -> Verdict:
    """Find the verdict that lets this figure stand in for the rule's, or refuse the figure."""
    review = answer.review
    verdict = review.procedure.verdict(review.year)
    if verdict is None or not verdict.is_exceptional:
        raise InputError(
            "Only a declaration of exceptional circumstances allows another figure than the rule's."
        )
    if not 0 <= figure < LARGEST_TAC or figure == answer.result:
        raise InputError("The figure must be a number from zero up, and not the rule's own.")
    # The rule itself may have no result.
    usual = answer.result or answer.previous
    if usual and not confirmed and looks_mistyped(figure, usual):
        amount = review.rule.amount
        raise DoubtError(f"{amount(figure)} is far from {amount(usual)}. Is it correct?")
    return verdict


def _gap_decisions(
    answer: Answer, reason: str, gap_reasons: Mapping[Cell, str]
) -> list[GapDecision]:
    """A decision with no reason of its own takes the adoption's."""
    decisions = []
    for gap in answer.gaps:
        typed = gap_reasons.get(gap.cell, "")
        gap_reason = prose(typed, "the reason for a gap's decision", required=False)
        decision = GapDecision(
            series=gap.series,
            year=gap.year,
            rule=gap.rule,
            value=gap.value,
            observed=gap.observed,
            from_year=gap.from_year,
            standing=gap.standing,
            overrides_standing=gap.overrides_standing,
            reason=gap_reason or reason,
        )
        decisions.append(decision)
    return decisions


def _recommendation(
    answer: Answer, result: float, reason: str, gap_reasons: Mapping[Cell, str]
) -> Recommendation:
    assert answer.outcome is not None, "An answer with no outcome has an obstacle."
    review = answer.review
    pins = review.pins()
    earlier = review.procedure.adopted(review.year)
    return Recommendation(
        procedure=review.procedure.slug,
        procedure_name=review.procedure.name,
        year=review.year,
        reason=reason,
        number=len(earlier) + 1,
        supersedes=earlier[-1].result if earlier else None,
        result=result,
        unit=review.rule.file.unit,
        decimals=review.rule.file.decimals,
        version=pins.version,
        series=pins.series,
        previous_tac=pins.previous_tac,
        past_tacs=pins.past_tacs,
        gaps=_gap_decisions(answer, reason, gap_reasons),
        assumptions=answer.assumptions,
        labels={gap.series: review.label(gap.series) for gap in answer.gaps},
        steps=answer.outcome.as_json()["steps"],
        result_without_departure=answer.without_departure,
        further_results=answer.further_results or UNSET,
        further_without_departure=answer.further_without_departure or UNSET,
        software=__version__,
        evaluator=EVALUATOR_VERSION,
    )


def adopted_answer(records: StockRecords, recommendation: Recommendation) -> Answer:
    """Work a recommendation out again, from the inputs and the decisions that it recorded."""
    return Answer(pinned_review(records, recommendation), adopted_choices(recommendation))
