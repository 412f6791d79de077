"""Signing in and out, joining by invitation, and setting a password by a link."""

import re

from fastapi import APIRouter, Request, Response
from sqlalchemy.orm import Session

from tacroom.store.models import User
from tacroom.web.addresses import root
from tacroom.web.identity import Database, Form, Visitor, browser_secret, client_of, set_secret
from tacroom.web.rendering import go, page
from tacroom.workflow import demo
from tacroom.workflow.accounts import accounts, credentials
from tacroom.workflow.accounts.roles import ROLES

router = APIRouter()
_BROWSERS = {"Edg/": "Edge", "Firefox/": "Firefox", "Chrome/": "Chrome", "Safari/": "Safari"}
_SYSTEMS = {name: name for name in ("Windows", "Android", "iPhone", "iPad", "Mac", "Linux")}


def _browser(request: Request) -> str:
    """Enough for a person to tell their sessions apart."""
    agent = request.headers.get("user-agent", "")
    browser, system = (
        next((name for mark, name in own.items() if mark in agent), "")
        for own in (_BROWSERS, _SYSTEMS)
    )
    return (browser or "A browser") + f" on {system}" * bool(system)


def signed_in(
    request: Request, session: Session, user: User, destination: str = "", notice: str = ""
) -> Response:
    credentials.sign_out(session, browser_secret(request))
    is_local = re.fullmatch(re.escape(root()) + r"/(?![/\\])[!-~]*", destination)
    response = go(request, destination if is_local else root("/"), notice)
    set_secret(request, response, credentials.start_session(session, user, _browser(request)))
    return response


@router.get("/sign-in")
def sign_in_page(request: Request, visitor: Visitor, next: str = "") -> Response:
    roles = {**ROLES, "administrator": "Invites people and gives them roles"}
    return page(request, "accounts/sign_in.html", next=next, roles=roles)


@router.post("/sign-in")
def sign_in(request: Request, session: Database, form: Form) -> Response:
    user = credentials.with_password(session, form["email"], form["password"], client_of(request))
    return signed_in(request, session, user, form["next"])


@router.post("/sign-in/demo/{role}")
def sign_in_to_demo(request: Request, role: str, session: Database, form: Form) -> Response:
    return signed_in(request, session, demo.demo_user(session, role), form["next"])


@router.post("/sign-out")
def sign_out(request: Request, session: Database, form: Form) -> Response:
    credentials.sign_out(session, browser_secret(request))
    return go(request, root("/sign-in"))


@router.get("/invitations/{secret}")
def invitation_page(request: Request, secret: str, session: Database, visitor: Visitor) -> Response:
    return page(
        request,
        "accounts/invitation.html",
        invitation=accounts.invitation_for(session, secret),
        secret=secret,
    )


@router.post("/invitations/{secret}")
def use_invitation(
    request: Request, secret: str, session: Database, visitor: Visitor, form: Form
) -> Response:
    if visitor:
        accounts.accept_invitation(session, secret, visitor)
        return go(request, root("/"), "You have joined the working group.")
    user = accounts.create_account(
        session, secret, form["name"], form["email"], form["password"], form["group"]
    )
    return signed_in(request, session, user)


@router.get("/reset/{secret}")
def reset_page(request: Request, secret: str, session: Database) -> Response:
    return page(
        request,
        "accounts/reset.html",
        person=credentials.reset_holder(session, secret),
        secret=secret,
    )


@router.post("/reset/{secret}")
def reset_password(request: Request, secret: str, session: Database, form: Form) -> Response:
    user = credentials.reset_password(session, secret, form["password"])
    return signed_in(
        request,
        session,
        user,
        notice="Your password is set. Any other sessions and tokens have ended.",
    )
