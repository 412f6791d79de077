"""Working groups, their members, and the links that let people in."""

import re
import secrets
from collections.abc import Collection
from datetime import timedelta
from typing import NamedTuple

from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from tacroom.errors import ForbiddenError, InputError, NotFoundError
from tacroom.store import audit, entries
from tacroom.store.chain import sha256
from tacroom.store.entries.accounts import (
    AccountCreated,
    GroupCreated,
    InvitationWithdrawn,
    Invited,
    RolesSet,
)
from tacroom.store.entries.base import Record
from tacroom.store.models import Identity, Invitation, Membership, User, WorkingGroup, now
from tacroom.workflow.accounts.credentials import hash_password, user_with_email
from tacroom.workflow.accounts.installation import Recorder, account_change, installation
from tacroom.workflow.accounts.roles import ROLES
from tacroom.workflow.fields import line

INVITATION_LIFE = timedelta(days=7)


class Directory(NamedTuple):
    groups: list[WorkingGroup]
    people: list[User]
    invitations: list[Invitation]  # those that can still be used


def require_admin(user: User) -> None:
    if not user.is_admin:
        raise ForbiddenError("Only an administrator can manage accounts.")


def _checked_roles(roles: Collection[str]) -> list[str]:
    """Give each role once and in the usual order, so that two lists of roles can be compared."""
    unknown = set(roles) - set(ROLES)
    if unknown:
        raise InputError(f"“{min(unknown)[:40]}” is not a role. Choose from {', '.join(ROLES)}.")
    return [role for role in ROLES if role in roles]


def person_numbered(session: Session, number: int) -> User:
    user = session.get(User, number)
    if user is None:
        raise NotFoundError("There is no such person.")
    return user


def _group_numbered(session: Session, number: int) -> WorkingGroup:
    group = session.get(WorkingGroup, number)
    if group is None:
        raise NotFoundError("There is no such working group.")
    return group


def _has_accounts(session: Session) -> bool:
    return session.scalar(select(User.id).limit(1)) is not None


def _add_invitation(
    session: Session, group: WorkingGroup | None, roles: list[str], invitee: str
) -> str:
    """Give back the link's secret. Only its hash is stored, so a backup lets nobody in."""
    secret = secrets.token_urlsafe(24)
    invitation = Invitation(
        secret_hash=sha256(secret),
        group=group,
        roles=roles,
        invitee=invitee,
        expires_at=now() + INVITATION_LIFE,
    )
    session.add(invitation)
    return secret


def first_administrator_secret(session: Session) -> str | None:
    """Make a one-time secret while there is no account. It replaces any printed before."""
    with account_change(session):
        if _has_accounts(session):
            return None
        # The first administrator's invitation is the only one that has no group.
        session.execute(delete(Invitation).filter_by(group_id=None))
        return _add_invitation(session, None, list(ROLES), invitee="")


def invite(
    session: Session, admin: User, group_id: int, roles: Collection[str], invitee: str
) -> str:
    """Make an invitation to a working group, and give back the secret of its link."""
    require_admin(admin)
    if not roles:
        raise InputError("Choose at least one role.")
    with account_change(session) as record:
        group = _group_numbered(session, group_id)
        invitee = line(invitee, "the name of the person invited")
        offered = _checked_roles(roles)
        record(admin, Invited(invitee=invitee, group=group.name, roles=offered))
        return _add_invitation(session, group, offered, invitee)


def withdraw_invitation(session: Session, admin: User, invitation_id: int) -> None:
    require_admin(admin)
    with account_change(session) as record:
        invitation = session.get(Invitation, invitation_id)
        if invitation is None:
            raise NotFoundError("That invitation has been used or withdrawn.")
        session.delete(invitation)
        record(admin, InvitationWithdrawn(invitee=invitation.invitee))


def _is_usable(session: Session, invitation: Invitation) -> bool:
    if invitation.group is None and _has_accounts(session):
        return False  # `tacroom user add` has made the first account instead
    return invitation.expires_at >= now()


def invitation_for(session: Session, secret: str) -> Invitation:
    invitation = session.scalar(select(Invitation).filter_by(secret_hash=sha256(secret)))
    if invitation is None or not _is_usable(session, invitation):
        raise NotFoundError(
            "This link has been used, withdrawn or has expired. "
            "Ask the administrator for a new one."
        )
    return invitation


def _add_group(session: Session, record: Recorder, admin: User, name: str) -> WorkingGroup:
    group = WorkingGroup(name=line(name, "the working group's name"))
    if session.scalar(select(WorkingGroup).filter_by(name=group.name)):
        raise InputError(f"There is already a working group named {group.name}.")
    session.add(group)
    record(admin, GroupCreated(group=group.name))
    return group


def _replace_roles(
    session: Session,
    record: Recorder,
    actor: User,
    user: User,
    group: WorkingGroup,
    roles: list[str],
) -> None:
    membership = session.get(Membership, (user.id, group.id))
    before = membership.roles if membership else []
    if roles == before:
        return
    if membership and not roles:
        session.delete(membership)
    else:
        session.merge(Membership(user_id=user.id, group_id=group.id, roles=roles))
    record(
        actor,
        RolesSet(person=user.name, email=user.email, group=group.name, before=before, roles=roles),
    )


def new_user(session: Session, name: str, email: str) -> User:
    email = line(email, "an email address").lower()
    if not re.fullmatch(r"[^@\s]+@[^@\s]+", email):
        raise InputError(f"“{email}” is not an email address.")
    if user_with_email(session, email):
        raise InputError(
            "There is already an account with this address. "
            "Sign in, then open any invitation again."
        )
    user = User(name=line(name, "a name"), email=email)
    session.add(user)
    return user


def create_account(
    session: Session,
    secret: str,
    name: str,
    email: str,
    proof: str | Identity,
    group_name: str = "",
) -> User:
    """Use an invitation. `proof` is a password, or the person's identity in single sign-on.

    The first administrator also names the first working group, and gets every role in it.
    """
    with account_change(session) as record:
        invitation = invitation_for(session, secret)
        user = new_user(session, name, email)
        if isinstance(proof, Identity):
            proof.user = user
            session.add(proof)
        else:
            user.password_hash = hash_password(proof)
        user.is_admin = invitation.group is None
        record(user, AccountCreated(administrator=user.is_admin))

        group = invitation.group
        if group is None:
            group = _add_group(session, record, user, group_name)
        _replace_roles(session, record, user, user, group, invitation.roles)
        session.delete(invitation)
    return user


def accept_invitation(session: Session, secret: str, user: User) -> None:
    """Add an invitation's roles to an account that exists."""
    with account_change(session) as record:
        invitation = invitation_for(session, secret)
        assert invitation.group, "the first link ends with the first account"
        roles = set(invitation.roles)
        membership = session.get(Membership, (user.id, invitation.group.id))
        if membership:
            roles.update(membership.roles)
        _replace_roles(session, record, user, user, invitation.group, _checked_roles(roles))
        session.delete(invitation)


def create_group(session: Session, admin: User, name: str) -> WorkingGroup:
    require_admin(admin)
    with account_change(session) as record:
        return _add_group(session, record, admin, name)


def set_roles(
    session: Session, admin: User, group_id: int, user_id: int, roles: Collection[str]
) -> None:
    """Replace a person's roles in a group. With no roles, they leave it."""
    require_admin(admin)
    with account_change(session) as record:
        user = person_numbered(session, user_id)
        group = _group_numbered(session, group_id)
        _replace_roles(session, record, admin, user, group, _checked_roles(roles))


def directory(session: Session, admin: User) -> Directory:
    require_admin(admin)
    groups = select(WorkingGroup).order_by(WorkingGroup.name)
    people = select(User).order_by(User.name)
    invitations = select(Invitation).where(Invitation.expires_at > now()).order_by(Invitation.id)
    return Directory(
        groups=list(session.scalars(groups)),
        people=list(session.scalars(people)),
        invitations=list(session.scalars(invitations)),
    )


def account_history(session: Session, admin: User) -> list[Record]:
    """Give every change that has been made to accounts, oldest first."""
    require_admin(admin)
    trail = installation(session).trail
    return [entries.read(entry) for entry in audit.entries(session, trail)]
