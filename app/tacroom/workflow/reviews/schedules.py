"""Offering a review the schedules that its series keep, and drafting them into its rule."""

from collections.abc import Mapping
from dataclasses import dataclass

from tacroom.errors import InputError
from tacroom.notation import listing, year_spans
from tacroom.questions.schedules import ScheduleOffer, schedule_offers, schedule_sentence
from tacroom.rules.editing import with_schedule
from tacroom.rules.schedules import Schedule
from tacroom.store.entries.procedures import RuleVersion
from tacroom.workflow.reviews.answers import Answer
from tacroom.workflow.reviews.procedures import draft_version
from tacroom.workflow.reviews.reviews import Review
from tacroom.workflow.stocks.access import StockAccess


@dataclass(frozen=True)
class ReviewOffer:
    """The schedules that would remove some of a review's gaps."""

    review: Review
    offers: list[ScheduleOffer]

    @property
    def sentences(self) -> list[str]:
        return [offer_sentence(self.review, offer) for offer in self.offers]

    @property
    def drafted(self) -> RuleVersion | None:
        """This is a later version that has the schedules already."""
        for version in reversed(self.review.procedure.versions[self.review.version.number :]):
            specs = version.rule.file.series
            scheduled = {name for name, spec in specs.items() if spec.schedule}
            if all(offer.series in scheduled for offer in self.offers):
                return version
        return None


def offer_sentence(review: Review, offer: ScheduleOffer) -> str:
    sentence = f"{review.label(offer.series)} {offer.pattern.evidence}."
    if offer.gaps_removed:
        years = year_spans(offer.gaps_removed)
        return f"{sentence} With that as its schedule, {years} would not count as missing."
    return f"{sentence} With that as its schedule, no value is expected in the years between."


def review_offer(answer: Answer) -> ReviewOffer | None:
    if answer.outcome is None or not answer.gaps or answer.choices.values:
        return None
    offers = [offer for offer in schedule_offers(answer.outcome) if offer.gaps_removed]
    return ReviewOffer(answer.review, offers) if offers else None


def schedules_stated(answer: Answer) -> list[str]:
    if answer.outcome is None:
        return []
    sentences = []
    for series, spec in answer.rule.file.series.items():
        if spec.schedule:
            sentences.append(schedule_sentence(answer.outcome, series, answer.review.label(series)))
    return sentences


def draft_schedules(
    access: StockAccess, slug: str, number: int, schedules: Mapping[str, Schedule | None]
) -> int:
    """Draft a version that is version `number` with these schedules, and give its number."""
    if not schedules:
        raise InputError("Name a series and its schedule.")
    version = access.records.procedure(slug).version(number)
    text = version.rule.text
    clauses = []
    for series, schedule in schedules.items():
        text = with_schedule(text, series, schedule)
        due = schedule.words if schedule else "every year"
        clauses.append(f"{version.rule.label(series)} is due {due}")
    reason = f"As version {number}, but {listing(clauses)}."
    return draft_version(access, slug, text, version.series, reason)
