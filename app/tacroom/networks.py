"""This computer's addresses on local networks, and which of them a phone is likeliest to reach.

Only the system's list of adapters is read, and nothing is sent. The default route would be a poor
guide: a room may have none, and a VPN takes it over.
"""

import re
import socket
from enum import Enum
from ipaddress import IPv4Address
from typing import NamedTuple

import psutil


class Kind(Enum):
    """What an adapter is for, from the likeliest to reach a room to the least likely."""

    HOTSPOT = "this computer's hotspot"
    WIFI = "Wi-Fi"
    ORDINARY = "cable or Wi-Fi"
    NO_ROUTER = "no router has given it an address"
    MOBILE = "mobile data or Bluetooth"
    VPN = "a VPN"
    VIRTUAL = "for virtual machines or containers"


class Network(NamedTuple):
    adapter: str  # as the system names it
    address: str
    kind: Kind

    @property
    def is_for_phones(self) -> bool:
        return self.kind in (Kind.HOTSPOT, Kind.WIFI, Kind.ORDINARY)


# Windows translates adapters' names, and calls many just "Ethernet 2". So the maker's part of the
# hardware address is looked at too.
_VIRTUAL_MAKERS = (
    *("00:50:56", "00:0c:29", "00:05:69", "00:1c:14"),  # VMware
    *("0a:00:27", "08:00:27"),  # VirtualBox
    *("00:15:5d", "00:03:ff"),  # Hyper-V and WSL
    "00:1c:42",  # Parallels
    "02:00:4c:4f:4f:50",  # Microsoft's loopback adapter
)
_VPN_MAKERS = (
    "00:ff",  # TAP-Windows, as under OpenVPN
    "00:05:9a",  # Cisco
    "00:09:0f",  # Fortinet
    "02:50:41",  # GlobalProtect
)
_VIRTUAL_NAME = re.compile(
    r"vmware|vmnet|virtualbox|vbox|hyper-v|wsl|default switch|docker|podman|loopback"
    r"|^(br-[0-9a-f]{12}|veth(?!ernet)|virbr|lx[cd]br|incusbr|cni|vnic|vmenet|bridge1\d\d)"
)
_VPN_NAME = re.compile(
    r"vpn|wireguard|wintun|tailscale|zerotier|hamachi|nordlynx|anyconnect|forti|zscaler|warp"
    r"|^(u?tun|tap|wg|ppp|ipsec|zt|cscotun|gpd)"
)
_MOBILE_NAME = re.compile(r"bluetooth|cellul|celular|mobilfunk|^(ww|bnep)")
_WIFI_NAME = re.compile(
    r"wi-?fi|wlan|wireless|drahtlos|draadlo|trådlös|trådløs|sans fil|inalámbrica|sem fio"
    r"|беспровод|无线|ワイヤレス|무선|^wl"
)
# What a computer calls itself when it shares its connection: Windows, then Linux.
_HOTSPOT_ADDRESSES = ("192.168.137.1", "10.42.0.1")
_MAC_HOTSPOT_ADDRESS = "192.168.2.1"
_VIRTUALBOX_ADDRESS = "192.168.56.1"


def _kind_of(adapter: str, hardware: str, address: str, netmask: str | None) -> Kind:
    name = adapter.casefold()
    # macOS gives the same names to its hotspot and to its virtual machines' networks.
    if name.startswith("bridge") and address == _MAC_HOTSPOT_ADDRESS:
        return Kind.HOTSPOT
    if _VIRTUAL_NAME.search(name) or hardware.startswith(_VIRTUAL_MAKERS):
        return Kind.VIRTUAL
    if address == _VIRTUALBOX_ADDRESS:
        return Kind.VIRTUAL
    if _MOBILE_NAME.search(name):
        return Kind.MOBILE
    if _VPN_NAME.search(name) or hardware.startswith(_VPN_MAKERS):
        return Kind.VPN
    # A tunnel can have any name, but it has no hardware, or no neighbours.
    if not hardware.strip("0:") or netmask == "255.255.255.255":
        return Kind.VPN
    if IPv4Address(address).is_link_local:
        return Kind.NO_ROUTER
    if address in _HOTSPOT_ADDRESSES:
        return Kind.HOTSPOT
    if _WIFI_NAME.search(name):
        return Kind.WIFI
    return Kind.ORDINARY


def room_addresses() -> list[Network]:
    """List this computer's addresses as they are now, with the likeliest for a room first."""
    states = psutil.net_if_stats()
    networks = []
    for adapter, assignments in psutil.net_if_addrs().items():
        if adapter not in states or not states[adapter].isup:
            continue
        hardware = ""
        for assignment in assignments:
            if assignment.family == psutil.AF_LINK:
                hardware = assignment.address.lower().replace("-", ":")
        for assignment in assignments:
            if assignment.family != socket.AF_INET:
                continue
            parsed = IPv4Address(assignment.address)
            if parsed.is_loopback or parsed.is_unspecified:
                continue
            kind = _kind_of(adapter, hardware, assignment.address, assignment.netmask)
            networks.append(Network(adapter, assignment.address, kind))
    ranking = list(Kind)
    networks.sort(key=lambda network: (ranking.index(network.kind), network.adapter))
    return networks
