"""Who is asking. Every route depends on one of the annotations in this file."""

import hmac
import secrets
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import suppress
from typing import Annotated

from fastapi import Depends, Path, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from sqlalchemy.orm import Session

from tacroom.errors import ForbiddenError, NotSignedInError
from tacroom.notation import FIRST_YEAR, LAST_YEAR
from tacroom.store.chain import sha256
from tacroom.store.database import open_session
from tacroom.store.models import User
from tacroom.web.addresses import root
from tacroom.web.forms.posted import Fields
from tacroom.web.guard import LARGEST_UPLOAD, SPOOLED
from tacroom.web.site import site_of
from tacroom.workflow.accounts.accounts import require_admin
from tacroom.workflow.accounts.credentials import SESSION_LIFE, holder_of
from tacroom.workflow.accounts.roles import require_role
from tacroom.workflow.meetings.meetings import MeetingAccess, meeting_access
from tacroom.workflow.stocks.access import StockAccess, stock_access


def _reads_body_first(request: Request) -> bool:
    """Say whether the body is to be held in memory before the route gets a connection."""
    if request.method == "GET":
        return False
    path = request.scope["path"]
    if path.endswith(SPOOLED):
        return False
    if path.endswith("/uploads"):
        # A stranger is refused before so large a body is read.
        return site_of(request).cookie in request.cookies or "authorization" in request.headers
    return True


async def _database(request: Request) -> AsyncIterator[Session]:
    site = site_of(request)
    if _reads_body_first(request):
        with suppress(RuntimeError):  # FastAPI has already read a form that the route declares
            await request.body()  # a slow upload must not hold a connection
    async with site.connections:
        session = open_session(site.engine)
        try:
            yield session
        finally:
            await run_in_threadpool(session.close)


Database = Annotated[Session, Depends(_database, scope="function")]


def browser_secret(request: Request) -> str:
    """Give the session's secret. Before sign-in it is a random one, for the forms' token alone."""
    if not hasattr(request.state, "secret"):
        sent = request.cookies.get(site_of(request).cookie)
        request.state.secret = sent or secrets.token_urlsafe(32)
    return str(request.state.secret)


def set_cookie(request: Request, response: Response, name: str, value: str, seconds: int) -> None:
    address = site_of(request).public_url or str(request.url)
    secure = address.startswith("https:")
    response.set_cookie(
        name, value, seconds, path=root() or "/", secure=secure, httponly=True, samesite="lax"
    )


def set_secret(request: Request, response: Response, secret: str) -> None:
    seconds = int(SESSION_LIFE.total_seconds())
    set_cookie(request, response, site_of(request).cookie, secret, seconds)


def client_of(request: Request) -> str:
    """Give the client's address, which behind a trusted proxy is that in X-Forwarded-For."""
    return request.client.host if request.client else ""


def csrf_token(request: Request) -> str:
    return sha256("csrf " + browser_secret(request))


def _is_from_our_page(request: Request, fields: Fields) -> bool:
    # Browsers send "none" for what the person did themselves, and scripts send no such header.
    origin = request.headers.get("sec-fetch-site", "same-origin")
    if origin not in ("same-origin", "none"):
        return False
    return hmac.compare_digest(fields["csrf"].encode(), csrf_token(request).encode())


async def _form(request: Request) -> AsyncIterator[Fields]:
    """This is the only way to read a page's form, so none is read without its token."""
    async with request.form(max_fields=50_000, max_part_size=LARGEST_UPLOAD) as form:
        fields = Fields(form.multi_items())
        if not _is_from_our_page(request, fields):
            raise ForbiddenError(
                "This form has expired, or came from another site. "
                "Copy your text, and reload the page."
            )
        yield fields


def _visitor(request: Request, session: Database) -> User | None:
    scheme, _, token = request.headers.get("authorization", "").partition(" ")
    is_api = request.scope["path"].startswith("/api/")
    if is_api and scheme.lower() == "bearer":
        user = holder_of(session, token.strip(), "token")
    elif is_api and request.method != "GET":
        user = None  # a cookie alone would let another site make changes
    else:
        user = holder_of(session, browser_secret(request), "session")
    request.state.user = user  # for the page's masthead
    request.state.user_id = user.id if user else None  # for the log, after the session has closed
    return user


Visitor = Annotated[User | None, Depends(_visitor)]


async def _user(request: Request, visitor: Visitor) -> User:
    if visitor is not None:
        return visitor
    if request.scope["path"].startswith("/api/v1"):
        raise NotSignedInError("Send a personal token as “Authorization: Bearer TOKEN”.")
    raise NotSignedInError("Sign in to go on.")


SignedIn = Annotated[User, Depends(_user)]


async def _admin(user: SignedIn) -> User:
    require_admin(user)
    return user


def _stock_access(stock: str, session: Database, user: SignedIn) -> StockAccess:
    return stock_access(session, user, stock)


Member = Annotated[StockAccess, Depends(_stock_access)]


def _holding(*roles: str) -> Callable[[StockAccess], Awaitable[StockAccess]]:
    """Make a dependency that refuses a member who has none of these roles."""

    async def check(access: Member) -> StockAccess:
        access.require(*roles)
        return access

    return check


Admin = Annotated[User, Depends(_admin)]
Scientist = Annotated[StockAccess, Depends(_holding("scientist"))]
Chair = Annotated[StockAccess, Depends(_holding("chair"))]
ChairOrScientist = Annotated[StockAccess, Depends(_holding("chair", "scientist"))]
ManagerOrScientist = Annotated[StockAccess, Depends(_holding("manager", "scientist"))]
Form = Annotated[Fields, Depends(_form, scope="function")]
Year = Annotated[int, Path(ge=FIRST_YEAR, le=LAST_YEAR)]
Serial = Annotated[int, Path(ge=1, lt=2**31)]
Skipped = Annotated[int, Query(ge=0, lt=2**31)]  # the items of a list before this page


def _meeting_access(meeting: Serial, session: Database, user: SignedIn) -> MeetingAccess:
    return meeting_access(session, user, meeting)


MeetingMember = Annotated[MeetingAccess, Depends(_meeting_access)]


async def _chairing(access: MeetingMember) -> MeetingAccess:
    require_role(access.roles, "chair")
    return access


MeetingChair = Annotated[MeetingAccess, Depends(_chairing)]
