"""What an IT office relies on: public pages, limits, checks and logs."""

import errno
import json
import logging
import re
import threading

import pytest
from fastapi.routing import iter_route_contexts
from sqlalchemy import text

from tacroom.logs import JsonLines
from tacroom.store import audit
from tacroom.store.database import open_session
from tacroom.store.models import Stock
from tacroom.web import guard
from tacroom.web.pages import stocks as stock_pages
from tacroom.web.read_ahead import read_ahead
from tacroom.web.views import overview
from tacroom.workflow.demo import demo_user
from tacroom.workflow.reviews.choices import Choices
from tacroom.workflow.stocks import stocks
from tacroom.workflow.stocks.access import stock_access
from tests.support import HOSTILE, SURVEY_2012, Browser, adopt_now, save, words_of
from tests.web.test_access import NAMES

STOCK, PUBLIC = "/stocks/horse-mackerel", "/public/horse-mackerel"


def test_public_page_shows_what_was_adopted_and_only_while_the_chair_says_so(client, access):
    anyone, chair = client(), client("chair")
    assert anyone.get(PUBLIC).text == anyone.get("/public/no-such-stock").text
    chair.submit(f"{STOCK}/publication", {"on": "yes"})
    assert "34 650 t" in words_of(anyone.get(PUBLIC)) and "38 115" not in words_of(
        anyone.get(PUBLIC)
    )
    adopt_now(access("chair"), reason="A private reason")
    adopt_now(access("chair"), Choices(agreed={SURVEY_2012: 0}), correction=True)
    page = words_of(anyone.get(PUBLIC))
    assert "2014 37 963 t" in page and "It corrects 38 115 t" in page
    assert "private" not in page and "Demo chair" not in page
    assert (anyone.get("/public/hake").status_code, anyone.get(STOCK).status_code) == (404, 303)
    chair.submit(f"{STOCK}/publication")
    assert anyone.get(PUBLIC).status_code == 404
    assert "stopped publishing" in chair.get(f"{STOCK}/audit").text


def test_every_route_refuses_a_body_past_its_limit_even_if_its_length_is_not_declared(
    client, engine, monkeypatch
):
    for name in ("LARGEST_BODY", "LARGEST_UPLOAD", "LARGEST_SPOOLED"):
        monkeypatch.setattr(guard, name, 5000)
    with engine.begin() as connection:
        connection.execute(text("UPDATE memberships SET roles = '{scientist,chair,manager}'"))
    browser = client("administrator").use_token()
    browser.submit(
        "/groups/1/meetings", {"title": "Review", "review": "hake/tac", "year.hake/tac": 2016}
    )
    for route in iter_route_contexts(browser.app.routes):
        for method in (route.methods or set()) - {"GET"}:
            address = re.sub(r"\{(\w+)\}", lambda name: NAMES.get(name[1], "1"), route.path)
            headers = {"Content-Type": "multipart/form-data; boundary=b"}
            response = browser.request(
                method, address, content=iter([b"x" * 6000]), headers=headers
            )
            assert response.status_code == 413, route.path


def test_long_lists_are_paged_and_lose_nothing(client, access):
    scientist = access("scientist")
    for number in range(12):
        stocks.create_stock(scientist.session, scientist.user, 1, f"Sole {number}%")
    for number in range(22):
        save(scientist, f"year,survey\n2012,{number + 1}")
    member = client("member")

    def across_pages(address, pattern, more):
        page = member.get(address).text
        onward = re.search(rf'(?:href|hx-get)="([^"]*)">{more}', page)
        return re.findall(pattern, page) + (
            across_pages(onward[1], pattern, more) if onward else []
        )

    assert len(set(across_pages("/", r'<h2><a href="([^"]*)', "More stocks"))) == 15
    assert re.findall(r"<h2><a[^>]*>([^<]*)", member.get("/?find=1%25").text) == [
        "Sole 1%",
        "Sole 11%",
    ]
    entries = list(map(int, across_pages(f"{STOCK}/audit", r'id="entry-(\d+)', "Older entries")))
    assert entries == list(range(access("member").records.length, 0, -1)) and len(entries) > 40
    assert 'id="entry-2"' in member.get(f"{STOCK}/audit?entry=2").text
    assert (
        len(across_pages(f"{STOCK}/series/survey", r"Download revision (\d+):", "Older revisions"))
        == 23
    )
    assert "toothfish/tac" in client("chair").get("/groups/1/reviews?find=tooth").text
    assert "toothfish/tac" in across_pages(
        "/groups/1/reviews", r'name="review" value="([^"]*)', "More stocks"
    )


def test_readiness_fails_when_another_release_has_upgraded_the_database(client, engine):
    assert client().get("/readyz").json() == {"status": "ok"}
    with engine.begin() as connection:
        connection.execute(text("UPDATE alembic_version SET version_num = '9999'"))
    assert [client().get(f"/{check}").status_code for check in ("livez", "healthz", "readyz")] == [
        200,
        200,
        503,
    ]


def test_database_that_is_out_of_disk_gives_a_clear_error_and_saves_nothing(client, engine):
    scientist = client("scientist")
    with engine.begin() as connection:
        body = "$$ BEGIN RAISE disk_full; END $$"
        connection.execute(
            text(f"CREATE FUNCTION no_room() RETURNS trigger LANGUAGE plpgsql AS {body}")
        )
        connection.execute(
            text("CREATE TRIGGER full_up BEFORE INSERT ON audit_entries EXECUTE FUNCTION no_room()")
        )
    refused = scientist.submit("/groups/1/stocks", {"name": "Sole"})
    assert (
        refused.status_code,
        "disk is full" in refused.text,
        "Sole" in scientist.get("/").text,
    ) == (
        507,
        True,
        False,
    )


@pytest.fixture
def log(caplog):
    caplog.set_level(logging.INFO, "tacroom")
    return lambda: [
        json.loads(JsonLines().format(line)) for line in caplog.records if line.name == "tacroom"
    ]


def test_reading_ahead_logs_a_broken_trail_and_spares_lists_from_reading_any_other(
    client, engine, log, monkeypatch
):
    member = client("member")
    with open_session(engine) as session:
        save(
            stock_access(session, demo_user(session, "scientist"), "horse-mackerel"),
            "year,survey\n2012,1",
        )
        assert session.get(Stock, audit.stocks_by_last_change(session)[-1]).slug == "horse-mackerel"
        session.execute(text("SET LOCAL session_replication_role = replica"))
        session.execute(
            text(
                "UPDATE trails SET head = 'other' FROM stocks "
                "WHERE trail_id = trails.id AND slug = 'hake'"
            )
        )
        session.commit()
    read_ahead(member.app.state.site, threading.Event())
    assert [line["stock"] for line in log() if line["level"] == "error"] == ["hake"]
    monkeypatch.setattr(overview, "records_of", None)
    assert "38 115 t" in words_of(member.get("/?find=horse"))


def test_log_is_json_that_names_the_route_and_holds_no_secret(client, log):
    admin = client("administrator").use_token()
    link = re.search(r"/reset/([\w-]+)", admin.submit("/people/1/reset").text)
    Browser(admin.app).submit(link[0], {"password": "a long password"})
    admin.get(f"/api/v1{STOCK}", params={"code": HOSTILE})
    lines = log()
    assert {"route": "/reset/{secret}", "method": "POST", "status": 303}.items() <= lines[
        -2
    ].items()
    assert {"user": 5, "stock": "horse-mackerel", "status": 200}.items() <= lines[-1].items()
    secrets = (
        link[1],
        "a long password",
        admin.cookies["tacroom_demo"],
        admin.headers["Authorization"][-20:],
        "panic",
    )
    assert not any(secret in json.dumps(lines) for secret in secrets)


@pytest.mark.parametrize(
    "error", [RuntimeError("at postgresql://u:hunter2@h/d"), OSError(errno.ENOSPC, "No space")]
)
def test_unforeseen_failure_gives_a_page_and_a_line_in_the_log(client, log, monkeypatch, error):
    def fail(*_):
        raise error

    monkeypatch.setattr(stock_pages, "values_due", fail)
    page, line = client("member").get(STOCK), log()[-2]
    if isinstance(error, OSError):
        assert "disk is full" in page.text and line["message"] == "The disk is full"
    else:
        assert page.status_code == 500 and line["id"] in page.text
        assert "postgresql://[hidden]@h/d" in line["exception"] and "hunter2" not in page.text
