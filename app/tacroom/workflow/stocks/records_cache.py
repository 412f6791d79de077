"""The records that this process has already folded, so that a request reads only new entries.

Records are only ever served for their own head, which is a hash of all their entries. So a state
that was rolled back, or that a restored backup lacks, can take up room but is never shown.
"""

import threading
from contextlib import suppress
from dataclasses import dataclass
from weakref import WeakValueDictionary

from sqlalchemy.orm import Session

from tacroom.recent import Recent
from tacroom.store import audit
from tacroom.store.chain import BrokenTrailError
from tacroom.store.models import Trail
from tacroom.store.records import StockRecords


@dataclass(frozen=True)
class _Folded:
    """Two states of one trail. The earlier serves requests that began before the latest change."""

    latest: StockRecords
    earlier: StockRecords

    def at(self, head: str) -> StockRecords | None:
        for records in (self.latest, self.earlier):
            if records.head == head:
                return records
        return None

    @property
    def size(self) -> int:
        """The states share their entries, which take about three bytes for each character."""
        return sum(len(record.entry.body) for record in self.latest.recorded)


_NOTHING = _Folded(StockRecords(), StockRecords())
_cache = Recent[_Folded](150_000_000, lambda folded: folded.size)
_locks: WeakValueDictionary[str, threading.Lock] = WeakValueDictionary()
_finding_a_lock = threading.Lock()


def _lock_of(trail: Trail) -> threading.Lock:
    with _finding_a_lock:
        return _locks.setdefault(trail.uid, threading.Lock())


def records_of(session: Session, trail: Trail) -> StockRecords:
    """The records are as of this state of the trail, even if it has grown since."""
    if records := (_cache.get(trail.uid) or _NOTHING).at(trail.head):
        return records
    # Whoever holds the lock must not wait for a connection that those behind it have.
    session.connection()
    # One request folds, and the others that want the same trail take its result.
    with _lock_of(trail):
        folded = _cache.get(trail.uid) or _NOTHING
        if records := folded.at(trail.head):
            return records
        if _passes_through(folded.latest, trail):
            records = folded.latest.up_to(trail.length)
            _cache.put(trail.uid, _Folded(folded.latest, records))
        else:
            start, records = _read_on(session, trail, folded)
            _cache.put(trail.uid, _Folded(records, start))
        return records


def _passes_through(records: StockRecords, trail: Trail) -> bool:
    return (
        0 < trail.length <= records.length
        and records.recorded[trail.length - 1].entry.hash == trail.head
    )


def _read_on(session: Session, trail: Trail, folded: _Folded) -> tuple[StockRecords, StockRecords]:
    """This gives the state that the trail goes on from, and that state with the rest of the trail."""
    for start in (folded.latest, folded.earlier):
        if 0 < start.length < trail.length:
            # The trail may have gone another way, as after a rollback.
            with suppress(BrokenTrailError):
                return start, start.extended(
                    audit.entries(session, trail, start.length, start.head)
                )
    start = StockRecords()
    return start, start.extended(audit.entries(session, trail))


def forget_all() -> None:
    _cache.clear()
