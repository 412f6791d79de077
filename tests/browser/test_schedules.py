from playwright.sync_api import expect

from tests.support import follow, press


def test_schedule_is_offered_for_a_ready_rule_and_can_be_changed_or_cleared(new_page, demo):
    page = new_page(demo, "Scientist")
    page.get_by_label("Name of a new stock").fill("Ling")
    press(page, "Create stock")
    follow(page, "Upload a file or paste a table")
    page.get_by_label("Table from Excel").fill(
        "year\tindex\n2015\t70\n2017\t80\n2019\t100\n2021\t99"
    )
    press(page, "Preview the pasted table")
    page.get_by_label("Reason for the change").fill("Made up")
    press(page, "Save")
    follow(page, "Add a procedure")
    page.locator("a[href='?rule=ices-two-over-three']").click()
    page.get_by_label("Last TAC").fill("1000")
    page.get_by_label("Its year").fill("2022")
    live, due = page.locator("#live"), page.get_by_label("A value is due")
    expect(live).to_contain_text("to be decided")

    press(page, "Use this schedule")
    expect(due).to_have_value("2:2021")
    expect(live).not_to_contain_text("to be decided")
    due.select_option(label="Every year")
    expect(live).to_contain_text("to be decided")
    due.select_option(label="In odd years")
    expect(live).not_to_contain_text("to be decided")
    press(page, "Add procedure")
    expect(page.locator("#result")).to_have_text("1100 t")  # 1000 * 99 / mean(80, 100)
    expect(page.locator("#data")).to_contain_text("is due in odd years")
    expect(page.locator("#gaps .gap")).to_have_count(0)
