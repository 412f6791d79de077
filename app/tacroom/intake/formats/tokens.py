"""Model input files: numbers parted by white space or commas, with a decimal point."""

import math
import re
from dataclasses import dataclass
from itertools import takewhile

from tacroom.errors import InputError
from tacroom.intake.grid import Cell
from tacroom.intake.numbers import is_missing
from tacroom.intake.reading import Observation, Observations
from tacroom.notation import checked_year

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


@dataclass(frozen=True)
class Line:
    number: int  # from 1, as an editor shows it
    tokens: list[str]

    @property
    def is_all_numbers(self) -> bool:
        return all(_NUMBER.fullmatch(token) or is_missing(Cell(token)) for token in self.tokens)

    def leading_numbers(self) -> list[float]:
        """Return the numbers that stand before the first word."""
        return [float(token) for token in takewhile(_NUMBER.fullmatch, self.tokens)]

    def numbers(self, count: int) -> list[float]:
        """Return the first `count` tokens as numbers. Whatever follows them is ignored."""
        return [self._number(token) for token in self._first(count)]

    def numbers_or_gaps(self, count: int) -> list[float | None]:
        """Return the same as `numbers`, but with None for a mark such as NA."""
        tokens = self._first(count)
        return [None if is_missing(Cell(token)) else self._number(token) for token in tokens]

    def _first(self, count: int) -> list[str]:
        if len(self.tokens) < count:
            raise InputError(
                f"Row {self.number} has {len(self.tokens)} values where {count} are expected."
            )
        return self.tokens[:count]

    def _number(self, token: str) -> float:
        if not _NUMBER.fullmatch(token) or not math.isfinite(float(token)):
            raise InputError(f"Row {self.number}: “{token[:40]}” is not a number.")
        return float(token)


def lines_of(text: str) -> list[Line]:
    """Split text into lines of tokens, and leave out comments and empty lines."""
    lines = []
    for number, written in enumerate(text.split("\n"), 1):
        before_comment, _, _ = written.partition("#")
        tokens = re.findall(r"[^\s,]+", before_comment)
        if tokens:
            lines.append(Line(number, tokens))
    return lines


def add_observation(
    series: Observations, line: Line, written_year: float, observation: Observation
) -> None:
    year = checked_year(f"{written_year:g}", f"Row {line.number}: a year")
    if year in series:
        raise InputError(f"Row {line.number}: {year} is given twice for one series. Keep one.")
    series[year] = observation
