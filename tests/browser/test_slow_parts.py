from playwright.sync_api import expect

from tests.support import REVIEW, open_meeting, press

SLOW = 90_000  # the first question starts a worker


def test_superseded_question_is_given_up_and_only_the_newest_is_shown(new_page, demo):
    page = new_page(demo, "Member")
    held, given_up = [], []
    page.route("**/answers/*", lambda route: held.append(route) if not held else route.continue_())
    page.on("requestfailed", lambda request: given_up.append(request.url))
    page.goto(f"{demo.url}{REVIEW}?gap.survey.2012=3&ask=change")
    expect(page.locator("#result")).to_have_text("38 115 t")
    expect(page.locator("#reply-change progress")).to_be_visible()

    page.get_by_label("Previous TAC", exact=True).fill("30000")
    expect(page.locator("#result")).to_have_text("33 000 t")
    expect(page.locator("#reply-change")).to_contain_text("33 000 t", timeout=SLOW)
    expect(page.locator("#plot-waterfall svg").first).to_be_visible()
    assert held[0].request.url in given_up
    assert page.console_errors == []


def test_chairs_question_is_answered_on_every_screen(new_page, demo):
    chair, guest = new_page(demo, "Chair"), new_page()
    guest.goto(open_meeting(chair))
    guest.get_by_label("Your name").fill("Observer")
    press(guest, "Follow")
    member = new_page(demo, "Member")
    member.goto(f"{demo.url}/meetings/1/items/1?ask=outlook")
    chair.get_by_label("Which rule has done best?").check()
    for page in (chair, guest):
        expect(page.locator("#reply-record")).to_contain_text("Mean move", timeout=SLOW)
        expect(page.locator("#plot-hindcast-survey svg").first).to_be_visible()
    expect(member.locator("#reply-outlook")).to_contain_text("for 2015", timeout=SLOW)
    expect(guest.locator("progress")).to_have_count(0)


def test_answer_is_hidden_while_the_figure_runs_ahead_of_it(new_page, demo):
    page, held = new_page(demo, "Member"), []
    page.goto(f"{demo.url}{REVIEW}?gap.survey.2012=3&ask=change")
    reply = page.locator("#reply-change")
    expect(reply).to_contain_text("38 115 t", timeout=SLOW)
    page.route(
        "**/reviews/2014?*",
        lambda route: (
            route.continue_() if "tacroom-part" in route.request.headers else held.append(route)
        ),
    )
    page.get_by_label("Previous TAC, slider").fill("30000")
    expect(page.locator("#result")).to_have_text("33 000 t")
    expect(reply).to_be_hidden()
    while not held:
        page.wait_for_timeout(50)
    held[0].continue_()
    expect(reply).to_contain_text("33 000 t", timeout=SLOW)
    expect(reply).to_be_visible()
