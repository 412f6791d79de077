"""Sharing a change among its causes, whatever the order in which they are counted."""

from collections.abc import Callable, Sequence
from itertools import combinations
from math import factorial, fsum


def shapley(causes: Sequence[str], value: Callable[[frozenset[str]], float]) -> dict[str, float]:
    """Each cause's effect, averaged over every order of the causes. The effects sum to value(all) - value(none)."""
    count = len(causes)
    values = {
        own: value(own)
        for size in range(count + 1)
        for own in map(frozenset, combinations(causes, size))
    }
    return {
        cause: fsum(
            factorial(len(before))
            * factorial(count - len(before) - 1)
            * (values[before | {cause}] - values[before])
            for before in values
            if cause not in before
        )
        / factorial(count)
        for cause in causes
    }
