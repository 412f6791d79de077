"""The administrator's page: working groups, roles, invitations and accounts."""

from fastapi import APIRouter, Request, Response

from tacroom.web.addresses import root
from tacroom.web.identity import Admin, Database, Form, Serial
from tacroom.web.rendering import go, page
from tacroom.web.site import full_address
from tacroom.web.views.people import group_views
from tacroom.workflow.accounts import accounts, administration
from tacroom.workflow.accounts.roles import ROLES

router = APIRouter(prefix="/people")


@router.get("")
def people_page(request: Request, admin: Admin, session: Database) -> Response:
    directory = accounts.directory(session, admin)
    return page(
        request,
        "accounts/people.html",
        groups=group_views(directory),
        people=directory.people,
        history=accounts.account_history(session, admin),
        roles=ROLES,
    )


@router.post("/groups")
def create_group(request: Request, admin: Admin, session: Database, form: Form) -> Response:
    group = accounts.create_group(session, admin, form["name"])
    notice = f"{group.name} is created. Invite its members, or give roles to people here."
    return go(request, root("/people"), notice)


@router.post("/groups/{group}/invitations")
def invite(
    request: Request, group: Serial, admin: Admin, session: Database, form: Form
) -> Response:
    secret = accounts.invite(session, admin, group, form.all("roles"), form["invitee"])
    link = full_address(request, f"/invitations/{secret}")
    days = accounts.INVITATION_LIFE.days
    about = f"Send this link to {form['invitee']}. It works once, within {days} days."
    return page(request, "parts/secret.html", secret=link, about=about)


@router.post("/groups/{group}/members/{person}")
def set_roles(
    request: Request, group: Serial, person: Serial, admin: Admin, session: Database, form: Form
) -> Response:
    accounts.set_roles(session, admin, group, person, form.all("roles"))
    return go(request, root("/people"), "The roles are saved.")


@router.post("/invitations/{invitation}/withdraw")
def withdraw(
    request: Request, invitation: Serial, admin: Admin, session: Database, form: Form
) -> Response:
    accounts.withdraw_invitation(session, admin, invitation)
    return go(request, root("/people"), "The invitation is withdrawn.")


@router.post("/{person}/reset")
def make_reset_link(
    request: Request, person: Serial, admin: Admin, session: Database, form: Form
) -> Response:
    user = accounts.person_numbered(session, person)
    secret = administration.reset_secret(session, admin, user)
    link = full_address(request, f"/reset/{secret}")
    about = f"Send this link to {user.name}. It sets a new password, once, within 24 hours."
    return page(request, "parts/secret.html", secret=link, about=about)


@router.post("/{person}/sign-out")
def sign_out_everywhere(
    request: Request, person: Serial, admin: Admin, session: Database, form: Form
) -> Response:
    user = accounts.person_numbered(session, person)
    administration.sign_out_everywhere(session, admin, user)
    return go(request, root("/people"), f"All sessions and tokens of {user.name} are ended.")


@router.post("/{person}/active")
def set_active(
    request: Request, person: Serial, admin: Admin, session: Database, form: Form
) -> Response:
    user = accounts.person_numbered(session, person)
    administration.set_active(session, admin, user, bool(form["on"]))
    state = "active again" if user.is_active else "deactivated"
    return go(request, root("/people"), f"{user.name} is {state}.")


@router.post("/{person}/administrator")
def set_administrator(
    request: Request, person: Serial, admin: Admin, session: Database, form: Form
) -> Response:
    user = accounts.person_numbered(session, person)
    administration.set_administrator(session, admin, user, bool(form["on"]))
    if user.is_admin:
        notice = f"{user.name} is now an administrator."
    else:
        notice = f"{user.name} is no longer an administrator."
    if not admin.is_admin:  # they have just removed themselves
        return go(request, root("/"), notice)
    return go(request, root("/people"), notice)
