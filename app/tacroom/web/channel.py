"""What one server process holds for one meeting: its followers, and the latest of each part.

A change is drawn and compressed once, and the same bytes go to every follower. Each part is sent
whole, so a follower who falls behind simply skips to the newest. The screen goes out at once with
placeholders for its slow parts, and again as each is answered.
"""

import asyncio
import json
import math
import zlib
from collections.abc import Collection, Sequence
from contextlib import aclosing
from dataclasses import dataclass, field
from typing import TypedDict

from tacroom.web.views.slow_parts import SlowPart
from tacroom.web.workers import Workers
from tacroom.workflow.meetings.attendance import Attendee

PARTS = frozenset({"screen", "minutes", "room"})


# The next four are the JSON that static/js/meeting.js reads.
class DissentOption(TypedDict):
    """One of the things that a member can dissent from."""

    position: int
    label: str
    seen: str  # a token of `Seen`


class ScreenPart(TypedDict):
    html: str
    version: int
    tab: str  # the chair's browser tab that made the change
    position: int
    layout: str
    query: str
    discussed: DissentOption | None  # None while a recommendation is on the screen
    records: list[int]  # the length of each item's trail


class MinutesPart(TypedDict):
    decided: list[DissentOption]
    html: str
    proposals: str  # as HTML


class RoomPart(TypedDict):
    html: str
    code: str  # of the guests' link


@dataclass
class Drawing:
    """The parts of a meeting that were outdated, drawn afresh. The others are None."""

    screen: ScreenPart | None = None
    minutes: MinutesPart | None = None
    room: RoomPart | None = None
    slow_parts: Sequence[SlowPart] = ()  # those of the screen
    trails: Collection[int] = ()  # those of the stocks on the agenda
    dismissed: Collection[Attendee] = ()
    is_closed: bool = False


@dataclass(frozen=True)
class Event:
    """A server-sent event, ready for a plain stream and for a compressed one."""

    plain: bytes
    packed: bytes  # deflate blocks that stand alone, so that they fit anywhere in a gzip stream

    @classmethod
    def of(cls, name: str, data: object) -> "Event":
        plain = f"event: {name}\ndata: {json.dumps(data, ensure_ascii=False)}\n\n".encode()
        packer = zlib.compressobj(3, wbits=-15)  # a negative size leaves out zlib's header
        packed = packer.compress(plain) + packer.flush(zlib.Z_FULL_FLUSH)
        return cls(plain, packed)


@dataclass(eq=False)
class Follower:
    """One open stream. An attendee has one for each tab."""

    attendee: Attendee
    wake: asyncio.Event = field(default_factory=asyncio.Event)
    is_dismissed: bool = False
    sent: dict[str, Event] = field(default_factory=dict)  # the last of each name

    def take_unsent(self, latest: dict[str, Event]) -> list[Event]:
        """Pick the events that this follower may see and lacks, and count them as sent."""
        unsent = []
        for name, event in latest.items():
            if name == "minutes" and not self.attendee.is_member:
                continue
            # By identity, since every beat is equal to the last and must still go out.
            if self.sent.get(name) is not event:
                self.sent[name] = event
                unsent.append(event)
        return unsent


@dataclass
class AwaitedPart:
    """A slow part of the shared screen, and how far its worker has come."""

    part: SlowPart
    waiting: asyncio.Task[None]
    share: float = 0.0
    html: str | None = None


@dataclass
class Channel:
    """Only the event loop's thread may use a channel."""

    workers: Workers
    followers: set[Follower] = field(default_factory=set)
    events: dict[str, Event] = field(default_factory=dict)  # the latest of each name
    outdated: set[str] = field(default_factory=lambda: set(PARTS))
    trails: Collection[int] | None = None  # None until the screen is first drawn
    wake: asyncio.Event = field(default_factory=asyncio.Event)  # set when a part is outdated
    screen: ScreenPart | None = None  # as drawn, with its placeholders
    awaited: dict[str, AwaitedPart] = field(default_factory=dict)  # by the key of the task
    has_failed: bool = False
    drawing_since: float = math.inf  # by the monotonic clock; infinite between draws

    def redraw(self, parts: Collection[str]) -> None:
        self.outdated.update(parts)
        self.wake.set()

    def depends_on(self, trail: int) -> bool:
        return self.trails is None or trail in self.trails

    def wake_followers(self) -> None:
        for follower in self.followers:
            follower.wake.set()

    def send_beat(self) -> None:
        self.events["beat"] = Event.of("beat", {})
        self.wake_followers()

    def publish(self, drawing: Drawing) -> None:
        self.has_failed = False
        if drawing.trails:
            self.trails = drawing.trails
        if drawing.screen is not None:
            self.screen = drawing.screen
            self.await_only(drawing.slow_parts)
            self._send_screen()
        if drawing.minutes is not None:
            self._send("minutes", drawing.minutes)
        if drawing.room is not None:
            self._send("room", drawing.room)
        for follower in self.followers:
            if drawing.is_closed or follower.attendee in drawing.dismissed:
                follower.is_dismissed = True
        self.wake_followers()

    def withdraw(self) -> None:
        """After a draw has failed, a new follower must not be sent what may be stale."""
        self.has_failed = True
        self.screen = None
        self.events = {}

    def await_only(self, parts: Sequence[SlowPart]) -> None:
        """Wait for these slow parts, and drop the work on any others."""
        wanted = {part.task.key: part for part in parts}
        for key in self.awaited.keys() - wanted.keys():
            dropped = self.awaited.pop(key)
            dropped.waiting.cancel()
        for key, part in wanted.items():
            if key not in self.awaited:
                waiting = asyncio.create_task(self._wait_for(part))
                self.awaited[key] = AwaitedPart(part, waiting)

    async def _wait_for(self, part: SlowPart) -> None:
        awaited = self.awaited[part.task.key]
        async with aclosing(part.progress(self.workers, is_chair=True)) as steps:
            async for step in steps:
                if isinstance(step, str):
                    awaited.html = step
                    self._send_screen()
                else:
                    awaited.share = step
                    shares = {key: other.share for key, other in self.awaited.items()}
                    self._send("progress", shares)

    def _send(self, name: str, data: object) -> None:
        event = Event.of(name, data)
        # An unchanged part keeps its old event, which followers know that they have.
        if self.events.get(name) != event:
            self.events[name] = event
        self.wake_followers()

    def _send_screen(self) -> None:
        if self.screen is None:
            return
        html = self.screen["html"]
        for awaited in self.awaited.values():
            if awaited.html is not None:
                html = html.replace(awaited.part.placeholder, awaited.html)
        self._send("screen", {**self.screen, "html": html})
