"""The demo's working group, which has one person for each role."""

from sqlalchemy import select
from sqlalchemy.orm import Session

from tacroom.errors import NotFoundError
from tacroom.store.entries.accounts import GroupCreated
from tacroom.store.models import Membership, User, WorkingGroup
from tacroom.workflow.accounts.installation import account_change, installation
from tacroom.workflow.accounts.roles import ROLES
from tacroom.workflow.stocks.access import StockAccess, stock_access

PEOPLE = [*ROLES, "administrator"]


def _email(role: str) -> str:
    return f"{role}@demo.invalid"


def demo_user(session: Session, role: str) -> User:
    """Anyone may sign in as these people, so they are found only in a demo."""
    if not installation(session).is_demo or role not in PEOPLE:
        raise NotFoundError("There is no such page.")
    return session.scalars(select(User).filter_by(email=_email(role))).one()


def acting_as(role: str, access: StockAccess) -> StockAccess:
    """Give another of the demo's people access to the same stock."""
    return stock_access(access.session, demo_user(access.session, role), access.stock.slug)


def add_people(session: Session) -> WorkingGroup:
    with account_change(session) as record:
        group = WorkingGroup(name="Demo working group")
        for role in ROLES:
            user = User(name=f"Demo {role}", email=_email(role), is_admin=False)
            session.add(Membership(user=user, group=group, roles=[role]))
        admin = User(name="Demo administrator", email=_email("administrator"), is_admin=True)
        session.add(Membership(user=admin, group=group, roles=["member"]))
        record(admin, GroupCreated(group=group.name))
    return group
