"""Ordinary mistakes are caught, and cost nobody what they typed."""

from playwright.sync_api import expect

from tests.support import REVIEW, follow, open_meeting, press


def test_mistyped_agreed_value_is_doubted_and_the_reason_survives_leaving(new_page, demo):
    chair = new_page(demo, "Chair")
    chair.goto(demo.url + REVIEW)
    reason, agreed = (
        chair.get_by_label("Reason for the decision"),
        chair.locator("[name='agreed.survey.2012']"),
    )
    reason.fill("The vessel broke down")
    follow(chair, "Horse mackerel")
    chair.wait_for_url("**/horse-mackerel")
    chair.go_back()
    expect(reason).to_have_value("The vessel broke down")

    agreed.fill("12")
    expect(chair.locator("#doubts")).to_contain_text("12 is far outside")
    press(chair, "Adopt 38 115 t")
    (tick := chair.get_by_label("I have checked it")).check()
    agreed.fill("120")
    expect(chair.locator("#doubts")).to_contain_text("120 is far outside")
    expect(tick).to_have_count(0)
    press(chair, "Adopt 38 115 t")
    tick.check()
    press(chair, "Adopt 38 115 t")
    expect(chair.locator("#doubts")).to_contain_text("An unusual value was adopted")

    chair.goto(f"{demo.url}/sign-in")
    press(chair, "Scientist")
    chair.wait_for_url(f"{demo.url}/")
    chair.goto(f"{demo.url}/stocks/horse-mackerel/table")
    chair.locator("[name='value.1.3']").fill("9x0")
    press(chair, "Preview the changes")
    expect(chair.locator("[aria-invalid=true]")).to_have_value("9x0")


def test_closing_a_meeting_hides_nothing_that_was_being_typed(new_page, demo):
    chair, member = new_page(demo, "Chair"), new_page(demo, "Member")
    open_meeting(chair)
    member.goto(chair.url)
    member.get_by_text("Record my dissent").click()
    member.get_by_label("The dissent").fill("Too <b>high</b>")
    chair.get_by_label("A note on this item").fill("Unsaved")
    chair.get_by_text("Close the meeting").click()
    press(chair, "Close and freeze")
    expect(chair.locator("#closing")).to_contain_text("typed but not recorded")
    press(chair, "Add note")
    expect(chair.get_by_label("A note on this item")).to_be_empty()
    press(chair, "Close and freeze")
    chair.get_by_label("Close it all the same").check()
    press(chair, "Close and freeze")
    expect(member.locator("#ended blockquote")).to_have_text("Too <b>high</b>")
    expect(member.locator("#ended blockquote")).to_be_visible()


def test_ready_rule_is_fitted_to_another_stock_without_editing_its_text(new_page, demo):
    page = new_page(demo, "Scientist")
    page.goto(f"{demo.url}/stocks/toothfish/procedures/new?rule=horse-mackerel-midwater")
    for name, index in (("cpue", 1), ("survey", 2)):
        page.locator(f"[name='series.{name}']").select_option(index=index)
    label = page.locator("[name='series.survey'] option:checked").text_content()
    expect(page.locator("#misnamed")).to_contain_text("Autumn demersal survey")
    press(page, "Use the stock's names")
    expect(page.locator("#match-survey span")).to_have_text(f"{label} is")
    expect(page.locator("#misnamed")).to_have_count(0)

    text = page.locator("#rule-text").input_value().replace("2003:2009", "1990:1995")
    page.locator("#rule-file").set_input_files(
        {"name": "r.toml", "mimeType": "text/plain", "buffer": text.encode()}
    )
    press(page, "Remove this example")
    expect(page.locator("#findings")).not_to_contain_text("worked example")
    assert (
        page.locator("#rule-text").input_value().strip()
        == text.partition("[[examples]]")[0].strip()
    )
