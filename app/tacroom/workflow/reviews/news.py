"""What has happened to a review's inputs since some earlier moment."""

from tacroom.store.entries.base import Record
from tacroom.store.entries.procedures import Approval
from tacroom.store.entries.reviews import Recommendation, Tac, TacWithdrawn
from tacroom.store.entries.series import Revision
from tacroom.workflow.reviews.reviews import Review


def _bears_on(record: Record, review: Review) -> bool:
    if isinstance(record, Revision):
        return record.series in review.version.series.values()
    if record.concerns().procedure != review.procedure.slug:
        return False
    if isinstance(record, Approval):
        return record.from_year <= review.year
    first_year = 0 if review.rule.tac_series else review.previous_year
    if isinstance(record, Recommendation):
        return first_year <= record.year <= review.year
    if isinstance(record, Tac | TacWithdrawn):
        # The TAC of the review's own year follows from the review, and is no input to it.
        return first_year <= record.year < review.year
    return False


def records_since(review: Review, length: int) -> list[Record]:
    """List the entries that bear on a review, from when the trail had `length` entries."""
    later = review.records.recorded[max(length, 0) :]
    return [record for record in later if _bears_on(record, review)]


def changes_since(review: Review, length: int) -> list[str]:
    """Tell what has happened to a review's inputs, from when the trail had `length` entries."""
    return [record.sentence for record in records_since(review, length)]
