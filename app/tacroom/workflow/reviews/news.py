"""What has happened to a review's inputs since some earlier moment."""

from tacroom.store.chain import Entry
from tacroom.workflow.reviews.reviews import Review
from tacroom.workflow.stocks.sentences import sentence


def _concerns(review: Review, entry: Entry) -> bool:
    details = entry.details
    if entry.kind == "series_revised":
        return details["series"] in review.version.series.values()
    if details.get("procedure") != review.procedure.slug:
        return False
    if entry.kind == "verdict_recorded":
        return False
    if entry.kind == "rule_approved":
        return bool(details["from_year"] <= review.year)
    return details.get("year") in range(
        review.previous_year, review.year + (entry.kind == "recommendation_adopted")
    )


def entries_since(review: Review, length: int) -> list[Entry]:
    return [entry for entry in review.records.entries[max(length, 0) :] if _concerns(review, entry)]


def changes_since(review: Review, length: int) -> list[str]:
    """What has happened to this review's inputs since its trail had that many entries."""
    return [sentence(entry) for entry in entries_since(review, length)]
