"""Random numbers. Each source of noise has its own stream in each block of simulations.

So every candidate and every variant meets the same futures, whatever runs beside it and wherever a block is run.
"""

import hashlib
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

import numpy as np

BLOCK = 10_000  # simulations held in memory at once
_MOST_KEPT = 200
T = TypeVar("T")


def block_sizes(simulations: int) -> list[int]:
    """Nearly equal, so that none is too small for its percentiles."""
    count = -(-simulations // BLOCK)
    return [simulations // count + (at < simulations % count) for at in range(count)]


class Futures:
    def __init__(self, seed: int, block: int, size: int) -> None:
        self.seed, self.block, self.size = seed, block, size
        self._kept: dict[Hashable, Any] = {}

    def stream(self, source: str) -> np.random.Generator:
        """From its start."""
        key = int.from_bytes(hashlib.sha256(source.encode()).digest()[:8])
        return np.random.Generator(
            np.random.PCG64(np.random.SeedSequence(self.seed, spawn_key=(key, self.block)))
        )

    def kept(self, key: Hashable, make: Callable[[], T]) -> T:
        """Made once for as long as these futures are held. The key must hold all that it depends on."""
        if (found := self._kept.get(key)) is None:
            if len(self._kept) >= _MOST_KEPT:
                self._kept.clear()
            found = self._kept[key] = make()
        return found


# Once glibc has freed a block this large, it keeps smaller ones for reuse. Asking the system afresh for every block's
# arrays otherwise takes a third of a trial's time.
np.empty(32_000_000, np.uint8)
