"""Shares move with their total on every screen of a meeting, and are adopted with it."""

from playwright.sync_api import expect

from tacroom.store.database import open_database, open_session
from tacroom.workflow.demo import demo_user
from tacroom.workflow.meetings import meetings
from tacroom.workflow.stocks.access import stock_access
from tests.support import press
from tests.workflow.reviews.test_several_results import ON_A_PAGE, ONE_OVER, add_sectors


def meeting_on_sectors(server):
    with open_database(server.folder, None) as engine, open_session(engine) as session:
        add_sectors(lambda role: stock_access(session, demo_user(session, role), "horse-mackerel"))
        agenda = [("horse-mackerel", "sectors", 2024)]
        meeting = meetings.open_meeting(session, demo_user(session, "chair"), 1, "October", agenda)
        return f"{server.url}/meetings/{meeting.id}"


def test_chair_projector_and_phone_show_the_same_shares(new_page, demo):
    address = meeting_on_sectors(demo)
    chair = new_page(demo, "Chair", viewport={"width": 1366, "height": 768})
    projector = new_page(demo, "Chair", viewport={"width": 1280, "height": 720})
    phone = new_page(demo, "Member", viewport={"width": 390, "height": 844})
    chair.goto(address)
    projector.goto(f"{address}/projector")
    phone.goto(address)

    def everyone_sees(text):
        for page in (chair, projector, phone):
            expect(page.locator("#headline")).to_contain_text(text)

    everyone_sees("Trawl 975 to 982 t")
    chair.get_by_role("radio", name="Rule 2").check()
    everyone_sees(ON_A_PAGE)
    chair.get_by_label("Trawl's share", exact=True).fill("0.5")
    everyone_sees("Trawl 755 t Longline 755 t")
    press(chair, "Clear the what-if")
    expect(chair.locator("#adopted-with")).to_contain_text("Trawl: 982 t; Longline: 529 t")
    chair.get_by_label("Reason for the decision").fill("As agreed")
    press(chair, "Adopt 1510 t")
    expect(phone.locator("#adopted")).to_contain_text("As agreed")
    everyone_sees(ONE_OVER)
