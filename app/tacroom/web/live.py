"""Server-sent events for meetings.

The database tells each server process when a meeting or a trail has changed. The process draws the
outdated parts once, and its followers, who hold no database connection, are sent the result.
"""

import asyncio
import logging
import math
import secrets
import time
from collections.abc import AsyncIterator, Callable
from contextlib import suppress

from fastapi.concurrency import run_in_threadpool
from sqlalchemy import Engine

from tacroom.store.notifications import Listener
from tacroom.web.channel import PARTS, Channel, Drawing, Event, Follower
from tacroom.web.workers import Workers
from tacroom.workflow.meetings.attendance import Attendee

BEAT_SECONDS = 4.0
LONGEST_DRAW_SECONDS = 60.0  # after this the screens are stale indeed, and the beat stops
MAX_FOLLOWERS = 2000
_GZIP_HEADER = b"\x1f\x8b\x08\x00\x00\x00\x00\x00\x00\xff"
_ENDED = Event.of("ended", {})

# It takes the meeting's id, this process's name, the outdated parts, and who follows here.
Draw = Callable[[int, str, set[str], set[Attendee]], Drawing]


class Hub:
    """Keeps a channel up to date for each meeting that has followers in this process."""

    def __init__(self, engine: Engine, draw: Draw, workers: Workers) -> None:
        self.engine = engine
        self.draw = draw
        self.workers = workers
        self.process = secrets.token_hex(8)
        self.channels: dict[int, Channel] = {}  # by the meeting's id
        self.listener: Listener | None = None
        self.is_stopping = False
        self._tasks: set[asyncio.Task[None]] = set()  # asyncio does not keep its tasks alive

    async def follow(
        self, meeting: int, attendee: Attendee, compressed: bool
    ) -> AsyncIterator[bytes]:
        """Give one follower's stream, until they leave or are let go."""
        if self.listener is None:
            self._start_listening()
        if meeting not in self.channels:
            self._open_channel(meeting)
        channel = self.channels[meeting]
        follower = Follower(attendee)
        channel.followers.add(follower)
        channel.redraw(["room"])
        try:
            yield _GZIP_HEADER if compressed else b"\n"
            while not self.is_stopping:
                await follower.wake.wait()
                follower.wake.clear()
                if follower.is_dismissed:
                    yield _joined([_ENDED], compressed)
                    return
                unsent = follower.take_unsent(channel.events)
                if unsent:
                    yield _joined(unsent, compressed)
        finally:
            channel.followers.discard(follower)
            channel.redraw(["room"])

    def is_full(self, meeting: int) -> bool:
        channel = self.channels.get(meeting)
        return channel is not None and len(channel.followers) >= MAX_FOLLOWERS

    def stop(self) -> None:
        self.is_stopping = True
        if self.listener:
            self.listener.stopping.set()
        for channel in self.channels.values():
            channel.wake_followers()

    def _start_listening(self) -> None:
        loop = asyncio.get_running_loop()

        def pass_to_loop(topic: str, key: int) -> None:
            with suppress(RuntimeError):  # the loop has closed
                loop.call_soon_threadsafe(self._mark_outdated, topic, key)

        self.listener = Listener(self.engine, pass_to_loop)
        self.listener.start()

    def _mark_outdated(self, topic: str, key: int) -> None:
        """`key` is the id of a trail or, if the topic is a part of a meeting, of that meeting."""
        for meeting, channel in self.channels.items():
            if topic == "connected":
                channel.redraw(PARTS)  # anything may have changed while nobody listened
            elif topic == "trail":
                if channel.depends_on(key):
                    channel.redraw(PARTS)
            elif topic in PARTS and key == meeting:
                channel.redraw([topic])

    def _open_channel(self, meeting: int) -> None:
        channel = Channel(self.workers)
        self.channels[meeting] = channel
        task = asyncio.create_task(self._serve(meeting, channel))
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)

    async def _serve(self, meeting: int, channel: Channel) -> None:
        beating = asyncio.create_task(self._beat(channel))
        try:
            await self._keep_drawn(meeting, channel)
        finally:
            beating.cancel()
            channel.await_only([])
            del self.channels[meeting]

    def _is_in_touch(self, channel: Channel) -> bool:
        if self.listener is None or not self.listener.is_listening:
            return False
        is_stuck = time.monotonic() - channel.drawing_since > LONGEST_DRAW_SECONDS
        return not channel.has_failed and not is_stuck

    async def _beat(self, channel: Channel) -> None:
        """Tell the pages that they are in touch, also while a draw is slow."""
        while True:
            await asyncio.sleep(BEAT_SECONDS)
            if self._is_in_touch(channel):
                channel.send_beat()
            # This renews who is present, and lets go of whoever may no longer follow.
            channel.redraw(["room"])

    async def _keep_drawn(self, meeting: int, channel: Channel) -> None:
        while not self.is_stopping:
            parts = channel.outdated
            channel.outdated = set()
            channel.wake.clear()
            attendees = {follower.attendee for follower in channel.followers}
            channel.drawing_since = time.monotonic()
            try:
                drawing = await run_in_threadpool(
                    self.draw, meeting, self.process, parts, attendees
                )
            except Exception:
                # With no beat, every page says that it is stale until this works again.
                logging.getLogger("tacroom").exception("Could not draw meeting %d", meeting)
                channel.withdraw()
                await asyncio.sleep(1)
                channel.redraw(PARTS)
            else:
                channel.publish(drawing)
            channel.drawing_since = math.inf
            # A last draw with no attendees has told the other processes that all have left.
            if not attendees and not channel.followers:
                return
            await channel.wake.wait()


def _joined(events: list[Event], compressed: bool) -> bytes:
    if compressed:
        return b"".join(event.packed for event in events)
    return b"".join(event.plain for event in events)
