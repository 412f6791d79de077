"""Model input files: numbers parted by white space or commas, with a decimal point."""

import math
import re

from tacroom.errors import InputError
from tacroom.intake.reading import Observation, Observations
from tacroom.notation import checked_year

Line = tuple[int, list[str]]


def lines_of(text: str) -> list[Line]:
    """Numbered lines of tokens, with comments and empty lines left out."""
    split = (
        (n, re.findall(r"[^\s,]+", line.partition("#")[0]))
        for n, line in enumerate(text.split("\n"), 1)
    )
    return [(number, tokens) for number, tokens in split if tokens]


def numbers(line: Line, count: int) -> list[float]:
    number, tokens = line
    if len(tokens) < count:
        raise InputError(f"Row {number} has {len(tokens)} values where {count} are expected.")
    for token in tokens[:count]:
        if not re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", token) or not math.isfinite(
            float(token)
        ):
            raise InputError(f"Row {number}: “{token[:40]}” is not a number.")
    return [float(token) for token in tokens[:count]]


def put(series: Observations, line: Line, year: float, observation: Observation) -> None:
    whole = checked_year(f"{year:g}", f"Row {line[0]}: a year")
    if whole in series:
        raise InputError(f"Row {line[0]}: {whole} is given twice for one series. Keep one.")
    series[whole] = observation
