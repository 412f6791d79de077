from playwright.sync_api import expect

from tests.support import REVIEW, ROOT, open_meeting

STOCK = "/stocks/horse-mackerel"
AXE = (ROOT / "tests" / "vendor" / "axe-core" / "axe.min.js").read_text(encoding="utf-8")
QUESTIONS = [
    f"{REVIEW}?set.w=0.5&pins=-&cv=20&ask={ask}" for ask in ("gap", "record", "change", "certainty")
]
MEETING = [
    "/meetings/1",
    "/meetings/1/items/1",
    "GUEST",
    "/stocks/hake/procedures/tac/reviews/2016?ask=outlook",
]
RECORDS = [
    "",
    "/audit",
    "/audit/past",
    "/table",
    "/uploads",
    "/series/cpue",
    "/procedures/midwater-tac",
]
SCIENCE = [
    "/cpue",
    "/cpue/new?start=horse-mackerel-2024",
    "/fits/1",
    "/fits/new?start=example-2012",
    "/trials/2",
]
SCIENCE += ["/trials/new?start=1", "/tunings/1", "/procedures/new", "/procedures/new?rule=ices-rfb"]
SCIENCE += ["/procedures/new?rule=ices-rb&set.first_applied=2014"]
VISITS = {
    "Chair": ["/meetings/1", "/groups/1/meetings", "/meetings/1/minutes", *QUESTIONS],
    "Scientist": ["/", *MEETING, *(STOCK + page for page in RECORDS + SCIENCE)],
}


def show_as(page, width, scheme):
    page.set_viewport_size({"width": width, "height": 740})
    page.emulate_media(color_scheme=scheme)


def faults_of(page):
    expect(page.locator("figure:not(:has(.main-svg)), figure:not(:has(td))")).to_have_count(0)
    assert page.evaluate("document.documentElement.scrollWidth") <= page.viewport_size["width"], (
        page.url
    )
    violations = page.evaluate(
        "axe.run({resultTypes: ['violations'], preload: false}).then(r => r.violations)"
    )
    return [
        (v["id"], v["nodes"][0]["html"][:120])
        for v in violations
        if v["impact"] in ("serious", "critical")
    ]


def test_pages_fit_the_screen_and_axe_finds_nothing_serious(new_page, demo):
    """Each page is checked on a phone, and in the dark on a laptop."""
    pages = {role: new_page(demo, role, reduced_motion="reduce") for role in VISITS}
    guest = open_meeting(pages["Chair"]).removeprefix(demo.url) + "?name=Guest"
    for role, page in pages.items():
        for address in VISITS[role]:
            page.goto("about:blank")  # or its plots would be drawn again
            show_as(page, 360, "light")
            assert page.goto(demo.url + address.replace("GUEST", guest)).ok
            expect(page.locator("h1")).not_to_contain_text("Joining")
            expect(page.locator("[data-awaited]")).to_have_count(0, timeout=90_000)
            page.evaluate(AXE)
            assert faults_of(page) == [], address
            show_as(page, 1280, "dark")
            assert faults_of(page) == [], address
