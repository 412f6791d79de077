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
_COOKIE, _SECONDS = "tacroom_sso", 900


def _provider(request: Request) -> "Provider":
    if (provider := site_of(request).provider) is None:
        raise NotFoundError("Single sign-on is not set up here.")
    return provider


@router.post("")
async def leave(request: Request, form: Form) -> Response:
    state = {key: form[key][:1000] for key in ("next", "invitation", "link")} | {
        "browser": csrf_token(request)
    }
    request.scope["session"] = state
    response = go(
        request,
        await _provider(request).address(request, full_address(request, "/sign-in/sso/back")),
    )
    set_cookie(
        request, response, _COOKIE, urlsafe_b64encode(json.dumps(state).encode()).decode(), _SECONDS
    )
    return response


async def _claims(request: Request) -> single_sign_on.Claims:
    """It comes before the database among the route's needs, so that no connection waits for the provider."""
    provider = _provider(request)
    try:
        state: dict[str, Any] = json.loads(urlsafe_b64decode(request.cookies.get(_COOKIE, "")))
        is_ours = state["browser"] == csrf_token(request)  # and not planted by a neighbouring site
    except (ValueError, KeyError, TypeError):
        is_ours = False
    if not is_ours:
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
