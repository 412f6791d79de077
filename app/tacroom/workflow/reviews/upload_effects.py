"""What the values in a preview would do to the open reviews, and to those already adopted."""

from dataclasses import dataclass

from tacroom.workflow.reviews.answers import Answer
from tacroom.workflow.reviews.choices import Choices
from tacroom.workflow.reviews.recommendations import Flag, flag_for, with_observations
from tacroom.workflow.reviews.reviews import Review, due_review, review_under
from tacroom.workflow.series.preview import Preview


@dataclass(frozen=True)
class Effect:
    review: Review
    before: Answer
    after: Answer


def effects_of(preview: Preview) -> list[Effect]:
    """Give each open review that reads a changed series, before and after saving."""
    effects = []
    for procedure in preview.records.procedures.values():
        review = due_review(preview.records, procedure)
        if preview.values_after.keys().isdisjoint(review.version.series.values()):
            continue
        changed = with_observations(review, preview.values_after)
        effects.append(Effect(review, Answer(review, Choices()), Answer(changed, Choices())))
    return effects


def flags_raised(preview: Preview) -> list[Flag]:
    """Give the adopted recommendations whose inputs saving would revise."""
    records = preview.records
    flags = []
    for procedure in records.procedures.values():
        for year in procedure.years:
            recommendation = procedure.recommendation(year)
            if recommendation is None:
                continue
            version = procedure.version(recommendation.details["version"])
            review = review_under(records, procedure, year, version)
            flag = flag_for(
                records, recommendation, with_observations(review, preview.values_after)
            )
            if flag and flag != flag_for(records, recommendation):
                flags.append(flag)
    return flags
