"""Made-up network adapters, in the form that psutil lists them."""

import socket
from types import SimpleNamespace
from typing import NamedTuple

import psutil


class Adapter(NamedTuple):
    name: str
    address: str
    hardware: str | None = "A4-C3-F0-11-22-33"
    netmask: str = "255.255.255.0"
    is_up: bool = True


WIFI = Adapter("Wi-Fi", "192.0.2.10")
CABLE = Adapter("Ethernet", "198.51.100.10")
VMWARE = Adapter("VMware Network Adapter VMnet8", "203.0.113.1", "00-50-56-C0-00-08")


def plug_in(monkeypatch, *adapters):
    addresses, states = {}, {}
    for adapter in adapters:
        assigned = [
            SimpleNamespace(
                family=socket.AF_INET, address=adapter.address, netmask=adapter.netmask
            ),
            SimpleNamespace(family=socket.AF_INET6, address="fe80::1", netmask=None),
        ]
        if adapter.hardware:
            assigned.append(SimpleNamespace(family=psutil.AF_LINK, address=adapter.hardware))
        addresses[adapter.name] = assigned
        states[adapter.name] = SimpleNamespace(isup=adapter.is_up)
    monkeypatch.setattr(psutil, "net_if_addrs", lambda: addresses)
    monkeypatch.setattr(psutil, "net_if_stats", lambda: states)
