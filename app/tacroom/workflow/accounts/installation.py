"""The installation: whether it is the demo, and the trail of changes to accounts."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

from sqlalchemy import text
from sqlalchemy.orm import Session

from tacroom.errors import InputError
from tacroom.store import audit, proving, signing
from tacroom.store.entries.base import AccountRecord
from tacroom.store.models import Installation, Trail, User

# It takes whoever made a change to accounts, and the record of that change.
Recorder = Callable[[User, AccountRecord], None]


def installation(session: Session) -> Installation:
    return session.get_one(Installation, 1)


def signing_key(session: Session) -> bytes:
    key = installation(session).signing_key
    assert key is not None, "claim makes the key"
    return key


def claim(session: Session, demo: bool) -> None:
    """Mark a new database as the demo's or as real, and refuse to mix the two."""
    # Two servers may start on a new database together.
    session.execute(text("LOCK TABLE installation IN EXCLUSIVE MODE"))
    claimed = session.get(Installation, 1)
    if claimed is None:
        claimed = Installation(id=1, is_demo=demo, trail=audit.new_trail())
    if not claimed.signing_key:
        claimed.signing_key = signing.new_key()
    session.add(claimed)
    session.commit()

    if claimed.is_demo and not demo:
        raise InputError(
            "This data folder holds the demo. Add --demo, or choose another with --data-dir."
        )
    if demo and not claimed.is_demo:
        raise InputError(
            "This data folder holds real data, so the demo cannot use it. "
            "Choose another with --data-dir."
        )


def _append(session: Session, trail: Trail, actor: User, record: AccountRecord) -> None:
    with proving.refusing_unfit("this change"):
        entry = audit.next_entry(trail, actor, record.KIND, record.as_json())
    proving.prove_account_entry(entry)
    audit.append(session, trail, entry)


@contextmanager
def account_change(session: Session) -> Iterator[Recorder]:
    """Change accounts in one transaction, after any other change to them has ended.

    The block is given the function that writes its audit entries.
    """
    try:
        trail = installation(session).trail
        audit.lock(session, trail)
        yield partial(_append, session, trail)
        session.commit()
    except BaseException:
        session.rollback()
        raise
