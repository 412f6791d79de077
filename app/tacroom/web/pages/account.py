"""A person's own password, sessions and tokens."""

from fastapi import APIRouter, Request, Response

from tacroom.store.chain import sha256
from tacroom.web.addresses import root
from tacroom.web.identity import Database, Form, Serial, SignedIn, browser_secret, client_of
from tacroom.web.pages.sign_in import signed_in
from tacroom.web.rendering import go, page
from tacroom.web.site import site_of
from tacroom.workflow.accounts import credentials
from tacroom.workflow.accounts.roles import memberships_of
from tacroom.workflow.accounts.single_sign_on import is_linked

router = APIRouter(prefix="/account")


@router.get("")
def account_page(request: Request, user: SignedIn, session: Database) -> Response:
    provider = site_of(request).provider
    return page(
        request,
        "accounts/account.html",
        tokens=credentials.credentials_of(session, user, "token"),
        sessions=credentials.credentials_of(session, user, "session"),
        this_session=sha256(browser_secret(request)),
        memberships=memberships_of(session, user),
        is_linked=provider is not None and is_linked(session, user, provider.issuer),
    )


@router.post("/password")
def change_password(request: Request, user: SignedIn, session: Database, form: Form) -> Response:
    credentials.change_password(session, user, form["old"], form["new"], client_of(request))
    notice = "Your password is changed, and your other browsers are signed out."
    return signed_in(request, session, user, root("/account"), notice)


@router.post("/sessions/{number}/end")
def end_session(
    request: Request, number: Serial, user: SignedIn, session: Database, form: Form
) -> Response:
    credentials.end_session(session, user, number)
    return go(request, root("/account"), "That browser is signed out.")


@router.post("/tokens")
def create_token(request: Request, user: SignedIn, session: Database, form: Form) -> Response:
    secret = credentials.create_token(session, user, form["name"])
    return page(
        request,
        "parts/secret.html",
        secret=secret,
        about="Your token. Copy it now: it is shown only once.",
    )


@router.post("/tokens/{token}/revoke")
def revoke_token(
    request: Request, token: Serial, user: SignedIn, session: Database, form: Form
) -> Response:
    credentials.revoke_token(session, user, token)
    return go(request, root("/account"), "The token is revoked.")
