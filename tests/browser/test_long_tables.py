"""All the files here are made up."""

from playwright.sync_api import expect

from tests.browser.test_pointing import upload
from tests.support import press


def test_preview_asks_whether_labelled_rows_are_one_series(new_page, demo):
    page = new_page(demo, "Scientist")
    upload(page, demo, "year,rate,grp\n2010,5,Pots\n2011,6,Pots\n2012,70,Nets\n2013,80,Nets")
    page.get_by_label("“grp” changes from “Pots” to “Nets”").select_option("separate")
    expect(page.get_by_role("heading", name="Nets")).to_be_visible()
    page.get_by_label("Reason for the change").fill("Made-up values")
    press(page, "Save")
    expect(page.get_by_role("status")).to_have_text("Saved: Pots and Nets.")


def test_column_is_matched_by_typing_in_a_stock_of_many_series(new_page, demo):
    page = new_page(demo, "Scientist")
    rows = [f"Bank {number},2010,5" for number in range(101)]
    upload(page, demo, "\n".join(["area,year,value", *rows]))
    page.locator("[name=add_all]").check()
    expect(page.locator("#save")).to_be_visible()
    page.get_by_label("Reason for the change").fill("Made-up values")
    press(page, "Save")
    expect(page.get_by_role("status")).to_contain_text("Saved: Bank 0")

    upload(page, demo, "year,shoal\n2011,6")
    page.get_by_label("Goes into").fill("bank_77")
    page.get_by_label("Reason for the change").click()
    expect(page.get_by_label("Stored years that the file lacks")).to_be_visible()
    page.get_by_label("Reason for the change").fill("Made-up values")
    press(page, "Save")
    expect(page.get_by_role("status")).to_have_text("Saved: Bank 77.")
