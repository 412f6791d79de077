import json
import re
from datetime import timedelta

import pytest
from sqlalchemy import select, update
from typer.testing import CliRunner

from tacroom.cli import app as cli
from tacroom.store.chain import sha256
from tacroom.store.database import connect, migrate, open_session
from tacroom.store.models import Credential, Invitation, PasswordAttempt, User, now
from tacroom.web.site import Site
from tacroom.workflow.accounts.accounts import first_administrator_secret
from tacroom.workflow.accounts.installation import claim
from tests.application import application_for
from tests.support import Browser, external, words_of

ADMIN = {
    "name": "Admin",
    "email": "Admin@example.org",
    "password": "a long password",
    "group": "Demersal",
}


@pytest.fixture(scope="module")
def empty_template(databases):
    migrate(engine := connect(databases.create()))
    engine.dispose()
    return engine.url.database


@pytest.fixture
def session(new_database, empty_template):
    engine = connect(new_database(empty_template))
    with open_session(engine) as session:
        claim(session, demo=False)
        yield session
    engine.dispose()


@pytest.fixture
def admin(session):
    browser = Browser(application_for(Site(session.bind)))
    browser.link = f"/invitations/{first_administrator_secret(session)}"
    assert browser.submit(browser.link, ADMIN).status_code == 303
    return browser


def invitation(admin, roles=("chair",)):
    made = admin.submit("/people/groups/1/invitations", {"invitee": "Chair", "roles": list(roles)})
    return re.search(r"/invitations/[\w-]+", made.text)[0]


def test_first_link_works_once_and_none_is_printed_again(admin, session):
    assert (
        Browser(admin.app).submit(admin.link, ADMIN | {"email": "b@example.org"}).status_code == 404
    )
    assert first_administrator_secret(session) is None
    assert session.scalar(select(User.password_hash)).startswith("$argon2id$")


def test_invited_person_gets_the_roles_and_a_refusal_does_not_use_up_the_link(admin):
    link, chair = invitation(admin), Browser(admin.app)
    assert (
        "10 characters"
        in chair.submit(link, {"name": "C", "email": "c@example.org", "password": "short"}).text
    )
    assert "already an account" in chair.submit(link, ADMIN).text
    chair.submit(link, ADMIN | {"email": "c@example.org"})
    assert chair.get("/api/v1/me").json()["groups"] == [
        {"group": 1, "name": "Demersal", "roles": ["chair"]}
    ]
    assert "invited Chair to Demersal as chair" in words_of(admin.get("/people"))
    admin.submit("/people/groups/1/members/2")
    assert chair.get("/api/v1/me").json()["groups"] == []


def test_expired_links_and_sessions_stop_working(admin, session):
    link = invitation(admin)
    for table in (Invitation, Credential):
        session.execute(update(table).values(expires_at=now() - timedelta(seconds=1)))
    session.commit()
    assert (admin.get(link).status_code, admin.get("/").status_code) == (404, 303)


@pytest.mark.parametrize(
    ("wanted", "reached"),
    [("/account", "/account"), ("//elsewhere.example", "/"), ("/\\x.example", "/")],
)
def test_sign_in_leads_only_to_this_site(admin, wanted, reached):
    assert (
        Browser(admin.app).submit("/sign-in", ADMIN | {"next": wanted}).headers["location"]
        == reached
    )


def test_wrong_password_and_unknown_address_are_told_alike(admin):
    answers = [
        Browser(admin.app).submit("/sign-in", ADMIN | wrong)
        for wrong in ({"password": "no"}, {"email": "x@y"})
    ]
    assert {(answer.status_code, words_of(answer)) for answer in answers} == {
        (401, words_of(answers[0]))
    }


def test_signing_out_and_changing_the_password_end_sessions_on_the_server(admin):
    other = Browser(admin.app)
    other.submit("/sign-in", ADMIN)
    admin.submit("/account/password", {"old": ADMIN["password"], "new": "another long one"})
    assert (admin.get("/").status_code, other.get("/").status_code) == (200, 303)
    other.cookies = dict(admin.cookies)
    admin.submit("/sign-out")
    assert other.get("/").status_code == 303


def test_revoked_token_is_refused(admin):
    assert admin.use_token().get("/api/v1/me").status_code == 200
    admin.submit(re.search(r"/account/tokens/\d+/revoke", admin.get("/account").text)[0])
    assert admin.get("/api/v1/me").status_code == 401


def test_one_click_sign_in_exists_only_in_the_demo(admin):
    assert Browser(admin.app).submit("/sign-in/demo/chair").status_code == 404


def test_pages_allow_no_inline_script_and_no_other_host(admin):
    response = Browser(admin.app).get("/sign-in")
    policy = response.headers["content-security-policy"]
    assert "default-src 'none'" in policy and "unsafe" not in policy and "http" not in policy
    assert "HttpOnly" in response.headers["set-cookie"]


def signs_in(app, client="192.0.2.1", **more):
    return Browser(app, client=(client, 1)).submit("/sign-in", ADMIN | more)


def test_guessing_is_throttled_for_that_computer_and_then_for_the_account(admin, session):
    assert [signs_in(admin.app, password="guess").status_code for _ in range(6)] == [401] * 5 + [
        429
    ]
    refused = signs_in(admin.app)
    assert "15 minutes" in refused.text and 880 < int(refused.headers["retry-after"]) <= 900
    session.add_all(
        PasswordAttempt(account=sha256("admin@example.org"), client=str(n)) for n in range(15)
    )
    session.commit()
    assert signs_in(admin.app, "192.0.2.2").status_code == 429
    session.execute(
        update(PasswordAttempt)
        .where(PasswordAttempt.client == "0")
        .values(at=now() - timedelta(hours=1))
    )
    session.commit()
    assert signs_in(admin.app, "192.0.2.2").status_code == 303


@pytest.fixture
def chair(admin):
    browser = Browser(admin.app)
    browser.submit(invitation(admin), ADMIN | {"name": "Chair", "email": "c@example.org"})
    return browser.use_token()


def reset_link(admin):
    return re.search(r"/reset/[\w-]+", admin.submit("/people/2/reset").text)[0]


def test_reset_link_works_once_and_ends_what_the_old_password_opened(admin, chair):
    replaced, link, other = reset_link(admin), reset_link(admin), Browser(admin.app)
    other.cookies["tacroom"] = link.removeprefix("/reset/")
    assert (other.get(replaced).status_code, other.get("/").status_code) == (404, 303)
    assert Browser(admin.app).submit(link, {"password": "short"}).status_code == 422
    assert Browser(admin.app).submit(link, {"password": "another long one"}).status_code == 303
    assert (
        admin.get(link).status_code,
        chair.get("/").status_code,
        chair.get("/api/v1/me").status_code,
    ) == (
        404,
        303,
        401,
    )
    assert signs_in(admin.app, email="c@example.org").status_code == 401
    assert (
        signs_in(admin.app, email="c@example.org", password="another long one").status_code == 303
    )


def test_one_session_can_be_ended_by_its_owner_alone(admin, chair):
    phone = Browser(admin.app, headers={"User-Agent": "Mozilla/5.0 (iPhone) Safari/604.1"})
    phone.submit("/sign-in", ADMIN)
    page = admin.get("/account").text
    ending = re.findall(r'action="(/account/sessions/\d+/end)', page)[-1]
    chair.submit(ending)
    assert "Safari on iPhone" in page and phone.get("/").status_code == 200
    admin.submit(ending)
    assert (phone.get("/").status_code, admin.get("/").status_code) == (303, 200)


def test_deactivated_person_is_shut_out_and_keeps_their_name_in_the_trail(admin, chair):
    admin.submit("/people/groups/1/members/2", {"roles": ["scientist"]})
    chair.post("/api/v1/groups/1/stocks", json={"name": "Sole"})
    link = reset_link(admin)
    admin.submit("/people/2/active")
    assert [chair.get(address).status_code for address in ("/", "/api/v1/me", link)] == [
        303,
        401,
        404,
    ]
    assert "deactivated" in signs_in(admin.app, email="c@example.org").text
    assert "Chair created the stock Sole" in words_of(admin.get("/stocks/sole/audit"))
    admin.submit("/people/2/active", {"on": "yes"})
    assert (
        signs_in(admin.app, email="c@example.org").status_code,
        chair.get("/api/v1/me").status_code,
    ) == (303, 401)


def test_last_administrator_stays_one(admin, chair):
    for change in ("active", "administrator"):
        assert "only administrator" in admin.submit(f"/people/1/{change}").text
    admin.submit("/people/2/administrator", {"on": "yes"})
    admin.submit("/people/1/administrator")
    assert (admin.get("/people").status_code, chair.get("/people").status_code) == (403, 200)


def test_command_line_lets_in_someone_when_no_administrator_can_sign_in(session, monkeypatch):
    monkeypatch.setenv(*external(session.bind.url).popitem())

    def user(*arguments):
        return json.loads(
            CliRunner().invoke(cli, ["user", *arguments, "--json"], catch_exceptions=False).stdout
        )

    unused, browser = (
        first_administrator_secret(session),
        Browser(application_for(Site(session.bind))),
    )
    assert user("add", "A@example.org", "--name", "A")["is_admin"]
    assert browser.get(f"/invitations/{unused}").status_code == 404
    browser.submit(
        user("reset", "a@example.org")["link"].partition("8000")[2], {"password": "a long password"}
    )
    assert "at the command line, made a password reset link for A" in words_of(
        browser.get("/people")
    )
    user("sign-out", "a@example.org")
    assert browser.get("/").status_code == 303
    (
        user("add", "b@example.org", "--name", "B"),
        user("promote", "b@example.org"),
        user("deactivate", "a@example.org"),
    )
    assert [(person["is_admin"], person["is_active"]) for person in user("list")["users"]] == [
        (True, False),
        (True, True),
    ]
