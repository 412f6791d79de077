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
# The order matters: Edge also calls itself Chrome, Chrome Safari, and Android Linux.
_BROWSERS = {"Edg/": "Edge", "Firefox/": "Firefox", "Chrome/": "Chrome", "Safari/": "Safari"}
_SYSTEMS = ("Windows", "Android", "iPhone", "iPad", "Mac", "Linux")


def _browser_name(agent: str) -> str:
    for mark, name in _BROWSERS.items():
        if mark in agent:
            return name
    return "A browser"


def _session_name(request: Request) -> str:
    """Say just enough of the browser for a person to tell their sessions apart."""
    agent = request.headers.get("user-agent", "")
    browser = _browser_name(agent)
    for system in _SYSTEMS:
        if system in agent:
            return f"{browser} on {system}"
    return browser


def _is_on_this_site(address: str) -> bool:
    # A browser takes what follows two slashes, or a slash and a backslash, as another host.
    return re.fullmatch(re.escape(root()) + r"/(?![/\\])[!-~]*", address) is not None


def signed_in(
    request: Request, session: Session, user: User, destination: str = "", notice: str = ""
) -> Response:
    """Give the browser a new session in place of any that it had, and send it on."""
    credentials.sign_out(session, browser_secret(request))
    if not _is_on_this_site(destination):
        destination = root("/")
    response = go(request, destination, notice)
    secret = credentials.start_session(session, user, _session_name(request))
    set_secret(request, response, secret)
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
    invitation = accounts.invitation_for(session, secret)
    return page(request, "accounts/invitation.html", invitation=invitation, secret=secret)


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
    person = credentials.reset_holder(session, secret)
    return page(request, "accounts/reset.html", person=person, secret=secret)


@router.post("/reset/{secret}")
def reset_password(request: Request, secret: str, session: Database, form: Form) -> Response:
    user = credentials.reset_password(session, secret, form["password"])
    notice = "Your password is set. Any other sessions and tokens have ended."
    return signed_in(request, session, user, notice=notice)
