from playwright.sync_api import expect

from tests.support import follow, press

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
        "Line 11: in step tac, suvrey is not a series, parameter or earlier step. Did you mean survey?"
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
    expect(chair.locator(".why")).to_have_text("For 2024, version 2 gives 1000 t, and version 1 gives 1125 t.")
    expect(chair.locator("figure .main-svg .legend")).to_have_count(2)
    chair.get_by_label("Reason for approval").fill("Agreed")
    press(chair, "Approve")
    expect(chair.get_by_role("status")).to_contain_text("is approved")
    follow(chair, "Open the 2024 review")
    chair.get_by_label("Reason for the decision").fill("As the rule gives")
    press(chair, "Adopt 1000 t")
    expect(chair.locator("#adopted")).to_be_visible()
    assert page.console_errors + chair.console_errors == []
