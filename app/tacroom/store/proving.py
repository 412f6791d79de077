"""Proving that an entry can be read back, before it joins a trail.

An entry can never be taken out, so one that cannot be read would spoil its stock for good. Every
proof works on the text that would be stored, and calls the code that will later read it.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from tacroom.errors import InputError, RefusalError
from tacroom.store.chain import Entry
from tacroom.store.entries import read
from tacroom.store.entries.base import KINDS, AccountRecord, Record, require
from tacroom.store.records import StockRecords

_FAULTS = (
    LookupError,
    TypeError,
    ValueError,
    AttributeError,
    ArithmeticError,
    RecursionError,
    RefusalError,
)
_BUNDLE_PATH = re.compile(r"[\w/-]+\.\w+")


class UnfitEntryError(InputError):
    """An entry would not read back from the trail."""


@contextmanager
def refusing_unfit(what: str) -> Iterator[None]:
    """Any fault in writing or reading becomes a refusal that names `what` and the cause."""
    try:
        yield
    except _FAULTS as error:
        cause = f"{error} is missing." if isinstance(error, KeyError) else str(error)
        raise UnfitEntryError(
            f"Nothing was saved, because {what} could not be read back from the audit trail: "
            f"{cause}"
        ) from error


def prove_account_entry(entry: Entry) -> None:
    with refusing_unfit(_called(entry)):
        record = read(entry)
        require(isinstance(record, AccountRecord), "It belongs in a stock's trail.")
        record.sentence.encode()


def proved(records: StockRecords, entries: Sequence[Entry]) -> StockRecords:
    """Give back the records with these entries, unless one of them is unfit."""
    with refusing_unfit(_called(entries[0]) if len(entries) == 1 else "an entry"):
        extended = records.extended(entries)
    for record in extended.recorded[records.length :]:
        with refusing_unfit(_called(record.entry)):
            record.check(extended)
            _prove_shown(record, extended)
    return extended


def prove_complete(records: StockRecords) -> None:
    """What takes two entries to write must be whole by the end of their change."""
    with refusing_unfit("this change"):
        for procedure in records.procedures.values():
            require(procedure.versions, f"{procedure.name} has no rule.")


def prove_files_kept(record: Record, is_kept: Callable[[str], bool]) -> None:
    with refusing_unfit(_called(record.entry)):
        for digest in record.files_named():
            require(is_kept(digest), f"The file {digest[:12]} is not stored.")


def _prove_shown(record: Record, records: StockRecords) -> None:
    """Do all that the audit page and a bundle will do with the record."""
    record.sentence.encode()
    record.concerns()
    record.replaces(records)
    list(record.files_named())
    if path := record.bundle_path():
        require(_BUNDLE_PATH.fullmatch(path), f"A bundle cannot hold the file {path}.")
        record.bundle_content()


def _called(entry: Entry) -> str:
    title = KINDS[entry.kind].TITLE if entry.kind in KINDS else entry.kind
    return f"entry {entry.number} (“{title}”)"
