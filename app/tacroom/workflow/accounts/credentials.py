"""Passwords, browser sessions, personal tokens, and links that set a password.

The last three are the kinds of `Credential`: "session", "token" and "reset". Each is a random
secret, of which only the hash is stored.
"""

import secrets
from datetime import timedelta
from functools import cache

from argon2 import PasswordHasher
from argon2.exceptions import VerificationError
from sqlalchemy import bindparam, delete, func, or_, select
from sqlalchemy.orm import Session

from tacroom.errors import InputError, NotFoundError, NotSignedInError
from tacroom.store.chain import sha256
from tacroom.store.entries.accounts import (
    PasswordChanged,
    PasswordReset,
    TokenCreated,
    TokenRevoked,
)
from tacroom.store.models import Credential, User, now
from tacroom.workflow.accounts import throttle
from tacroom.workflow.accounts.installation import account_change
from tacroom.workflow.fields import line

SESSION_LIFE = timedelta(days=14)
RESET_LIFE = timedelta(hours=24)
SHORTEST_PASSWORD = 10
LONGEST_PASSWORD = 1000
DEACTIVATED = "This account is deactivated. Ask the administrator."

_hasher = PasswordHasher()
_IS_CURRENT = or_(Credential.expires_at.is_(None), Credential.expires_at > func.now())
# Every request runs this query, so it is built only once.
_HOLDER = (
    select(User)
    .join(Credential)
    .where(Credential.secret_hash == bindparam("hash"), Credential.kind == bindparam("kind"))
    .where(User.is_active, _IS_CURRENT)
)


def hash_password(password: str) -> str:
    if not SHORTEST_PASSWORD <= len(password) <= LONGEST_PASSWORD:
        raise InputError(f"Choose a password of at least {SHORTEST_PASSWORD} characters.")
    return _hasher.hash(password)


@cache
def _decoy_hash() -> str:
    return _hasher.hash(secrets.token_hex())


def _password_matches(user: User | None, password: str) -> bool:
    stored_hash = user.password_hash if user else None
    try:
        # With the decoy, the time that this takes does not tell which addresses have an account.
        return _hasher.verify(stored_hash or _decoy_hash(), password)
    except VerificationError:
        return False


def user_with_email(session: Session, email: str) -> User | None:
    email = line(email, "an email address").lower()
    return session.scalar(select(User).filter_by(email=email))


def issue(session: Session, user: User, kind: str, life: timedelta, name: str = "") -> str:
    """Add a credential that expires, and give back its secret."""
    if not user.is_active:
        raise NotSignedInError(DEACTIVATED)
    session.execute(delete(Credential).where(Credential.expires_at < now()))
    secret = secrets.token_urlsafe(32)
    credential = Credential(
        secret_hash=sha256(secret), user_id=user.id, kind=kind, name=name, expires_at=now() + life
    )
    session.add(credential)
    return secret


def revoke_all(session: Session, user: User, *kinds: str) -> None:
    """Delete a person's credentials of these kinds or, if none is named, of every kind."""
    query = delete(Credential).filter_by(user_id=user.id)
    if kinds:
        query = query.where(Credential.kind.in_(kinds))
    session.execute(query)


def start_session(session: Session, user: User, browser: str = "") -> str:
    secret = issue(session, user, "session", SESSION_LIFE, browser)
    session.commit()
    return secret


def _try_password(session: Session, email: str, password: str, client: str) -> User | None:
    """Give the person if the password is theirs. A wrong one counts towards the throttle."""
    throttle.count_attempt(session, email, client)
    user = user_with_email(session, email)
    if not _password_matches(user, password):
        return None
    throttle.forgive(session, email)
    return user


def with_password(session: Session, email: str, password: str, client: str) -> User:
    email = line(email, "an email address").lower()
    user = _try_password(session, email, password, client)
    if user is None:
        raise NotSignedInError("The email address or the password is wrong.")
    return user


def sign_out(session: Session, secret: str) -> None:
    session.execute(delete(Credential).filter_by(secret_hash=sha256(secret)))
    session.commit()


def holder_of(session: Session, secret: str, kind: str) -> User | None:
    return session.scalar(_HOLDER, {"hash": sha256(secret), "kind": kind})


def change_password(session: Session, user: User, old: str, new: str, client: str) -> None:
    """Set a new password, and end all of the person's sessions."""
    new_hash = hash_password(new)
    if not _try_password(session, user.email, old, client):
        raise InputError("The current password is wrong.")
    with account_change(session) as record:
        user.password_hash = new_hash
        revoke_all(session, user, "session", "reset")
        record(user, PasswordChanged())


def reset_holder(session: Session, secret: str) -> User:
    user = holder_of(session, secret, "reset")
    if user is None:
        raise NotFoundError(
            "This link has been used, replaced or has expired. Ask the administrator for a new one."
        )
    return user


def reset_password(session: Session, secret: str, new: str) -> User:
    """Set a password by a link. All sessions and tokens end, since someone else may hold them."""
    with account_change(session) as record:
        user = reset_holder(session, secret)
        user.password_hash = hash_password(new)
        revoke_all(session, user)
        throttle.forgive(session, user.email)
        record(user, PasswordReset())
    return user


def credentials_of(session: Session, user: User, kind: str) -> list[Credential]:
    query = select(Credential).filter_by(user_id=user.id, kind=kind).where(_IS_CURRENT)
    return list(session.scalars(query.order_by(Credential.id)))


def end_session(session: Session, user: User, number: int) -> None:
    session.execute(delete(Credential).filter_by(id=number, user_id=user.id, kind="session"))
    session.commit()


def create_token(session: Session, user: User, name: str) -> str:
    """Add a personal token, which never expires, and give back its secret."""
    name = line(name, "a name for the token")
    secret = "tacroom_" + secrets.token_urlsafe(32)
    with account_change(session) as record:
        token = Credential(secret_hash=sha256(secret), user_id=user.id, kind="token", name=name)
        session.add(token)
        record(user, TokenCreated(name=name))
    return secret


def _token_numbered(session: Session, user: User, token_id: int) -> Credential:
    for token in credentials_of(session, user, "token"):
        if token.id == token_id:
            return token
    raise NotFoundError("You have no such token.")


def revoke_token(session: Session, user: User, token_id: int) -> None:
    with account_change(session) as record:
        token = _token_numbered(session, user, token_id)
        session.delete(token)
        record(user, TokenRevoked(name=token.name))
