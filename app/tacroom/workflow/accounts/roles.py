"""The roles that people hold in a working group."""

from sqlalchemy import select
from sqlalchemy.orm import Session, joinedload

from tacroom.errors import ForbiddenError, NotFoundError
from tacroom.store.models import Membership, User

ROLES = {
    "member": "Follows reviews, asks what if, and downloads the record",
    "scientist": "Adds stocks, values and rules",
    "chair": "Leads meetings, approves rules and adopts recommendations",
    "manager": "Records the TAC that was set",
}


def require_role(held: frozenset[str], *roles: str) -> None:
    """Refuse unless one of these roles is held. If none is named, any member may go on."""
    if roles and held.isdisjoint(roles):
        raise ForbiddenError(f"Only a {' or '.join(roles)} of this working group can do that.")


def roles_in(session: Session, user: User, group_id: int) -> frozenset[str]:
    membership = session.get(Membership, (user.id, group_id))
    if membership is None:
        raise NotFoundError("There is no such working group among yours.")
    return frozenset(membership.roles)


def memberships_of(session: Session, user: User) -> list[Membership]:
    query = select(Membership).filter_by(user_id=user.id).options(joinedload(Membership.group))
    return list(session.scalars(query.order_by(Membership.group_id)))
