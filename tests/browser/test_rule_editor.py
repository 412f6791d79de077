import pytest
from playwright.sync_api import expect

from tests.support import follow, press, until

HEAD = 'format = 1\nname = "Ratio"\nunit = "t"\nresult = "tac"\ndecimals = 0\n'
HEAD += "[series]\nsurvey = {}\n[parameters]\ngain = 1\n[steps]\n"


def retype(editor, text):
    editor.press("ControlOrMeta+a")
    editor.press("Delete")
    editor.page.keyboard.insert_text(text)


def test_rule_is_written_from_nothing_mended_approved_and_adopted(new_page, demo):
    page, chair = new_page(demo, "Scientist"), new_page(demo, "Chair")
    page.get_by_label("Name of a new stock").fill("Sole")
    press(page, "Create stock")
    follow(page, "Upload a file or paste a table")
    page.get_by_label("Table from Excel").fill("year\tsurvey\n2021\t80\n2022\t100")
    press(page, "Preview the pasted table")
    page.get_by_label("Reason for the change").fill("Made up")
    press(page, "Save")
    follow(page, "Add a procedure")
    follow(page, "Write your own")

    editor = page.get_by_role("textbox", name="Rule", exact=True)
    retype(editor, HEAD + 'tac = "previous_tac * gain * suvrey[year-2] / ')
    expect(page.locator("#rule-fault")).to_contain_text("Line 11")
    editor.press_sequentially("sur")
    page.get_by_role("option", name="survey").click()
    editor.press_sequentially('year-3]"')
    expect(page.locator("#rule-fault")).to_contain_text(
        "Line 11: in step tac, suvrey is not a series, parameter or earlier step. "
        "Did you mean survey?"
    )
    expect(page.locator(".cm-lintRange-error").first).to_be_visible()
    retype(editor, page.locator("#rule-text").input_value().replace("suvrey", "survey"))
    page.get_by_label("Last TAC").fill("1000")
    page.get_by_label("Its year").fill("2023")
    expect(page.locator("#live")).to_contain_text("2024: 1250 t")
    expect(page.locator("#formulas mfrac")).to_have_count(1)
    expect(page.locator("#findings")).to_contain_text("If the TAC is ever zero")
    page.locator("[data-parameter=gain]").fill("1,500")
    page.keyboard.press("Tab")
    expect(page.locator("[data-parameter=gain]:invalid")).to_have_value("1,500")
    assert not page.locator("#draft").evaluate("form => form.checkValidity()")
    assert "422" in page.console_errors.pop()  # the browser logs that refusal
    page.locator("[data-parameter=gain]").fill("0.9")
    page.keyboard.press("Tab")
    expect(page.locator("#live")).to_contain_text("1125 t")
    press(page, "Add procedure")
    expect(page.locator("#result")).to_have_text("1125 t")

    follow(page, "rule versions")
    follow(page, "Draft a new version")
    page.locator("[data-parameter=gain]").fill("0.8")
    page.get_by_label("Reason for the new version").fill("More careful")
    expect(page.locator("#live")).to_contain_text("1000 t No change")
    press(page, "Save as a draft")
    expect(page.locator(".diff .added")).to_have_text("+gain = 0.8")

    chair.goto(page.url)
    expect(chair.locator(".why")).to_have_text(
        "For 2024, version 2 gives 1000 t, and version 1 gives 1125 t."
    )
    expect(chair.locator("figure .main-svg .legend")).to_have_count(2)
    chair.get_by_label("Reason for approval").fill("Agreed")
    press(chair, "Approve")
    expect(chair.get_by_role("status")).to_contain_text("is approved")
    follow(chair, "Open the 2024 review")
    chair.get_by_label("Reason for the decision").fill("As the rule gives")
    press(chair, "Adopt 1000 t")
    expect(chair.locator("#adopted")).to_be_visible()
    assert page.console_errors + chair.console_errors == []


class Held:
    """The page's requests to this address wait until they are released."""

    def __init__(self, page, address):
        self.page, self.routes, self.is_holding = page, [], True
        page.route(
            address,
            lambda route: self.routes.append(route) if self.is_holding else route.continue_(),
        )

    def wait(self):
        until(lambda: self.page.wait_for_timeout(20) or self.routes, 20)

    def release_one(self):
        self.wait()
        self.routes.pop(0).continue_()

    def release(self):
        self.is_holding = False
        while self.routes:
            self.routes.pop(0).continue_()


@pytest.fixture
def drafting(new_page, demo):
    """The editor holds a new procedure, whose result is the last TAC of 1000 t times `gain`."""
    page = new_page(demo, "Scientist")
    page.goto(f"{demo.url}/stocks/horse-mackerel/procedures/new?rule=own")
    retype(
        page.get_by_role("textbox", name="Rule", exact=True), HEAD + 'tac = "previous_tac * gain"'
    )
    page.get_by_label("Name of the limit").fill("Inshore TAC")
    page.get_by_label("Last TAC").fill("1000")
    page.get_by_label("Its year").fill("2013")
    expect(page.locator("#live")).to_contain_text("2014: 1000 t")
    expect(page.get_by_text("Out of date")).to_be_hidden()
    return page


def test_result_is_marked_while_anything_is_ahead_of_the_check(drafting):
    page, mark = drafting, drafting.get_by_text("Out of date")
    checks = Held(page, "**/check")
    editor = page.get_by_role("textbox", name="Rule", exact=True)
    for edit in (
        lambda: editor.press_sequentially(" # a note"),
        lambda: page.locator("[name='series.survey']").select_option("cpue"),
        lambda: page.get_by_label("Last TAC").fill("2000"),
    ):
        edit()
        checks.wait()
        expect(mark).to_be_visible()
        expect(page.locator("#live .amount")).to_have_css("text-decoration-line", "line-through")
        checks.release_one()
        expect(mark).to_be_hidden()

    page.locator("[data-parameter=gain]").fill("2")
    expect(mark).to_be_visible()
    page.keyboard.press("Tab")
    checks.wait()
    page.get_by_label("Last TAC").fill("3000")
    checks.release_one()
    expect(page.locator("#live")).to_contain_text("4000 t")
    expect(mark).to_be_visible()  # that check was asked for before the last edit
    checks.release()
    expect(page.locator("#live")).to_contain_text("6000 t")
    expect(mark).to_be_hidden()


def test_save_ahead_of_the_check_is_refused_and_keeps_what_was_typed(drafting):
    page, checks = drafting, Held(drafting, "**/check")
    page.locator("[data-parameter=gain]").fill("0.5")
    press(page, "Add procedure")
    expect(page.get_by_role("alert").filter(has_text="Nothing was saved")).to_contain_text(
        "2014: 500 t"
    )
    expect(page.get_by_text("Out of date")).to_be_visible()
    expect(page.locator("[data-parameter=gain]")).to_have_value("0.5")
    checks.release()
    expect(page.locator("#live")).to_contain_text("2014: 500 t")
    expect(page.get_by_label("Name of the limit")).to_have_value("Inshore TAC")
    press(page, "Add procedure")
    expect(page.locator("#result")).to_have_text("500 t")


def test_text_typed_while_a_parameter_is_written_is_kept(drafting):
    page, rewrites = drafting, Held(drafting, "**/text")
    page.locator("[data-parameter=gain]").fill("2")
    editor = page.get_by_role("textbox", name="Rule", exact=True)
    editor.press("ControlOrMeta+End")
    rewrites.wait()
    editor.press_sequentially(" # typed meanwhile")
    rewrites.release()
    expect(page.locator("#live")).to_contain_text("2000 t")
    assert "# typed meanwhile" in page.locator("#rule-text").input_value()
