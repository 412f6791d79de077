import socket

import pytest

from tacroom.networks import Kind, room_addresses
from tests.adapters import CABLE, VMWARE, WIFI, Adapter, plug_in

ADDRESS = "203.0.113.1"


@pytest.mark.parametrize(
    ("adapter", "kind"),
    [
        (VMWARE, Kind.VIRTUAL),
        (Adapter("Ethernet 3", ADDRESS, "00-50-56-C0-00-01"), Kind.VIRTUAL),
        (Adapter("Ethernet 2", ADDRESS, "0A-00-27-00-00-0C"), Kind.VIRTUAL),
        (Adapter("イーサネット 2", ADDRESS, "0A-00-27-00-00-0C"), Kind.VIRTUAL),
        (Adapter("Ethernet 4", "192.168.56.1"), Kind.VIRTUAL),
        (Adapter("vEthernet (WSL)", ADDRESS), Kind.VIRTUAL),
        (Adapter("vEthernet (Commutateur par défaut)", ADDRESS, "00-15-5D-01-02-03"), Kind.VIRTUAL),
        (Adapter("vEthernet (Wi-Fi)", ADDRESS, "00-15-5D-01-02-03"), Kind.VIRTUAL),
        (Adapter("docker0", ADDRESS), Kind.VIRTUAL),
        (Adapter("br-3f2a9c0d11ab", ADDRESS), Kind.VIRTUAL),
        (Adapter("bridge100", "192.168.64.1"), Kind.VIRTUAL),
        (Adapter("Conexión de área local", ADDRESS, "00-FF-3A-01-02-03"), Kind.VPN),
        (Adapter("Ethernet 5", ADDRESS, "00-05-9A-3C-7A-00"), Kind.VPN),
        (Adapter("Ministry", ADDRESS, hardware=None), Kind.VPN),
        (Adapter("Ethernet 6", ADDRESS, netmask="255.255.255.255"), Kind.VPN),
        (Adapter("Tailscale", ADDRESS), Kind.VPN),
        (Adapter("utun4", ADDRESS), Kind.VPN),
        (Adapter("Bluetooth-Netzwerkverbindung", ADDRESS), Kind.MOBILE),
        (Adapter("WLAN", "169.254.3.4"), Kind.NO_ROUTER),
    ],
)
def test_adapter_that_no_phone_reaches_comes_after_a_real_one(monkeypatch, adapter, kind):
    # The real one is listed last, and its name sorts last.
    plug_in(monkeypatch, adapter, CABLE._replace(name="Ｅthernet"))
    real, other = room_addresses()
    assert real.address == CABLE.address and real.is_for_phones
    assert other == (adapter.name, adapter.address, kind) and not other.is_for_phones


@pytest.mark.parametrize(
    ("adapter", "kind"),
    [
        (Adapter("Беспроводная сеть", ADDRESS), Kind.WIFI),
        (Adapter("Connexion réseau sans fil", ADDRESS), Kind.WIFI),
        (Adapter("wlp3s0", ADDRESS), Kind.WIFI),
        (Adapter("en0", ADDRESS), Kind.ORDINARY),
        # Hyper-V's external switch takes over the real adapter's address and hardware.
        (Adapter("vEthernet (External)", ADDRESS), Kind.ORDINARY),
        (Adapter("LAN-Verbindung* 10", "192.168.137.1"), Kind.HOTSPOT),
        (Adapter("bridge100", "192.168.2.1"), Kind.HOTSPOT),
    ],
)
def test_real_adapter_is_known_under_its_many_names(monkeypatch, adapter, kind):
    plug_in(monkeypatch, adapter)
    assert room_addresses() == [(adapter.name, adapter.address, kind)]


def test_hotspot_comes_before_wifi_and_cable_and_no_socket_is_opened(monkeypatch):
    hotspot = Adapter("Local Area Connection* 2", "192.168.137.1")
    unplugged = Adapter("Ethernet 2", ADDRESS, is_up=False)
    plug_in(monkeypatch, Adapter("lo", "127.0.0.1"), unplugged, CABLE, WIFI, hotspot)
    monkeypatch.delattr(socket, "socket")
    assert [network.adapter for network in room_addresses()] == [hotspot.name, "Wi-Fi", "Ethernet"]
