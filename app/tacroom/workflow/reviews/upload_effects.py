"""What the values in a preview would do to the open reviews, and to those already adopted."""

from dataclasses import dataclass, replace

from tacroom.workflow.reviews.answers import Answer
from tacroom.workflow.reviews.choices import Choices
from tacroom.workflow.reviews.reviews import Review, due_review, review_under
from tacroom.workflow.reviews.revised_inputs import Flag, flag_for
from tacroom.workflow.reviews.schedules import ReviewOffer, review_offer
from tacroom.workflow.series.preview import Preview


@dataclass(frozen=True)
class Effect:
    review: Review
    before: Answer
    after: Answer

    @property
    def schedule_offer(self) -> ReviewOffer | None:
        return review_offer(self.after)


def _after_saving(review: Review, preview: Preview) -> Review:
    observations = dict(review.observations)
    for name, stock_series in review.version.series.items():
        if stock_series in preview.values_after:
            observations[name] = preview.values_after[stock_series]
    return replace(review, observations=observations)


def effects_of(preview: Preview) -> list[Effect]:
    """Give each open review that reads a changed series, before and after saving."""
    effects = []
    for procedure in preview.records.procedures.values():
        review = due_review(preview.records, procedure)
        if preview.values_after.keys().isdisjoint(review.version.series.values()):
            continue
        before = Answer(review, Choices())
        after = Answer(_after_saving(review, preview), Choices())
        effects.append(Effect(review, before, after))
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
            version = procedure.version(recommendation.version)
            review = review_under(records, procedure, year, version)
            flag = flag_for(records, recommendation, _after_saving(review, preview))
            # A flag that stands already is not this upload's doing.
            if flag and flag != flag_for(records, recommendation):
                flags.append(flag)
    return flags
