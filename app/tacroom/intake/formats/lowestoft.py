"""ICES Lowestoft tuning files.

After a title comes the number of fleets plus 100. Each fleet then has four lines: its name, its
first and last year, its timing, and its youngest and oldest age. A row for each year follows, with
the effort and then the catch at each age.
"""

import re

from tacroom.errors import InputError
from tacroom.intake.formats.tokens import Line, add_observation, lines_of
from tacroom.intake.reading import Observation, Observations, Reading

_START = re.compile(
    r"(?:.*\n){1,3}?"  # the title
    r"[ \t]*(?P<fleets>1\d\d)[ \t,]*\n"
    r"\s*\S.*\n"  # the first fleet's name
    r"\s*\d{4}[ \t,]+\d{4}\b"  # and its years
)
_FLEET_HEADER_LINES = 4


def recognises(text: str) -> bool:
    return bool(_START.match(text[:2000]))


def read(text: str, reading: Reading) -> None:
    start = _START.match(text[:2000])
    assert start is not None
    fleet_count = int(start["fleets"]) - 100
    fleet_count_line = text.count("\n", 0, start.end("fleets")) + 1
    lines = [line for line in lines_of(text) if line.number > fleet_count_line]
    written_lines = text.split("\n")

    for _ in range(fleet_count):
        if len(lines) < _FLEET_HEADER_LINES:
            raise InputError(
                f"The tuning file announces {fleet_count} fleets, but ends before the last."
            )
        # The name is taken as written, since its tokens have lost any comma or #.
        name_line = written_lines[lines[0].number - 1]
        name = " ".join(name_line.strip(" \t,").split())
        lines = _read_fleet(name, lines, reading)
    if lines:
        reading.note(
            f"From row {lines[0].number} on, the file is past the fleets that it announces, "
            "and was not read."
        )


def _read_fleet(name: str, lines: list[Line], reading: Reading) -> list[Line]:
    """Add a series for each age of the fleet that `lines` start with, and return the rest."""
    first_year, last_year = map(int, lines[1].numbers(2))
    youngest, oldest = map(int, lines[3].numbers(2))
    year_count = last_year - first_year + 1
    end = _FLEET_HEADER_LINES + year_count
    if year_count < 1 or len(lines) < end or not 0 <= oldest - youngest < 200:
        raise InputError(
            f"{name} does not have a row for each year from {first_year} to {last_year}, "
            "or its ages are wrong."
        )

    ages = range(youngest, oldest + 1)
    series_by_age: dict[int, Observations] = {age: {} for age in ages}
    for year, line in enumerate(lines[_FLEET_HEADER_LINES:end], first_year):
        effort, *catches = line.numbers(1 + len(ages))
        for age, catch in zip(ages, catches, strict=True):
            index = _catch_per_effort(name, catch, effort, reading)
            add_observation(series_by_age[age], line, year, Observation(index))

    for age, observations in series_by_age.items():
        if len(ages) == 1:
            reading.add(name, observations)
        else:
            reading.add(f"{name} age {age}", observations)
    return lines[end:]


def _catch_per_effort(name: str, catch: float, effort: float, reading: Reading) -> float | None:
    if catch < 0 or effort <= 0:
        reading.note(f"In {name}, a negative value or no effort was read as missing.")
        return None
    if effort != 1:
        reading.note(f"The values of {name} were divided by its effort.")
    return catch / effort
