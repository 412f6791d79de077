"""The audit trail as a table and as JSON. Each is given in pieces, since a trail can be long."""

import json
from collections.abc import Iterator
from typing import Any

from tacroom.intake.formats.tacroom_csv import TableRow
from tacroom.reports.seal import Seal
from tacroom.store.entries.base import Record
from tacroom.store.records import StockRecords

_AT_ONCE = 100
_HEADER = [
    "number",
    "time",
    "person",
    "email",
    "kind",
    "what happened",
    "reason",
    "previous hash",
    "hash",
    "fingerprint of the key",
]


def audit_rows(records: StockRecords, seal: Seal) -> Iterator[TableRow]:
    yield _HEADER
    for batch in _batches(records):
        for record in batch:
            yield _row(record, seal)


def _row(record: Record, seal: Seal) -> list[str | int]:
    entry = record.entry
    return [
        entry.number,
        entry.at.isoformat(),
        entry.author,
        entry.actor["email"],
        entry.kind,
        record.sentence,
        record.reason_given,
        entry.previous,
        entry.hash,
        seal.fingerprint,
    ]


def audit_json_file(records: StockRecords, seal: Seal) -> Iterator[bytes]:
    """Write the document that the API gives, with an entry to a line."""
    heading = {"stock": records.name, "head": records.head, "fingerprint": seal.fingerprint}
    without_entries = json.dumps({**heading, "entries": []}, ensure_ascii=False)
    yield without_entries.removesuffix("]}").encode()
    separator = "\n"
    for batch in _batches(records):
        lines = [json.dumps(entry_with_sentence(record), ensure_ascii=False) for record in batch]
        yield (separator + ",\n".join(lines)).encode()
        separator = ",\n"
    yield b"\n]}\n"


def entry_with_sentence(record: Record) -> dict[str, Any]:
    """Give an entry as it is stored, with its hash and its sentence."""
    return {**record.entry.as_json(), "sentence": record.sentence}


def _batches(records: StockRecords) -> Iterator[list[Record]]:
    for start in range(0, records.length, _AT_ONCE):
        yield records.recorded[start : start + _AT_ONCE]
