"""Responses: pages, redirects, downloads and refusals."""

import json
import logging
import re
from collections.abc import Callable, Hashable
from datetime import datetime
from typing import Any
from urllib.parse import quote, unquote

from fastapi import Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import HTMLResponse, JSONResponse, RedirectResponse
from jinja2 import Environment, FileSystemLoader, StrictUndefined
from sqlalchemy.exc import OperationalError
from starlette.exceptions import HTTPException

from tacroom import errors, notation
from tacroom.bundled import TEMPLATES
from tacroom.intake.reading import QuestionError
from tacroom.rules.mathematics import equation_markup
from tacroom.store.chain import BrokenTrailError
from tacroom.store.records import FIT, STUDIES, TRIAL, TUNING
from tacroom.toml_files import value_text
from tacroom.web import addresses
from tacroom.web.identity import browser_secret, csrf_token, set_cookie, set_secret
from tacroom.web.site import site_of
from tacroom.workflow.revisions import observation_text
from tacroom.workflow.screen import QUESTIONS, SECTIONS
from tacroom.workflow.sentences import sentence

_NOTICE = "tacroom_notice"
_STATUS = {
    errors.InputError: 422,
    errors.ConflictError: 409,
    errors.NotSignedInError: 401,
    errors.ForbiddenError: 403,
    errors.NotFoundError: 404,
    BrokenTrailError: 409,
}
_TITLES = {403: "Not for your role", 404: "Not found", 503: "The database is not available"}


_fragments: dict[Hashable, str] = {}


def _remembered(*key: Hashable, caller: Callable[[], str]) -> str:
    """`{% call remembered(…) %}` draws its body once for each key. The key must hold all that the body depends on."""
    if (html := _fragments.get(key)) is None:
        if len(_fragments) >= 200:
            _fragments.clear()
        html = _fragments[key] = caller()
    return html


templates = Environment(
    loader=FileSystemLoader(TEMPLATES),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)
templates.globals.update(
    to=addresses,
    mathematics=equation_markup,
    remembered=_remembered,
    questions=QUESTIONS,
    sections=SECTIONS,
    studies=STUDIES,
    FIT=FIT,
    TRIAL=TRIAL,
    TUNING=TUNING,
)
templates.filters.update(
    {name: getattr(notation, name) for name in ("figure", "exact", "plain", "percent", "listing", "year_spans")},
    sentence=sentence,
    as_choices=lambda names: [(name, name) for name in names],
    toml=lambda value: value if isinstance(value, str) else value_text(value),
    observation=observation_text,
    day=notation.day,
    when=datetime.fromisoformat,
    moment=notation.moment,
    compact_json=lambda data: json.dumps(data, separators=(",", ":"), allow_nan=False),
)


def is_htmx(request: Request) -> bool:
    return "hx-request" in request.headers


def page(request: Request, template: str, status: int = 200, **context: Any) -> HTMLResponse:
    site = site_of(request)
    notice = "" if is_htmx(request) else unquote(request.cookies.get(_NOTICE, ""))
    user = getattr(request.state, "user", None)
    shared = {"user": user, "csrf": csrf_token(request), "demo": site.demo, "notice": notice}
    response = HTMLResponse(templates.get_template(template).render(shared | context), status)
    if notice:
        set_cookie(request, response, _NOTICE, "", 0)
    if site.cookie not in request.cookies:
        set_secret(request, response, browser_secret(request))
    return response


def go(request: Request, address: str, notice: str = "") -> Response:
    """After a change. Forms are sent by htmx, so that a refusal leaves all that was typed in place."""
    response = Response(headers={"HX-Redirect": address}) if is_htmx(request) else RedirectResponse(address, 303)
    if notice:
        set_cookie(request, response, _NOTICE, quote(notice[:300]), 60)
    return response


def outdated(request: Request, error: errors.ConflictError) -> Response:
    """Say what changed, and have the page draw itself again from the records as they now are."""
    response = page(request, "parts/refusal.html", 409, message=str(error), changes=error.changes)
    response.headers["HX-Trigger"] = "outdated"
    return response


def download(content: bytes, filename: str, media_type: str = "application/octet-stream") -> Response:
    simple = re.sub(r"[^A-Za-z0-9._-]", "_", filename)
    disposition = f"attachment; filename=\"{simple}\"; filename*=UTF-8''{quote(filename, safe='')}"
    return Response(content, media_type=media_type, headers={"Content-Disposition": disposition})


def _status_and_message(error: Exception) -> tuple[int, str]:
    if isinstance(error, RequestValidationError):
        faults = (f"{'.'.join(map(str, fault['loc'][1:])) or 'body'}: {fault['msg']}." for fault in error.errors()[:5])
        return 422, " ".join(faults).encode(errors="replace").decode()
    if isinstance(error, HTTPException):
        return error.status_code, "There is no such page." if error.status_code == 404 else error.detail
    if isinstance(error, OperationalError):
        logging.getLogger("tacroom").error("The database failed: %s", error.orig)
        is_full = getattr(error.orig, "sqlstate", None) == "53100"
        cause = "The database's disk is full." if is_full else "The database cannot be reached."
        return 503, f"{cause} Try again shortly, and check the audit trail to see whether a change was saved."
    status = next(status for kind, status in _STATUS.items() if isinstance(error, kind))
    return status, str(error).encode(errors="replace").decode()


async def refusal(request: Request, error: Exception) -> Response:
    status, message = _status_and_message(error)
    changes = error.changes if isinstance(error, errors.ConflictError) else []
    path = request.scope["path"]
    if path.startswith("/api/v1") or path in ("/healthz", "/api/openapi.json"):
        body: dict[str, Any] = {"detail": message, "changes": changes}
        if isinstance(error, QuestionError):
            body |= {"detail": error.question, "option": error.option, "choices": error.choices}
        return JSONResponse(body, status, {"WWW-Authenticate": "Bearer"} if status == 401 else None)
    if status == 401 and request.method == "GET" and not is_htmx(request):
        wanted = quote(path) + (f"?{request.url.query}" if request.url.query else "")
        query = {"next": "" if wanted == "/" else addresses.root(wanted)}
        return RedirectResponse(addresses.with_query(addresses.root("/sign-in"), query), 303)
    request.state.user = None  # its session has closed
    template = "parts/refusal.html" if is_htmx(request) else "refusal.html"
    title = _TITLES.get(status, "That could not be done")
    return page(
        request,
        template,
        status,
        title=title,
        message=message,
        changes=changes,
        is_doubt=isinstance(error, errors.DoubtError),
    )
