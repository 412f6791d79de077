"""Writing to and reading from a trail."""

import uuid
from collections.abc import Iterator
from typing import Any

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from tacroom.store.chain import GENESIS, BrokenTrailError, Entry, canonical, checked
from tacroom.store.models import AuditEntry, Stock, Trail, User, now
from tacroom.store.notifications import notify

_AT_ONCE = 500


def new_trail() -> Trail:
    return Trail(uid=str(uuid.uuid4()), length=0, head=GENESIS)


def lock(session: Session, trail: Trail) -> None:
    """Wait for other changes to this trail, and see them. The lock ends with the transaction."""
    session.refresh(trail, with_for_update=True)


def next_entry(trail: Trail, actor: User, kind: str, details: dict[str, Any]) -> Entry:
    """The entry is read back from the text that would be stored. Nothing is stored yet."""
    fields = {
        "trail": trail.uid,
        "number": trail.length + 1,
        "at": now().isoformat(timespec="microseconds"),
        "actor": {"name": actor.name, "email": actor.email},
        "kind": kind,
        "details": details,
        "previous": trail.head,
    }
    return Entry.parse(canonical(fields))


def append(session: Session, trail: Trail, entry: Entry) -> None:
    """The caller's transaction must hold the lock, and the caller must have proved the entry."""
    if entry.previous != trail.head:
        raise RuntimeError("The entry was made for another head of the trail.")
    session.add(
        AuditEntry(trail_id=trail.id, number=entry.number, body=entry.body, hash=entry.hash)
    )
    trail.length = entry.number
    trail.head = entry.hash
    session.flush()
    notify(session, "trail", trail.id)


def entries(
    session: Session, trail: Trail, after: int = 0, previous: str = GENESIS
) -> Iterator[Entry]:
    """Read the entries that follow entry `after` and its hash, checking the chain on the way."""
    query = (
        select(AuditEntry.body, AuditEntry.hash)
        .where(AuditEntry.trail_id == trail.id)
        # Entries that others have committed since `trail` was read lie beyond its head.
        .where(AuditEntry.number > after, AuditEntry.number <= trail.length)
        .order_by(AuditEntry.number)
    )
    # Fetching in batches saves memory, but costs round trips that a few new entries do not repay.
    if trail.length - after > _AT_ONCE:
        query = query.execution_options(yield_per=_AT_ONCE)
    rows = ((body, digest) for body, digest in session.execute(query))
    return checked(rows, trail.head, after, previous)


def broken_trails(session: Session) -> Iterator[str]:
    """Check every chain in the database, and say what is wrong with each that does not hold."""
    trails = select(Trail, Stock.name).outerjoin(Stock).order_by(Trail.id)
    for trail, stock_name in session.execute(trails).all():
        try:
            for _ in entries(session, trail):
                pass
        except BrokenTrailError as error:
            yield f"{stock_name or 'The history of accounts'}: {error}"


def stocks_by_last_change(session: Session) -> list[int]:
    """List the stocks' ids, from the one that has gone longest unchanged."""
    is_last = (AuditEntry.trail_id == Trail.id) & (AuditEntry.number == Trail.length)
    # An entry's time is stored only in its text, where it sorts as it reads.
    changed_at = func.substring(AuditEntry.body, '"at":"([^"]*)')
    query = select(Stock.id).join(Trail).outerjoin(AuditEntry, is_last)
    return list(session.scalars(query.order_by(changed_at, Stock.id)))
