"""Server-sent events for meetings.

A change is drawn and compressed once in each process, and the same bytes go to every follower. Followers hold no
database connection. Each part is sent whole, so one who falls behind simply skips to the newest.
"""

import asyncio
import json
import logging
import secrets
import zlib
from collections.abc import AsyncIterator, Callable, Collection
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from fastapi.concurrency import run_in_threadpool
from sqlalchemy import Engine

from tacroom.store.notifications import Listener
from tacroom.workflow.attendance import Attendee

BEAT_SECONDS = 4.0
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


Draw = Callable[[int, str, set[str], set[Attendee]], Drawing]  # meeting, process, parts, attendees


@dataclass(eq=False)
class Follower:
    attendee: Attendee
    wake: asyncio.Event = field(default_factory=asyncio.Event)
    is_dismissed: bool = False


@dataclass
class Channel:
    followers: set[Follower] = field(default_factory=set)
    events: dict[str, Event] = field(default_factory=dict)
    outdated: set[str] = field(default_factory=lambda: set(PARTS))
    trails: Collection[int] | None = None
    wake: asyncio.Event = field(default_factory=asyncio.Event)

    def redraw(self, parts: Collection[str]) -> None:
        self.outdated |= set(parts)
        self.wake.set()


class Hub:
    def __init__(self, engine: Engine, draw: Draw) -> None:
        self.engine, self.draw = engine, draw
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
            if topic == "connected" or (topic == "trail" and (channel.trails is None or key in channel.trails)):
                channel.redraw(PARTS)
            elif topic in PARTS and key == meeting:
                channel.redraw([topic])

    def stop(self) -> None:
        self.is_stopping = True
        if self.listener:
            self.listener.stopping.set()
        for channel in self.channels.values():
            for follower in channel.followers:
                follower.wake.set()

    async def _serve(self, meeting: int, channel: Channel) -> None:
        clock, next_beat = asyncio.get_running_loop().time, 0.0
        while not self.is_stopping:
            is_beat = clock() >= next_beat
            parts, channel.outdated = channel.outdated | ({"room"} if is_beat else set()), set()
            channel.wake.clear()
            attendees = {follower.attendee for follower in channel.followers}
            try:
                drawing = await run_in_threadpool(self.draw, meeting, self.process, parts, attendees)
            except Exception:
                # With no beat, every page says that it is stale until this works again.
                logging.getLogger("tacroom").exception("Could not draw meeting %d", meeting)
                channel.outdated, channel.events = set(PARTS), {}
                await asyncio.sleep(1)
                channel.wake.set()
            else:
                self._publish(channel, drawing, is_beat)
                next_beat = clock() + BEAT_SECONDS if is_beat else next_beat
            if not attendees and not channel.followers:
                break
            with suppress(TimeoutError):
                await asyncio.wait_for(channel.wake.wait(), max(next_beat - clock(), 0))
        del self.channels[meeting]

    def _publish(self, channel: Channel, drawing: Drawing, is_beat: bool) -> None:
        channel.trails = drawing.trails or channel.trails
        for name, data in drawing.parts.items():
            event = Event.of(name, data)
            if channel.events.get(name) != event:
                channel.events[name] = event
        if is_beat and self.listener and self.listener.is_listening:
            channel.events["beat"] = Event.of("beat", {})
        for follower in channel.followers:
            follower.is_dismissed |= drawing.is_closed or follower.attendee in drawing.dismissed
            follower.wake.set()

    def is_full(self, meeting: int) -> bool:
        return meeting in self.channels and len(self.channels[meeting].followers) >= MAX_FOLLOWERS

    async def follow(self, meeting: int, attendee: Attendee, compressed: bool) -> AsyncIterator[bytes]:
        if self.listener is None:
            self._start_listening()
        if meeting not in self.channels:
            self.channels[meeting] = Channel()
            self._tasks.add(task := asyncio.create_task(self._serve(meeting, self.channels[meeting])))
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
                allowed = {n: event for n, event in channel.events.items() if n != "minutes" or attendee.is_member}
                new = [_ENDED] if follower.is_dismissed else [e for n, e in allowed.items() if sent.get(n) is not e]
                sent = allowed
                if new:
                    yield b"".join(event.packed if compressed else event.plain for event in new)
                if _ENDED in new:
                    return
        finally:
            channel.followers.discard(follower)
            channel.redraw(["room"])
