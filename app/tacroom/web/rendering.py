"""Responses: pages, redirects and downloads."""

import json
import re
from collections.abc import Callable, Hashable, Iterable
from datetime import datetime
from typing import Any
from urllib.parse import quote, unquote

from fastapi import Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse, StreamingResponse
from jinja2 import Environment, FileSystemLoader, StrictUndefined

from tacroom import errors, notation
from tacroom.bundled import TEMPLATES
from tacroom.recent import Recent
from tacroom.rules.mathematics import equation_markup
from tacroom.store.records import FIT, STUDIES, TRIAL, TUNING
from tacroom.toml_files import value_text
from tacroom.web import addresses
from tacroom.web.identity import browser_secret, csrf_token, set_cookie, set_secret
from tacroom.web.site import site_of
from tacroom.workflow.meetings.minutes import proceedings
from tacroom.workflow.series.revisions import observation_text
from tacroom.workflow.stocks.sentences import sentence, verdict_grounds

_NOTICE = "tacroom_notice"


_fragments = Recent[str](20_000_000, len)


def _remembered(*key: Hashable, caller: Callable[[], str]) -> str:
    """`{% call remembered(…) %}` draws its body once for each key. The key must hold all that the body depends on."""
    return _fragments.kept((addresses.root(), *key), caller)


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
    proceedings=proceedings,
    studies=STUDIES,
    FIT=FIT,
    TRIAL=TRIAL,
    TUNING=TUNING,
)
templates.filters.update(
    {
        name: getattr(notation, name)
        for name in ("figure", "exact", "plain", "percent", "listing", "year_spans")
    },
    sentence=sentence,
    verdict_grounds=verdict_grounds,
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
    shared = {
        "user": user,
        "csrf": csrf_token(request),
        "demo": site.demo,
        "provider": site.provider,
        "notice": notice,
    }
    response = HTMLResponse(templates.get_template(template).render(shared | context), status)
    if notice:
        set_cookie(request, response, _NOTICE, "", 0)
    if site.cookie not in request.cookies:
        set_secret(request, response, browser_secret(request))
    return response


def go(request: Request, address: str, notice: str = "") -> Response:
    """After a change. Forms are sent by htmx, so that a refusal leaves all that was typed in place."""
    response = (
        Response(headers={"HX-Redirect": address})
        if is_htmx(request)
        else RedirectResponse(address, 303)
    )
    if notice:
        set_cookie(request, response, _NOTICE, quote(notice[:300]), 60)
    return response


def outdated(request: Request, error: errors.ConflictError) -> Response:
    """Say what changed, and have the page draw itself again from the records as they now are."""
    response = page(
        request, "parts/refusal.html", 409, message=str(error), changes=error.changes, error=error
    )
    response.headers["HX-Trigger"] = "outdated"
    return response


def download(
    content: bytes | Iterable[bytes], filename: str, media_type: str = "application/octet-stream"
) -> Response:
    """Pieces are sent as they are made, after the request's database session has closed."""
    simple = re.sub(r"[^A-Za-z0-9._-]", "_", filename)
    headers = {
        "Content-Disposition": f"attachment; filename=\"{simple}\"; filename*=UTF-8''{quote(filename, safe='')}"
    }
    if isinstance(content, bytes):
        return Response(content, 200, headers, media_type)
    return StreamingResponse(content, 200, headers, media_type)
