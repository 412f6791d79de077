"""Keeping what was recently worked out, within a bound."""

import threading
from collections.abc import Callable, Hashable
from typing import Generic, TypeVar

from cachetools import LRUCache

T = TypeVar("T")


class Recent(Generic[T]):
    """Safe to share between threads. What has gone longest unused makes room."""

    def __init__(self, room: int, size: Callable[[T], int] = lambda _: 1) -> None:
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
        """The key must hold all that the value depends on."""
        found = self.get(key)
        return self.put(key, make()) if found is None else found

    def clear(self) -> None:
        with self._lock:
            self._kept.clear()
