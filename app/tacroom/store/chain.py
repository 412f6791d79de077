"""Audit entries and the hash chain that links them. Nothing here needs a database."""

import hashlib
import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any

import rfc8785

from tacroom.errors import RefusalError

GENESIS = "0" * 64


class BrokenTrailError(RefusalError):
    """The trail is not as it was written."""


def sha256(content: bytes | str) -> str:
    return hashlib.sha256(content.encode() if isinstance(content, str) else content).hexdigest()


def canonical(document: Any) -> str:
    return rfc8785.dumps(document).decode()


def _whole_number(text: str) -> int | float:
    # Canonical JSON writes a large float with no point.
    return int(text) if abs(int(text)) < 2**53 else float(text)


_DECODER = json.JSONDecoder(parse_int=_whole_number)


def _fields(body: str) -> dict[str, Any]:
    fields: dict[str, Any] = _DECODER.decode(body)
    return fields


@dataclass(frozen=True, slots=True)
class Entry:
    trail: str
    number: int
    at: datetime
    actor: dict[str, str]
    kind: str
    previous: str
    body: str
    hash: str
    _details: dict[str, Any] | None = field(default=None, compare=False)

    @classmethod
    def parse(cls, body: str) -> "Entry":
        fields = _fields(body)
        details, at = fields.pop("details"), datetime.fromisoformat(fields.pop("at"))
        return cls(**fields, at=at, body=body, hash=sha256(body), _details=details)

    @property
    def details(self) -> dict[str, Any]:
        return _fields(self.body)["details"] if self._details is None else self._details

    def with_details(self, details: dict[str, Any] | None) -> "Entry":
        """With none it reads them from its text each time, which takes far less memory."""
        return replace(self, _details=details)

    @property
    def author(self) -> str:
        return self.actor["name"]

    def as_json(self) -> dict[str, Any]:
        return {"entry": _fields(self.body), "hash": self.hash}


def checked(rows: Iterable[tuple[str, str]], head: str, after: int = 0, previous: str = GENESIS) -> Iterator[Entry]:
    """Entries from their bodies and hashes. Raises at the first that was altered, added, removed or moved."""
    for number, (body, stated_hash) in enumerate(rows, after + 1):
        if sha256(body) != stated_hash:
            raise BrokenTrailError(f"Audit entry {number} was altered: it does not match its hash.")
        try:
            entry = Entry.parse(body)
        except (ValueError, TypeError, KeyError, RecursionError):
            raise BrokenTrailError(f"Audit entry {number} was altered: it is not an entry.") from None
        if entry.number != number:
            raise BrokenTrailError(f"Audit entry {number} was removed or moved: entry {entry.number} is in its place.")
        if entry.previous != previous:
            raise BrokenTrailError(f"Audit entry {number} does not follow from the one before: one was altered.")
        previous = entry.hash
        yield entry
    if previous != head:
        raise BrokenTrailError("The audit trail does not end at its recorded head: its last entries were altered.")
