"""Running the application under uvicorn."""

import asyncio
import mimetypes
import socket
import sys

import uvicorn

from tacroom.web import windows_loop
from tacroom.web.app import create_app
from tacroom.web.read_ahead import reading_ahead
from tacroom.web.site import Site


def run(site: Site, listener: socket.socket) -> None:
    # Windows' registry may call these plain text, which a browser will not run.
    mimetypes.add_type("text/javascript", ".js")
    mimetypes.add_type("text/css", ".css")
    mimetypes.add_type("image/svg+xml", ".svg")
    app = create_app(site)

    class Server(uvicorn.Server):
        async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
            # uvicorn waits for open responses, and a stream never ends by itself.
            app.state.hub.stop()
            app.state.workers.stop()
            await super().shutdown(sockets)

    config = uvicorn.Config(
        app,
        # In a room there is no proxy, and anyone could claim to be the chair's computer.
        proxy_headers=site.room is None,
        log_config=None,
        # The guard logs requests. This log would show the secrets in invitation and meeting links.
        access_log=False,
        server_header=False,
        timeout_graceful_shutdown=5,
    )
    with reading_ahead(site):
        if sys.platform == "win32":
            listener = windows_loop.QuietListener(fileno=listener.detach())
            with asyncio.Runner(loop_factory=windows_loop.new_loop) as runner:
                runner.run(Server(config).serve([listener]))
        else:
            Server(config).run([listener])
