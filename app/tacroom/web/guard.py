"""What applies to every request, before any route sees it."""

import logging
import secrets
import time
from collections.abc import Awaitable, Callable
from ipaddress import IPv6Address, ip_address

from starlette.datastructures import URL, Headers, MutableHeaders
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import HTMLResponse, PlainTextResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from tacroom.logs import log
from tacroom.web.addresses import PREFIX
from tacroom.web.site import Site

LARGEST_BODY = 2_000_000
LARGEST_UPLOAD = 42_000_000  # an index file and its file of errors
LARGEST_SPOOLED = 1_001_000_000
SPOOLED = ("/cpue/hauls", "/import")  # bodies sent to these go to disk as they arrive
_TOO_LARGE = (
    "That is too large. "
    "An index file may be 20 MB, haul records or a bundle 1 GB, and a rule 100 kB."
)
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data: blob:; "
    "font-src 'self'; connect-src 'self'; worker-src 'self'; form-action 'self'; "
    "base-uri 'none'; frame-ancestors 'none'"
)
_HEADERS = [
    (b"content-security-policy", _POLICY.encode()),
    (b"x-content-type-options", b"nosniff"),
    (b"referrer-policy", b"same-origin"),
]

Refusal = Callable[[Request, Exception], Awaitable[Response]]


def is_loopback(host: str) -> bool:
    try:
        address = ip_address(host)
    except ValueError:
        return host == "localhost"
    if isinstance(address, IPv6Address) and address.ipv4_mapped:
        return address.ipv4_mapped.is_loopback
    return address.is_loopback


def _client_host(scope: Scope) -> str | None:
    if not scope.get("client"):
        return None
    return str(scope["client"][0])


def _largest_body(path: str) -> int:
    if path.endswith(SPOOLED):
        return LARGEST_SPOOLED
    if path.endswith("/uploads"):
        return LARGEST_UPLOAD
    return LARGEST_BODY


class _Exchange:
    """Passes on one request's messages, limiting its body and adding to its response's headers."""

    def __init__(self, scope: Scope, receive: Receive, send: Send, prefix: str) -> None:
        self._receive = receive
        self._send = send
        self._prefix = prefix
        self._is_static = scope["path"].startswith("/static/")
        self._limit = _largest_body(scope["path"])
        self._declared = Headers(scope=scope).get("content-length", "")
        self._received = 0
        self.status = 0  # until the response has begun

    async def receive(self) -> Message:
        message = await self._receive()
        self._received += len(message.get("body", b""))
        declared = int(self._declared) if self._declared.isdecimal() else 0
        if max(self._received, declared) > self._limit:
            raise HTTPException(413, _TOO_LARGE)
        return message

    async def send(self, message: Message) -> None:
        if message["type"] == "http.response.start":
            self.status = message["status"]
            self._add_headers(message)
        await self._send(message)

    def _add_headers(self, message: Message) -> None:
        caching = b"no-cache" if self._is_static else b"no-store"
        message["headers"] = [*message.get("headers", []), *_HEADERS, (b"cache-control", caching)]
        # The router answers a slash too many with this status, and it knows nothing of a proxy.
        if self.status == 307:
            headers = MutableHeaders(scope=message)
            path = URL(headers["location"]).replace(scheme="", netloc="")
            headers["location"] = self._prefix + str(path)


class Guard:
    """Middleware that bars who may not connect, answers any failure, and logs each request."""

    def __init__(self, app: ASGIApp, site: Site, refusal: Refusal, barred_page: str) -> None:
        self.app = app
        self.site = site
        self.refusal = refusal
        self.barred_page = barred_page  # for a device in the room

    def _note_arrival(self, scope: Scope) -> None:
        """Even a request that is barred shows that the network lets other devices through."""
        device = _client_host(scope)
        if self.site.room and device and scope.get("server") and not is_loopback(device):
            self.site.room.note_arrival(device, reached=scope["server"][0])

    def _answer_if_barred(self, scope: Scope) -> Response | None:
        if self.site.room:
            # These need no list of hosts, so they work at whatever address the laptop has now.
            if scope["path"].startswith(("/join/", "/static/")):
                return None
            if not is_loopback(_client_host(scope) or ""):
                return HTMLResponse(self.barred_page, 403)
        # A web page elsewhere could otherwise point a name of its own at this machine.
        if self.site.local_only and not is_loopback(URL(scope=scope).hostname or ""):
            return PlainTextResponse("This server answers only as localhost or 127.0.0.1.", 403)
        return None

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self.app(scope, receive, send)
            return

        prefix = self.site.prefix
        PREFIX.set(prefix)
        # Some proxies take the prefix off, and some do not.
        if prefix and f"{scope['path']}/".startswith(f"{prefix}/"):
            scope["path"] = scope["path"].removeprefix(prefix) or "/"

        state = scope.setdefault("state", {})
        state["id"] = secrets.token_hex(6)  # by which a failure is found in the log
        exchange = _Exchange(scope, receive, send, prefix)
        started = time.perf_counter()
        try:
            self._note_arrival(scope)
            answer = self._answer_if_barred(scope) or self.app
            await answer(scope, exchange.receive, exchange.send)
        except ClientDisconnect:
            pass
        except Exception as error:
            if exchange.status:
                raise  # it is too late to send another response
            response = await self.refusal(Request(scope), error)
            await response(scope, exchange.receive, exchange.send)
        finally:
            _log_request(scope, exchange.status, started)


def _log_request(scope: Scope, status: int, started: float) -> None:
    """Log the route and not the address, which may hold an invitation's or a meeting's secret."""
    stock = None
    if status < 400:  # in a refused request it could be any text
        stock = scope.get("path_params", {}).get("stock")
    log(
        logging.WARNING if status == 429 else logging.INFO,
        "request",
        id=scope["state"]["id"],
        method=scope["method"],
        route=getattr(scope.get("route"), "path", None),
        stock=stock,
        status=status,
        milliseconds=round(1000 * (time.perf_counter() - started)),
        user=scope["state"].get("user_id"),
        client=_client_host(scope),
    )
