"""Every route, asked by everyone who must be refused."""

import re

import pytest
from fastapi.routing import iter_route_contexts

from tacroom.store.database import open_session
from tacroom.store.models import Membership, User, WorkingGroup
from tacroom.workflow.accounts.credentials import start_session
from tacroom.workflow.meetings.meetings import open_meeting
from tests.support import Browser

ROLES = ("member", "scientist", "chair", "manager")
PUBLIC = (
    r"/(healthz|livez|readyz|sign-(in.*|out)|(invitations|reset)/\{secret\}"
    r"|join/\{code\}.*|public/\{stock\})"
)
# The first pattern that fits says who may. A change that fits none fails the test until it is
# listed.
WHO = [
    (r"\w+ /people.*", {"administrator"}),
    (r"GET (/|/me|/rules|/stocks|/api/docs|/api/openapi.json)|\w+ /account.*", "anyone signed in"),
    (r"POST .*/(approval|recommendations|verdict|publication)", {"chair"}),
    (r"POST .*/schedules", {"scientist"}),
    (r"POST .*/(envelopes|sharing)", {"chair", "scientist"}),
    (r"\w+ .*/tacs(/\{year\})?", {"manager", "scientist"}),
    (
        r"\w+ .*/(uploads.*|cpue.*|table|edits|new|check|text|restore|versions|import|cancel)"
        r"|POST .*/correction",
        {"scientist"},
    ),
    (r"(POST|PUT) .*/(series/\{name\}|procedures|stocks)", {"scientist"}),
    (
        r"POST /(groups/\{group\}/meetings"
        r"|meetings/\{meeting\}/(agenda|item|items/.*|notes|set-aside|close|link))",
        {"chair"},
    ),
    (r"GET /meetings/\{meeting\}/link|POST /meetings/\{meeting\}/address", {"chair"}),
    (r"POST .*/(compute|proposals|dissent)", set(ROLES)),
    (r"GET /(stocks|meetings|groups)/.*", set(ROLES)),
]
NAMES = {
    "stock": "horse-mackerel",
    "procedure": "midwater-tac",
    "year": "2013",
    "name": "cpue",
    "role": "chair",
    "kind": "R",
}


@pytest.fixture(autouse=True)
def _meeting(access):
    chair = access("chair")
    open_meeting(chair.session, chair.user, 1, "Review", [("horse-mackerel", "midwater-tac", 2014)])


def routes(app):
    declared = [
        (method, route.path)
        for route in iter_route_contexts(app.routes)
        for method in route.methods or ()
    ]
    assert len(declared) > 60
    return [(method, path) for method, path in declared if not re.fullmatch(PUBLIC, path)]


def allowed(method, path):
    key = f"{method} {path.removeprefix('/api/v1')}"
    return next(who for pattern, who in WHO if re.fullmatch(pattern, key))


def ask(browser, method, path):
    address = re.sub(r"\{(\w+)\}", lambda name: NAMES.get(name[1], "1"), path)
    if method == "POST" and not path.startswith("/api"):
        return browser.submit(address)
    return browser.request(method, address, json=None if method == "GET" else {"name": ""})


@pytest.fixture
def outsider(engine, client):
    """Holds every role, but in another working group."""
    with open_session(engine) as session:
        user = User(name="Outsider", email="outsider@example.org")
        session.add(Membership(user=user, group=WorkingGroup(name="Other"), roles=list(ROLES)))
        session.commit()
        browser = Browser(client().app)
        browser.cookies["tacroom_demo"] = start_session(session, user)
    return browser.use_token()


def test_every_route_refuses_the_anonymous(client):
    browser = client()
    for method, path in routes(browser.app):
        response = ask(browser, method, path)
        is_sent_to_sign_in = response.status_code == 303 and response.headers[
            "location"
        ].startswith("/sign-in")
        assert response.status_code == 401 or is_sent_to_sign_in, (method, path)


@pytest.mark.parametrize("role", [*ROLES, "administrator"])
def test_every_route_refuses_the_wrong_role_and_only_that(client, role):
    browser = client(role).use_token()
    for method, path in routes(browser.app):
        if path.endswith("/sessions/{number}/end"):
            continue  # it would end this session
        if path.endswith(("/events", "/close")) and not {role, "member"}.isdisjoint(
            allowed(method, path)
        ):
            continue  # one never ends, and the other would end the meeting
        who = allowed(method, path)
        may = who == "anyone signed in" or role in who or "member" in who
        status = ask(browser, method, path).status_code
        assert (status not in (401, 403) and status < 500) if may else status == 403, (
            method,
            path,
            status,
        )


def test_every_route_refuses_another_groups_members(outsider, access):
    before = access("member").records.head
    for method, path in routes(outsider.app):
        if (who := allowed(method, path)) != "anyone signed in":
            assert ask(outsider, method, path).status_code == (
                403 if "administrator" in who else 404
            ), (method, path)
    assert "mackerel" not in outsider.get("/").text + outsider.get("/api/v1/stocks").text
    assert access("member").records.head == before


def test_every_change_needs_the_forms_token_or_a_personal_one(client):
    browsers = {role: client(role) for role in (*ROLES, "administrator")}
    for route in iter_route_contexts(browsers["chair"].app.routes):
        for method in (route.methods or set()) - {"GET"}:
            who = ["chair"] if re.fullmatch(PUBLIC, route.path) else allowed(method, route.path)
            browser = browsers["chair" if isinstance(who, str) else min(who)]
            address = re.sub(r"\{(\w+)\}", lambda name: NAMES.get(name[1], "1"), route.path)
            response = browser.request(method, address, data={"csrf": "guess"})
            assert response.status_code == (401 if route.path.startswith("/api") else 403), (
                route.path
            )
