import html
import json
import re
import signal
from contextlib import contextmanager

import httpx
import psutil
import pytest

from tacroom.web import workers
from tacroom.web.views import slow_parts
from tacroom.web.workers import Workers
from tests.support import REVIEW, Server, adopt_now, field_of, save
from tests.web.test_workers import until

HTMX = {"HX-Request": "true"}


@pytest.fixture(autouse=True)
def _no_answers_kept():
    slow_parts._answers.clear()


def awaited(page):
    return [
        html.unescape(address)
        for address in re.findall(r'data-awaited="\w+" data-address="([^"]+)"', page.text)
    ]


def answer_at(browser, address):
    return json.loads(browser.get(address).text.splitlines()[-1])


def test_page_comes_without_its_slow_parts_and_has_them_once_they_are_known(client):
    member, address = client("member"), f"{REVIEW}?ask=record&set.i_incr=0.9"
    page = member.get(address, headers=HTMX)
    assert "Mean move" not in page.text and "Mean catch" not in page.text
    table, reply = (answer_at(member, part) for part in awaited(page))
    assert "Mean catch" in table and "Mean move" in reply
    page = member.get(address, headers=HTMX)
    assert table in page.text and reply in page.text and not awaited(page)


def test_answer_is_refused_for_other_choices_or_newer_data(client, access):
    member = client("member")
    [address] = awaited(member.get(f"{REVIEW}?ask=change&gap.survey.2012=3", headers=HTMX))
    assert member.get(address.replace("2012=3", "2012=2")).status_code == 409
    assert "38\xa0115" in answer_at(member, address)
    save(access("scientist"), "year,cpue\n2012,0.5")
    assert member.get(address).status_code == 409
    assert awaited(member.get(f"{REVIEW}?ask=change&gap.survey.2012=3", headers=HTMX))


def test_question_on_an_adopted_year_is_answered_on_the_adopted_data(client, access):
    adopt_now(access("chair"))
    save(access("scientist"), "year,cpue\n2012,0.2")
    member = client("member")
    member.cookies["tacroom_scripts"] = "1"
    [address] = awaited(member.get(f"{REVIEW}?ask=change"))
    assert "38\xa0115" in answer_at(member, address)


@pytest.mark.parametrize("has_scripts", [True, False])
def test_waiting_holds_no_connection(client, engine, monkeypatch, has_scripts):
    connections, waiting_for = [], Workers.waiting_for

    def watched(*arguments):
        connections.append(engine.pool.checkedout())
        return waiting_for(*arguments)

    monkeypatch.setattr(Workers, "waiting_for", watched)
    member, address = client("member"), f"{REVIEW}?ask=record"
    if has_scripts:
        [address] = awaited(member.get(address, headers=HTMX))
    assert "Mean move" in member.get(address).text
    assert connections == [0]


def test_paper_that_is_stopped_says_why(client, monkeypatch):
    monkeypatch.setattr(workers, "LONGEST_SECONDS", 0)
    response = client("member").get(f"{REVIEW}/draft.pdf")
    assert response.status_code == 500 and "stopped after 0 seconds" in response.text


@contextmanager
def signed_in(server):
    with httpx.Client(base_url=server.url, timeout=90) as member:
        member.post("/sign-in/demo/member", data={"csrf": field_of(member.get("/sign-in"), "csrf")})
        yield member


def workers_of(server):
    children = psutil.Process(server.process.pid).children()
    return [child for child in children if "multiprocessing.spawn" in " ".join(child.cmdline())]


def has_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_second_server_answers_for_the_first_and_no_worker_outlives_its_server(demo_folder):
    with Server(demo_folder, "--demo") as first, Server(demo_folder, "--demo") as second:
        with signed_in(first) as at_first, signed_in(second) as at_second:
            [address] = awaited(at_first.get(f"{REVIEW}?ask=record", headers=HTMX))
            assert workers_of(first) == workers_of(second) == []
            assert "Mean move" in answer_at(at_second, address) == answer_at(at_first, address)
        for server, how in ((second, signal.SIGKILL), (first, signal.SIGINT)):
            [worker] = workers_of(server)
            psutil.Process(server.process.pid).send_signal(how)
            until(lambda worker=worker: has_gone(worker))
            server.process.wait(30)
            assert "Traceback" not in server.output
