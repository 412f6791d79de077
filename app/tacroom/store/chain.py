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
    if isinstance(content, str):
        content = content.encode()
    return hashlib.sha256(content).hexdigest()


def canonical(document: Any) -> str:
    """Write JSON in the one form that RFC 8785 allows, so that anyone can get the same hash."""
    return rfc8785.dumps(document).decode()


def _whole_number(text: str) -> int | float:
    # Canonical JSON writes a large float with no point, and refuses an integer of that size.
    if abs(int(text)) < 2**53:
        return int(text)
    return float(text)


_DECODER = json.JSONDecoder(parse_int=_whole_number)


def from_canonical(text: str) -> Any:
    """Read JSON so that `canonical` writes it again just as it was."""
    return _DECODER.decode(text)


class _Envelope(msgspec.Struct, forbid_unknown_fields=True):
    trail: str
    number: int
    at: datetime
    actor: dict[str, str]
    kind: str
    previous: str
    details: msgspec.Raw  # passed over here, and read by the struct of its kind


_ENVELOPE = msgspec.json.Decoder(_Envelope)


class Entry(msgspec.Struct, frozen=True, gc=False):
    """One link of the chain. `store.entries.read` gives what it says."""

    trail: str  # the trail's unique name, so that an entry fits in no other
    number: int  # from 1
    at: datetime
    actor: dict[str, str]  # the author's name and email
    kind: str
    previous: str  # the hash of the entry before
    body: str  # the very text that was hashed
    hash: str

    @classmethod
    def parse(cls, body: str, digest: str = "") -> "Entry":
        envelope = _ENVELOPE.decode(body)
        return cls(
            envelope.trail,
            envelope.number,
            envelope.at,
            envelope.actor,
            envelope.kind,
            envelope.previous,
            body,
            digest or sha256(body),
        )

    @property
    def author(self) -> str:
        return self.actor["name"]

    @property
    def details_text(self) -> str:
        """The details are given just as they stand in the body."""
        return bytes(_ENVELOPE.decode(self.body).details).decode()

    def as_json(self) -> dict[str, Any]:
        return {"entry": from_canonical(self.body), "hash": self.hash}


def checked(
    rows: Iterable[tuple[str, str]], head: str, after: int = 0, previous: str = GENESIS
) -> Iterator[Entry]:
    """Yield entries from their bodies and hashes, which follow entry `after` and its hash.

    It raises at the first that was altered, added, removed or moved.
    """
    for number, (body, stated_hash) in enumerate(rows, after + 1):
        if sha256(body) != stated_hash:
            raise _broken(number, "was altered: it does not match its hash.")
        try:
            entry = Entry.parse(body, stated_hash)
        except (ValueError, RecursionError):
            raise _broken(number, "was altered: it is not an entry.") from None
        if entry.number != number:
            raise _broken(number, f"was removed or moved: entry {entry.number} is in its place.")
        if entry.previous != previous:
            raise _broken(number, "does not follow from the one before: one was altered.")
        previous = entry.hash
        yield entry
    # Without this, entries could be cut from the end unnoticed.
    if previous != head:
        raise BrokenTrailError(
            "The audit trail does not end at its recorded head: its last entries were altered."
        )


def _broken(number: int, fault: str) -> BrokenTrailError:
    return BrokenTrailError(f"Audit entry {number} {fault}")
