import asyncio
import json
import threading
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pytest
from sqlalchemy import text

from tacroom.store.chain import sha256
from tacroom.web import live
from tacroom.web.views import meeting as meeting_view
from tacroom.web.views import slow_parts
from tacroom.workflow.accounts import accounts, credentials
from tacroom.workflow.meetings import meetings
from tacroom.workflow.meetings.attendance import Attendee
from tacroom.workflow.meetings.screen import Screen
from tests.application import prepared


@pytest.fixture
def attending(access):
    chair = access("chair")
    meeting = meetings.open_meeting(
        chair.session, chair.user, 1, "Review", [("horse-mackerel", "midwater-tac", 2014)]
    )
    return meetings.meeting_access(chair.session, chair.user, meeting.id)


def run(engine, scenario):
    """Gives the scenario `join`, which returns a function that waits for an event."""

    async def main():
        hub, tasks = (
            live.Hub(engine, partial(meeting_view.draw, engine), prepared().state.workers),
            [],
        )

        def join(attendee):
            heard, news = [], asyncio.Event()

            async def listen():
                async for chunk in hub.follow(1, attendee, compressed=False):
                    for event in filter(str.strip, chunk.decode().split("\n\n")):
                        name, data = (line.partition(": ")[2] for line in event.split("\n"))
                        heard.append((name, json.loads(data)))
                    news.set()

            async def wait(name, holding=""):
                async with asyncio.timeout(60):
                    while not any(kind == name and holding in str(data) for kind, data in heard):
                        news.clear()
                        await news.wait()
                return heard

            tasks.append(asyncio.create_task(listen()))
            return wait

        try:
            await scenario(join)
        finally:
            hub.stop()
            await asyncio.gather(*tasks)

    with ThreadPoolExecutor(1) as thread:  # Playwright keeps a loop running in the main one
        thread.submit(asyncio.run, main()).result()


def guest(attending, name="Guest"):
    return Attendee(name, name, False, attending.meeting.code)


def test_change_is_drawn_once_for_all_followers_who_hold_no_connection(
    engine, attending, monkeypatch
):
    drawn, draw = [], meeting_view.screen_part
    monkeypatch.setattr(
        meeting_view,
        "screen_part",
        lambda s, meeting: drawn.append(meeting.version) or draw(s, meeting),
    )

    async def scenario(join):
        followers = [join(guest(attending, f"Guest {n}")) for n in range(100)]
        await asyncio.gather(*(wait("room", "100 following") for wait in followers))
        await followers[0]("beat")
        meetings.show(attending, 1, Screen.from_query("gap.survey.2012=3&set.i_incr=1.5"))
        heard = await asyncio.gather(*(wait("screen", "'version': 2") for wait in followers))
        assert all("36\xa0121" in dict(events)["screen"]["html"] for events in heard)
        assert drawn.count(2) == 1
        assert engine.pool.checkedout() <= 2

    run(engine, scenario)


def test_change_made_while_the_listener_was_cut_off_still_arrives(engine, attending):
    async def scenario(join):
        wait = join(guest(attending))
        await wait("beat")
        cut = "SELECT count(pg_terminate_backend(pid, 5000)) FROM pg_stat_activity"
        others = " WHERE datname = current_database() AND pid <> pg_backend_pid()"
        assert attending.session.scalar(text(cut + others)) >= 1
        meetings.show(attending, 1, Screen.from_query("gap.survey.2012=3&set.i_incr=1.5"))
        await wait("screen", "36\\xa0121")

    run(engine, scenario)


def test_guests_get_no_minutes_and_streams_end_with_the_link_or_the_role(
    engine, attending, access, monkeypatch
):
    monkeypatch.setattr(live, "BEAT_SECONDS", 0.2)
    member = access("member")
    session_hash = sha256(credentials.start_session(member.session, member.user))

    async def scenario(join):
        as_member, as_guest = (
            join(Attendee("m", "Member", True, session_hash)),
            join(guest(attending)),
        )
        meetings.add_note(attending, 1, "In confidence")
        await as_member("minutes", "In confidence")
        meetings.replace_link(attending)
        heard = str(await as_guest("ended"))
        assert "In confidence" not in heard and attending.meeting.code not in heard
        assert "ended" not in dict(await as_member("room", "1 following"))
        admin = access("administrator")
        accounts.set_roles(admin.session, admin.user, 1, member.user.id, [])
        await as_member("ended")

    run(engine, scenario)


def test_beat_goes_on_while_a_draw_is_slow(engine, attending, monkeypatch):
    monkeypatch.setattr(live, "BEAT_SECONDS", 0.2)
    may_finish, draw = threading.Event(), meeting_view.screen_part
    monkeypatch.setattr(
        meeting_view, "screen_part", lambda *given: may_finish.wait(30) and draw(*given)
    )

    async def scenario(join):
        wait = join(guest(attending))
        try:
            assert "screen" not in dict(await wait("beat"))
        finally:
            may_finish.set()
        await wait("screen")

    run(engine, scenario)


def test_followers_get_the_screen_at_once_and_then_the_answer_to_its_own_choices(engine, attending):
    slow_parts._answers.clear()

    async def scenario(join):
        meetings.show(attending, 1, Screen.from_query("gap.survey.2012=3&ask=change"))
        wait = join(guest(attending))
        first = next(data["html"] for name, data in await wait("screen") if name == "screen")
        assert "38\xa0115" in first and "<progress" in first
        meetings.show(
            attending, 1, Screen.from_query("gap.survey.2012=3&set.i_incr=1.5&ask=change")
        )
        heard = await wait("screen", "Changed rule")
        for screen in (data for name, data in heard if name == "screen" and data["version"] == 3):
            assert (
                "38\xa0115"
                not in screen["html"].partition('id="reply-change"')[2].partition('id="working"')[0]
            )

    run(engine, scenario)
