"""Running the application under uvicorn."""

import mimetypes
import socket
from ipaddress import ip_address
from typing import Any

import psutil
import uvicorn

from tacroom.web.app import create_app
from tacroom.web.read_ahead import reading_ahead
from tacroom.web.site import Site


def room_addresses() -> list[str]:
    """This machine's addresses on local networks. Those of containers and virtual machines come last."""
    states = psutil.net_if_stats()
    found = [
        (
            name.lower().startswith(
                ("docker", "br-", "veth", "virbr", "vmnet", "vbox", "tun", "utun")
            ),
            own.address,
        )
        for name, addresses in psutil.net_if_addrs().items()
        for own in addresses
        if own.family == socket.AF_INET and name in states and states[name].isup
        if not ip_address(own.address).is_loopback
    ]
    return [
        address
        for _, address in sorted(
            found, key=lambda pair: (pair[0], ip_address(pair[1]).is_link_local)
        )
    ]


def run(site: Site, listener: socket.socket) -> None:
    # Windows' registry may call these plain text, which a browser will not run.
    for ending, kind in {
        ".js": "text/javascript",
        ".css": "text/css",
        ".svg": "image/svg+xml",
    }.items():
        mimetypes.add_type(kind, ending)
    app = create_app(site)

    class Server(uvicorn.Server):
        async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
            app.state.hub.stop()  # uvicorn waits for open responses, and a stream never ends by itself
            app.state.workers.stop()
            await super().shutdown(sockets)

    # The guard logs requests, since uvicorn's access log would show the secrets in invitation and meeting links.
    options: Any = {
        "log_config": None,
        "access_log": False,
        "server_header": False,
        "timeout_graceful_shutdown": 5,
    }
    with reading_ahead(site):
        Server(uvicorn.Config(app, proxy_headers=not site.room_urls, **options)).run([listener])
