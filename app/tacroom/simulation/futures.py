"""Each source of noise has its own stream of random numbers in each block of simulations.

So every candidate and every variant meets the same futures, whatever runs beside it and wherever
a block is run.
"""

import hashlib
import math
from collections.abc import Callable, Hashable
from functools import cache
from typing import Any, TypeVar

import numpy as np

from tacroom.assessment.population import Array

BLOCK = 10_000  # simulations held in memory at once
_MOST_KEPT = 200
T = TypeVar("T")


def block_sizes(simulations: int) -> list[int]:
    """The blocks are nearly equal, so that none is too small for its percentiles."""
    count = math.ceil(simulations / BLOCK)
    size, left_over = divmod(simulations, count)
    return [size + 1] * left_over + [size] * (count - left_over)


@cache
def _have_memory_reused() -> None:
    """Once glibc has freed a block this large, it keeps smaller ones for reuse.

    Asking the system afresh for every block's arrays otherwise takes a third of a trial's time.
    """
    np.empty(32_000_000, np.uint8)


class Futures:
    """These are the random numbers of one block of `size` simulations."""

    def __init__(self, seed: int, block: int, size: int) -> None:
        _have_memory_reused()
        self.seed = seed
        self.block = block
        self.size = size
        self._kept: dict[Hashable, Any] = {}

    def stream(self, source: str) -> np.random.Generator:
        """Give the stream of that name, from its start."""
        # Python's own hash of a text differs from one process to the next.
        key = int.from_bytes(hashlib.sha256(source.encode()).digest()[:8])
        seeds = np.random.SeedSequence(self.seed, spawn_key=(key, self.block))
        return np.random.Generator(np.random.PCG64(seeds))

    def resample(self, source: str, pool: Array, years: int) -> Array:
        """Draw (years, simulations) values from the pool, or (years, 1) if it holds only one."""
        if len(pool) == 1:
            return np.full((years, 1), pool[0])
        # Uniform numbers choose the places, so that a longer or shorter pool leaves draws alike.
        draws = self.stream(source).random((years, self.size))
        for row in draws:
            places = (row * len(pool)).astype(np.intp)
            row[:] = pool[places]
        return draws

    def kept(self, key: Hashable, make: Callable[[], T]) -> T:
        """Make a thing once, for a tuning or a slider that runs the same futures many times.

        The key must hold all that the thing depends on.
        """
        thing = self._kept.get(key)
        if thing is None:
            if len(self._kept) >= _MOST_KEPT:
                self._kept.clear()
            thing = make()
            self._kept[key] = thing
        return thing
