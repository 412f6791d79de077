import pytest
from playwright.sync_api import expect

from tests.support import REVIEW, Server, follow, open_meeting, press

LARGEST_INCREASE = "Index at which the increase is largest"


def field(page, label):
    return page.get_by_label(label, exact=True)


def test_chair_member_and_guest_on_two_server_processes(new_page, demo):
    with Server(demo.folder, "--demo") as second:
        chair, member, guest = new_page(demo, "Chair"), new_page(second, "Member"), new_page()
        link = open_meeting(chair)
        member.reload()
        follow(member, "Follow the meeting")
        guest.goto(link.replace(demo.url, second.url))
        guest.get_by_label("Your name").fill("Observer")
        press(guest, "Follow")
        expect(chair.locator("#room")).to_contain_text("3 following")

        def everyone_sees(figure, *pages):
            for page in pages or (chair, member, guest):
                expect(page.locator("#result")).to_have_text(figure)

        # Following, with zoom and half-typed text kept.
        member.get_by_text("Record my dissent").click()
        member.get_by_label("The dissent").fill("Half typed")
        expect(member.locator("#plot-series-survey .point")).to_have_count(9)
        plot = member.locator("#plot-series-survey .nsewdrag")
        plot.hover(position={"x": 200, "y": 100})
        member.mouse.down()
        member.mouse.move(plot.bounding_box()["x"] + 400, plot.bounding_box()["y"] + 102, steps=5)
        member.mouse.up()
        zoom = "document.getElementById('plot-series-survey').layout.xaxis.range"
        zoomed = member.evaluate(zoom)
        assert zoomed[1] - zoomed[0] < 6
        member.get_by_label("The dissent").focus()
        chair.get_by_role("radio", name="Rule 3").check()
        expect(guest.locator("#why")).to_contain_text("1.281")
        expect(member.locator("#plot-series-survey .legend")).to_contain_text("Filled")
        assert member.evaluate(zoom) == zoomed
        expect(member.get_by_label("The dissent")).to_be_focused()
        expect(member.get_by_label("The dissent")).to_have_value("Half typed")
        press(member, "Record dissent")
        expect(member.locator("#dissenting .error")).to_contain_text(
            "Now: Autumn demersal survey, 2012: rule 3"
        )
        press(member, "Record dissent")
        expect(chair.locator("#minutes")).to_contain_text("Half typed")
        assert (
            guest.locator(
                "main :is(input, button, textarea, a:not(.modebar *)):not(.modebar *)"
            ).count()
            == 0
        )

        # A private what-if, then a proposal.
        follow(member, "Try my own what-if")
        field(member, LARGEST_INCREASE).fill("1.5")
        everyone_sees("36 121 t", member)
        press(member, "Propose 36 121 t")
        expect(chair.locator("#proposals")).to_contain_text("Demo member proposes")
        everyone_sees("38 115 t", chair, guest)
        field(member, LARGEST_INCREASE).fill("2")
        expect(member.locator("#proposing button")).not_to_contain_text("36 121 t")
        press(member, "Propose ")
        expect(chair.locator(".proposal")).to_have_count(2)
        chair.get_by_role("button", name="Set aside").last.click()
        expect(chair.locator(".proposal .amount")).to_have_text(["36 121 t"])
        follow(member, "Back to the meeting")
        press(chair, "Put it on the screen")
        everyone_sees("36 121 t")
        expect(guest.locator("#headline")).to_contain_text("What if")
        expect(chair.get_by_role("button", name="Adopt")).to_be_disabled()

        # The second server dies, and the meeting moves on without it.
        second.process.kill()
        second.process.wait()
        expect(guest.locator("#connection")).to_contain_text("stale")
        press(chair, "Clear the what-if")
        everyone_sees("38 115 t", chair)
        second.start()
        everyone_sees("38 115 t")
        expect(guest.locator("#connection")).to_be_hidden()

        chair.get_by_label("Reason for the decision").fill("All three rules agree")
        press(chair, "Adopt 38 115 t")
        for page in (chair, member, guest):
            expect(page.locator("#adopted")).to_contain_text("All three rules agree")
        expect(chair.locator("#minutes")).to_contain_text("adopted 38 115 t")
        expect(chair.locator(".proposal")).to_have_count(0)
        press(chair, "Correct it")
        expect(chair.get_by_label("Reason for the correction")).to_have_value("")
        expect(chair.locator("#news")).to_have_count(0)
        press(chair, "Bycatch allocation, 2014")
        everyone_sees("15 200 t")

        chair.get_by_text("Close the meeting").click()
        press(chair, "Close and freeze")
        expect(chair.locator("#closing")).to_contain_text(
            "adopted yet for Horse mackerel: Bycatch allocation, 2014"
        )
        chair.get_by_label("Close it all the same").check()
        press(chair, "Close and freeze")
        for words in (
            "Demo chair, Demo member, Observer (guest)",
            "adopted 38 115 t",
            "Half typed",
            "36 121 t",
        ):
            expect(chair.locator("main")).to_contain_text(words)
        expect(guest.locator("#ended")).to_be_visible()
        assert guest.reload().status == 404
        # The browser logs the refusal of the first, unconfirmed closing, and nothing else.
        (logged,) = chair.console_errors
        assert "422" in logged


def test_new_data_reaches_ten_tabs_of_one_browser_and_the_chair(new_page, demo):
    chair, scientist = new_page(demo, "Chair"), new_page(demo, "Scientist")
    open_meeting(chair)
    chair.get_by_label("Reason for the decision").fill("Half typed")
    tabs = [scientist.context.new_page() for _ in range(10)]
    for tab, page in zip(tabs, ["", "/projector", "/items/1"] + [""] * 7, strict=True):
        tab.goto(f"{demo.url}/meetings/1{page}")
    scientist.goto(f"{demo.url}/stocks/horse-mackerel/table")
    scientist.get_by_label("Autumn demersal survey, 2012").fill("0")
    press(scientist, "Preview the changes")
    scientist.get_by_label("Reason for the change").fill("Late survey")
    press(scientist, "Save")
    for page in (chair, *tabs):
        expect(page.locator("#result")).to_have_text("37 963 t")
        expect(page.locator("#news")).to_contain_text("added 2012 (0)")
    expect(chair.get_by_label("Reason for the decision")).to_have_value("Half typed")
    assert tabs[1].locator(":is(input, button, a, summary:not(#room *)):visible").count() == 0


def test_slow_network_loses_no_choice_and_a_slow_answer_overwrites_no_newer_one(new_page, demo):
    page, held = new_page(demo, "Member"), []
    page.route("**/review.js", lambda route: held.append(route))
    page.goto(f"{demo.url}{REVIEW}?gap.survey.2012=3", wait_until="commit")
    field(page, LARGEST_INCREASE).fill("1.5")
    held.pop().continue_()
    expect(page.locator("#result")).to_have_text("36 121 t")
    press(page, "Clear the what-if")
    expect(page.locator("#result")).to_have_text("38 115 t")

    page.route("**/*i_incr=2*", lambda route: held.append(route))
    field(page, LARGEST_INCREASE).fill("2")
    field(page, LARGEST_INCREASE).fill("1.5")
    page.wait_for_timeout(300)
    held[0].continue_()
    expect(page.locator("#result")).to_have_text("36 121 t")
    page.wait_for_timeout(300)
    expect(page.locator("#result")).to_have_text("36 121 t")
    expect(field(page, LARGEST_INCREASE)).to_have_value("1.5")


def test_review_is_done_by_keyboard_alone(new_page, demo):
    page = new_page(demo, "Chair")
    page.goto(f"{demo.url}{REVIEW}")

    def tab_to(selector):
        for _ in range(150):
            page.keyboard.press("Tab")
            if page.evaluate("selector => document.activeElement.matches(selector)", selector):
                return
        pytest.fail(f"Tab never reaches {selector}")

    tab_to("[name='gap.survey.2012']")
    for key in ("ArrowRight", "ArrowRight"):
        page.keyboard.press(key)
    tab_to("[id='slider-set.x_incr'] [type=range]")
    page.keyboard.press("End")
    expect(page.locator("#result")).to_have_text("51 975 t")  # 34,650 × 1.5
    expect(page.locator("#working")).to_contain_text("51 975 t")
    tab_to("[data-pins]")
    page.keyboard.press("Enter")
    expect(page.locator("#scenarios")).to_contain_text("51 975 t")
    tab_to("[data-clear]")
    page.keyboard.press("Enter")
    expect(page.get_by_role("button", name="Adopt 38 115 t")).to_be_enabled()
    tab_to("#adoption-reason")
    page.keyboard.type("By keyboard")
    tab_to("#adopt-button button")
    page.keyboard.press("Enter")
    expect(page.locator("#adopted")).to_contain_text("By keyboard")
