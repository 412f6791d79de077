import csv
import json
import re

from playwright.sync_api import expect

from tests.support import DATA, REVIEW, Server, follow, press


def create_account(page, link, name):
    page.goto(link)
    page.get_by_label("Your name").fill(name)
    page.get_by_label("Email address").fill(f"{name}@example.org")
    page.get_by_label("Password").fill("a long password")
    if page.get_by_label("Working group").count():
        page.get_by_label("Working group").fill("Demersal")
    press(page, "Create account")
    expect(page.get_by_role("heading", name="Demersal")).to_be_visible()


def invited(admin, page, role):
    follow(admin, "People")
    form = admin.locator("form.panel")
    form.get_by_label("Name of the person to invite").fill(role)
    form.get_by_label(role).check()
    press(admin, "Make invitation link")
    create_account(page, admin.locator("code.secret").inner_text(), role)
    return page


def test_from_an_empty_database_to_the_audit_download(new_page, tmp_path):
    with Server(tmp_path / "data") as server:
        scientist = new_page()
        create_account(
            scientist, re.search(r"http://\S+/invitations/\S+", server.output)[0], "Scientist"
        )
        chair, manager = (invited(scientist, new_page(), role) for role in ("Chair", "Manager"))

        follow(scientist, "Stocks")
        scientist.get_by_label("Name of a new stock").fill("Horse mackerel")
        press(scientist, "Create stock")
        follow(scientist, "Upload values")
        scientist.locator("[name=file]").set_input_files(DATA / "horse-mackerel" / "data.csv")
        press(scientist, "Preview the file")
        scientist.get_by_label("Reason for the change").fill("The published series")
        press(scientist, "Save")
        follow(scientist, "Add a procedure")
        follow(scientist, "Horse mackerel directed midwater TAC")
        expect(scientist.locator("[name='series.survey']")).to_have_value("survey")
        press(scientist, "Add procedure")
        scientist.get_by_label("TAC set for 2013").fill("34 650")
        press(scientist, "Record TAC")
        expect(scientist.locator("#result")).to_have_text("38 115 t")

        chair.reload()
        follow(chair, "TAC, 2014")
        follow(chair, "rule versions")
        chair.get_by_label("Reason for approval").fill("As agreed in 2012")
        press(chair, "Approve")
        expect(chair.get_by_role("status")).to_contain_text("is approved")
        follow(chair, "Open the 2014 review")
        expect(chair.get_by_role("button", name="Adopt")).to_be_disabled()
        expect(chair.locator("#plot-series-survey .point")).to_have_count(9)
        chair.get_by_label("Reason for the decision").fill("CPUE fell, so the survey would have")
        chair.get_by_role("radio", name="Rule 3").check()
        expect(chair.locator("#why")).to_contain_text("1.281")
        expect(chair.locator("#plot-series-survey .point")).to_have_count(10)
        press(chair, "Adopt 38 115 t")
        expect(chair.locator("#adopted")).to_contain_text("CPUE fell, so the survey would have")

        for page in (scientist, chair, manager):
            page.wait_for_load_state("networkidle")
        assert server.stop() == 0
        server.start()
        assert "one-time link" not in server.output

        manager.goto(chair.url)
        expect(manager.locator("#result")).to_have_text("38 115 t")
        press(manager, "Record TAC")
        expect(manager.get_by_role("link", name="Open the 2015 review")).to_be_visible()
        follow(manager, "Horse mackerel")
        follow(manager, "Audit trail")
        files = {}
        for kind in ("CSV", "JSON"):
            with manager.expect_download() as download:
                follow(manager, f"Download the trail as {kind}")
            files[kind] = download.value.path().read_text(encoding="utf-8-sig")

    adoption = json.loads(files["JSON"])["entries"][-2]["entry"]
    assert (adoption["actor"]["name"], adoption["details"]["result"]) == ("Chair", 38115)
    assert adoption["details"]["gaps"][0]["rule"] == 3
    assert (
        "survey, 2012: rule 3"
        in list(csv.DictReader(files["CSV"].splitlines()))[-2]["what happened"]
    )
    assert scientist.console_errors + chair.console_errors + manager.console_errors == []


def test_typed_value_overtakes_the_chairs_page_and_nothing_typed_is_lost(new_page, demo):
    chair, scientist = new_page(demo, "Chair"), new_page(demo, "Scientist")
    chair.goto(f"{demo.url}{REVIEW}?gap.survey.2012=3")
    chair.get_by_label("Reason for the decision").fill("A long reason")

    scientist.goto(f"{demo.url}/stocks/horse-mackerel/table")
    cell = scientist.get_by_label("Autumn demersal survey, 2012")
    cell.fill("O")
    press(scientist, "Preview the changes")
    expect(scientist.get_by_role("alert")).to_contain_text(
        "Autumn demersal survey, 2012: “O” is not a number"
    )
    expect(cell).to_have_value("O")
    cell.fill("0")
    press(scientist, "Preview the changes")
    press(scientist, "Back to the table")
    expect(cell).to_have_value("0")
    press(scientist, "Preview the changes")
    expect(scientist.locator("#effects")).to_contain_text("37 963 t after saving")
    scientist.get_by_label("Reason for the change").fill("The survey found nothing")
    press(scientist, "Save")
    expect(scientist.get_by_role("status")).to_contain_text("Saved")

    press(chair, "Adopt 38 115 t")
    expect(chair.get_by_role("alert")).to_contain_text("added 2012 (0)")
    expect(chair.get_by_label("Reason for the decision")).to_have_value("A long reason")
    press(chair, "Adopt 37 963 t")
    expect(chair.locator("#adopted")).to_contain_text("A long reason")
