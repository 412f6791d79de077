"""Responses that wait for a worker. They run after the route has given back its thread and its connection."""

import json
from collections.abc import AsyncIterator
from contextlib import aclosing

from fastapi import Request, Response
from fastapi.responses import StreamingResponse

from tacroom.web.rendering import is_htmx
from tacroom.web.review_view import ReviewView
from tacroom.web.slow_parts import SlowPart

SCRIPTS_COOKIE = "tacroom_scripts"  # set by static/js/awaited.js


def progress_stream(request: Request, part: SlowPart, is_chair: bool) -> Response:
    """One line of JSON for each step: a number for the share that is done, and at last a string of HTML."""

    async def lines() -> AsyncIterator[str]:
        async with aclosing(part.progress(request.app.state.workers, is_chair)) as steps:
            async for step in steps:
                yield json.dumps(step) + "\n"

    return StreamingResponse(lines(), media_type="application/x-ndjson", headers={"X-Accel-Buffering": "no"})


def whole_without_scripts(request: Request, page: Response, view: ReviewView, is_chair: bool) -> Response:
    """A browser that runs no script cannot fetch the slow parts afterwards, so its page waits for them."""
    if is_htmx(request) or SCRIPTS_COOKIE in request.cookies or not view.slow.all:
        return page

    async def filled() -> AsyncIterator[str]:
        html = bytes(page.body).decode()
        for part in view.slow.all:
            async with aclosing(part.progress(request.app.state.workers, is_chair)) as steps:
                async for step in steps:
                    if isinstance(step, str):
                        html = html.replace(part.placeholder, step)
        yield html

    # A stream is cancelled when its reader goes away, and that drops the work.
    response = StreamingResponse(filled())
    response.raw_headers = [header for header in page.raw_headers if header[0] != b"content-length"]
    return response
