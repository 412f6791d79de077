import re

from playwright.sync_api import expect

from tests.support import follow, press
from tests.workflow.stocks.test_uploaded_files import WORKBOOK


def test_question_is_answered_and_wrong_guesses_are_corrected_in_the_preview(new_page, demo):
    page = new_page(demo, "Scientist")
    page.goto(f"{demo.url}/stocks/horse-mackerel/uploads")
    page.get_by_label("Table from Excel").fill(
        "Year\tGLM 4\tSurvey\n2013\t1,090\t7\n2014\t1,250\t9"
    )
    press(page, "Preview the pasted table")
    page.get_by_label("is “1,090” 1090 or 1.09?").select_option("comma")

    # "GLM 4" is the CPUE and "Survey" only a cruise number, which no reader could know.
    page.get_by_label("Reason for the change").fill("The 2015 standardisation")
    expect(page.locator("[name='match.Survey']")).to_contain_text(
        "As found: Autumn demersal survey"
    )
    expect(page.locator("#preview")).to_contain_text("far outside the series' history")
    page.locator("[name='match.Survey']").select_option(label="Leave it out")
    page.locator("[name='match.GLM 4']").select_option(label="Standardised midwater CPUE")
    expect(page.locator("#plot-column-1 .legend")).to_contain_text("Stored")
    expect(page.locator("#preview .warning")).to_have_count(0)
    press(page, "Save")

    expect(page.get_by_role("status")).to_have_text("Saved: Standardised midwater CPUE.")
    follow(page, "Standardised midwater CPUE")
    press(page, "Compare")
    expect(page.locator("table.changes tbody tr")).to_have_text(
        [re.compile(r"2013\s+Added\s+1.09"), re.compile(r"2014\s+Added\s+1.25")]
    )
    assert page.console_errors == []


def test_choice_to_share_a_workbook_outlasts_a_redraw_and_can_be_taken_back(new_page, demo):
    page = new_page(demo, "Scientist")
    page.goto(f"{demo.url}/stocks/horse-mackerel/uploads")
    page.locator("[name=file]").set_input_files(
        {"name": "book.xlsx", "mimeType": "", "buffer": WORKBOOK}
    )
    press(page, "Preview the file")
    page.get_by_label("Which sheet").select_option("Index")
    expect(page.locator("#sharing")).to_contain_text("Hidden sheets: “Prices”")
    page.get_by_label("Share the whole file").check()
    page.locator("[name='match.index']").select_option(label="Autumn demersal survey")
    expect(page.locator("#effects")).to_be_visible()
    page.get_by_label("Reason for the change").fill("Made-up values")
    press(page, "Save")

    follow(page, "Autumn demersal survey")
    follow(page, "Original file")
    press(page, "Stop sharing the whole file")
    expect(page.locator("main")).to_contain_text("The whole file is not shared")
    assert page.console_errors == []


def test_faulty_column_is_left_out_and_the_scale_of_errors_is_asked(new_page, demo):
    page = new_page(demo, "Scientist")
    page.goto(f"{demo.url}/stocks/horse-mackerel/uploads")
    page.get_by_label("Table from Excel").fill(
        "Year\tcpue\tAcoustic\tSE\tRatio\n2013\tO.8\t4800\t0.6\tInf\n2014\t0.9\t5100\t0.4\t1.2"
    )
    press(page, "Preview the pasted table")
    page.get_by_label("On what scale are these standard errors?").select_option("log")
    expect(page.locator("#fault")).to_contain_text("Row 2, column B: “O.8” is not a number")
    page.get_by_label("cpue goes into").select_option(label="Leave it out")
    expect(page.locator("#preview")).to_contain_text("“Ratio” cannot be saved. Row 2, column E")
    page.get_by_label("Reason for the change").fill("A new survey")
    press(page, "Save")
    expect(page.get_by_role("status")).to_have_text("Saved: Acoustic.")


def test_choice_made_before_the_script_arrives_is_drawn(new_page, demo):
    page = new_page(demo, "Scientist")
    page.goto(f"{demo.url}/stocks/horse-mackerel/uploads")
    page.locator("[name=file]").set_input_files(
        {"name": "book.xlsx", "mimeType": "", "buffer": WORKBOOK}
    )
    held = []
    page.route("**/preview.js*", lambda route: held.append(route))
    page.get_by_role("button", name="Preview the file").click(no_wait_after=True)
    page.get_by_label("Which sheet").select_option("Index")
    while not held:
        page.wait_for_timeout(20)
    held[0].continue_()
    expect(page.locator("#sharing")).to_contain_text("Hidden sheets: “Prices”")
