"""Slowing down the guessing of passwords. The count is in the database, so it holds across servers and restarts."""

from contextlib import suppress
from datetime import timedelta
from ipaddress import IPv6Address, ip_network

from sqlalchemy import delete, select, text
from sqlalchemy.orm import Session

from tacroom.errors import ThrottledError
from tacroom.store.chain import sha256
from tacroom.store.models import PasswordAttempt, now

WINDOW = timedelta(minutes=15)
# One computer alone cannot lock an account, and a whole office may share one address.
FOR_BOTH, FOR_ACCOUNT, FOR_CLIENT = 5, 20, 50
_LOCK = 0x7AC2


def _network(client: str) -> str:
    """One IPv6 customer holds a whole /64."""
    with suppress(ValueError):
        address = IPv6Address(client)
        return str(address.ipv4_mapped or ip_network((int(address), 64), strict=False))
    return client[:100]


def count_attempt(session: Session, email: str, client: str) -> None:
    """Before the password is checked, so that guesses sent together are all counted."""
    attempt = PasswordAttempt(account=sha256(email), client=_network(client))
    session.execute(text("SELECT pg_advisory_xact_lock(:key)"), {"key": _LOCK})
    session.execute(delete(PasswordAttempt).where(PasswordAttempt.at < now() - WINDOW))
    account, same_client = (
        PasswordAttempt.account == attempt.account,
        PasswordAttempt.client == attempt.client,
    )
    for alike, most in (
        (account & same_client, FOR_BOTH),
        (account, FOR_ACCOUNT),
        (same_client, FOR_CLIENT),
    ):
        query = (
            select(PasswordAttempt.at)
            .where(alike)
            .order_by(PasswordAttempt.at.desc())
            .offset(most - 1)
            .limit(1)
        )
        if oldest := session.scalar(query):
            session.rollback()
            raise ThrottledError(int((oldest + WINDOW - now()).total_seconds()) + 1)
    session.add(attempt)
    session.commit()


def forgive(session: Session, email: str) -> None:
    session.execute(delete(PasswordAttempt).filter_by(account=sha256(email)))
