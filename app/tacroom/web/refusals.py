"""What a person or a program is told when a request fails."""

import errno
import logging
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


def _causes(error: BaseException) -> list[BaseException]:
    """List the error, then what caused it, and so on to the first cause."""
    causes = [error]
    while causes[-1].__cause__:
        causes.append(causes[-1].__cause__)
    return causes


def _is_database_away(error: Exception) -> bool:
    if isinstance(error, DBAPIError) and error.connection_invalidated:
        return True
    return any(isinstance(cause, _AWAY) for cause in _causes(error))


def _is_from_full_disk(error: Exception) -> bool:
    for cause in _causes(error):
        if isinstance(cause, psycopg.errors.DiskFull):
            return True
        if getattr(cause, "errno", 0) == errno.ENOSPC:
            return True
    return False


def _validation_message(error: RequestValidationError) -> str:
    sentences = []
    for fault in error.errors()[:5]:
        # The first part says only whether the field is in the path, the query or the body.
        field = ".".join(str(part) for part in fault["loc"][1:])
        sentences.append(f"{field or 'body'}: {fault['msg']}.")
    return " ".join(sentences)


def _status_and_message(request: Request, error: Exception) -> tuple[int, str]:
    if isinstance(error, RequestValidationError):
        return 422, _validation_message(error)
    for kind, status in _STATUS.items():
        if isinstance(error, kind):
            return status, str(error)

    is_away = _is_database_away(error)
    # A full disk can stop PostgreSQL before it has said why.
    if _is_from_full_disk(error) or (is_away and site_of(request).is_disk_full):
        log(logging.ERROR, "The disk is full")
        return 507, f"{DISK_FULL} {_IN_DOUBT}"
    if is_away:
        log(logging.ERROR, f"The database failed: {_causes(error)[-1]}")
        return 503, f"The database cannot be reached. Try again shortly. {_IN_DOUBT}"

    if isinstance(error, HTTPException):
        if error.status_code == 404:
            return 404, "There is no such page."
        return error.status_code, error.detail

    request_id = request.state.id
    logging.getLogger("tacroom").error(
        "A request failed", exc_info=error, extra={"fields": {"id": request_id}}
    )
    advice = f"{_IN_DOUBT} The log has the cause under {request_id}."
    return 500, f"Something went wrong in tacroom. {advice}"


def _changes(error: Exception) -> list[str]:
    if isinstance(error, errors.ConflictError):
        return error.changes
    return []


def _as_json(error: Exception, status: int, message: str) -> Response:
    body: dict[str, object] = {"detail": message, "changes": _changes(error)}
    if isinstance(error, QuestionError):
        body.update(detail=error.question, option=error.option, choices=error.choices)
    response = JSONResponse(body, status)
    if status == 401:
        response.headers["WWW-Authenticate"] = "Bearer"
    return response


def _can_return_after_sign_in(request: Request) -> bool:
    if request.method != "GET" or is_htmx(request):
        return False
    return not request.scope["path"].startswith("/sign-in")


def _redirect_to_sign_in(request: Request) -> Response:
    wanted = quote(request.scope["path"])
    if request.url.query:
        wanted += f"?{request.url.query}"
    sign_in = addresses.root("/sign-in")
    if wanted != "/":
        sign_in = addresses.with_query(sign_in, {"next": addresses.root(wanted)})
    return RedirectResponse(sign_in, 303)


def _as_page(request: Request, error: Exception, status: int, message: str) -> Response:
    request.state.user = None  # its database session has closed
    template = "parts/refusal.html" if is_htmx(request) else "refusal.html"
    title = _TITLES.get(status, "That could not be done")
    changes = _changes(error)
    return page(
        request,
        template,
        status,
        title=title,
        message=message,
        changes=changes,
        error=error,
        is_guest=request.scope["path"].startswith("/join/"),
    )


async def refusal(request: Request, error: Exception) -> Response:
    """Answer any error in the form that whoever asked can read."""
    status, message = _status_and_message(request, error)
    # The message may quote input that is not valid Unicode.
    message = message.encode(errors="replace").decode()

    if request.scope["path"].startswith(_FOR_PROGRAMS):
        response = _as_json(error, status, message)
    elif status == 401 and _can_return_after_sign_in(request):
        response = _redirect_to_sign_in(request)
    else:
        response = _as_page(request, error, status, message)

    response.headers.update(getattr(error, "headers", None) or {})
    if isinstance(error, errors.ThrottledError):
        response.headers["Retry-After"] = str(error.seconds)
    return response
