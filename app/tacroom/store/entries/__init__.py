"""The kinds of audit entry, each as one typed struct. `base.Record` says what a kind provides."""

from msgspec import ValidationError

from tacroom.store.chain import BrokenTrailError, Entry
from tacroom.store.entries import accounts, meetings, procedures, reviews, series, stocks, studies
from tacroom.store.entries.base import KINDS, Record

__all__ = ["accounts", "meetings", "procedures", "read", "reviews", "series", "stocks", "studies"]


def read(entry: Entry) -> Record:
    """Read an entry as the struct of its kind."""
    if entry.kind not in KINDS:
        raise BrokenTrailError(
            f"Audit entry {entry.number} was written by a newer release of tacroom. Upgrade."
        )
    try:
        return KINDS[entry.kind].read(entry)
    except ValidationError as error:
        raise BrokenTrailError(
            f"Audit entry {entry.number} does not have the form that tacroom writes. {error}."
        ) from None
