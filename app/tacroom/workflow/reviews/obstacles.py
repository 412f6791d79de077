"""What stands in the way of adopting a review, in words for the chair."""

from tacroom.notation import listing
from tacroom.workflow.reviews.answers import Answer
from tacroom.workflow.reviews.reviews import Review


def held_notice(review: Review) -> str | None:
    """Say so if an earlier year's recommendation still holds."""
    holding = review.procedure.holding(review.year)
    if holding is None or holding.year == review.year:
        return None
    last_year = review.procedure.last_year_of(holding)
    return (
        f"No review is due: the {holding.year} recommendation holds until {last_year}. "
        f"To review it sooner, the chair approves a rule version from {review.year}."
    )


def obstacle_to_any_figure(answer: Answer) -> str | None:
    """Say why not even a departure under exceptional circumstances can be adopted."""
    review = answer.review
    if not review.is_in_force:
        return (
            f"This rule version is not approved for {review.year}. "
            "The chair must approve one first."
        )
    held = held_notice(review)
    if held:
        return held
    if answer.choices.is_what_if:
        return "A what-if cannot be adopted: it is not the rule's own result. Clear it first."
    if answer.fault or answer.undecided or answer.lacks_previous:
        waiting = [f"{review.label(gap.series)} in {gap.year}" for gap in answer.undecided]
        request = f"Decide what to do about each missing value first: {listing(waiting)}."
        return answer.problem or request
    return None


def obstacle_to_result(answer: Answer) -> str | None:
    """Say why the rule's own result cannot be adopted as it stands."""
    obstacle = obstacle_to_any_figure(answer)
    if obstacle:
        return obstacle
    if answer.result is None:
        return answer.problem
    if answer.result < 0:
        return f"The rule gives {answer.headline}, and a negative figure cannot be adopted."
    for further in answer.further_results:
        if further.share_of and further.value < 0:
            return f"{further.label} is {further.shown}, and a negative share cannot be adopted."
    return None
