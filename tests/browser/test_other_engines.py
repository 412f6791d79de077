"""The main path in Firefox and WebKit. The other browser tests use Chromium."""

import re

import pytest

from tests.browser import engines
from tests.support import DATA, Server


@pytest.fixture(params=[engines.firefox, engines.webkit], ids=["firefox", "webkit"])
def person(request):
    with request.param() as driver:
        yield engines.Person(driver)


def test_from_an_empty_database_to_an_adopted_tac(person, tmp_path):
    with Server(tmp_path / "data") as server:
        person.driver.get(re.search(r"http://\S+/invitations/\S+", server.output)[0])
        person.fill("Your name", "Scientist")
        person.fill("Email address", "scientist@example.org")
        person.fill("Password", "a long password")
        person.fill("Working group", "Demersal")
        person.click("Create account")
        person.fill("Name of a new stock", "Horse mackerel")
        person.click("Create stock")

        person.click("Upload values")
        person.counts("[name=file]", 1)
        person.all_of("[name=file]")[0].send_keys(str(DATA / "horse-mackerel" / "data.csv"))
        person.click("Preview the file")
        person.fill("Reason for the change", "The published series")
        person.click("Save")
        person.click("Add a procedure")
        person.click("Horse mackerel directed midwater TAC")
        person.click("Add procedure")
        person.fill("TAC set for 2013", "34 650")
        person.click("Record TAC")
        person.sees("#result", "38 115 t")

        person.click("rule versions")
        person.fill("Reason for approval", "As agreed in 2012")
        person.click("Approve")
        person.sees("[role=status]", "is approved")
        person.click("Open the 2014 review")
        person.counts("#plot-series-survey .point", 9)
        person.fill("Reason for the decision", "CPUE fell, so the survey would have")
        person.click("Rule 3")
        person.sees("#why", "1.281")
        person.counts("#plot-series-survey .point", 10)
        person.click("Adopt 38")
        person.sees("#adopted", "CPUE fell, so the survey would have")
    assert "Traceback" not in server.output


def test_a_guest_follows_the_chairs_what_if_and_adoption(person, demo_folder):
    driver = person.driver
    with Server(demo_folder, "--demo") as server:
        driver.get(f"{server.url}/sign-in")
        person.click("Chair")
        person.click("Open a meeting")
        person.click("Hake: TAC")
        person.click("Toothfish: TAC")
        person.click("Open the meeting")
        person.sees("#guest-link", "/join/")
        # Under another host name the second tab has no cookie, and so is a guest.
        link = person.text_of("#guest-link").replace("127.0.0.1", "localhost")
        chair = driver.current_window_handle
        driver.switch_to.new_window("window")
        guest = driver.current_window_handle
        driver.get(link)
        person.fill("Your name", "Observer")
        person.click("Follow")
        person.counts("#plot-series-survey .point", 9)

        driver.switch_to.window(chair)
        person.sees("#room", "2 following")
        person.click("Rule 3")
        person.sees("#why", "1.281")
        person.fill("Index at which the increase is largest", "1.5")
        person.sees("#result", "36 121 t")
        driver.switch_to.window(guest)
        person.sees("#result", "36 121 t")
        person.sees("#headline", "What if")

        driver.switch_to.window(chair)
        person.click("Clear the what-if")
        person.sees("#result", "38 115 t")
        person.fill("Reason for the decision", "All three rules agree")
        person.click("Adopt 38")
        driver.switch_to.window(guest)
        person.sees("#adopted", "All three rules agree")
    assert "Traceback" not in server.output
