"""Sharing a change among its causes, whatever the order in which they are counted."""

from collections.abc import Callable, Sequence
from itertools import combinations
from math import factorial, fsum


def shapley(causes: Sequence[str], value: Callable[[frozenset[str]], float]) -> dict[str, float]:
    """Give each cause's effect, averaged over every order in which the causes could be added.

    This is the value of Shapley (1953). `value` gives the result with a set of causes in force,
    and the effects sum to the result with all of them less the result with none.
    """
    count = len(causes)
    values = {}
    for size in range(count + 1):
        for chosen in combinations(causes, size):
            in_force = frozenset(chosen)
            values[in_force] = value(in_force)

    effects = {}
    for cause in causes:
        terms = []
        for before in values:
            if cause in before:
                continue
            # This many orders have exactly these causes before it.
            orders = factorial(len(before)) * factorial(count - len(before) - 1)
            terms.append(orders * (values[before | {cause}] - values[before]))
        effects[cause] = fsum(terms) / factorial(count)
    return effects
