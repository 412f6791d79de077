"""The API's routes for people and working groups."""

from typing import Literal

from fastapi import APIRouter, Request
from pydantic import BaseModel
from sqlalchemy.orm import Session

from tacroom.store.models import User
from tacroom.web.api.shapes import Body
from tacroom.web.identity import Admin, Database, Serial, SignedIn
from tacroom.web.site import full_address
from tacroom.workflow.accounts import accounts
from tacroom.workflow.accounts.roles import memberships_of

router = APIRouter(tags=["People"])


class Group(BaseModel):
    group: int
    name: str
    roles: list[str]


class Person(BaseModel):
    person: int
    name: str
    email: str
    is_admin: bool
    is_active: bool
    groups: list[Group]


class NewGroup(Body):
    name: str


class Roles(Body):
    roles: list[Literal["member", "scientist", "chair", "manager"]]


class Inviting(Roles):
    invitee: str


class Invitation(BaseModel):
    link: str


@router.get("/me")
def get_me(user: SignedIn, session: Database) -> Person:
    """Who the token belongs to, and their working groups."""
    return _person(session, user)


def _person(session: Session, user: User) -> Person:
    groups = []
    for membership in memberships_of(session, user):
        group = membership.group
        groups.append(Group(group=group.id, name=group.name, roles=membership.roles))
    return Person(
        person=user.id,
        name=user.name,
        email=user.email,
        is_admin=user.is_admin,
        is_active=user.is_active,
        groups=groups,
    )


@router.get("/people")
def list_people(admin: Admin, session: Database) -> list[Person]:
    """Administrator."""
    return [_person(session, person) for person in accounts.directory(session, admin)[1]]


@router.post("/people/groups", status_code=201)
def create_group(admin: Admin, session: Database, body: NewGroup) -> Group:
    """Administrator."""
    group = accounts.create_group(session, admin, body.name)
    return Group(group=group.id, name=group.name, roles=[])


@router.post("/people/groups/{group}/invitations", status_code=201)
def invite(
    request: Request, group: Serial, admin: Admin, session: Database, body: Inviting
) -> Invitation:
    """Administrator."""
    secret = accounts.invite(session, admin, group, body.roles, body.invitee)
    return Invitation(link=full_address(request, f"/invitations/{secret}"))


@router.put("/people/groups/{group}/members/{person}", status_code=204)
def set_roles(group: Serial, person: Serial, admin: Admin, session: Database, body: Roles) -> None:
    """Administrator. With no roles, the person leaves the group."""
    accounts.set_roles(session, admin, group, person, body.roles)
