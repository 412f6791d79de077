import socket
import threading

import pytest
import segno
import uvicorn
from playwright.sync_api import expect

from tacroom.web.room import Room
from tacroom.web.site import Site
from tests.adapters import CABLE, VMWARE, WIFI, plug_in
from tests.application import application_for
from tests.support import open_meeting, press


@pytest.fixture
def laptop(engine, monkeypatch):
    """A room's server in this process, so that its adapters can be changed."""
    plug_in(monkeypatch, VMWARE, CABLE, WIFI)
    with socket.create_server(("127.0.0.1", 0)) as listener:
        port = listener.getsockname()[1]
        room = Room(port)
        app = application_for(Site(engine, demo=True, local_only=True, room=room))
        server = uvicorn.Server(uvicorn.Config(app, log_config=None, timeout_graceful_shutdown=1))
        server.url, server.room = f"http://127.0.0.1:{port}", room
        thread = threading.Thread(target=server.run, args=([listener],))
        thread.start()
        yield server
        app.state.hub.stop()
        server.should_exit = True
        thread.join()


def test_projectors_code_follows_the_chairs_choice_and_the_network(new_page, laptop, monkeypatch):
    chair = new_page(laptop, "Chair")
    link = open_meeting(chair)
    assert link.startswith(f"http://{WIFI.address}:")
    projector = chair.context.new_page()
    projector.goto(f"{chair.url}/projector")

    def projector_shows(address):
        expected = link.replace(WIFI.address, address)
        expect(projector.locator("#guest-link")).to_have_text(expected)
        code = segno.make(expected, error="m").svg_data_uri(scale=8, border=3, light="#fff")
        expect(projector.get_by_alt_text("QR code")).to_have_attribute("src", code)

    chair.get_by_text("No other device has got through yet").click()
    chair.get_by_text("If phones cannot open the link").click()
    press(chair, f"Use this address, {CABLE.address}")
    projector_shows(CABLE.address)
    expect(chair.get_by_role("row", name="In use")).to_contain_text("Ethernet")

    laptop.room.note_arrival("198.51.100.7", CABLE.address)
    expect(chair.locator("#guests > summary")).to_contain_text("1 device has got through")
    expect(chair.get_by_text("Hotel and guest networks")).to_be_visible()

    plug_in(monkeypatch)
    expect(projector.locator("#joining")).to_contain_text("on no network")
    expect(chair.locator("#guests > summary")).to_contain_text("No network")
    plug_in(monkeypatch, VMWARE, WIFI._replace(address="192.0.2.77"))
    projector_shows("192.0.2.77")

    # The forms that the refreshes have brought still work.
    press(chair, f"Use this address, {VMWARE.address}")
    projector_shows(VMWARE.address)
    press(chair, "Replace the link")
    expect(chair.get_by_text("The guests' link is replaced")).to_be_visible()
