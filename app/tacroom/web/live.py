"""Server-sent events for meetings.

A change is drawn and compressed once in each process, and the same bytes go to every follower. Followers hold no
database connection. Each part is sent whole, so one who falls behind simply skips to the newest.
The screen goes out at once with placeholders for its slow parts, and again as each is answered.
"""

import asyncio
import json
import logging
import math
import secrets
import time
import zlib
from collections.abc import AsyncIterator, Callable, Collection, Sequence
from contextlib import aclosing, suppress
from dataclasses import dataclass, field
from typing import Any

from fastapi.concurrency import run_in_threadpool
from sqlalchemy import Engine

from tacroom.store.notifications import Listener
from tacroom.web.views.slow_parts import SlowPart
from tacroom.web.workers import Workers
from tacroom.workflow.meetings.attendance import Attendee

BEAT_SECONDS = 4.0
LONGEST_DRAW_SECONDS = 60.0  # after this the screens are stale indeed, and the beat stops
MAX_FOLLOWERS = 2000
PARTS = frozenset({"screen", "minutes", "room"})
_GZIP_HEADER = b"\x1f\x8b\x08\x00\x00\x00\x00\x00\x00\xff"


@dataclass(frozen=True)
class Event:
    plain: bytes
    packed: bytes  # deflate blocks that stand alone, so that they fit anywhere in a gzip stream

    @classmethod
    def of(cls, name: str, data: Any) -> "Event":
        plain = f"event: {name}\ndata: {json.dumps(data, ensure_ascii=False)}\n\n".encode()
        packer = zlib.compressobj(3, wbits=-15)
        return cls(plain, packer.compress(plain) + packer.flush(zlib.Z_FULL_FLUSH))


_ENDED = Event.of("ended", {})


@dataclass(frozen=True)
class Drawing:
    parts: dict[str, Any]
    trails: Collection[int] = ()  # those of the stocks on the agenda
    dismissed: Collection[Attendee] = ()
    is_closed: bool = False
    awaited: Sequence[SlowPart] = ()  # those of the screen


Draw = Callable[[int, str, set[str], set[Attendee]], Drawing]  # meeting, process, parts, attendees


@dataclass(eq=False)
class Follower:
    attendee: Attendee
    wake: asyncio.Event = field(default_factory=asyncio.Event)
    is_dismissed: bool = False


@dataclass
class Awaited:
    """A slow part of the shared screen."""

    part: SlowPart
    waiting: asyncio.Task[None]
    share: float = 0.0
    html: str | None = None


@dataclass
class Channel:
    followers: set[Follower] = field(default_factory=set)
    events: dict[str, Event] = field(default_factory=dict)
    outdated: set[str] = field(default_factory=lambda: set(PARTS))
    trails: Collection[int] | None = None
    wake: asyncio.Event = field(default_factory=asyncio.Event)
    screen: dict[str, Any] | None = None  # as drawn, with its placeholders
    awaited: dict[str, Awaited] = field(default_factory=dict)  # by key
    has_failed: bool = False
    drawing_since: float = math.inf

    def send(self, name: str, data: Any) -> None:
        event = Event.of(name, data)
        if self.events.get(name) != event:
            self.events[name] = event
        self.wake_followers()

    def send_screen(self) -> None:
        if self.screen is None:
            return
        html = self.screen["html"]
        for awaited in self.awaited.values():
            if awaited.html is not None:
                html = html.replace(awaited.part.placeholder, awaited.html)
        self.send("screen", self.screen | {"html": html})

    def wake_followers(self) -> None:
        for follower in self.followers:
            follower.wake.set()

    def redraw(self, parts: Collection[str]) -> None:
        self.outdated |= set(parts)
        self.wake.set()


class Hub:
    def __init__(self, engine: Engine, draw: Draw, workers: Workers) -> None:
        self.engine, self.draw, self.workers = engine, draw, workers
        self.process = secrets.token_hex(8)
        self.channels: dict[int, Channel] = {}
        self.listener: Listener | None = None
        self.is_stopping = False
        self._tasks: set[asyncio.Task[None]] = set()

    def _start_listening(self) -> None:
        loop = asyncio.get_running_loop()

        def heard(topic: str, key: int) -> None:
            with suppress(RuntimeError):  # the loop has closed
                loop.call_soon_threadsafe(self._heard, topic, key)

        self.listener = Listener(self.engine, heard)
        self.listener.start()

    def _heard(self, topic: str, key: int) -> None:
        for meeting, channel in self.channels.items():
            if topic == "connected" or (
                topic == "trail" and (channel.trails is None or key in channel.trails)
            ):
                channel.redraw(PARTS)
            elif topic in PARTS and key == meeting:
                channel.redraw([topic])

    def stop(self) -> None:
        self.is_stopping = True
        if self.listener:
            self.listener.stopping.set()
        for channel in self.channels.values():
            channel.wake_followers()

    async def _serve(self, meeting: int, channel: Channel) -> None:
        beating = asyncio.create_task(self._beat(channel))
        try:
            await self._keep_drawn(meeting, channel)
        finally:
            beating.cancel()
            self._await_only(channel, [])
            del self.channels[meeting]

    async def _beat(self, channel: Channel) -> None:
        """Tells the pages that they are in touch, also while a draw is slow."""
        while True:
            await asyncio.sleep(BEAT_SECONDS)
            is_stuck = time.monotonic() - channel.drawing_since > LONGEST_DRAW_SECONDS
            if (
                self.listener
                and self.listener.is_listening
                and not channel.has_failed
                and not is_stuck
            ):
                channel.events["beat"] = Event.of("beat", {})
                channel.wake_followers()
            channel.redraw(
                ["room"]
            )  # renews who is present, and lets go of who may no longer follow

    async def _keep_drawn(self, meeting: int, channel: Channel) -> None:
        while not self.is_stopping:
            parts, channel.outdated = channel.outdated, set()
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
                channel.has_failed, channel.screen, channel.events = True, None, {}
                await asyncio.sleep(1)
                channel.redraw(PARTS)
            else:
                channel.has_failed = False
                self._publish(channel, drawing)
            channel.drawing_since = math.inf
            if not attendees and not channel.followers:
                return
            await channel.wake.wait()

    def _publish(self, channel: Channel, drawing: Drawing) -> None:
        channel.trails = drawing.trails or channel.trails
        for name, data in drawing.parts.items():
            if name == "screen":
                channel.screen = data
                self._await_only(channel, drawing.awaited)
                channel.send_screen()
            else:
                channel.send(name, data)
        for follower in channel.followers:
            follower.is_dismissed |= drawing.is_closed or follower.attendee in drawing.dismissed
        channel.wake_followers()

    def _await_only(self, channel: Channel, parts: Sequence[SlowPart]) -> None:
        wanted = {part.task.key: part for part in parts}
        for key in channel.awaited.keys() - wanted.keys():
            channel.awaited.pop(key).waiting.cancel()
        for key, part in wanted.items():
            if key not in channel.awaited:
                channel.awaited[key] = Awaited(
                    part, asyncio.create_task(self._wait_for(channel, part))
                )

    async def _wait_for(self, channel: Channel, part: SlowPart) -> None:
        awaited = channel.awaited[part.task.key]
        async with aclosing(part.progress(self.workers, is_chair=True)) as steps:
            async for step in steps:
                if isinstance(step, str):
                    awaited.html = step
                    channel.send_screen()
                else:
                    awaited.share = step
                    channel.send(
                        "progress", {key: other.share for key, other in channel.awaited.items()}
                    )

    def is_full(self, meeting: int) -> bool:
        return meeting in self.channels and len(self.channels[meeting].followers) >= MAX_FOLLOWERS

    async def follow(
        self, meeting: int, attendee: Attendee, compressed: bool
    ) -> AsyncIterator[bytes]:
        if self.listener is None:
            self._start_listening()
        if meeting not in self.channels:
            self.channels[meeting] = Channel()
            self._tasks.add(
                task := asyncio.create_task(self._serve(meeting, self.channels[meeting]))
            )
            task.add_done_callback(self._tasks.discard)
        channel, follower = self.channels[meeting], Follower(attendee)
        channel.followers.add(follower)
        channel.redraw(["room"])
        sent: dict[str, Event] = {}
        try:
            yield _GZIP_HEADER if compressed else b"\n"
            while not self.is_stopping:
                await follower.wake.wait()
                follower.wake.clear()
                allowed = {
                    n: event
                    for n, event in channel.events.items()
                    if n != "minutes" or attendee.is_member
                }
                new = (
                    [_ENDED]
                    if follower.is_dismissed
                    else [e for n, e in allowed.items() if sent.get(n) is not e]
                )
                sent = allowed
                if new:
                    yield b"".join(event.packed if compressed else event.plain for event in new)
                if _ENDED in new:
                    return
        finally:
            channel.followers.discard(follower)
            channel.redraw(["room"])
