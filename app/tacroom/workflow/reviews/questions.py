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
from tacroom.rules.past_tacs import following
from tacroom.store.recorded_tacs import previous_tac
from tacroom.workflow.reviews.answers import Answer
from tacroom.workflow.reviews.reviews import Review, review_under

_LARGEST_CV = 1e6  # a stored CV is squared, and must not overflow


def track_record(
    review: Review, outcome: Outcome, report: Callable[[float], None] | None = None
) -> list[Hindcast]:
    """Hindcast the missing-data rules on the series that have a gap or, with no gap, on all."""

    def previous_for(year: int) -> float | None:
        previous = previous_tac(review.procedure, review.rule, year)
        return previous.value if previous else None

    data_series = review.rule.data_series
    with_gaps = dict.fromkeys(gap.series for gap in missing_gaps(outcome))
    names = [name for name in with_gaps if name in data_series] or data_series
    return hindcasts(outcome, names, previous_for, report)


def how_sure(review: Review, outcome: Outcome, assumed_cv: str) -> Certainty | None:
    """Draw the result again and again within the errors of the values that it uses.

    `assumed_cv` is a percentage as it was typed, for the values that have no CV of their own.
    """
    assumed = 0.0
    if assumed_cv:
        assumed = typed_number(assumed_cv.removesuffix("%"), "The assumed CV") / 100
    if not 0 <= assumed <= 3:
        raise InputError("The assumed CV must lie between 0 and 300%.")

    cvs = {}
    for series, year in outcome.cells_used:
        observation = review.observations.get(series, {}).get(year)
        # The case has the CV that a supposed value borrows.
        cv = outcome.case.cvs.get(series, {}).get(year)
        if cv is None and observation is not None:
            cv = observation.cv
        cvs[series, year] = assumed if cv is None else min(float(cv), _LARGEST_CV)
    return certainty(outcome, cvs)


def next_year(answer: Answer, outcome: Outcome) -> Outlook:
    """Look ahead to the next review, as it would be if this result were set.

    This year's decisions on gaps stand.
    """
    review = answer.review
    year = review.last_year + 1
    # Someone who is trying out a draft wants to see that draft next year too.
    version = review.version
    if review.is_in_force:
        version = review.procedure.in_force(year) or review.version
    next_review = review_under(review.records, review.procedure, year, version)

    choices = replace(answer.choices, rules=outcome.case.decisions.by_gap)
    case = next_review.outcome(next_review.applicable(choices)).case
    case = replace(case, previous_tac=outcome.required())
    case = following(version.rule, case, dict.fromkeys(range(review.year, year), outcome.result))
    # A supposed previous TAC is an earlier one by then.
    for name, kind in version.rule.tac_series.items():
        if kind == review.rule.file.previous and answer.choices.previous_tac is not None:
            case = case.with_values({(name, review.year - 1): answer.choices.previous_tac})
    case = case.deciding(by_series=next_review.rule.standing_or_leave_out)
    prospects = outlook(outcome, attempt(next_review.rule, case))
    prospects.steady.required()  # raises the reason, if next year has no result
    return prospects
