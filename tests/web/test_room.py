"""A server started with --room. The devices are made up, and no request leaves the process."""

import re

import pytest

from tacroom.web.room import Room
from tacroom.web.site import Site
from tacroom.workflow.meetings.meetings import open_meeting
from tests.adapters import CABLE, VMWARE, WIFI, Adapter, plug_in
from tests.application import application_for
from tests.support import REVIEW, Browser

NOBODY = "No other device has got through yet"


@pytest.fixture
def code(access):
    chair = access("chair")
    agenda = [("horse-mackerel", "midwater-tac", 2014)]
    return open_meeting(chair.session, chair.user, 1, "Review", agenda).code


@pytest.fixture
def chair(engine, code, monkeypatch):
    plug_in(monkeypatch, VMWARE, CABLE, WIFI)
    app = application_for(Site(engine, demo=True, local_only=True, room=Room(8000)))
    return Browser(app, "chair", client=("127.0.0.1", 1))


def projected(chair):
    return re.search(r'id="guest-link">http://(.*):8000/', chair.get("/meetings/1/projector").text)[
        1
    ]


def visit(chair, device, address, path):
    return Browser(chair.app, client=(device, 1)).get(f"http://{address}:8000{path}")


def test_room_reaches_the_meetings_link_and_nothing_else(chair, code):
    assert f"http://192.0.2.10:8000/join/{code}" in chair.get("/meetings/1/projector").text
    phone = Browser(
        chair.app,
        client=("192.0.2.7", 1),
        cookies=dict(chair.cookies),
        headers={"X-Forwarded-For": "127.0.0.1"},
    )
    assert phone.get(f"/join/{code}").status_code == 200
    assert phone.get("/static/css/base.css").status_code == 200
    assert phone.get("/join/aaaaaaaaaa").status_code == 404
    for address in ("/", "/sign-in", REVIEW, "/meetings/1", "/meetings/1/link", "/api/v1/me"):
        assert (phone.get(address).status_code, phone.post(address).status_code) == (403, 403)


def test_link_and_guard_follow_the_laptop_to_another_network(chair, code, monkeypatch):
    plug_in(monkeypatch)
    assert "on no network" in chair.get("/meetings/1/projector").text
    assert "phone's hotspot" in chair.get("/meetings/1").text
    plug_in(monkeypatch, WIFI._replace(address="203.0.113.20"))
    assert projected(chair) == "203.0.113.20"
    assert visit(chair, "203.0.113.7", "203.0.113.20", f"/join/{code}").status_code == 200
    assert visit(chair, "203.0.113.7", "203.0.113.20", "/sign-in").status_code == 403


def test_choice_stays_with_its_adapter_and_its_loss_is_told(chair, monkeypatch):
    chair.submit("/meetings/1/address", {"address": CABLE.address})
    assert projected(chair) == CABLE.address
    plug_in(monkeypatch, WIFI, CABLE._replace(address="198.51.100.99"))
    assert projected(chair) == "198.51.100.99"
    assert "no longer connected" not in chair.get("/meetings/1/link").text
    plug_in(monkeypatch, WIFI)
    assert projected(chair) == WIFI.address
    assert "You chose Ethernet, which is no longer" in chair.get("/meetings/1/link").text


def test_only_an_address_of_this_computer_can_be_chosen(chair):
    refused = chair.submit("/meetings/1/address", {"address": "elsewhere.example"})
    assert "Choose one from the list" in refused.text
    assert projected(chair) == WIFI.address


def test_only_other_devices_at_the_links_address_count_as_through(chair, code):
    visit(chair, WIFI.address, WIFI.address, f"/join/{code}")  # the chair tries the link
    visit(chair, "203.0.113.128", VMWARE.address, f"/join/{code}")  # a virtual machine does
    assert NOBODY in chair.get("/meetings/1/link").text
    for device in ("192.0.2.7", "192.0.2.7", "192.0.2.8"):
        visit(chair, device, WIFI.address, f"/join/{code}")
    assert "2 devices have got through" in chair.get("/meetings/1/link").text
    chair.submit("/meetings/1/address", {"address": CABLE.address})
    assert NOBODY in chair.get("/meetings/1/link").text


def test_unlikely_address_is_marked_and_an_adapters_name_stays_text(chair, monkeypatch):
    plug_in(monkeypatch, Adapter("<i>VPN</i>", "203.0.113.5"))
    page = chair.get("/meetings/1/link").text
    assert "Phones are unlikely to reach this address (a VPN)" in page
    assert "&lt;i&gt;VPN" in page and "<i>" not in page


def test_without_a_room_the_page_says_how_to_get_one(client, code):
    chair = client("chair")
    page = chair.get("/meetings/1").text
    assert "Not open to phones" in page and "tacroom serve --room" in page
    assert "started with --room" in chair.submit("/meetings/1/address").text


def test_qr_code_is_shown_only_for_a_link_that_phones_can_open(engine, code):
    for public_url, is_shown in [("http://127.0.0.1:8000", False), ("http://tac.example", True)]:
        chair = Browser(application_for(Site(engine, True, public_url)), "chair")
        projector = chair.get("/meetings/1/projector").text
        assert (f"/join/{code}" in projector) == is_shown
        for page in (projector, chair.get("/meetings/1").text):
            assert ('alt="QR code' in page) == is_shown


def test_guest_who_mistypes_the_link_is_told_what_to_do(chair, code):
    without_code = visit(chair, "192.0.2.7", WIFI.address, "/")
    assert 'name="viewport"' in without_code.text and "type the whole link" in without_code.text
    assert code not in without_code.text
    wrong_code = visit(chair, "192.0.2.7", WIFI.address, f"/join/{code[:-1]}").text
    assert "Check how it is typed" in wrong_code and "Go to your stocks" not in wrong_code
    assert "Go to your stocks" in chair.get("/meetings/99").text


def test_projector_leaves_the_chairs_notice_for_the_chair(chair):
    # A new link reloads the projector's tab, which may get there before the chair's does.
    chair.submit("/meetings/1/link", headers={"HX-Request": "true"})
    assert "link is replaced" not in chair.get("/meetings/1/projector").text
    assert "link is replaced" in chair.get("/meetings/1").text
