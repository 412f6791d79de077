"""A person's own password and tokens."""

from fastapi import APIRouter, Request, Response

from tacroom.web.addresses import root
from tacroom.web.identity import Database, Form, Serial, SignedIn, set_secret
from tacroom.web.rendering import go, page
from tacroom.workflow import credentials
from tacroom.workflow.access import memberships_of

router = APIRouter(prefix="/account")


@router.get("")
def account_page(request: Request, user: SignedIn, session: Database) -> Response:
    tokens = credentials.tokens_of(session, user)
    return page(request, "accounts/account.html", tokens=tokens, memberships=memberships_of(session, user))


@router.post("/password")
def change_password(request: Request, user: SignedIn, session: Database, form: Form) -> Response:
    secret = credentials.change_password(session, user, form["old"], form["new"])
    response = go(request, root("/account"), "Your password is changed, and your other browsers are signed out.")
    set_secret(request, response, secret)
    return response


@router.post("/tokens")
def create_token(request: Request, user: SignedIn, session: Database, form: Form) -> Response:
    secret = credentials.create_token(session, user, form["name"])
    return page(request, "parts/secret.html", secret=secret, about="Your token. Copy it now: it is shown only once.")


@router.post("/tokens/{token}/revoke")
def revoke_token(request: Request, token: Serial, user: SignedIn, session: Database, form: Form) -> Response:
    credentials.revoke_token(session, user, token)
    return go(request, root("/account"), "The token is revoked.")
