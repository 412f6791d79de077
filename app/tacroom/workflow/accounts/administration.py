"""What an administrator does to one account. At the command line, whoever holds the database is one."""

from collections.abc import Iterator
from contextlib import contextmanager

from sqlalchemy import select
from sqlalchemy.orm import Session

from tacroom.errors import InputError
from tacroom.store.models import User
from tacroom.workflow.accounts.accounts import new_user, require_admin
from tacroom.workflow.accounts.credentials import RESET_LIFE, issue, revoke_all
from tacroom.workflow.accounts.installation import account_change


def operator() -> User:
    return User(name="The operator, at the command line,", email="", is_admin=True)


@contextmanager
def _changing(
    session: Session, admin: User, user: User, kind: str, **details: bool
) -> Iterator[None]:
    require_admin(admin)
    with account_change(session) as record:
        session.refresh(user)
        was_needed = user.is_admin and user.is_active
        yield
        if (
            was_needed
            and session.scalar(select(User.id).where(User.is_admin, User.is_active).limit(1))
            is None
        ):
            raise InputError(f"{user.name} is the only administrator. Make someone else one first.")
        record(admin, kind, {"person": user.name, "email": user.email, **details})


def add_account(session: Session, admin: User, name: str, email: str, is_admin: bool) -> User:
    """With no password, until a reset link sets one."""
    require_admin(admin)
    with account_change(session) as record:
        user = new_user(session, name, email)
        user.is_admin = is_admin
        record(
            admin,
            "account_added",
            {"person": user.name, "email": user.email, "administrator": is_admin},
        )
    return user


def reset_secret(session: Session, admin: User, user: User) -> str:
    """It replaces any made before. The old password works until the link is used."""
    with _changing(session, admin, user, "reset_link_made"):
        if not user.is_active:
            raise InputError(f"{user.name} is deactivated. Reactivate the account first.")
        revoke_all(session, user, "reset")
        return issue(session, user, "reset", RESET_LIFE)


def sign_out_everywhere(session: Session, admin: User, user: User) -> None:
    with _changing(session, admin, user, "credentials_revoked"):
        revoke_all(session, user)


def set_active(session: Session, admin: User, user: User, is_active: bool) -> None:
    """The account and its roles stay, and so does its name in every trail."""
    with _changing(session, admin, user, "account_activity_set", active=is_active):
        if is_active != user.is_active:
            revoke_all(session, user)
        user.is_active = is_active


def set_administrator(session: Session, admin: User, user: User, is_admin: bool) -> None:
    with _changing(session, admin, user, "administrator_set", administrator=is_admin):
        user.is_admin = is_admin
