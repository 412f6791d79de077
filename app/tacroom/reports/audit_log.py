"""The audit trail as CSV and JSON."""

from collections.abc import Iterator
from typing import Any

from tacroom.intake.formats.own import csv_file
from tacroom.reports.seal import Seal
from tacroom.store.records import StockRecords
from tacroom.workflow.sentences import sentence


def audit_csv(records: StockRecords, seal: Seal) -> bytes:
    header = ["number", "time", "person", "email", "kind", "what happened", "reason", "previous hash", "hash"]
    header.append("fingerprint of the key")
    rows: Iterator[list[Any]] = (
        [
            e.number,
            e.at.isoformat(),
            e.author,
            e.actor["email"],
            e.kind,
            sentence(e),
            e.details.get("reason", ""),
            e.previous,
            e.hash,
            seal.fingerprint,
        ]
        for e in records.entries
    )
    return csv_file([header, *rows])


def audit_json(records: StockRecords, seal: Seal) -> dict[str, Any]:
    entries = [{**entry.as_json(), "sentence": sentence(entry)} for entry in records.entries]
    return {"stock": records.name, "head": records.head, "fingerprint": seal.fingerprint, "entries": entries}
