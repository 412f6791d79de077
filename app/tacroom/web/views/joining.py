"""How guests get to a meeting: its link and QR code, and the networks that the link can name."""

import sys
from dataclasses import dataclass, field
from urllib.parse import urlsplit

import segno
from starlette.requests import HTTPConnection

from tacroom.command_lines import command_line, where_to_type
from tacroom.networks import Network, room_addresses
from tacroom.web.guard import is_loopback
from tacroom.web.room import Room
from tacroom.web.site import full_address, site_of


@dataclass
class Joining:
    link: str  # empty while a room's server is on no network
    start_options: list[str]
    room: Room | None = None
    networks: list[Network] = field(default_factory=list)
    in_use: Network | None = None
    system: str = sys.platform  # whose firewall is explained

    @property
    def qr_code(self) -> str:
        return segno.make(self.link, error="m").svg_data_uri(scale=8, border=3, light="#fff")

    @property
    def is_for_this_computer_only(self) -> bool:
        return is_loopback(urlsplit(self.link).hostname or "")

    @property
    def room_command(self) -> str:
        return command_line("serve", *self.start_options, "--room")

    @property
    def doctor_command(self) -> str:
        return command_line("doctor", *self.start_options)

    @property
    def where_to_type(self) -> str:
        return where_to_type()

    @property
    def devices(self) -> int:
        """Count the other devices that have reached the address in the link."""
        if self.room is None or self.in_use is None:
            return 0
        return self.room.devices_at(self.in_use)

    @property
    def lost_adapter(self) -> str:
        """Name the adapter that the chair chose, if it is no longer connected."""
        if self.room is None or self.room.chosen is None or self.in_use is None:
            return ""
        if self.room.chosen.adapter == self.in_use.adapter:
            return ""
        return self.room.chosen.adapter


def joining(request: HTTPConnection, code: str) -> Joining:
    path = f"/join/{code}"
    site = site_of(request)
    room = site.room
    if room is None:
        return Joining(full_address(request, path), site.start_options)
    networks = room_addresses()
    in_use = room.in_use(networks)
    link = room.url(in_use) + path if in_use else ""
    return Joining(link, site.start_options, room, networks, in_use)
