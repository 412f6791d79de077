"""A ready rule asks for the values that belong to the stock."""

from playwright.sync_api import expect

from tacroom.rules.library import ready_rule
from tests.support import DATA, follow, press


def test_rfb_asks_for_its_values_keeps_them_past_an_error_and_gives_the_advice(new_page, demo):
    page = new_page(demo, "Scientist")
    page.get_by_label("Name of a new stock").fill("Brill")
    press(page, "Create stock")
    follow(page, "Upload a file or paste a table")
    page.get_by_label("Table from Excel").fill((DATA / "ices-trigger/data.csv").read_text())
    press(page, "Preview the pasted table")
    page.get_by_label("Reason for the change").fill("Made up")
    press(page, "Save")
    follow(page, "Add a procedure")
    follow(page, "ICES rfb rule")

    typed = {"First advice": "2022", "Lc": "200", "Asymptotic": "600", "multiplier": "90"}
    expect(page.locator("main").get_by_role("textbox")).to_have_count(4)
    expect(page.get_by_label("multiplier")).to_have_accessible_description(
        ready_rule("ices-rfb").file.parameters["multiplier"].guidance
    )
    for label, text in typed.items():
        expect(page.get_by_label(label)).to_have_value("")
        page.get_by_label(label).fill(text)
    press(page, "Continue")
    expect(page.get_by_role("alert")).to_contain_text("from 0 to 1, not 90")
    assert "422" in page.console_errors.pop()  # the browser logs that refusal
    for label, text in typed.items():
        expect(page.get_by_label(label)).to_have_value(text)
    page.get_by_label("multiplier").fill("0,9")
    press(page, "Continue")

    page.get_by_label("Last TAC").fill("1400")
    page.get_by_label("Its year").fill("2025")
    expect(page.locator("#live")).to_contain_text("2026: 162 t")  # 1400 × 0.5 × 0.9 × 4/14 × 0.9
    press(page, "Add procedure")
    expect(page.locator("#result")).to_have_text("162 t")
    assert page.console_errors == []


def test_opened_rule_file_gives_no_result_until_its_value_is_typed(new_page, demo):
    page = new_page(demo, "Scientist")
    page.goto(f"{demo.url}/stocks/horse-mackerel/procedures/new?rule=own")
    content = ready_rule("ices-rb").text.encode()
    file = {"name": "rb.toml", "mimeType": "text/plain", "buffer": content}
    page.get_by_label("Or open a rule file").set_input_files(file)
    expect(page.locator("#live")).to_contain_text("needs this stock's own value of")
    expect(page.locator("[data-parameter=first_applied]:invalid")).to_have_value("")
    page.locator("[data-parameter=first_applied]").fill("2012")
    page.keyboard.press("Tab")
    expect(page.locator("#live")).not_to_contain_text("needs this stock's own value of")
    assert "value = 2012" in page.locator("#rule-text").input_value()


def test_trial_form_says_what_a_rival_rule_asks_for_and_refuses_without_it(new_page, demo):
    page = new_page(demo, "Scientist")
    page.goto(f"{demo.url}/stocks/horse-mackerel")
    page.locator("main a[href*='upload']").first.click()
    made_up = "".join(f"\n{year},{year % 4 + 8},3000" for year in range(2000, 2013))
    page.get_by_label("Table from Excel").fill("year,index,bycatch" + made_up)
    press(page, "Preview the pasted table")
    page.get_by_label("Reason for the change").fill("Made up")
    press(page, "Save")
    expect(page.get_by_label("Reason for the change")).to_be_hidden()
    page.goto(f"{demo.url}/stocks/horse-mackerel/trials/new?start=1")
    page.locator("[name=history]").select_option("")
    page.get_by_role("button", name="Add a row to Compare with").click()
    row = page.locator(".row:has([name=rival_name])").last
    row.locator("[name=rival_name]").fill("ICES")
    row.locator("[name=rival_removal]").fill("midwater")
    row.locator("[name=rival_rule]").select_option("ready:ices-rb")
    expect(row.locator("[data-asked]")).to_contain_text("first_applied= First advice year")
    page.get_by_role("button", name="Add a row to Observations").click()
    page.locator("[name=observation_name]").last.fill("index")
    page.locator("[name=observation_sd]").last.fill("0.2")
    page.locator("[name=observation_fleet]").last.select_option(index=0)
    page.get_by_label("Simulations").fill("10")
    press(page, "Run the trial")
    expect(page.get_by_role("alert")).to_contain_text("needs this stock's own value of")
    row.locator("[name=rival_parameters]").fill("first_applied=2020")
    press(page, "Run the trial")
    expect(page.locator("main")).to_contain_text("with first_applied = 2020", timeout=60_000)
