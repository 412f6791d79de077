import re
from datetime import timedelta

import pytest
from sqlalchemy import select, update

from tacroom.store.database import connect, migrate, open_session
from tacroom.store.models import Credential, Invitation, User, now
from tacroom.web.app import create_app
from tacroom.web.site import Site
from tacroom.workflow.accounts import first_administrator_secret
from tacroom.workflow.installation import claim
from tests.support import Browser, words_of

ADMIN = {"name": "Admin", "email": "Admin@example.org", "password": "a long password", "group": "Demersal"}


@pytest.fixture
def session(new_database):
    engine = connect(new_database())
    migrate(engine)
    with open_session(engine) as session:
        claim(session, demo=False)
        yield session
    engine.dispose()


@pytest.fixture
def admin(session):
    browser = Browser(create_app(Site(session.bind)))
    browser.link = f"/invitations/{first_administrator_secret(session)}"
    assert browser.submit(browser.link, ADMIN).status_code == 303
    return browser


def invitation(admin, roles=("chair",)):
    made = admin.submit("/people/groups/1/invitations", {"invitee": "Chair", "roles": list(roles)})
    return re.search(r"/invitations/[\w-]+", made.text)[0]


def test_first_link_works_once_and_none_is_printed_again(admin, session):
    assert Browser(admin.app).submit(admin.link, ADMIN | {"email": "b@example.org"}).status_code == 404
    assert first_administrator_secret(session) is None
    assert session.scalar(select(User.password_hash)).startswith("$argon2id$")


def test_invited_person_gets_the_roles_and_a_refusal_does_not_use_up_the_link(admin):
    link, chair = invitation(admin), Browser(admin.app)
    assert "10 characters" in chair.submit(link, {"name": "C", "email": "c@example.org", "password": "short"}).text
    assert "already an account" in chair.submit(link, ADMIN).text
    chair.submit(link, ADMIN | {"email": "c@example.org"})
    assert chair.get("/api/v1/me").json()["groups"] == [{"group": 1, "name": "Demersal", "roles": ["chair"]}]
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
    ("wanted", "reached"), [("/account", "/account"), ("//elsewhere.example", "/"), ("/\\x.example", "/")]
)
def test_sign_in_leads_only_to_this_site(admin, wanted, reached):
    assert Browser(admin.app).submit("/sign-in", ADMIN | {"next": wanted}).headers["location"] == reached


def test_wrong_password_and_unknown_address_are_told_alike(admin):
    answers = [Browser(admin.app).submit("/sign-in", ADMIN | wrong) for wrong in ({"password": "no"}, {"email": "x@y"})]
    assert {(answer.status_code, words_of(answer)) for answer in answers} == {(401, words_of(answers[0]))}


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
