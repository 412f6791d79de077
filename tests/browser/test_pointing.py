"""All the files here are made up."""

import re

import pytest
from playwright.sync_api import expect

from tests.browser.test_accessibility import AXE, faults_of, show_as
from tests.support import press

SHEET = """Made-up cruises,,,,
trip,tows,biomass,spread,length
Cruise-2011,50,400,0.2,31
Cruise-2012,55,500,0.3,32
pilot,9,70,0.9,30
Cruise-2013,60,600,0.25,33
"""
NEXT_YEAR = SHEET + "Cruise-2014,61,700,0.15,34\n"


def upload(page, demo, text, name="cruises.csv"):
    page.goto(f"{demo.url}/stocks/horse-mackerel/uploads")
    file = {"name": name, "mimeType": "text/csv", "buffer": text.encode()}
    page.locator("[name=file]").set_input_files(file)
    press(page, "Preview the file")
    page.wait_for_url(re.compile(r"/uploads/\w+$"))
    page.wait_for_load_state()


def mark(page, tool, *keys):
    page.get_by_role("radio", name=tool, exact=True).check()
    for key in keys:
        page.locator(f"#sheet button[value='{key}']").click()


def taken_as(page, role):
    return page.locator(f"#sheet td.as-{role}")


@pytest.mark.parametrize("scripts", [True, False])
def test_refused_sheet_is_read_by_clicking_and_so_is_next_years(new_page, demo, scripts):
    page = new_page(demo, "Scientist", java_script_enabled=scripts)
    upload(page, demo, SHEET)
    expect(page.locator("#fault")).to_contain_text("No column or row of years")
    mark(page, "Years", "A")
    expect(page.locator("#fault")).to_contain_text("Skip row 5")
    expect(page.locator("#sheet .at-fault")).to_have_text("pilot")
    mark(page, "Skip", "A5", "B", "E")
    mark(page, "CVs", "D4")
    expect(page.locator("#point-D")).to_contain_text("CVs of C")
    expect(taken_as(page, "values")).to_have_text(["400", "500", "600"])
    page.get_by_label("Reason for the change").fill("Made-up values")
    press(page, "Save")
    expect(page.get_by_role("status")).to_have_text("Saved: biomass.")

    upload(page, demo, NEXT_YEAR)
    expect(page.locator("#remembered")).to_contain_text("Read as was pointed out for cruises.csv")
    expect(taken_as(page, "cvs")).to_have_text(["0.2", "0.3", "0.25", "0.15"])
    expect(page.locator("table.changes tbody tr")).to_have_text([re.compile(r"2014\s+Added\s+700")])
    page.get_by_label("Reason for the change").fill("Made-up values")
    press(page, "Save")
    expect(page.get_by_role("status")).to_have_text("Saved: biomass.")

    upload(page, demo, NEXT_YEAR.replace("biomass", "weight"))
    expect(page.locator("#remembered")).to_contain_text("was not applied")
    expect(taken_as(page, "values")).to_have_count(0)
    press(page, "Use the same columns as then")
    expect(page.locator("#point-D")).to_contain_text("CVs of C")
    assert page.console_errors == []


def test_guess_is_corrected_from_the_keyboard_and_can_be_undone(new_page, demo):
    page = new_page(demo, "Scientist")
    upload(page, demo, "year,north,south,cv\n2012,4,50,0.2\n2013,5,60,0.3\n2014,6,70,0.4\n")
    expect(page.locator("#point-D")).to_contain_text("CVs of C")
    page.get_by_label("Column D has the CVs of").select_option("B")
    expect(page.locator("#point-D")).to_contain_text("CVs of B")

    page.get_by_role("radio", name="Years", exact=True).focus()
    for key in ["ArrowLeft", "Tab", "Tab", "Tab", "Enter"]:
        page.keyboard.press(key)
    expect(page.locator("#point-C")).to_contain_text("Skipped")
    expect(page.locator("#point-C")).to_be_focused()
    expect(taken_as(page, "values")).to_have_text(["4", "5", "6"])
    expect(page.locator("#as-command")).to_contain_text('--values-in B --cvs-in "D=B"')

    press(page, "Undo all pointing")
    expect(taken_as(page, "values")).to_have_count(6)
    expect(page.locator("#point-D")).to_contain_text("CVs of C")
    assert page.console_errors == []


def test_one_stock_among_a_thousand_is_found_and_saved_alone(new_page, demo):
    rows = [f"ling {area},{year},{area}" for area in range(1, 1001) for year in (2012, 2013)]
    page = new_page(demo, "Scientist")
    upload(page, demo, "\n".join(["stock,year,index", *rows]))
    expect(page.locator("#many")).to_contain_text("1,000 series, and saving would change 0")
    assert page.locator("#sheet tbody tr").count() < 40
    page.get_by_label("Also show row or column").fill("1500")
    page.keyboard.press("Enter")
    expect(page.locator("#sheet button[value=A1500]")).to_have_text("ling 750")

    page.get_by_label("Words in its name").fill("Ling 742")
    page.locator("[name='match.ling 742']").select_option(label="A new series")
    page.get_by_label("Words in its name").fill("hake")
    expect(page.locator("#many")).to_contain_text("No series has “hake”")
    page.get_by_label("Reason for the change").fill("Made-up values")
    press(page, "Save")
    expect(page.get_by_role("status")).to_have_text("Saved: ling 742.")
    assert page.console_errors == []


def test_marked_sheet_fits_a_phone_and_axe_finds_nothing_serious(new_page, demo):
    page = new_page(demo, "Scientist", reduced_motion="reduce")
    rows = [f"ling {area},2012,{area},0.2,windy" for area in range(70)]
    upload(page, demo, "\n".join(["Made up", "stock,year,<b>index</b>,cv,note", *rows]))
    expect(page.locator("#sheet button[value=C2]")).to_have_text("<b>index</b>")
    page.evaluate(AXE)
    for width, scheme in [(360, "light"), (1280, "dark")]:
        show_as(page, width, scheme)
        assert faults_of(page) == []


def test_one_stock_is_read_from_a_file_that_has_too_many(new_page, demo):
    rows = [f"ling {area},{year},{area}" for area in range(1100) for year in (2012, 2013)]
    page = new_page(demo, "Scientist")
    upload(page, demo, "\n".join(["stock,year,index", *rows]))
    expect(page.locator("#fault")).to_contain_text("at most 1,000 series")
    page.get_by_label("Read only series named with").fill("ling 1050")
    page.keyboard.press("Enter")
    page.get_by_label("Reason for the change").fill("Made-up values")
    press(page, "Save")
    expect(page.get_by_role("status")).to_have_text("Saved: ling 1050.")


def test_new_cv_of_an_unchanged_value_is_shown_as_a_revision(new_page, demo):
    page = new_page(demo, "Scientist")
    upload(page, demo, "year,sonar,cv\n2012,4,0.2\n2013,5,0.3\n")
    page.get_by_label("Reason for the change").fill("Made-up values")
    press(page, "Save")
    expect(page.get_by_role("status")).to_have_text("Saved: sonar.")
    upload(page, demo, "year,sonar,cv\n2012,4,0.2\n2013,5,0.6\n")
    expect(page.locator("table.changes .tag")).to_have_text(["CV revised"])
