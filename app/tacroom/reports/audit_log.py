"""The audit trail as CSV and JSON, in pieces."""

import json
from codecs import BOM_UTF8
from collections.abc import Iterator
from typing import Any

from tacroom.intake.formats.tacroom_csv import csv_file
from tacroom.reports.seal import Seal
from tacroom.store.chain import Entry
from tacroom.store.records import StockRecords
from tacroom.workflow.stocks.sentences import sentence

_AT_ONCE = 100


def _batches(records: StockRecords) -> Iterator[list[Entry]]:
    return (records.entries[at : at + _AT_ONCE] for at in range(0, records.length, _AT_ONCE))


def audit_csv(records: StockRecords, seal: Seal) -> Iterator[bytes]:
    def row(e: Entry) -> list[Any]:
        what = [e.kind, sentence(e), e.details.get("reason", "")]
        return [
            e.number,
            e.at.isoformat(),
            e.author,
            e.actor["email"],
            *what,
            e.previous,
            e.hash,
            seal.fingerprint,
        ]

    header = [
        "number",
        "time",
        "person",
        "email",
        "kind",
        "what happened",
        "reason",
        "previous hash",
        "hash",
    ]
    yield csv_file([[*header, "fingerprint of the key"]])
    yield from (csv_file(map(row, batch)).removeprefix(BOM_UTF8) for batch in _batches(records))


def _heading(records: StockRecords, seal: Seal) -> dict[str, Any]:
    return {"stock": records.name, "head": records.head, "fingerprint": seal.fingerprint}


def _told(entry: Entry) -> dict[str, Any]:
    return {**entry.as_json(), "sentence": sentence(entry)}


def audit_json(records: StockRecords, seal: Seal) -> dict[str, Any]:
    return _heading(records, seal) | {"entries": list(map(_told, records.entries))}


def audit_json_file(records: StockRecords, seal: Seal) -> Iterator[bytes]:
    """`audit_json`'s document, with an entry to a line."""
    yield (
        json.dumps(_heading(records, seal) | {"entries": []}, ensure_ascii=False)
        .removesuffix("]}")
        .encode()
    )
    for at, batch in enumerate(_batches(records)):
        lines = ",\n".join(json.dumps(_told(entry), ensure_ascii=False) for entry in batch)
        yield f"{',' * bool(at)}\n{lines}".encode()
    yield b"\n]}\n"
