"""A survey's schedule, and finding one in the years that it was run."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from tacroom.errors import InputError
from tacroom.notation import checked_year, year_spans

LONGEST_CYCLE = 20  # years
LONGEST_CYCLE_FOUND = 5
# How many surveys must keep to a cycle, by the number of missed or extra ones among them.
_SURVEYS_NEEDED = {0: 4, 1: 4, 2: 7}
_SURVEYS_NEEDED_BESIDE_AN_EXTRA = 5  # four would be found in a yearly survey that was missed twice


@dataclass(frozen=True)
class Schedule:
    """A survey is due in `in_year`, and every so many years before and after."""

    every: int
    in_year: int

    def is_due(self, year: int) -> bool:
        return (year - self.in_year) % self.every == 0

    @property
    def words(self) -> str:
        """These follow "It is due"."""
        if self.every == 2:
            return "in odd years" if self.in_year % 2 else "in even years"
        return f"every {self.every} years, as in {self.in_year}"

    @property
    def code(self) -> str:
        """This is how a form or the command line gives it."""
        return f"{self.every}:{self.in_year}"


def typed_schedule(text: str, subject: str) -> Schedule | None:
    """Read EVERY:YEAR. A bare 1, or a cycle of one year, is no schedule."""
    if text.strip() == "1":
        return None
    parts = re.fullmatch(r"([0-9]{1,9}):([0-9]{4})", text.strip())
    if not parts:
        raise InputError(
            f"{subject}: give the years between surveys and a year with one, as in 2:2021."
        )
    every = int(parts[1])
    if not 1 <= every <= LONGEST_CYCLE:
        raise InputError(f"{subject}: surveys must be from 1 to {LONGEST_CYCLE} years apart.")
    in_year = checked_year(parts[2], subject)
    return Schedule(every, in_year) if every > 1 else None


@dataclass(frozen=True)
class Pattern:
    """The schedule that a series has kept from some year to its newest value."""

    schedule: Schedule
    kept: list[int]  # the years with a survey that was due
    missed: list[int]
    extra: list[int]

    @property
    def evidence(self) -> str:
        """These words follow the series' name."""
        words = f"has had values {self.schedule.words}"
        if self.schedule.every > 2:
            words = f"has had values every {self.schedule.every} years"
        words += f" from {self.kept[0]} to {self.kept[-1]}"
        if self.missed:
            words += f", except in {year_spans(self.missed)}"
        if self.extra:
            words += f", and also in {year_spans(self.extra)}"
        return words

    @property
    def is_convincing(self) -> bool:
        needed = _SURVEYS_NEEDED.get(len(self.missed) + len(self.extra))
        if needed is None or len(self.kept) < needed or len(self.extra) > 1:
            return False
        if self.extra and len(self.kept) < _SURVEYS_NEEDED_BESIDE_AN_EXTRA:
            return False
        # A missed survey and then one off the cycle may be the start of another cycle.
        return not (self.missed and self.extra and self.kept[-1] < self.missed[-1])


def pattern_in(observed_years: Iterable[int]) -> Pattern | None:
    """Find the cycle that the most surveys keep to, counting back from the newest.

    The years before it began do not count against it, so a survey may once have been yearly.
    """
    years = set(observed_years)
    patterns = []
    for every in range(2, LONGEST_CYCLE_FOUND + 1):
        for in_year in sorted(years)[-2:]:  # the newest survey may be an extra one
            patterns += _patterns_on(Schedule(every, in_year), years)
    return max(patterns, key=_merit, default=None)


def _merit(pattern: Pattern) -> tuple[int, int]:
    """An exception must win more than one survey, or yearly ones would be counted in."""
    exceptions = len(pattern.missed) + len(pattern.extra)
    return len(pattern.kept) - 2 * exceptions, pattern.schedule.in_year


def _patterns_on(schedule: Schedule, years: set[int]) -> list[Pattern]:
    """List the convincing stretches on one schedule that end with the newest survey."""
    kept: list[int] = []
    missed: list[int] = []
    extra: list[int] = []
    patterns = []
    for year in range(max(years), min(years) - 1, -1):
        if schedule.is_due(year) and year in years:
            kept.insert(0, year)
            patterns.append(Pattern(schedule, kept.copy(), missed.copy(), extra.copy()))
        elif schedule.is_due(year):
            missed.insert(0, year)
        elif year in years:
            extra.insert(0, year)
        if len(missed) + len(extra) not in _SURVEYS_NEEDED:
            break
    return [pattern for pattern in patterns if pattern.is_convincing]
