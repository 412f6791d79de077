"""Slowing down the guessing of passwords.

The count is in the database, so it holds across servers and restarts.
"""

from datetime import timedelta
from ipaddress import IPv6Address, ip_network

from sqlalchemy import ColumnElement, delete, select, text
from sqlalchemy.orm import Session

from tacroom.errors import ThrottledError
from tacroom.store.chain import sha256
from tacroom.store.models import PasswordAttempt, now

WINDOW = timedelta(minutes=15)
# These are the most wrong passwords in one window.
FOR_BOTH = 5  # on one account from one client
FOR_ACCOUNT = 20  # more, so that one computer alone cannot lock an account
FOR_CLIENT = 50  # more again, since a whole office may share one address
_LOCK = 0x7AC2  # any number that no other advisory lock uses


def _network(client: str) -> str:
    """Name the client, so that all the IPv6 addresses of one customer's /64 count as one."""
    try:
        address = IPv6Address(client)
    except ValueError:
        return client[:100]
    if address.ipv4_mapped:
        return str(address.ipv4_mapped)
    return str(ip_network((int(address), 64), strict=False))


def _check_limit(session: Session, attempts: ColumnElement[bool], limit: int) -> None:
    """Refuse if there are `limit` such attempts, until the oldest of them leaves the window."""
    newest_first = select(PasswordAttempt.at).where(attempts).order_by(PasswordAttempt.at.desc())
    oldest = session.scalar(newest_first.offset(limit - 1).limit(1))
    if oldest is None:
        return
    session.rollback()
    wait = oldest + WINDOW - now()
    raise ThrottledError(int(wait.total_seconds()) + 1)


def count_attempt(session: Session, email: str, client: str) -> None:
    """Count an attempt before its password is checked, so that guesses sent together all count."""
    attempt = PasswordAttempt(account=sha256(email), client=_network(client))
    session.execute(text("SELECT pg_advisory_xact_lock(:key)"), {"key": _LOCK})
    session.execute(delete(PasswordAttempt).where(PasswordAttempt.at < now() - WINDOW))

    same_account = PasswordAttempt.account == attempt.account
    same_client = PasswordAttempt.client == attempt.client
    _check_limit(session, same_account & same_client, FOR_BOTH)
    _check_limit(session, same_account, FOR_ACCOUNT)
    _check_limit(session, same_client, FOR_CLIENT)

    session.add(attempt)
    session.commit()


def forgive(session: Session, email: str) -> None:
    session.execute(delete(PasswordAttempt).filter_by(account=sha256(email)))
