"""What a server started with --room knows of the room: the address given out, and who came."""

from dataclasses import dataclass, field

from tacroom.errors import InputError
from tacroom.networks import Network, room_addresses


@dataclass
class Room:
    """It holds no list of addresses, since a laptop changes network while the server runs."""

    port: int
    chosen: Network | None = None  # by the chair
    # The addresses of other devices, by the address of this computer that they reached.
    arrivals: dict[str, set[str]] = field(default_factory=dict)

    def url(self, network: Network) -> str:
        return f"http://{network.address}:{self.port}"

    def in_use(self, networks: list[Network]) -> Network | None:
        """Give the chair's choice while it lasts, and otherwise the likeliest."""
        chosen = self.chosen
        if chosen in networks:
            return chosen
        # After sleep, a router may give the same adapter another address.
        for network in networks:
            if chosen and network.adapter == chosen.adapter:
                return network
        return networks[0] if networks else None

    def choose(self, address: str) -> None:
        for network in room_addresses():
            if network.address == address:
                self.chosen = network
                return
        raise InputError("This computer no longer has that address. Choose one from the list.")

    def note_arrival(self, device: str, reached: str) -> None:
        # This computer's own browser passes no firewall, so it proves nothing.
        if device != reached:
            self.arrivals.setdefault(reached, set()).add(device)

    def devices_at(self, network: Network) -> int:
        return len(self.arrivals.get(network.address, ()))

    def announcement(self) -> str:
        """Tell the terminal where the room finds this server."""
        network = self.in_use(room_addresses())
        if network is None or not network.is_for_phones:
            return (
                "This computer seems to be on no network that phones can reach. Join the room's "
                "network or a hotspot when you need one: tacroom need not be started again."
            )
        return (
            f"The room reaches meeting links, and nothing else, at {self.url(network)} "
            f"({network.adapter}). The chair can choose another address in the meeting."
        )
