from playwright.sync_api import expect

from tacroom.rules.library.faults import FAULTS
from tests.support import follow, press, visitor

STOCK = "/stocks/horse-mackerel"


def test_scientist_goes_from_the_review_to_a_corrected_draft(new_page, demo):
    released = next(fault.withdrawn for fault in FAULTS if fault.key == "ices-rfb")
    form = {"name": "Advice", "text": released.text, "last_tac": "1000", "last_year": "2013"}
    form |= {"series.index": "cpue", "series.mean_length": "cpue"}
    with_forms = visitor(demo, "scientist")
    del with_forms.headers["Authorization"]
    with_forms.post(f"{STOCK}/procedures", data={"csrf": with_forms.csrf, **form})

    page = new_page(demo, "Scientist")
    page.goto(f"{demo.url}{STOCK}/procedures/advice/reviews/2014")
    expect(page.locator("#faulty-rule")).to_contain_text("western Channel plaice")
    follow(page, "Draft the corrected version")
    expect(page.get_by_label("First advice year")).to_have_value("2014")
    expect(page.get_by_label("Asymptotic length")).to_have_value("")
    page.get_by_label("Length at first capture").fill("0.8")
    page.get_by_label("Asymptotic length").fill("2")
    page.get_by_label("Precautionary multiplier").fill("90")
    press(page, "Draft the corrected version")
    expect(page.locator("#mend .outcome")).to_contain_text("from 0 to 1")
    page.get_by_label("Precautionary multiplier").fill("0.9")
    press(page, "Draft the corrected version")
    expect(page.locator("#versions")).to_contain_text("Version 2: ICES rfb rule")
    assert "value = 0.8" in with_forms.get(f"{STOCK}/procedures/advice/versions/2.toml").text
