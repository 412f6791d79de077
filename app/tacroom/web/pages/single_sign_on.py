"""Going to the provider of single sign-on, and coming back."""

import json
from base64 import urlsafe_b64decode, urlsafe_b64encode
from typing import TYPE_CHECKING, Annotated, Any

from fastapi import APIRouter, Depends, Request, Response

from tacroom.errors import NotFoundError, NotSignedInError
from tacroom.web.addresses import root
from tacroom.web.identity import Database, Form, Visitor, csrf_token, set_cookie
from tacroom.web.pages.sign_in import signed_in
from tacroom.web.rendering import go
from tacroom.web.site import full_address, site_of
from tacroom.workflow.accounts import single_sign_on

if TYPE_CHECKING:
    from tacroom.web.provider import Provider

router = APIRouter(prefix="/sign-in/sso")
_COOKIE = "tacroom_sso"  # carries the state of a sign-in while the browser is at the provider
_SECONDS = 900


def _provider(request: Request) -> "Provider":
    provider = site_of(request).provider
    if provider is None:
        raise NotFoundError("Single sign-on is not set up here.")
    return provider


@router.post("")
async def leave(request: Request, form: Form) -> Response:
    state = {key: form[key][:1000] for key in ("next", "invitation", "link")}
    state["browser"] = csrf_token(request)
    request.scope["session"] = state  # Authlib adds keys of its own
    coming_back_to = full_address(request, "/sign-in/sso/back")
    address = await _provider(request).address(request, coming_back_to)

    response = go(request, address)
    cookie = urlsafe_b64encode(json.dumps(state).encode()).decode()
    set_cookie(request, response, _COOKIE, cookie, _SECONDS)
    return response


def _state_of_this_browser(request: Request) -> dict[str, Any] | None:
    try:
        state: dict[str, Any] = json.loads(urlsafe_b64decode(request.cookies.get(_COOKIE, "")))
        browser = state["browser"]
    except (ValueError, KeyError, TypeError):
        return None
    if browser != csrf_token(request):
        return None  # a neighbouring site may have planted the cookie
    return state


async def _claims(request: Request) -> single_sign_on.Claims:
    """A route names this before the database, so that no connection waits for the provider."""
    provider = _provider(request)
    state = _state_of_this_browser(request)
    if state is None:
        raise NotSignedInError(
            "This sign-in took too long, or began in another browser. Try again."
        )
    request.scope["session"] = state
    return await provider.claims(request)


@router.get("/back")
def come_back(
    request: Request,
    claims: Annotated[single_sign_on.Claims, Depends(_claims)],
    session: Database,
    visitor: Visitor,
) -> Response:
    if request.session["link"] and visitor:
        single_sign_on.link(session, visitor, claims)
        response = go(request, root("/account"), "Single sign-on now opens this account.")
    else:
        user = single_sign_on.account_for(session, claims, request.session["invitation"])
        response = signed_in(request, session, user, request.session["next"])
    set_cookie(request, response, _COOKIE, "", 0)
    return response
