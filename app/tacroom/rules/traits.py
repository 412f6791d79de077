"""What is known of a formula, or of a part of one, before there are any data."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Traits:
    """Whether a formula gives a window or a single number, and what it depends on."""

    is_window: bool = False
    series: frozenset[str] = frozenset()
    uses_previous: bool = False  # last year's TAC, or a series of earlier ones
    uses_year: bool = False
    uses_data: bool = False  # a series other than the earlier TACs
    # The series whose values these are, in their own years and at most rescaled. Its CVs apply.
    measures: str | None = None

    @property
    def is_fixed(self) -> bool:
        """A fixed formula depends only on the year, on numbers and on parameters."""
        return not (self.series or self.uses_previous)


def any_window(parts: Sequence[Traits]) -> bool:
    return any(part.is_window for part in parts)


def built_from(parts: Sequence[Traits], is_window: bool) -> Traits:
    """Return the traits of a formula that depends on all that its parts depend on."""
    series: frozenset[str] = frozenset()
    uses_previous = False
    uses_year = False
    uses_data = False
    for part in parts:
        series |= part.series
        uses_previous |= part.uses_previous
        uses_year |= part.uses_year
        uses_data |= part.uses_data
    return Traits(is_window, series, uses_previous, uses_year, uses_data)
