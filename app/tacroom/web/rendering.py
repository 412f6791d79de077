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
from tacroom.store.entries.studies import FitRun, TrialRun, TuningRun
from tacroom.web import addresses
from tacroom.web.identity import browser_secret, csrf_token, set_cookie, set_secret
from tacroom.web.site import site_of
from tacroom.workflow.meetings.minutes import proceedings
from tacroom.workflow.series.revisions import observation_text

_NOTICE = "tacroom_notice"  # the cookie that carries a message across a redirect
_fragments = Recent[str](20_000_000, len)


def _remembered(*key: Hashable, caller: Callable[[], str]) -> str:
    """`{% call remembered(…) %}` draws its body once for each key.

    The key must hold all that the body depends on.
    """
    return _fragments.kept((addresses.root(), *key), caller)


def _as_choices(names: Iterable[str]) -> list[tuple[str, str]]:
    """Make options for a select, each with its name as both value and label."""
    return [(name, name) for name in names]


def _compact_json(data: object) -> str:
    return json.dumps(data, separators=(",", ":"), allow_nan=False)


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
    FIT=FitRun.KIND,
    TRIAL=TrialRun.KIND,
    TUNING=TuningRun.KIND,
)
templates.filters.update(
    figure=notation.figure,
    exact=notation.exact,
    plain=notation.plain,
    percent=notation.percent,
    listing=notation.listing,
    year_spans=notation.year_spans,
    as_choices=_as_choices,
    observation=observation_text,
    day=notation.day,
    when=datetime.fromisoformat,
    moment=notation.moment,
    compact_json=_compact_json,
)


def is_htmx(request: Request) -> bool:
    return "hx-request" in request.headers


def page(
    request: Request, template: str, status: int = 200, takes_notice: bool = True, **context: Any
) -> HTMLResponse:
    """Render a template, with the names that every page may use."""
    site = site_of(request)
    notice = ""
    if takes_notice and not is_htmx(request):  # only a whole page has a place for it
        notice = unquote(request.cookies.get(_NOTICE, ""))
    shared = {
        "user": getattr(request.state, "user", None),
        "csrf": csrf_token(request),
        "demo": site.demo,
        "provider": site.provider,
        "notice": notice,
    }
    html = templates.get_template(template).render(shared | context)
    response = HTMLResponse(html, status)
    if notice:
        set_cookie(request, response, _NOTICE, "", 0)
    if site.cookie not in request.cookies:
        set_secret(request, response, browser_secret(request))
    return response


def go(request: Request, address: str, notice: str = "") -> Response:
    """Send the browser to a page after a change, with a notice to show there.

    Forms are sent by htmx, so that a refusal leaves all that was typed in place.
    """
    if is_htmx(request):
        response = Response(headers={"HX-Redirect": address})
    else:
        response = RedirectResponse(address, 303)
    if notice:
        set_cookie(request, response, _NOTICE, quote(notice[:300]), 60)
    return response


def outdated(request: Request, error: errors.ConflictError) -> Response:
    """Say what changed, and have the page draw itself again from the latest records."""
    response = page(
        request, "parts/refusal.html", 409, message=str(error), changes=error.changes, error=error
    )
    response.headers["HX-Trigger"] = "outdated"
    return response


def download(
    content: bytes | Iterable[bytes], filename: str, media_type: str = "application/octet-stream"
) -> Response:
    """Pieces are sent as they are made, after the request's database session has closed."""
    # Older programs read only the first name, which must be ASCII.
    simple = re.sub(r"[^A-Za-z0-9._-]", "_", filename)
    encoded = quote(filename, safe="")
    disposition = f"attachment; filename=\"{simple}\"; filename*=UTF-8''{encoded}"
    headers = {"Content-Disposition": disposition}
    if isinstance(content, bytes):
        return Response(content, 200, headers, media_type)
    return StreamingResponse(content, 200, headers, media_type)
