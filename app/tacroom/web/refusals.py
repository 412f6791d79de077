"""What a person or a program is told when a request fails."""

import errno
import logging
from typing import Any
from urllib.parse import quote

import psycopg
from fastapi import Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse, RedirectResponse
from sqlalchemy.exc import DBAPIError
from sqlalchemy.exc import TimeoutError as PoolTimeoutError
from starlette.exceptions import HTTPException

from tacroom import errors
from tacroom.intake.reading import QuestionError
from tacroom.logs import log
from tacroom.store.chain import BrokenTrailError
from tacroom.web import addresses
from tacroom.web.rendering import is_htmx, page
from tacroom.web.site import site_of
from tacroom.web.workers import WorkerError

_FOR_PROGRAMS = ("/api/v1", "/api/openapi.json", "/healthz", "/readyz")
_STATUS = {
    errors.InputError: 422,
    errors.ConflictError: 409,
    errors.NotSignedInError: 401,
    errors.ForbiddenError: 403,
    errors.NotFoundError: 404,
    BrokenTrailError: 409,
    errors.ThrottledError: 429,
    WorkerError: 500,
}
_TITLES = {
    401: "Not signed in",
    403: "Not for your role",
    404: "Not found",
    503: "The database is not available",
}
DISK_FULL = "The server's disk is full. Ask the operator to make room."
_IN_DOUBT = "Check the audit trail to see whether a change was saved."
# After a failover, the old address may answer as a standby.
_AWAY = (psycopg.OperationalError, psycopg.errors.ReadOnlySqlTransaction, PoolTimeoutError)


def _causes(error: BaseException | None) -> list[BaseException]:
    return [error, *_causes(error.__cause__)] if error else []


def _status_and_message(request: Request, error: Exception) -> tuple[int, str]:
    if isinstance(error, RequestValidationError):
        faults = (
            f"{'.'.join(map(str, fault['loc'][1:])) or 'body'}: {fault['msg']}."
            for fault in error.errors()[:5]
        )
        return 422, " ".join(faults)
    if isinstance(error, errors.RefusalError):
        return next(status for kind, status in _STATUS.items() if isinstance(error, kind)), str(
            error
        )
    causes = _causes(error)
    is_away = any(isinstance(own, _AWAY) for own in causes)
    is_away |= isinstance(error, DBAPIError) and error.connection_invalidated
    is_full = any(
        isinstance(own, psycopg.errors.DiskFull) or getattr(own, "errno", 0) == errno.ENOSPC
        for own in causes
    )
    if is_full or (is_away and site_of(request).is_disk_full):
        log(logging.ERROR, "The disk is full")
        return 507, f"{DISK_FULL} {_IN_DOUBT}"
    if is_away:
        log(logging.ERROR, f"The database failed: {causes[-1]}")
        return 503, f"The database cannot be reached. Try again shortly. {_IN_DOUBT}"
    if isinstance(error, HTTPException):
        return (
            error.status_code,
            "There is no such page." if error.status_code == 404 else error.detail,
        )
    logging.getLogger("tacroom").error(
        "A request failed", exc_info=error, extra={"fields": {"id": request.state.id}}
    )
    return (
        500,
        f"Something went wrong in tacroom. {_IN_DOUBT} The log has the cause under {request.state.id}.",
    )


async def refusal(request: Request, error: Exception) -> Response:
    status, message = _status_and_message(request, error)
    message, path = message.encode(errors="replace").decode(), request.scope["path"]
    changes = error.changes if isinstance(error, errors.ConflictError) else []
    response: Response
    if path.startswith(_FOR_PROGRAMS):
        body: dict[str, Any] = {"detail": message, "changes": changes}
        if isinstance(error, QuestionError):
            body |= {"detail": error.question, "option": error.option, "choices": error.choices}
        response = JSONResponse(
            body, status, {"WWW-Authenticate": "Bearer"} if status == 401 else None
        )
    elif (
        status == 401
        and request.method == "GET"
        and not is_htmx(request)
        and not path.startswith("/sign-in")
    ):
        wanted = quote(path) + (f"?{request.url.query}" if request.url.query else "")
        query = {"next": "" if wanted == "/" else addresses.root(wanted)}
        response = RedirectResponse(addresses.with_query(addresses.root("/sign-in"), query), 303)
    else:
        request.state.user = None  # its session has closed
        template = "parts/refusal.html" if is_htmx(request) else "refusal.html"
        context = {"message": message, "changes": changes, "error": error}
        response = page(
            request,
            template,
            status,
            title=_TITLES.get(status, "That could not be done"),
            **context,
        )
    response.headers.update(getattr(error, "headers", None) or {})
    if isinstance(error, errors.ThrottledError):
        response.headers["Retry-After"] = str(error.seconds)
    return response
