"""A figure that changes under someone's hand is not signed, and nothing that they typed is lost."""

from playwright.sync_api import expect

from tests.support import MIDWATER, follow, open_meeting, press, visitor


def add_survey(server, value):
    api, stock = visitor(server, "scientist"), "/api/v1/stocks/horse-mackerel"
    upload = api.post(f"{stock}/edits", json={"series": {"survey": {"2012": value}}}).json()[
        "upload"
    ]
    basis = api.post(f"{stock}/uploads/{upload}/preview").json()["basis"]
    api.post(
        f"{stock}/uploads/{upload}/save", json={"basis": basis, "reason": "Late survey"}
    ).raise_for_status()


def test_figure_that_changes_under_the_chairs_hand_is_not_adopted(new_page, demo):
    chair = new_page(demo, "Chair")
    open_meeting(chair)
    chair.get_by_role("radio", name="Rule 3").check()
    reason = chair.get_by_label("Reason for the decision")
    reason.fill("As the group agreed")
    expect(chair.get_by_role("button", name="Adopt 38 115 t")).to_be_enabled()
    expect(chair.locator("#adopting .overtaken")).to_be_empty()

    add_survey(demo, 0)
    expect(chair.locator("#adopting .overtaken")).to_contain_text("from 38 115 t to 37 963 t")
    chair.get_by_role("button", name="Adopt 37 963 t").dblclick(delay=150)
    expect(chair.locator("#adopting .error")).to_contain_text(
        "The figure was 38 115 t, and is now 37 963 t"
    )
    expect(reason).to_have_value("As the group agreed")
    expect(chair.locator("#adopting .overtaken")).to_be_empty()
    expect(chair.locator("#minutes")).not_to_contain_text("adopted")

    add_survey(demo, 1)
    expect(chair.locator("#adopting .overtaken")).to_contain_text("from 37 963 t to 38 115 t")
    expect(chair.locator("#adopting .error")).to_have_count(0)
    chair.locator("#adopting").get_by_role("button", name="I have seen the change").click()
    press(chair, "Adopt 38 115 t")
    expect(chair.locator("#adopted")).to_contain_text("As the group agreed")
    assert [error for error in chair.console_errors if "409" not in error] == []


def test_verdict_follows_the_chairs_own_choices_and_can_be_given_twice(new_page, demo):
    chair = new_page(demo, "Chair")
    open_meeting(chair)
    chair.locator("[name='agreed.survey.2012']").fill("0")
    expect(chair.locator("#result")).to_have_text("37 963 t")
    chair.get_by_text("Record the group's verdict").click()
    for count, grounds in enumerate(("Nothing unusual", "On second thoughts too"), 1):
        chair.get_by_label("Grounds").fill(grounds)
        press(chair, "Record the verdict")
        expect(chair.locator("#verdict > div")).to_have_count(count)
        expect(chair.locator("#verdict > div").last).to_contain_text("the screen showed 37 963 t")
        expect(chair.locator(".overtaken .warning")).to_have_count(0)


def test_dissent_begun_on_one_decision_is_not_put_down_to_its_correction(new_page, demo):
    chair, member = new_page(demo, "Chair"), new_page(demo, "Member")
    open_meeting(chair)
    member.goto(chair.url)
    chair.get_by_role("radio", name="Rule 3").check()
    chair.get_by_label("Reason for the decision").fill("Agreed")
    expect(chair.locator("#why")).to_contain_text("1.281")
    press(chair, "Adopt 38 115 t")
    member.get_by_text("Record my dissent").click()
    subject = member.locator("#dissenting option:checked")
    expect(subject).to_contain_text("The adopted 38 115 t")
    member.get_by_label("The dissent").fill("Too high")

    press(chair, "Correct it")
    chair.locator("[name='agreed.survey.2012']").fill("0")
    expect(member.locator("#dissenting option").first).to_contain_text("37 963 t, under discussion")
    expect(subject).to_contain_text("The adopted 38 115 t")
    chair.get_by_label("Reason for the correction").fill("The survey found nothing")
    press(chair, "Adopt 37 963 t")
    chair.get_by_label("I have checked it").check()  # zero is far outside the survey's history
    press(chair, "Adopt 37 963 t")
    expect(subject).to_contain_text("The adopted 37 963 t")
    press(member, "Record dissent")
    expect(member.locator("#dissenting .error")).to_contain_text(
        "was 38 115 t, and is now 37 963 t"
    )
    expect(member.get_by_label("The dissent")).to_have_value("Too high")
    press(member, "Record dissent")
    expect(chair.locator("#minutes")).to_contain_text("Demo member, from the adopted 37 963 t")


def test_second_manager_is_shown_the_first_ones_tac_and_can_then_replace_it(new_page, demo):
    page = new_page(demo, "Manager")
    page.goto(demo.url + MIDWATER)
    page.get_by_label("Year", exact=True).fill("2014")
    page.get_by_label("TAC (t)").fill("37000")
    page.get_by_label("Reason or source").fill("Gazette")
    visitor(demo, "manager").put(
        f"/api/v1{MIDWATER}/tacs/2014", json={"value": 38000}
    ).raise_for_status()
    press(page, "Record TAC")
    expect(page.get_by_role("alert")).to_contain_text("set for 2014 was 38 000 t")
    press(page, "Record TAC")
    expect(page.get_by_role("status")).to_contain_text("37 000 t is recorded")
    follow(page, "Horse mackerel")
    follow(page, "Audit trail")
    expect(page.locator(".trail li").first).to_contain_text("37 000 t, in place of 38 000 t")


def test_note_left_on_another_item_holds_up_the_closing(new_page, demo):
    chair = new_page(demo, "Chair")
    open_meeting(chair)
    note = chair.get_by_label("A note on this item")
    note.fill("Sent")
    press(chair, "Add note")
    expect(chair.locator("#noting")).to_contain_text("The note is in the minutes")
    note.fill("Not sent")
    expect(chair.locator("#noting")).not_to_contain_text("The note is in the minutes")
    press(chair, "Bycatch allocation, 2014")
    expect(chair.locator("#result")).to_have_text("15 200 t")
    chair.get_by_text("Close the meeting").click()
    press(chair, "Close and freeze")
    expect(chair.locator("#closing")).to_contain_text("on item 1 is typed but not recorded")
