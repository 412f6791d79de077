from playwright.sync_api import expect

from tests.support import follow, open_meeting, press

SLOW = 90_000


def test_from_the_model_form_to_a_tuned_draft(new_page, demo):
    page = new_page(demo, "Scientist")
    page.goto(f"{demo.url}/stocks/horse-mackerel/fits/1")
    follow(page, "Change the model")
    page.get_by_label("Steepness").fill("6")
    press(page, "Fit the model")
    expect(page.get_by_role("alert")).to_contain_text("steepness must be above 0.2")
    page.get_by_label("Steepness").fill("0.6")
    press(page, "Fit the model")
    expect(page.get_by_role("row", name="K (t)")).to_contain_text("1 010 696", timeout=SLOW)
    expect(page.get_by_role("heading", level=1)).to_contain_text("Fit 2")

    page.goto(f"{demo.url}/stocks/horse-mackerel/trials/2")
    risks = page.get_by_role("row", name="at its lowest").first.text_content()
    follow(page, "Change it, or run it again")
    press(page, "Run the trial")
    expect(page.get_by_role("heading", level=1)).to_contain_text("Trial 3", timeout=SLOW)
    expect(page.get_by_role("row", name="at its lowest").first).to_have_text(risks)

    follow(page, "Tune a rule")
    page.get_by_role("combobox", name="Parameter").select_option("bycatch.pucl3")
    page.get_by_label("From", exact=True).fill("5000")
    page.get_by_label("To", exact=True).fill("30 000")
    page.get_by_label("The same risk as").select_option("5000 t taken in full")
    page.get_by_label("Tune again at each value of").select_option("bycatch.scale")
    page.get_by_label("Values, with spaces between").fill("2 3 unlimited")
    press(page, "Tune")
    expect(page.locator("#plot-sweep-0 .point")).to_have_count(2, timeout=SLOW)
    press(page, "Save as a draft version")
    expect(page.get_by_role("status")).to_contain_text("saved as version 2")
    assert [text for text in page.console_errors if "422" not in text] == []


def test_long_term_and_a_departure_reach_every_screen(new_page, demo):
    chair, guest = new_page(demo, "Chair"), new_page()
    guest.goto(open_meeting(chair))
    guest.get_by_label("Your name").fill("Observer")
    press(guest, "Follow")
    increase = chair.get_by_label("Largest yearly increase", exact=True)
    increase.fill("0.3")
    expect(chair.locator("#long-term")).to_contain_text("steepness 0.9")
    expect(guest.locator("#long-term table")).to_have_text(
        chair.locator("#long-term table").text_content()
    )
    increase.fill("")
    expect(guest.locator("#long-term")).to_be_hidden()

    chair.get_by_role("radio", name="Rule 3").check()
    chair.get_by_text("Record the group's verdict").click()
    chair.get_by_label("The circumstances are").select_option("yes")
    chair.get_by_label("Grounds").fill("The fleet has moved")
    press(chair, "Record the verdict")
    expect(guest.locator("#verdict")).to_contain_text("The fleet has moved")
    chair.get_by_label("Reason for the decision").fill("A precaution")
    chair.get_by_label("another figure").fill("30 000")
    press(chair, "Depart from the rule")
    expect(guest.locator("#result")).to_have_text("30 000 t")
    expect(guest.locator("main")).to_contain_text("38 115 t")
