"""Responses that wait for a worker.

They run after the route has given back its thread and its database connection.
"""

import json
from collections.abc import AsyncIterator
from contextlib import aclosing

from fastapi import Request, Response
from fastapi.responses import StreamingResponse
from starlette.types import Receive, Scope, Send

from tacroom.web.rendering import download, is_htmx
from tacroom.web.views.review import ReviewView
from tacroom.web.views.slow_parts import SlowPart
from tacroom.web.workers import PROGRESS_SECONDS, Task

SCRIPTS_COOKIE = "tacroom_scripts"  # set by static/js/awaited.js


class AwaitedDownload(Response):
    """A file that a worker makes. Nothing is sent before, so that a refusal can take its place."""

    def __init__(self, task: Task, filename: str, is_chair: bool) -> None:
        super().__init__()
        self.task = task
        self.filename = filename
        self.is_chair = is_chair

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        request = Request(scope, receive)
        with request.app.state.workers.waiting_for(self.task, self.is_chair) as job:
            while not await job.has_ended(within=PROGRESS_SECONDS):
                if await request.is_disconnected():
                    return
        response = download(job.outcome.result(), self.filename)
        await response(scope, receive, send)


def progress_stream(request: Request, part: SlowPart, is_chair: bool) -> Response:
    """Send a line of JSON for each step: the share that is done, and at last a string of HTML."""

    async def lines() -> AsyncIterator[str]:
        async with aclosing(part.progress(request.app.state.workers, is_chair)) as steps:
            async for step in steps:
                yield json.dumps(step) + "\n"

    return StreamingResponse(
        lines(), media_type="application/x-ndjson", headers={"X-Accel-Buffering": "no"}
    )


def whole_without_scripts(
    request: Request, page: Response, view: ReviewView, is_chair: bool
) -> Response:
    """Fill in the slow parts for a browser that runs no script, and so cannot fetch them later."""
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
    response.raw_headers = [
        (name, content) for name, content in page.raw_headers if name != b"content-length"
    ]
    return response
