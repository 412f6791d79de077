"""Working groups, their members, and the links that let people in."""

import re
import secrets
from collections.abc import Collection
from datetime import timedelta

from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from tacroom.errors import ForbiddenError, InputError, NotFoundError
from tacroom.store import audit
from tacroom.store.chain import Entry, sha256
from tacroom.store.models import Identity, Invitation, Membership, User, WorkingGroup, now
from tacroom.workflow.accounts.credentials import hash_password, user_with_email
from tacroom.workflow.accounts.installation import Recorder, account_change, installation
from tacroom.workflow.accounts.roles import ROLES
from tacroom.workflow.fields import line

INVITATION_LIFE = timedelta(days=7)


def require_admin(user: User) -> None:
    if not user.is_admin:
        raise ForbiddenError("Only an administrator can manage accounts.")


def _ordered(roles: Collection[str]) -> list[str]:
    if unknown := set(roles) - set(ROLES):
        raise InputError(f"“{min(unknown)[:40]}” is not a role. Choose from {', '.join(ROLES)}.")
    return [role for role in ROLES if role in roles]


def person_numbered(session: Session, number: int) -> User:
    if (user := session.get(User, number)) is None:
        raise NotFoundError("There is no such person.")
    return user


def _group(session: Session, group_id: int) -> WorkingGroup:
    if (group := session.get(WorkingGroup, group_id)) is None:
        raise NotFoundError("There is no such working group.")
    return group


def _new_invitation(
    session: Session, group: WorkingGroup | None, roles: list[str], invitee: str
) -> str:
    secret = secrets.token_urlsafe(24)
    expires = now() + INVITATION_LIFE
    session.add(
        Invitation(
            secret_hash=sha256(secret),
            group=group,
            roles=roles,
            invitee=invitee,
            expires_at=expires,
        )
    )
    return secret


def first_administrator_secret(session: Session) -> str | None:
    """A new one-time secret while there is no account. It replaces any printed before."""
    with account_change(session):
        if session.scalar(select(User.id).limit(1)) is not None:
            return None
        session.execute(delete(Invitation).filter_by(group_id=None))
        return _new_invitation(session, None, list(ROLES), "")


def invite(
    session: Session, admin: User, group_id: int, roles: Collection[str], invitee: str
) -> str:
    require_admin(admin)
    if not roles:
        raise InputError("Choose at least one role.")
    with account_change(session) as record:
        group, invitee = _group(session, group_id), line(invitee, "the name of the person invited")
        record(
            admin, "invited", {"invitee": invitee, "group": group.name, "roles": _ordered(roles)}
        )
        return _new_invitation(session, group, _ordered(roles), invitee)


def withdraw_invitation(session: Session, admin: User, invitation_id: int) -> None:
    require_admin(admin)
    with account_change(session) as record:
        if (invitation := session.get(Invitation, invitation_id)) is None:
            raise NotFoundError("That invitation has been used or withdrawn.")
        session.delete(invitation)
        record(admin, "invitation_withdrawn", {"invitee": invitation.invitee})


def invitation_for(session: Session, secret: str) -> Invitation:
    found = session.scalar(select(Invitation).filter_by(secret_hash=sha256(secret)))
    is_spent = (
        found and found.group is None and session.scalar(select(User.id).limit(1))
    )  # by `tacroom user add`
    if found is None or found.expires_at < now() or is_spent:
        raise NotFoundError(
            "This link has been used, withdrawn or has expired. Ask the administrator for a new one."
        )
    return found


def _add_group(session: Session, record: Recorder, admin: User, name: str) -> WorkingGroup:
    group = WorkingGroup(name=line(name, "the working group's name"))
    if session.scalar(select(WorkingGroup).filter_by(name=group.name)):
        raise InputError(f"There is already a working group named {group.name}.")
    session.add(group)
    record(admin, "group_created", {"group": group.name})
    return group


def _give(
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
    details = {
        "person": user.name,
        "email": user.email,
        "group": group.name,
        "before": before,
        "roles": roles,
    }
    record(actor, "roles_set", details)


def new_user(session: Session, name: str, email: str) -> User:
    email = line(email, "an email address").lower()
    if not re.fullmatch(r"[^@\s]+@[^@\s]+", email):
        raise InputError(f"“{email}” is not an email address.")
    if user_with_email(session, email):
        raise InputError(
            "There is already an account with this address. Sign in, then open any invitation again."
        )
    session.add(user := User(name=line(name, "a name"), email=email))
    return user


def create_account(
    session: Session,
    secret: str,
    name: str,
    email: str,
    proof: str | Identity,
    group_name: str = "",
) -> User:
    """Use an invitation, with a password or single sign-on.

    The first administrator also names the first working group, and gets every role in it.
    """
    with account_change(session) as record:
        invitation, user = invitation_for(session, secret), new_user(session, name, email)
        if isinstance(proof, Identity):
            proof.user = user
            session.add(proof)
        else:
            user.password_hash = hash_password(proof)
        user.is_admin = invitation.group is None
        record(user, "account_created", {"administrator": user.is_admin})
        group = invitation.group or _add_group(session, record, user, group_name)
        _give(session, record, user, user, group, invitation.roles)
        session.delete(invitation)
    return user


def accept_invitation(session: Session, secret: str, user: User) -> None:
    """Add an invitation's roles to an account that exists."""
    with account_change(session) as record:
        invitation = invitation_for(session, secret)
        assert invitation.group, "the first link ends with the first account"
        held = session.get(Membership, (user.id, invitation.group.id))
        _give(
            session,
            record,
            user,
            user,
            invitation.group,
            _ordered([*invitation.roles, *(held.roles if held else [])]),
        )
        session.delete(invitation)


def create_group(session: Session, admin: User, name: str) -> WorkingGroup:
    require_admin(admin)
    with account_change(session) as record:
        return _add_group(session, record, admin, name)


def set_roles(
    session: Session, admin: User, group_id: int, user_id: int, roles: Collection[str]
) -> None:
    """With no roles, the person leaves the group."""
    require_admin(admin)
    with account_change(session) as record:
        user = person_numbered(session, user_id)
        _give(session, record, admin, user, _group(session, group_id), _ordered(roles))


def directory(
    session: Session, admin: User
) -> tuple[list[WorkingGroup], list[User], list[Invitation]]:
    require_admin(admin)
    return (
        list(session.scalars(select(WorkingGroup).order_by(WorkingGroup.name))),
        list(session.scalars(select(User).order_by(User.name))),
        list(
            session.scalars(
                select(Invitation).where(Invitation.expires_at > now()).order_by(Invitation.id)
            )
        ),
    )


def account_entries(session: Session, admin: User) -> list[Entry]:
    require_admin(admin)
    return list(audit.entries(session, installation(session).trail))
