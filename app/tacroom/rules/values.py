"""What a formula evaluates to: numbers or windows, over a simulation axis."""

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

# Two numbers closer than this share of their size differ only by binary noise.
NOISE = 1e-12


@dataclass(frozen=True, slots=True)
class Fault:
    """Where a value could not be computed. It travels with the value, so that `if` can drop the branch not taken."""

    where: Mask
    message: str
    years: tuple[int, ...] | None = None

    def overall(self) -> "Fault":
        """The same fault by simulation alone, with its years moved into the message."""
        if self.where.ndim == 1:
            return self
        message = self.message
        if self.years:
            message += " in " + year_spans(
                y for y, row in zip(self.years, self.where, strict=True) if row.any()
            )
        return Fault(np.logical_or.reduce(self.where), message)


@dataclass(slots=True)
class Value:
    """`data` is (simulations,) for a number and (years, simulations) for a window. NaN is a year left out.

    The simulation axis has length 1 where all simulations agree.
    """

    data: Array
    years: tuple[int, ...] | None = None
    faults: tuple[Fault, ...] = ()
    left_out: frozenset[Cell] = frozenset()

    def fail(self, where: Mask, message: str) -> None:
        if where.any():
            self.faults += (Fault(where, message, self.years if where.ndim == 2 else None),)

    def what_is_left_out(self) -> str:
        names = sorted({name for name, _ in self.left_out})
        return listing(
            f"{name} {year_spans(y for n, y in self.left_out if n == name)}" for name in names
        )


def number(value: float | Array) -> Value:
    return Value(np.array(value, dtype=float, ndmin=1, copy=None))


def shared_years(values: Iterable[Value]) -> tuple[int, ...] | None:
    """The first window's years, once all windows are known to be equally long."""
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


def combine(function: Callable[..., Any], values: Sequence[Value]) -> Value:
    """Apply a function element by element, keeping the operands' faults."""
    result = Value(np.empty(0), shared_years(values))
    result.data = function(*[value.data for value in values])
    for value in values:
        if value.faults or value.left_out:
            result.faults += value.faults
            result.left_out |= value.left_out
    return result


def any_left_out(arrays: Iterable[Array]) -> Mask:
    mask: Mask = np.zeros(1, dtype=bool)
    for array in arrays:
        mask = mask | np.isnan(array)
    return mask


def add_years(rows: Array) -> Array:
    """Sum over the first axis in a fixed order, so that a batch equals its cases to the last bit."""
    if rows[0].size < 64:
        return np.add.accumulate(rows, axis=0)[-1]  # type: ignore[no-any-return]
    total: Array = rows[0].copy()
    for row in rows[1:]:
        total += row
    return total


def same(left: Array, right: Array) -> Mask:
    return np.abs(left - right) <= NOISE * np.maximum(np.abs(left), np.abs(right))


def floor(x: Array) -> Array:
    return np.floor(x + np.minimum(np.maximum(NOISE * np.abs(x), NOISE), 1e-4))


def round_half_away(x: Array, decimals: Array | int) -> Array:
    if isinstance(decimals, int) and decimals == 0:
        return np.copysign(floor(np.abs(x) + 0.5), x) + 0.0
    # Multiplying and dividing by whole powers of ten only, since 0.1 and its powers are not exact.
    up, down = 10.0 ** np.maximum(decimals, 0), 10.0 ** np.maximum(np.negative(decimals), 0)
    return np.sign(x) * floor(np.abs(x) * up / down + 0.5) * down / up + 0.0
