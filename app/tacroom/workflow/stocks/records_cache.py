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
class _KeptStates:
    """Two states of one trail are kept. The earlier serves requests that began before a change."""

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


_MOST_CHARACTERS = 150_000_000
_NOTHING = _KeptStates(StockRecords(), StockRecords())
_cache = Recent[_KeptStates](_MOST_CHARACTERS, lambda states: states.size)
_locks: WeakValueDictionary[str, threading.Lock] = WeakValueDictionary()
_finding_a_lock = threading.Lock()


def _lock_of(trail: Trail) -> threading.Lock:
    with _finding_a_lock:
        return _locks.setdefault(trail.uid, threading.Lock())


def _kept_states(trail: Trail) -> _KeptStates:
    return _cache.get(trail.uid) or _NOTHING


def records_of(session: Session, trail: Trail) -> StockRecords:
    """The records are as of this state of the trail, even if it has grown since."""
    if records := _kept_states(trail).at(trail.head):
        return records
    # Whoever holds the lock must not wait for a connection that those behind it have.
    session.connection()
    # One request folds, and the others that want the same trail take its result.
    with _lock_of(trail):
        states = _kept_states(trail)
        if records := states.at(trail.head):
            return records
        if _passes_through(states.latest, trail):
            records = states.latest.up_to(trail.length)
            _cache.put(trail.uid, _KeptStates(latest=states.latest, earlier=records))
            return records
        states = _read_to_head(session, trail, states)
        _cache.put(trail.uid, states)
        return states.latest


def _passes_through(records: StockRecords, trail: Trail) -> bool:
    """Say whether the trail's head is one of these records' entries."""
    if not 0 < trail.length <= records.length:
        return False
    return records.recorded[trail.length - 1].entry.hash == trail.head


def _read_to_head(session: Session, trail: Trail, states: _KeptStates) -> _KeptStates:
    """Read on from a state that is kept, or else read the whole trail."""
    for start in (states.latest, states.earlier):
        if not 0 < start.length < trail.length:
            continue
        # The trail may have gone another way, as after a rollback.
        with suppress(BrokenTrailError):
            new_entries = audit.entries(session, trail, start.length, start.head)
            return _KeptStates(latest=start.extended(new_entries), earlier=start)
    empty = StockRecords()
    return _KeptStates(latest=empty.extended(audit.entries(session, trail)), earlier=empty)


def forget_all() -> None:
    _cache.clear()
