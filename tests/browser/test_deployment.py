"""As an IT office runs it: behind nginx with TLS, under a path, and with single sign-on."""

import re
import subprocess
from contextlib import contextmanager
from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.support import (
    REVIEW,
    ROOT,
    Server,
    answers,
    external,
    follow,
    free_port,
    open_meeting,
    press,
    program,
    until,
)

PROVIDER = Path(__file__).parent / "provider"


@contextmanager
def running(*command, **more):
    with subprocess.Popen(list(map(str, command)), **more) as process:
        try:
            yield
        finally:
            process.terminate()


@contextmanager
def proxy(folder, port, upstream):
    """With the very `location` that the manual gives."""
    location = re.search(
        r"```nginx\n(.*?)```", (ROOT / "docs" / "operation.md").read_text(), re.DOTALL
    )[1]
    key = [
        "-newkey",
        "ec",
        "-pkeyopt",
        "ec_paramgen_curve:P-256",
        "-nodes",
        "-keyout",
        "key",
        "-out",
        "certificate",
    ]
    subprocess.run(
        [program("openssl"), "req", "-x509", "-subj", "/CN=test", *key],
        cwd=folder,
        capture_output=True,
    )
    spools = "".join(
        f"{kind}_temp_path {folder};"
        for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    )
    tls = f"listen 127.0.0.1:{port} ssl; ssl_certificate certificate; ssl_certificate_key key;"
    server = f"server {{ {tls} {location.replace('127.0.0.1:8000', upstream)} }}"
    http = f"http {{ access_log off; {spools} {server} }}"
    settings = f"daemon off; master_process off; pid pid; events {{}} {http}"
    (folder / "nginx.conf").write_text(settings)
    with running(
        program("nginx", "/usr/sbin/nginx"), "-p", folder, "-c", "nginx.conf", "-e", "stderr"
    ):
        until((folder / "pid").exists)
        yield


def test_meeting_and_every_link_work_behind_tls_and_under_a_prefix(new_page, demo_folder, tmp_path):
    port, base = free_port(), f"https://127.0.0.1:{(outer := free_port())}/tacroom"
    server = Server(demo_folder, "--demo", port=port, environment={"TACROOM_PUBLIC_URL": base})
    with server, proxy(tmp_path, outer, f"127.0.0.1:{port}"):
        chair, guest = new_page(), new_page()
        chair.goto(f"{base}{REVIEW}/")
        press(chair, "Chair")
        expect(chair.locator("#plot-series-survey .point")).to_have_count(9)
        assert {(cookie["secure"], cookie["path"]) for cookie in chair.context.cookies()} == {
            (True, "/tacroom")
        }
        follow(chair, "Stocks")
        guest.goto(open_meeting(chair))
        guest.get_by_label("Your name").fill("Observer")
        press(guest, "Follow")
        chair.get_by_label("Index at which the increase is largest", exact=True).fill("1.5")
        expect(guest.locator("#headline")).to_contain_text("What if")
        assert chair.console_errors + guest.console_errors == []

        seen = set()
        for role in ("Scientist", "Administrator"):
            page, waiting = new_page(server, role), ["/tacroom/"]
            while waiting:
                html = page.evaluate(
                    "address => fetch(address).then(answer => answer.text())", waiting.pop()
                )
                for address in re.findall(
                    r'(?:href|src|action|hx-get|hx-post|data-[a-z]+)="(/[^"#?]*)', html
                ):
                    assert address.startswith("/tacroom/"), address
                    is_page = f'href="{address}' in html and not re.search(
                        r"\.|hake|tooth|/files/|trials$", address
                    )
                    waiting += [address] * (is_page and address not in seen)
                    seen.add(address)
        assert len(seen) > 80


@pytest.fixture
def with_provider(new_database, tmp_path):
    if not (PROVIDER / "node_modules").exists():
        pytest.skip(f"npm install has not been run in {PROVIDER}")
    port, provider_port = free_port(), free_port()
    issuer = f"http://127.0.0.1:{provider_port}"
    names = {
        "OIDC_ISSUER": issuer,
        "OIDC_CLIENT_ID": "tacroom",
        "OIDC_CLIENT_SECRET": "for the tests",
    }
    names |= {
        "OIDC_NAME": "the department",
        "PUBLIC_URL": f"http://127.0.0.1:{port}/tac",
        "LOG_LEVEL": "info",
    }
    environment = {f"TACROOM_{name}": value for name, value in names.items()} | external(
        new_database()
    )
    back = f"{names['PUBLIC_URL']}/sign-in/sso/back"
    server = Server(tmp_path / "data", port=port, environment=environment)
    with (
        running(
            program("node"),
            "provider.js",
            provider_port,
            back,
            cwd=PROVIDER,
            stderr=subprocess.DEVNULL,
        ),
        server,
    ):
        until(lambda: answers(f"{issuer}/.well-known/openid-configuration"))
        yield server
    assert not re.search("Traceback|code=|for the tests", server.output)


def through_provider(page, address, login, button="through the department"):
    page.goto(address)
    press(page, button)
    page.locator("[name=login]").fill(login)
    page.locator("[name=password]").fill("any")
    press(page, "Sign-in")
    with page.expect_request("**/sso/back*") as coming_back:
        press(page, "Continue")
    page.coming_back = coming_back.value.url
    return page


def test_single_sign_on_opens_only_the_account_that_it_should(new_page, with_provider):
    admin, base = new_page(), with_provider.url
    admin.goto(re.search(r"http://\S+/invitations/\S+", with_provider.output)[0])
    fields = {
        "Your name": "Admin",
        "Email address": "admin@example.org",
        "Password": "a long password",
    }
    for label, value in (fields | {"Working group": "Demersal"}).items():
        admin.get_by_label(label).fill(value)
    press(admin, "Create account")
    follow(admin, "People")
    admin.get_by_label("Name of the person to invite").fill("Chair")
    press(admin, "Make invitation link")

    for login in ("stranger", "unverified-admin"):
        expect(through_provider(new_page(), base, login).get_by_role("alert")).to_contain_text(
            "No account here"
        )
    same = through_provider(new_page(), f"{base}/account", "admin")
    expect(same.locator("main")).to_contain_text("You can sign in through the department")
    same.goto(same.coming_back)
    expect(same.get_by_role("alert")).to_contain_text("Try again")

    chair = through_provider(
        new_page(), admin.locator("code.secret").inner_text(), "unverified-chair"
    )
    expect(chair.get_by_role("heading", name="Demersal")).to_be_visible()
    expect(through_provider(new_page(), base, "chair").get_by_role("alert")).to_contain_text(
        "another sign-on"
    )
    admin.reload()
    admin.get_by_text("chair, chair@example.org").click()
    press(admin, "Deactivate")
    expect(admin.get_by_role("status")).to_contain_text("chair is deactivated")
    chair.reload()
    press(chair, "through the department")
    expect(chair.get_by_role("alert")).to_contain_text("deactivated")
