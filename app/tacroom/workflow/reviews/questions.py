"""The room's other questions, put to a review: past performance, certainty and next year."""

from collections.abc import Callable
from dataclasses import replace

from tacroom.errors import InputError
from tacroom.notation import typed_number
from tacroom.questions.certainty import Certainty, certainty
from tacroom.questions.comparison import missing_gaps
from tacroom.questions.hindcast import Hindcast, hindcasts
from tacroom.questions.outlook import Outlook, outlook
from tacroom.rules.outcome import Outcome, attempt
from tacroom.workflow.reviews.answers import Answer
from tacroom.workflow.reviews.reviews import Review, previous_tac, review_under


def track_record(
    review: Review, outcome: Outcome, report: Callable[[float], None] | None = None
) -> list[Hindcast]:
    """For the series that have a gap or, with no gap, for all."""

    def previous_for(year: int) -> float | None:
        previous = previous_tac(review.procedure, review.rule, year)
        return previous.value if previous else None

    names = dict.fromkeys(gap.series for gap in missing_gaps(outcome)) or review.rule.file.series
    return hindcasts(outcome, list(names), previous_for, report)


def how_sure(review: Review, outcome: Outcome, assumed_cv: str) -> Certainty | None:
    """`assumed_cv` is a percentage, for the values that have no CV of their own."""
    assumed = (
        typed_number(assumed_cv.removesuffix("%"), "The assumed CV") / 100 if assumed_cv else 0
    )
    if not 0 <= assumed <= 3:
        raise InputError("The assumed CV must lie between 0 and 300%.")
    own = {
        (name, y): o.cv
        for name, years in review.observations.items()
        for y, o in years.items()
        if o.cv is not None
    }
    return certainty(
        outcome, {cell: min(own.get(cell, assumed), 1e6) for cell in outcome.cells_used}
    )


def next_year(answer: Answer, outcome: Outcome) -> Outlook:
    """If this result is set, under the rule in force next year. This year's decisions on gaps stand."""
    review = answer.review
    version = review.procedure.in_force(review.last_year + 1) if review.is_in_force else None
    following = review_under(
        review.records, review.procedure, review.last_year + 1, version or review.version
    )
    choices = following.applicable(replace(answer.choices, rules=outcome.case.decisions.by_gap))
    case = replace(following.outcome(choices).case, previous_tac=outcome.required())
    found = outlook(
        outcome,
        attempt(following.rule, case.deciding(by_series=following.rule.standing_or_leave_out)),
    )
    found.steady.required()
    return found
