"""What an administrator does to one account."""

from collections.abc import Iterator
from contextlib import contextmanager

from sqlalchemy import select
from sqlalchemy.orm import Session

from tacroom.errors import InputError
from tacroom.store.entries.accounts import (
    AccountActivitySet,
    AccountAdded,
    AdministratorSet,
    CredentialsRevoked,
    ResetLinkMade,
)
from tacroom.store.models import User
from tacroom.workflow.accounts.accounts import new_user, require_admin
from tacroom.workflow.accounts.credentials import RESET_LIFE, issue, revoke_all
from tacroom.workflow.accounts.installation import Recorder, account_change


def operator() -> User:
    """At the command line, whoever holds the database is an administrator, with no account."""
    return User(name="The operator, at the command line,", email="", is_admin=True)


def _has_administrator(session: Session) -> bool:
    query = select(User.id).where(User.is_admin, User.is_active).limit(1)
    return session.scalar(query) is not None


@contextmanager
def _changing(session: Session, admin: User, user: User) -> Iterator[Recorder]:
    """Change one account, unless that would leave the installation with no administrator."""
    require_admin(admin)
    with account_change(session) as record:
        session.refresh(user)  # it may have changed while this waited its turn
        was_administrator = user.is_admin and user.is_active
        yield record
        if was_administrator and not _has_administrator(session):
            raise InputError(f"{user.name} is the only administrator. Make someone else one first.")


def add_account(session: Session, admin: User, name: str, email: str, is_admin: bool) -> User:
    """Add an account that has no password, until a reset link sets one."""
    require_admin(admin)
    with account_change(session) as record:
        user = new_user(session, name, email)
        user.is_admin = is_admin
        record(admin, AccountAdded(person=user.name, email=user.email, administrator=is_admin))
    return user


def reset_secret(session: Session, admin: User, user: User) -> str:
    """Make the secret of a reset link, in place of any made before.

    The old password works until the link is used.
    """
    with _changing(session, admin, user) as record:
        if not user.is_active:
            raise InputError(f"{user.name} is deactivated. Reactivate the account first.")
        revoke_all(session, user, "reset")
        secret = issue(session, user, "reset", RESET_LIFE)
        record(admin, ResetLinkMade(person=user.name, email=user.email))
    return secret


def sign_out_everywhere(session: Session, admin: User, user: User) -> None:
    with _changing(session, admin, user) as record:
        revoke_all(session, user)
        record(admin, CredentialsRevoked(person=user.name, email=user.email))


def set_active(session: Session, admin: User, user: User, is_active: bool) -> None:
    """Deactivate an account or reactivate it. Its roles stay, and its name in every trail."""
    with _changing(session, admin, user) as record:
        if is_active != user.is_active:
            revoke_all(session, user)
        user.is_active = is_active
        record(admin, AccountActivitySet(person=user.name, email=user.email, active=is_active))


def set_administrator(session: Session, admin: User, user: User, is_admin: bool) -> None:
    with _changing(session, admin, user) as record:
        user.is_admin = is_admin
        record(admin, AdministratorSet(person=user.name, email=user.email, administrator=is_admin))
