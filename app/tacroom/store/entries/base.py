"""What every kind of audit entry provides."""

from collections.abc import Iterator
from datetime import UTC, datetime
from functools import cache
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self

import msgspec

from tacroom.store.chain import GENESIS, Entry, from_canonical

if TYPE_CHECKING:
    from tacroom.store.records import StockRecords

# A record has this for its entry until it has joined a trail.
UNRECORDED = Entry("", 0, datetime.fromtimestamp(0, UTC), {}, "", GENESIS, "", "")
KINDS: dict[str, type["Record"]] = {}


class Concern(NamedTuple):
    """The part of a stock that an entry is about."""

    series: str | None = None
    procedure: str | None = None
    years: tuple[int, ...] = ()


class Replacement(NamedTuple):
    """Two texts that the audit page compares line by line."""

    before: str
    after: str


class Record(msgspec.Struct, frozen=True, kw_only=True):
    """The details of an audit entry. A subclass that names a KIND is a kind of entry.

    Its fields are what is stored, under their `name=` where they have one. Stored entries never
    change, so a field that is added later needs a default that keeps their meaning. A field that
    is UNSET is not stored at all.
    """

    KIND: ClassVar[str]  # as it is stored
    TITLE: ClassVar[str]  # as the audit page's filter lists it

    entry: Entry = UNRECORDED  # who made it and when, and its place in the chain

    def __init_subclass__(cls) -> None:
        if "KIND" in vars(cls):
            KINDS[cls.KIND] = cls

    def action(self) -> str:
        """Say what its author did, in words that follow their name."""
        raise NotImplementedError

    def apply(self, records: "StockRecords") -> None:
        """Change the records while they are folded. Most kinds are only looked up, and need not."""

    def check(self, records: "StockRecords") -> None:
        """Raise unless all that it refers to exists. `records` hold it, and maybe later entries."""

    def concerns(self) -> Concern:
        return Concern()

    def replaces(self, records: "StockRecords") -> Replacement | None:
        return None

    def files_named(self) -> Iterator[str]:
        """Give the hashes of the stored files that it rests on."""
        return iter(())

    def bundle_path(self) -> str | None:
        """Name the file that repeats it in a bundle, if there is one."""
        return None

    def bundle_content(self) -> bytes:
        # Bundles are verified byte for byte, so no default may be added to what was stored.
        return self.entry.details_text.encode()

    @property
    def sentence(self) -> str:
        return f"{self.entry.author} {self.action()}"

    @property
    def reason_given(self) -> str:
        """The author's own words are blank for the kinds that take none."""
        return str(getattr(self, "reason", ""))

    @classmethod
    def read(cls, entry: Entry) -> Self:
        record: Self = _decoder(cls).decode(entry.body).details
        # It is not stored among the details, and nobody else has the record yet.
        msgspec.structs.force_setattr(record, "entry", entry)
        return record

    def as_json(self) -> dict[str, Any]:
        """Give the details as they are to be stored."""
        bare = msgspec.structs.replace(self, entry=UNRECORDED)
        details: dict[str, Any] = msgspec.to_builtins(bare, str_keys=True, enc_hook=_as_builtin)
        del details["entry"]
        return details


class StockRecord(Record, frozen=True, kw_only=True):
    """An entry in a stock's trail."""


class AccountRecord(Record, frozen=True, kw_only=True):
    """An entry in the installation's trail of changes to accounts."""


@cache
def _decoder(kind: type[Record]) -> msgspec.json.Decoder[Any]:
    return msgspec.json.Decoder(msgspec.defstruct("Body", [("details", kind)]))


def _as_builtin(value: object) -> object:
    if isinstance(value, msgspec.Raw):
        return from_canonical(bytes(value).decode())
    if isinstance(value, float):  # one of NumPy's
        return float(value)
    raise TypeError(f"{type(value).__name__} cannot be stored in an audit entry.")


def require(condition: object, fault: str) -> None:
    if not condition:
        raise ValueError(fault)


def require_in_turn(record: Record, numbered: Record) -> None:
    """`numbered` is the record that the number in `record` leads to."""
    require(numbered.entry.number == record.entry.number, "Its number is out of turn.")


def require_earlier(referred_to: Record, record: Record) -> None:
    require(referred_to.entry.number < record.entry.number, "It refers to a later entry.")
