from playwright.sync_api import expect

from tests.browser.test_rule_editor import retype
from tests.support import follow, press

RULE = """format = 1
name = "Mean of three"
unit = "t"
result = "tac"
decimals = 0
[series]
survey = {}
tacs = { tacs = "set" }
[steps]
ratio = "survey[year-1] / survey[year-2]"
tac = "mean(tacs[year-3:year-1]) * ratio"
"""


def test_review_asks_for_each_earlier_tac_that_its_rule_reads(new_page, demo):
    page = new_page(demo, "Scientist")
    page.get_by_label("Name of a new stock").fill("Sole")
    press(page, "Create stock")
    follow(page, "Upload a file or paste a table")
    page.get_by_label("Table from Excel").fill("year\tsurvey\n2020\t90\n2021\t80\n2022\t100")
    press(page, "Preview the pasted table")
    page.get_by_label("Reason for the change").fill("Made up")
    press(page, "Save")
    follow(page, "Add a procedure")
    follow(page, "Write your own")
    retype(page.get_by_role("textbox", name="Rule", exact=True), RULE)
    page.get_by_label("Last TAC").fill("1500")
    page.get_by_label("Its year").fill("2022")
    expect(page.locator("#own-tacs")).to_contain_text("from this procedure's records")
    expect(page.locator("#live")).to_contain_text("2023: 1875 t")
    press(page, "Add procedure")
    for year, tac in [(2021, "1200"), (2020, "900")]:
        page.get_by_label(f"TAC set for {year} (t)").fill(tac)
        press(page, "Record TAC")
    # The mean of 900, 1200 and 1500, times 100 / 80.
    expect(page.locator("#result")).to_have_text("1500 t")
    expect(page.locator("#unrecorded-tac")).to_have_count(0)
