"""Passwords, browser sessions, personal tokens, and links that set a password."""

import secrets
from datetime import timedelta
from functools import cache

from argon2 import PasswordHasher
from argon2.exceptions import VerificationError
from sqlalchemy import bindparam, delete, func, or_, select
from sqlalchemy.orm import Session

from tacroom.errors import InputError, NotFoundError, NotSignedInError
from tacroom.store.chain import sha256
from tacroom.store.models import Credential, User, now
from tacroom.workflow.accounts import throttle
from tacroom.workflow.accounts.installation import account_change
from tacroom.workflow.fields import line

SESSION_LIFE = timedelta(days=14)
RESET_LIFE = timedelta(hours=24)
SHORTEST_PASSWORD = 10
DEACTIVATED = "This account is deactivated. Ask the administrator."
_hasher = PasswordHasher()
_IS_CURRENT = or_(Credential.expires_at.is_(None), Credential.expires_at > func.now())
_HOLDER = (
    select(User)
    .join(Credential)
    .where(
        Credential.secret_hash == bindparam("hash"),
        Credential.kind == bindparam("kind"),
        User.is_active,
    )
    .where(_IS_CURRENT)
)


def hash_password(password: str) -> str:
    if not SHORTEST_PASSWORD <= len(password) <= 1000:
        raise InputError(f"Choose a password of at least {SHORTEST_PASSWORD} characters.")
    return _hasher.hash(password)


@cache
def _decoy_hash() -> str:
    return _hasher.hash(secrets.token_hex())


def _password_matches(user: User | None, password: str) -> bool:
    # An unknown address costs as much time as a known one.
    try:
        return _hasher.verify((user and user.password_hash) or _decoy_hash(), password)
    except VerificationError:
        return False


def user_with_email(session: Session, email: str) -> User | None:
    return session.scalar(select(User).filter_by(email=line(email, "an email address").lower()))


def issue(session: Session, user: User, kind: str, life: timedelta, name: str = "") -> str:
    if not user.is_active:
        raise NotSignedInError(DEACTIVATED)
    secret = secrets.token_urlsafe(32)
    session.execute(delete(Credential).where(Credential.expires_at < now()))
    session.add(
        Credential(
            secret_hash=sha256(secret),
            user_id=user.id,
            kind=kind,
            name=name,
            expires_at=now() + life,
        )
    )
    return secret


def revoke_all(session: Session, user: User, *kinds: str) -> None:
    """Of these kinds, or of every kind."""
    query = delete(Credential).filter_by(user_id=user.id)
    session.execute(query.where(Credential.kind.in_(kinds)) if kinds else query)


def start_session(session: Session, user: User, browser: str = "") -> str:
    secret = issue(session, user, "session", SESSION_LIFE, browser)
    session.commit()
    return secret


def _proves(session: Session, email: str, password: str, client: str) -> User | None:
    throttle.count_attempt(session, email, client)
    if not _password_matches(user := user_with_email(session, email), password):
        return None
    throttle.forgive(session, email)
    return user


def with_password(session: Session, email: str, password: str, client: str) -> User:
    if (
        user := _proves(session, line(email, "an email address").lower(), password, client)
    ) is None:
        raise NotSignedInError("The email address or the password is wrong.")
    return user


def sign_out(session: Session, secret: str) -> None:
    session.execute(delete(Credential).filter_by(secret_hash=sha256(secret)))
    session.commit()


def holder_of(session: Session, secret: str, kind: str) -> User | None:
    return session.scalar(_HOLDER, {"hash": sha256(secret), "kind": kind})


def change_password(session: Session, user: User, old: str, new: str, client: str) -> None:
    """Ends all of the person's sessions."""
    hashed = hash_password(new)
    if not _proves(session, user.email, old, client):
        raise InputError("The current password is wrong.")
    with account_change(session) as record:
        user.password_hash = hashed
        revoke_all(session, user, "session", "reset")
        record(user, "password_changed", {})


def reset_holder(session: Session, secret: str) -> User:
    if (user := holder_of(session, secret, "reset")) is None:
        raise NotFoundError(
            "This link has been used, replaced or has expired. Ask the administrator for a new one."
        )
    return user


def reset_password(session: Session, secret: str, new: str) -> User:
    """Ends the person's sessions and tokens, since someone else may hold them."""
    with account_change(session) as record:
        user = reset_holder(session, secret)
        user.password_hash = hash_password(new)
        revoke_all(session, user)
        throttle.forgive(session, user.email)
        record(user, "password_reset", {})
    return user


def credentials_of(session: Session, user: User, kind: str) -> list[Credential]:
    query = select(Credential).filter_by(user_id=user.id, kind=kind).where(_IS_CURRENT)
    return list(session.scalars(query.order_by(Credential.id)))


def end_session(session: Session, user: User, number: int) -> None:
    session.execute(delete(Credential).filter_by(id=number, user_id=user.id, kind="session"))
    session.commit()


def create_token(session: Session, user: User, name: str) -> str:
    secret, name = "tacroom_" + secrets.token_urlsafe(32), line(name, "a name for the token")
    with account_change(session) as record:
        session.add(
            Credential(secret_hash=sha256(secret), user_id=user.id, kind="token", name=name)
        )
        record(user, "token_created", {"name": name})
    return secret


def revoke_token(session: Session, user: User, token_id: int) -> None:
    with account_change(session) as record:
        token = next(
            (token for token in credentials_of(session, user, "token") if token.id == token_id),
            None,
        )
        if token is None:
            raise NotFoundError("You have no such token.")
        session.delete(token)
        record(user, "token_revoked", {"name": token.name})
