"""The installation: whether it is the demo, and the trail of changes to accounts."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from sqlalchemy import text
from sqlalchemy.orm import Session

from tacroom.errors import InputError
from tacroom.store import audit, proving, signing
from tacroom.store.models import Installation, Trail, User

Recorder = Callable[[User, str, dict[str, Any]], object]


def installation(session: Session) -> Installation:
    return session.get_one(Installation, 1)


def signing_key(session: Session) -> bytes:
    key = installation(session).signing_key
    assert key is not None, "claim makes the key"
    return key


def claim(session: Session, demo: bool) -> None:
    """Mark a new database as the demo's or as real, and refuse to mix the two."""
    session.execute(text("LOCK TABLE installation IN EXCLUSIVE MODE"))
    found = session.get(Installation, 1) or Installation(
        id=1, is_demo=demo, trail=audit.new_trail()
    )
    found.signing_key = found.signing_key or signing.new_key()
    session.add(found)
    session.commit()
    if found.is_demo and not demo:
        raise InputError(
            "This data folder holds the demo. Add --demo, or choose another with --data-dir."
        )
    if demo and not found.is_demo:
        raise InputError(
            "This data folder holds real data, so the demo cannot use it. Choose another with --data-dir."
        )


def _append(
    session: Session, trail: Trail, actor: User, kind: str, details: dict[str, Any]
) -> None:
    with proving.refusing_unfit("this change"):
        entry = audit.next_entry(trail, actor, kind, details)
    proving.prove_account_entry(entry)
    audit.append(session, trail, entry)


@contextmanager
def account_change(session: Session) -> Iterator[Recorder]:
    """All or nothing, after any other change to accounts. Gives the function that writes the audit entry."""
    try:
        trail = installation(session).trail
        audit.lock(session, trail)
        yield partial(_append, session, trail)
        session.commit()
    except BaseException:
        session.rollback()
        raise
