"""Checks of the port and the addresses. They ask this computer's system, and send nothing."""

import errno
import socket
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from tacroom.cli.doctor.findings import Finding

_EVERY_ADDRESS = ("0.0.0.0", "::")


class _Holder(NamedTuple):
    name: str
    pid: int
    address: str
    is_tacroom: bool


def _starts_tacroom(words: list[str]) -> bool:
    if "serve" not in words:
        return False
    program = words[: words.index("serve")]
    return any("tacroom" in word for word in program)


def _holder_of(port: int) -> _Holder | None:
    """Ask each process, since macOS lists all connections at once only for an administrator."""
    import psutil

    for process in psutil.process_iter():
        with suppress(psutil.Error, OSError):
            for connection in process.net_connections("tcp"):
                if connection.status != psutil.CONN_LISTEN or connection.laddr.port != port:
                    continue
                words = []
                with suppress(psutil.Error):
                    words = process.cmdline()  # never printed: it may hold a password
                is_tacroom = _starts_tacroom(words)
                return _Holder(process.name(), process.pid, connection.laddr.ip, is_tacroom)
    return None


def _refusal_of(port: int) -> OSError | None:
    try:
        # Listening on any other address would make a firewall ask its question.
        socket.create_server(("127.0.0.1", port)).close()
    except OSError as error:
        return error
    return None


def port_in_use(port: int) -> Iterator[Finding]:
    another = "start tacroom with another --port."
    holder = _holder_of(port)
    if holder and holder.is_tacroom:
        reach = f"at {holder.address} only, so without --room"
        if holder.address in _EVERY_ADDRESS:
            reach = "on every network"
        yield Finding("Port", "ok", f"{port} is tacroom's own (process {holder.pid}), {reach}")
    elif holder:
        found = f"{port} is held by {holder.name} (process {holder.pid})"
        yield Finding("Port", "fault", found, f"Close that program, or {another}")
    elif (refusal := _refusal_of(port)) is None:
        yield Finding("Port", "ok", f"{port} is free")
    elif refusal.errno == errno.EADDRINUSE:
        found = f"{port} is held by a program of the system or of another user"
        yield Finding("Port", "fault", found, f"Unless that is tacroom, {another}")
    else:
        found = f"{port} is reserved or forbidden: {refusal.strerror}"
        yield Finding("Port", "fault", found, another.capitalize())


def _firewall_advice(port: int) -> str:
    if sys.platform == "win32":
        # A virtual environment's python.exe only starts the real one, which the firewall sees.
        program = Path(sys.base_prefix) / "python.exe"
        return (
            f"For phones, let in TCP port {port} on public and private networks, and remove any "
            f"inbound rule that blocks {program}"
        )
    return f"For phones, a firewall must let in TCP port {port}."


def addresses(port: int) -> Iterator[Finding]:
    from tacroom.networks import room_addresses

    networks = room_addresses()
    lines = []
    for network in networks:
        lines.append(f"{network.address}  {network.adapter} ({network.kind.value})")
    lines.append(f"The firewall was not tested. {_firewall_advice(port)}")
    if networks and networks[0].is_for_phones:
        found = f"With --room, the QR code first names {networks[0].address}"
        yield Finding("Network", "ok", found, details=lines)
    else:
        found = "This computer seems to be on no network that phones can reach"
        fix = "For a meeting with phones, join the room's Wi-Fi or a phone's hotspot."
        yield Finding("Network", "warning", found, fix, lines)
