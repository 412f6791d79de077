"""Passwords, browser sessions and personal tokens."""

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
from tacroom.workflow.fields import line
from tacroom.workflow.installation import account_change

SESSION_LIFE = timedelta(days=14)
SHORTEST_PASSWORD = 10
_hasher = PasswordHasher()
_HOLDER = (
    select(User)
    .join(Credential)
    .where(Credential.secret_hash == bindparam("hash"), Credential.kind == bindparam("kind"))
    .where(or_(Credential.expires_at.is_(None), Credential.expires_at > func.now()))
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


def start_session(session: Session, user: User) -> str:
    secret = secrets.token_urlsafe(32)
    session.execute(delete(Credential).where(Credential.expires_at < now()))
    session.add(
        Credential(secret_hash=sha256(secret), user_id=user.id, kind="session", expires_at=now() + SESSION_LIFE)
    )
    session.commit()
    return secret


def sign_in(session: Session, email: str, password: str) -> str:
    user = user_with_email(session, email)
    if not _password_matches(user, password) or user is None:
        raise NotSignedInError("The email address or the password is wrong.")
    return start_session(session, user)


def sign_out(session: Session, secret: str) -> None:
    session.execute(delete(Credential).filter_by(secret_hash=sha256(secret)))
    session.commit()


def holder_of(session: Session, secret: str, kind: str) -> User | None:
    return session.scalar(_HOLDER, {"hash": sha256(secret), "kind": kind})


def change_password(session: Session, user: User, old: str, new: str) -> str:
    """Ends the person's other sessions, and gives a new one."""
    if not _password_matches(user, old):
        raise InputError("The current password is wrong.")
    with account_change(session) as record:
        user.password_hash = hash_password(new)
        session.execute(delete(Credential).filter_by(user_id=user.id, kind="session"))
        record(user, "password_changed", {})
    return start_session(session, user)


def tokens_of(session: Session, user: User) -> list[Credential]:
    return list(session.scalars(select(Credential).filter_by(user_id=user.id, kind="token").order_by(Credential.id)))


def create_token(session: Session, user: User, name: str) -> str:
    secret, name = "tacroom_" + secrets.token_urlsafe(32), line(name, "a name for the token")
    with account_change(session) as record:
        session.add(Credential(secret_hash=sha256(secret), user_id=user.id, kind="token", name=name))
        record(user, "token_created", {"name": name})
    return secret


def revoke_token(session: Session, user: User, token_id: int) -> None:
    with account_change(session) as record:
        token = next((token for token in tokens_of(session, user) if token.id == token_id), None)
        if token is None:
            raise NotFoundError("You have no such token.")
        session.delete(token)
        record(user, "token_revoked", {"name": token.name})
