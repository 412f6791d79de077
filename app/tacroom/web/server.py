"""Running the application under uvicorn."""

import socket

import uvicorn

from tacroom.web.app import create_app
from tacroom.web.site import Site


def run(site: Site, listener: socket.socket) -> None:
    # No access log: invitation and meeting links are secrets, and they are in the address.
    config = uvicorn.Config(create_app(site), log_level="warning", access_log=False, timeout_graceful_shutdown=5)
    uvicorn.Server(config).run([listener])
