"""What applies to every request, before any route sees it."""

import logging
import secrets
import time
from collections.abc import Awaitable, Callable
from ipaddress import ip_address

from starlette.datastructures import URL, Headers, MutableHeaders
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import PlainTextResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from tacroom.logs import log
from tacroom.web.addresses import PREFIX
from tacroom.web.site import Site

LARGEST_BODY = 2_000_000
LARGEST_UPLOAD = 42_000_000  # an index file and its file of errors
SPOOLED, LARGEST_SPOOLED = (
    ("/cpue/hauls", "/import"),
    1_001_000_000,
)  # these go to disk as they arrive
_TOO_LARGE = "That is too large. An index file may be 20 MB, haul records or a bundle 1 GB, and a rule 100 kB."
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data: blob:; font-src 'self'; "
    "connect-src 'self'; worker-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)
_HEADERS = [
    (b"content-security-policy", _POLICY.encode()),
    (b"x-content-type-options", b"nosniff"),
    (b"referrer-policy", b"same-origin"),
]


def is_loopback(host: str) -> bool:
    try:
        address = ip_address(host)
    except ValueError:
        return host == "localhost"
    return (getattr(address, "ipv4_mapped", None) or address).is_loopback


class Guard:
    def __init__(
        self, app: ASGIApp, site: Site, refusal: Callable[[Request, Exception], Awaitable[Response]]
    ) -> None:
        self.app, self.site, self.refusal = app, site, refusal

    def _barred(self, scope: Scope) -> str | None:
        if self.site.room_urls and scope["path"].startswith(("/join/", "/static/")):
            return None
        if self.site.room_urls and not is_loopback((scope.get("client") or ("",))[0]):
            return "Use the meeting's link or QR code. Everything else is open only on the chair's own computer."
        # A web page elsewhere could otherwise point a name of its own at this machine.
        if self.site.local_only and not is_loopback(URL(scope=scope).hostname or ""):
            return "This server answers only as localhost or 127.0.0.1."
        return None

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self.app(scope, receive, send)
        PREFIX.set(prefix := self.site.prefix)
        if prefix and f"{scope['path']}/".startswith(
            f"{prefix}/"
        ):  # some proxies take it off, and some do not
            scope["path"] = scope["path"].removeprefix(prefix) or "/"
        limit = LARGEST_UPLOAD if scope["path"].endswith("/uploads") else LARGEST_BODY
        limit = LARGEST_SPOOLED if scope["path"].endswith(SPOOLED) else limit
        declared = Headers(scope=scope).get("content-length", "")
        caching = b"no-cache" if scope["path"].startswith("/static/") else b"no-store"
        received, status, started = 0, 0, time.perf_counter()
        state = scope.setdefault("state", {})
        state["id"] = secrets.token_hex(6)

        async def limited() -> Message:
            nonlocal received
            message = await receive()
            received += len(message.get("body", b""))
            if max(received, int(declared) if declared.isdecimal() else 0) > limit:
                raise HTTPException(413, _TOO_LARGE)
            return message

        async def with_headers(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                message["headers"] = [
                    *message.get("headers", []),
                    *_HEADERS,
                    (b"cache-control", caching),
                ]
                if (
                    message["status"] == 307
                ):  # the router's, from a slash too many. It knows nothing of a proxy
                    headers = MutableHeaders(scope=message)
                    headers["location"] = prefix + str(
                        URL(headers["location"]).replace(scheme="", netloc="")
                    )
            await send(message)

        try:
            barred = self._barred(scope)
            await (PlainTextResponse(barred, 403) if barred else self.app)(
                scope, limited, with_headers
            )
        except ClientDisconnect:
            pass
        except Exception as error:
            if status:
                raise
            await (await self.refusal(Request(scope), error))(scope, limited, with_headers)
        finally:
            _log_request(scope, status, started)
        return None


def _log_request(scope: Scope, status: int, started: float) -> None:
    """By its route and not its address, which may hold an invitation's or a meeting's secret."""
    route, state = getattr(scope.get("route"), "path", None), scope["state"]
    log(
        logging.WARNING if status == 429 else logging.INFO,
        "request",
        id=state["id"],
        method=scope["method"],
        route=route,
        stock=scope.get("path_params", {}).get("stock") if status < 400 else None,
        status=status,
        milliseconds=round(1000 * (time.perf_counter() - started)),
        user=state.get("user_id"),
        client=(scope.get("client") or [None])[0],
    )
