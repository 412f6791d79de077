"""The years of a window, and the values that a series or a step has in them."""

import math
from collections.abc import Callable

import numpy as np

from tacroom.errors import InputError
from tacroom.notation import figure, year_spans
from tacroom.rules.case import Quantity
from tacroom.rules.values import Array, Cell, Value

MAX_WINDOW = 500
YEAR_LIMIT = 10_000


class DivergenceError(Exception):
    """Simulations differ in which years they read, so each kind must be evaluated apart."""

    def __init__(self, kinds: Array) -> None:
        self.kinds = kinds  # one number for each simulation, equal among those that agree


def common_to_all(by_simulation: Array) -> float:
    """Return the one value that all simulations have, or raise `DivergenceError`."""
    if len(by_simulation) > 1 and len(np.unique(by_simulation)) > 1:
        raise DivergenceError(by_simulation)
    return float(by_simulation[0])


def as_year(value: Value) -> int:
    """Return the year that a formula between square brackets came to."""
    if value.faults:
        raise InputError(f"a year cannot be computed: {value.faults[0].message}.")
    year = common_to_all(value.data)
    is_whole = math.isfinite(year) and abs(year - round(year)) < 1e-9
    if not (is_whole and 0 < year < YEAR_LIMIT):
        raise InputError(f"{figure(year)} is not a year.")
    return round(year)


def years_between(name: str, first: int, last: int) -> tuple[int, ...]:
    """Return the years of the window `name[first:last]`, with both ends included."""
    if first > last:
        raise InputError(f"the window {name}[{first}:{last}] ends before it starts.")
    if last - first >= MAX_WINDOW:
        raise InputError(
            f"{name}[{first}:{last}] is longer than the {MAX_WINDOW} years a window may span."
        )
    return tuple(range(first, last + 1))


def window_of_series(
    value_in: Callable[[Cell], Quantity], series: str, years: tuple[int, ...]
) -> Value:
    """Read a window from a series, by one of a `Filler`'s methods."""
    rows = [value_in((series, year)) for year in years]
    if not any(isinstance(row, np.ndarray) or math.isnan(row) for row in rows):
        # A single case without gaps is the common one, and can be read in one go.
        return Value(np.array(rows, dtype=float)[:, None], years)

    sizes = [row.size for row in rows if isinstance(row, np.ndarray)]
    data = np.empty((len(years), max(sizes, default=1)))
    left_out = set()
    for position, year in enumerate(years):
        data[position] = rows[position]
        if np.isnan(rows[position]).any():
            left_out.add((series, year))
    return Value(data, years, left_out=frozenset(left_out))


def window_of_step(step: str, source: Value, years: tuple[int, ...]) -> Value:
    """Take some of the years of a step that is a window."""
    covered = source.years or ()
    if years[0] < covered[0] or years[-1] > covered[-1]:
        lacking = year_spans(set(years) - set(covered))
        raise InputError(f"{step} covers {year_spans(covered)}, so it has no {lacking}.")
    start = years[0] - covered[0]
    return Value(source.data[start : start + len(years)], years, left_out=source.left_out)
