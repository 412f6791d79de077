"""Running the application under uvicorn."""

import mimetypes
import socket
from ipaddress import ip_address
from typing import NamedTuple

import psutil
import uvicorn

from tacroom.web.app import create_app
from tacroom.web.read_ahead import reading_ahead
from tacroom.web.site import Site

# Containers, virtual machines and tunnels give their network interfaces names that begin so.
_VIRTUAL = ("docker", "br-", "veth", "virbr", "vmnet", "vbox", "tun", "utun")


class _NetworkAddress(NamedTuple):
    address: str
    is_virtual: bool
    is_link_local: bool  # as when no router has given it out


def room_addresses() -> list[str]:
    """List this machine's addresses on local networks, with the likeliest for a room first."""
    states = psutil.net_if_stats()
    candidates = []
    for name, assignments in psutil.net_if_addrs().items():
        if name not in states or not states[name].isup:
            continue
        is_virtual = name.lower().startswith(_VIRTUAL)
        for assignment in assignments:
            if assignment.family != socket.AF_INET:
                continue
            parsed = ip_address(assignment.address)
            if parsed.is_loopback:
                continue
            candidates.append(_NetworkAddress(assignment.address, is_virtual, parsed.is_link_local))
    candidates.sort(key=lambda candidate: (candidate.is_virtual, candidate.is_link_local))
    return [candidate.address for candidate in candidates]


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
        proxy_headers=not site.room_urls,
        log_config=None,
        # The guard logs requests. This log would show the secrets in invitation and meeting links.
        access_log=False,
        server_header=False,
        timeout_graceful_shutdown=5,
    )
    with reading_ahead(site):
        Server(config).run([listener])
