import re

from playwright.sync_api import expect

from tacroom.cpue.simulated import simulated_hauls
from tests.support import follow, press


def test_from_hauls_to_a_revision_of_the_cpue_series(new_page, demo):
    page = new_page(demo, "Scientist")
    page.goto(f"{demo.url}/stocks/horse-mackerel/cpue")
    follow(page, "Horse mackerel, 2024 analysis")
    expect(page.locator("#counts")).to_contain_text("west of 20°E")
    page.get_by_label("Reason", exact=True).last.fill("northerly")
    page.get_by_label("Condition").last.fill('wind_direction == "N"')
    expect(page.locator("#counts")).to_contain_text("Left out: northerly")
    press(page, "Fit the model")
    expect(page.get_by_text("The fit converged")).to_be_visible(timeout=90_000)

    follow(page, "All standardisations")
    next_year = {
        "name": "2013.csv",
        "mimeType": "text/csv",
        "buffer": simulated_hauls(300, 2, {2013: 0.8}),
    }
    page.locator("[name=file]").set_input_files(next_year)
    page.evaluate("htmx.config.defaultTimeout = 1")  # a large upload outlasts the usual minute
    press(page, "Add records")
    expect(page.get_by_role("status")).to_contain_text("300 records")
    press(page, "Run again")
    expect(page.locator("#plot-index .legend")).to_contain_text("Nominal", timeout=90_000)
    press(page, "Use this series")
    expect(page.locator("table.changes tr").last).to_contain_text(re.compile(r"2013\s*Added"))
    page.get_by_label("Reason for the change").fill("Simulated hauls")
    press(page, "Save")
    follow(page, "Standardised midwater CPUE")
    page.get_by_text("How it was standardised").click()
    # An exclusion that names a value could name a vessel, so only the whole specification has it.
    expect(page.locator("pre")).to_contain_text("exclusion 4 (withheld)")
    expect(page.locator("pre")).not_to_contain_text("northerly")
    with page.expect_download() as whole:
        page.locator("a[href*='/cpue-specifications/']").click()
    assert "northerly" in whole.value.path().read_text(encoding="utf-8")
    assert page.console_errors == []


def test_seasons_are_asked_about_and_a_code_for_missing_is_named(new_page, demo):
    rows = ["SEASON,DEPTH,CATCH"]
    for haul in range(80):
        season = "2012/13" if haul < 40 else "2013/14"
        rows.append(f"{season},{100 + haul % 9 if haul else -999},{1 + haul % 7}")
    file = {"name": "seasons.csv", "mimeType": "text/csv", "buffer": "\n".join(rows).encode()}
    page = new_page(demo, "Scientist")
    page.goto(f"{demo.url}/stocks/toothfish/cpue")
    page.locator("[name=file]").set_input_files(file)
    press(page, "Add records")
    expect(page.get_by_role("status")).to_contain_text("records are added")
    follow(page, "New specification")
    page.get_by_label("CPUE formula").fill("catch × 100 ÷ depth ^ 0")
    page.get_by_label("Year column").fill("season")
    expect(page.locator("#counts")).to_contain_text("Which year does the season 2012/13 count as?")
    page.get_by_label("A season counts as").select_option("end")
    expect(page.locator("#counts .warning")).to_contain_text("depth is -999 in 1 of the records")
    press(page, "Fit the model")
    expect(page.get_by_text("The fit converged")).to_be_visible(timeout=90_000)
    expect(page.locator(".warning", has_text="depth is -999")).to_be_visible()
    expect(page.get_by_role("row", name=re.compile("^2014 40 "))).to_have_count(1)


def test_doubtful_decimal_mark_is_settled_in_the_form_and_kept(new_page, demo):
    rows = [f"{2012 + haul % 2};1,{200 + haul}" for haul in range(80)]
    content = "\n".join(["year;weight", *rows]).encode()
    page = new_page(demo, "Scientist")
    page.goto(f"{demo.url}/stocks/horse-mackerel/cpue")
    file = {"name": "marks.csv", "mimeType": "text/csv", "buffer": content}
    page.locator("[name=file]").set_input_files(file)
    press(page, "Add records")
    expect(page.get_by_role("status")).to_contain_text("records are added")
    follow(page, "New specification")
    for tick in page.locator("[name=hauls]").all()[:-1]:
        tick.uncheck()
    page.get_by_label("CPUE formula").fill("weight")
    page.get_by_label("Year column").fill("year")
    expect(page.locator("#counts")).to_contain_text("1200 or 1.2? Choose under “Decimal marks”")

    page.get_by_text("Decimal marks", exact=True).click()
    page.get_by_label("Decimal mark in marks.csv").select_option("point")
    expect(page.locator("#counts")).to_contain_text(re.compile(r"Used\s+80"))
    press(page, "Fit the model")
    expect(page.get_by_text("marks.csv was read with a decimal point")).to_be_visible(
        timeout=90_000
    )
    follow(page, "Change the specification")
    expect(page.get_by_label("Decimal mark in marks.csv")).to_have_value("point")
