"""Signing in and out, and joining by invitation."""

import re

from fastapi import APIRouter, Request, Response

from tacroom.web.addresses import root
from tacroom.web.identity import Database, Form, Visitor, browser_secret, set_secret
from tacroom.web.rendering import go, page
from tacroom.workflow import accounts, credentials, demo
from tacroom.workflow.access import ROLES

router = APIRouter()


def _signed_in(request: Request, secret: str, destination: str = "/") -> Response:
    is_local = re.fullmatch(re.escape(root()) + r"/(?![/\\])[!-~]*", destination)
    response = go(request, destination if is_local else root("/"))
    set_secret(request, response, secret)
    return response


@router.get("/sign-in")
def sign_in_page(request: Request, visitor: Visitor, next: str = "/") -> Response:
    roles = {**ROLES, "administrator": "Invites people and gives them roles"}
    return page(request, "accounts/sign_in.html", next=next, roles=roles)


@router.post("/sign-in")
def sign_in(request: Request, session: Database, form: Form) -> Response:
    return _signed_in(request, credentials.sign_in(session, form["email"], form["password"]), form["next"])


@router.post("/sign-in/demo/{role}")
def sign_in_to_demo(request: Request, role: str, session: Database, form: Form) -> Response:
    return _signed_in(request, credentials.start_session(session, demo.demo_user(session, role)), form["next"])


@router.post("/sign-out")
def sign_out(request: Request, session: Database, form: Form) -> Response:
    credentials.sign_out(session, browser_secret(request))
    return go(request, root("/sign-in"))


@router.get("/invitations/{secret}")
def invitation_page(request: Request, secret: str, session: Database, visitor: Visitor) -> Response:
    return page(request, "accounts/invitation.html", invitation=accounts.invitation_for(session, secret), secret=secret)


@router.post("/invitations/{secret}")
def use_invitation(request: Request, secret: str, session: Database, visitor: Visitor, form: Form) -> Response:
    if visitor:
        accounts.accept_invitation(session, secret, visitor)
        return go(request, root("/"), "You have joined the working group.")
    user = accounts.create_account(session, secret, form["name"], form["email"], form["password"], form["group"])
    return _signed_in(request, credentials.start_session(session, user))
