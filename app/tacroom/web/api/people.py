from typing import Literal

from fastapi import APIRouter, Request
from pydantic import BaseModel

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
    groups = [
        Group(group=m.group_id, name=m.group.name, roles=m.roles)
        for m in memberships_of(session, user)
    ]
    own = {key: getattr(user, key) for key in ("name", "email", "is_admin", "is_active")}
    return Person(person=user.id, groups=groups, **own)


@router.get("/people")
def list_people(admin: Admin, session: Database) -> list[Person]:
    """Administrator."""
    return [get_me(person, session) for person in accounts.directory(session, admin)[1]]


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
