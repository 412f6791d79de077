"""Audit entries and the hash chain that links them. Nothing here needs a database."""

import hashlib
import json
from collections.abc import Iterable, Iterator
from datetime import datetime
from typing import Any

import msgspec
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


class _Outline(msgspec.Struct, forbid_unknown_fields=True):
    trail: str
    number: int
    at: datetime
    actor: dict[str, str]
    kind: str
    previous: str
    details: msgspec.Raw  # passed over, which is ten times as quick as reading them


_OUTLINE = msgspec.json.Decoder(_Outline)


class Entry(msgspec.Struct, frozen=True, gc=False):
    trail: str
    number: int
    at: datetime
    actor: dict[str, str]
    kind: str
    previous: str
    body: str
    hash: str
    _details: dict[str, Any] | None = None

    @classmethod
    def parse(cls, body: str, digest: str = "") -> "Entry":
        own = _OUTLINE.decode(body)
        return cls(
            own.trail,
            own.number,
            own.at,
            own.actor,
            own.kind,
            own.previous,
            body,
            digest or sha256(body),
        )

    @property
    def details(self) -> dict[str, Any]:
        """Read from the text each time, which takes far less memory, unless they were given with `with_details`."""
        return _fields(self.body)["details"] if self._details is None else self._details

    def with_details(self, details: dict[str, Any]) -> "Entry":
        return msgspec.structs.replace(self, _details=details)

    @property
    def author(self) -> str:
        return self.actor["name"]

    def as_json(self) -> dict[str, Any]:
        return {"entry": _fields(self.body), "hash": self.hash}


def checked(
    rows: Iterable[tuple[str, str]], head: str, after: int = 0, previous: str = GENESIS
) -> Iterator[Entry]:
    """Entries from their bodies and hashes. Raises at the first that was altered, added, removed or moved."""
    for number, (body, stated_hash) in enumerate(rows, after + 1):
        if sha256(body) != stated_hash:
            raise BrokenTrailError(f"Audit entry {number} was altered: it does not match its hash.")
        try:
            entry = Entry.parse(body, stated_hash)
        except (ValueError, RecursionError):
            raise BrokenTrailError(
                f"Audit entry {number} was altered: it is not an entry."
            ) from None
        if entry.number != number:
            raise BrokenTrailError(
                f"Audit entry {number} was removed or moved: entry {entry.number} is in its place."
            )
        if entry.previous != previous:
            raise BrokenTrailError(
                f"Audit entry {number} does not follow from the one before: one was altered."
            )
        previous = entry.hash
        yield entry
    if previous != head:
        raise BrokenTrailError(
            "The audit trail does not end at its recorded head: its last entries were altered."
        )
