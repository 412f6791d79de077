"""What a formula evaluates to, numbers or windows over a simulation axis, and their arithmetic."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tacroom.errors import InputError
from tacroom.notation import listing, year_spans

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Cell = tuple[str, int]  # a series and a year

# It takes a function's arguments, and gives each cause of refusal with where that cause holds.
Refusals = Callable[..., dict[str, Mask]]

# Two numbers closer than this share of their size differ only by binary noise.
NOISE = 1e-12
TOO_LARGE = "a value too large to hold"


@dataclass(frozen=True, slots=True)
class Fault:
    """A fault says where a value could not be computed, and why.

    It travels with the value and is not raised, so that `if` can drop the branch not taken.
    """

    where: Mask
    message: str
    years: tuple[int, ...] | None = None

    def overall(self) -> "Fault":
        """Return the same fault by simulation alone, with its years moved into the message."""
        if self.where.ndim == 1:
            return self
        message = self.message
        if self.years:
            rows = zip(self.years, self.where, strict=True)
            message += " in " + year_spans(year for year, row in rows if row.any())
        return Fault(np.logical_or.reduce(self.where), message)


@dataclass(slots=True)
class Value:
    """A value is a single number or a window, for every simulation.

    `data` has shape (simulations,) for a number and (years, simulations) for a window. NaN is a
    year left out. The simulation axis has length 1 where all simulations agree.
    """

    data: Array
    years: tuple[int, ...] | None = None
    faults: tuple[Fault, ...] = ()
    left_out: frozenset[Cell] = frozenset()

    def fail(self, where: Mask, message: str) -> None:
        """Add a fault, if `where` holds anywhere."""
        if where.any():
            years = self.years if where.ndim == 2 else None
            self.faults += (Fault(where, message, years),)

    def what_is_left_out(self) -> str:
        """Name the values that are left out, as in "cpue 2010–2011 and survey 2012"."""
        years_of: dict[str, list[int]] = {}
        for series, year in sorted(self.left_out):
            years_of.setdefault(series, []).append(year)
        return listing(f"{series} {year_spans(years)}" for series, years in years_of.items())


def number(value: float | Array) -> Value:
    return Value(np.array(value, dtype=float, ndmin=1, copy=None))


def shared_years(values: Iterable[Value]) -> tuple[int, ...] | None:
    """Return the first window's years, and refuse windows that are not equally long."""
    years = None
    for value in values:
        if years is None:
            years = value.years
        elif value.years is not None and len(value.years) != len(years):
            raise InputError(
                f"windows must be equally long, but {year_spans(years)} has {len(years)} years "
                f"and {year_spans(value.years)} has {len(value.years)}."
            )
    return years


def overall_faults(values: Iterable[Value]) -> tuple[Fault, ...]:
    """Gather the faults of arguments, for a result of which every year depends on all of theirs."""
    faults = []
    for value in values:
        faults += [fault.overall() for fault in value.faults]
    return tuple(faults)


def combine(compute: Callable[..., Any], values: Sequence[Value]) -> Value:
    """Apply a function of arrays element by element, and keep the faults of its arguments."""
    years = shared_years(values)
    arrays = [value.data for value in values]
    result = Value(compute(*arrays), years)
    for value in values:
        if value.faults or value.left_out:
            result.faults += value.faults
            result.left_out |= value.left_out
    return result


def elementwise(
    compute: Callable[..., Any], values: Sequence[Value], refusals: Refusals | None = None
) -> Value:
    """Apply a function of arrays element by element, and make a fault of what is not finite."""
    result = combine(compute, values)
    # One sum is the quickest way to see that all is well, as it nearly always is.
    if math.isfinite(np.add.reduce(result.data, axis=None)):
        return result

    arrays = [value.data for value in values]
    is_broken = ~np.isfinite(result.data) & ~any_left_out(arrays)
    if refusals is not None:
        for cause, applies in refusals(*arrays).items():
            result.fail(is_broken & applies, cause)
    result.fail(is_broken, TOO_LARGE)
    result.data = np.where(is_broken, np.nan, result.data)
    return result


def keeping_left_out(compute: Callable[..., Any]) -> Callable[..., Array]:
    """Wrap a function that would turn NaN into a number, as x^0 and the comparisons do."""

    def compute_or_leave_out(*arrays: Array) -> Array:
        return np.where(any_left_out(arrays), np.nan, compute(*arrays))

    return compute_or_leave_out


def any_left_out(arrays: Iterable[Array]) -> Mask:
    mask: Mask = np.zeros(1, dtype=bool)
    for array in arrays:
        mask = mask | np.isnan(array)
    return mask


def add_years(rows: Array) -> Array:
    """Sum over the first axis in a fixed order, so that a batch equals its cases to the last bit.

    NumPy's own sum chooses its order by the shape of the array.
    """
    if rows[0].size < 64:  # both ways add in the same order, and this is quicker for short rows
        last_running_total: Array = np.add.accumulate(rows, axis=0)[-1]
        return last_running_total
    total: Array = rows[0].copy()
    for row in rows[1:]:
        total += row
    return total


def mean_of_years(rows: Array) -> Array:
    """Average over the first axis, skipping the years that are left out."""
    total = add_years(rows)
    if not math.isnan(np.add.reduce(total, axis=None)):
        return total / len(rows)
    is_present = ~np.isnan(rows)
    count: Array = is_present.sum(axis=0)
    return add_years(np.where(is_present, rows, 0)) / count


def same(left: Array, right: Array) -> Mask:
    """Tell where two numbers differ by no more than binary noise."""
    return np.abs(left - right) <= NOISE * np.maximum(np.abs(left), np.abs(right))


def at_or_above(x: Array, point: Array) -> Mask:
    return (x > point) | same(x, point)


def floor(x: Array) -> Array:
    """Round down, but not a number that lies under a whole one by binary noise alone."""
    # The allowance is capped, since for a very large number it would come to whole units.
    allowance = np.minimum(np.maximum(NOISE * np.abs(x), NOISE), 1e-4)
    return np.floor(x + allowance)


def round_half_away(x: Array, decimals: Array | int) -> Array:
    """Round halves away from zero, as people do. Adding 0.0 at the end turns −0 into 0."""
    if isinstance(decimals, int) and decimals == 0:
        return np.copysign(floor(np.abs(x) + 0.5), x) + 0.0
    # Only whole powers of ten are used, since 0.1 and its powers are not exact.
    up = 10.0 ** np.maximum(decimals, 0)
    down = 10.0 ** np.maximum(np.negative(decimals), 0)
    size_in_last_digits = floor(np.abs(x) * up / down + 0.5)
    return np.sign(x) * size_in_last_digits * down / up + 0.0
