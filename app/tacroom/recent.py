"""Keeping what was recently worked out, within a bound."""

import threading
from collections.abc import Callable, Hashable
from typing import Generic, TypeVar

from cachetools import LRUCache

T = TypeVar("T")


class Recent(Generic[T]):
    """A cache that is safe to share between threads. What has gone longest unused makes room."""

    def __init__(self, room: int, size: Callable[[T], int] = lambda _: 1) -> None:
        # No value counts as more than the whole room, since the cache would refuse it.
        self._kept: LRUCache[Hashable, T] = LRUCache(room, lambda value: min(size(value), room))
        self._lock = threading.Lock()

    def get(self, key: Hashable) -> T | None:
        with self._lock:
            return self._kept.get(key)

    def put(self, key: Hashable, value: T) -> T:
        with self._lock:
            self._kept[key] = value
        return value

    def kept(self, key: Hashable, make: Callable[[], T]) -> T:
        """Give the value kept under a key, or make and keep it.

        The key must hold all that the value depends on.
        """
        value = self.get(key)
        if value is None:
            return self.put(key, make())
        return value

    def clear(self) -> None:
        with self._lock:
            self._kept.clear()
