import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support import Server, program

QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
]
QUIET += ["--disable-gpu"]  # emulating one is slower than doing without
QUIET += ["--ignore-certificate-errors"]  # of the tests' own proxy, also in a shared worker
OURS = ("http://127.0.0.1:", "https://127.0.0.1:", "blob:")
expect.set_options(timeout=20_000)


@pytest.fixture(scope="session")
def chromium():
    path = program("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=QUIET)
        yield browser
        browser.close()


@pytest.fixture
def new_page(chromium):
    """A browser of its own. The test fails on a script error or a request to another host."""
    contexts, faults = [], []

    def open_page(server=None, role=None, **options):
        contexts.append(context := chromium.new_context(**options))
        page = context.new_page()
        page.console_errors = []
        page.on(
            "console",
            lambda message: message.type == "error" and page.console_errors.append(message.text),
        )
        page.on("pageerror", lambda error: faults.append(str(error)))
        context.on("request", lambda r: r.url.startswith(OURS) or faults.append(r.url))
        if role:
            page.goto(f"{server.url}/sign-in")
            page.get_by_role("button", name=role).first.click()
            page.wait_for_url(f"{server.url}/")
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert faults == []


@pytest.fixture
def demo(chromium, demo_folder):
    with Server(demo_folder, "--demo") as server:
        yield server
    assert "Traceback" not in server.output
