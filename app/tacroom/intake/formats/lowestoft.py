"""ICES Lowestoft files, of which only the tuning file holds indices.

After a title comes the number of fleets plus 100. Each fleet then has four lines: its name, its
first and last year, its timing, and its youngest and oldest age. A row for each year follows, with
the effort and then the catch at each age.

The other files hold catches, weights and the like. After a title and a code for what they hold come
the first and last year, the youngest and oldest age, and a code for the shape of the table.
"""

import re
from dataclasses import dataclass

from tacroom.errors import InputError
from tacroom.intake.formats.tokens import Line, add_observation, lines_of
from tacroom.intake.reading import Observation, Observations, Reading
from tacroom.notation import FIRST_YEAR, LAST_YEAR

_SAMPLE_CHARACTERS = 4000
# The first years are looked for among this many lines.
_TOP_LINES = 7
_OLDEST_AGE = 200
# A comma between digits, in a row whose numbers are parted by white space.
_DECIMAL_COMMA = re.compile(r"(?=[^#]*\d[ \t]+-?\d)[^#]*\d,\d")
_TABLE_SHAPES = (1, 2, 3, 4, 5)
# What the second code of the second line stands for, in FLCore's readVPA.
_CONTENTS = {
    1: "total landings",
    2: "catch numbers at age",
    3: "catch weights at age",
    4: "stock weights at age",
    5: "natural mortality",
    6: "maturity at age",
    7: "fishing mortality before spawning",
    8: "natural mortality before spawning",
    21: "total discards",
    22: "discard numbers at age",
    23: "discard weights at age",
    24: "total catch",
    25: "catch numbers at age",
    26: "catch weights at age",
}


@dataclass(frozen=True)
class _Fleet:
    name: str
    years: range
    ages: range
    rows: list[Line]  # one for each year


def recognises(text: str) -> bool:
    lines = lines_of(text[:_SAMPLE_CHARACTERS])
    return _first_fleet(lines) is not None or _years_of_other_file(lines) is not None


def read(text: str, reading: Reading) -> None:
    lines = lines_of(text)
    first = _first_fleet(lines)
    if first is None:
        raise _not_a_tuning_file(lines)

    written_lines = text.split("\n")
    fleets: list[_Fleet] = []
    start: int | None = first
    while start is not None:
        fleets.append(_fleet_at(start, lines, written_lines))
        end = start + 3 + len(fleets[-1].years)
        start = _next_fleet(end, lines, fleets[-1])

    for fleet in fleets:
        _add_series(fleet, reading)
    if end < len(lines):
        reading.note(
            f"From row {lines[end].number} on, the file is past the years of its last fleet, "
            "and was not read."
        )
    announced = _announced_fleets(lines[:first])
    if announced is not None and announced != len(fleets):
        reading.note(
            f"The count of fleets at the top stands for {announced}, but the file has "
            f"{len(fleets)}. Each was read. Check that none is missing or left over."
        )


def _starts_with_years(line: Line) -> bool:
    numbers = line.leading_numbers()[:2]
    years = [number for number in numbers if FIRST_YEAR <= number <= LAST_YEAR]
    return len(years) == 2 and all(year.is_integer() for year in years)


def _is_ages(line: Line) -> bool:
    ages = line.leading_numbers()
    return len(ages) == 2 and all(age.is_integer() and abs(age) < _OLDEST_AGE for age in ages)


def _is_fleet_header(start: int, lines: list[Line]) -> bool:
    """Tell whether the years, timing and ages of a fleet begin here, with no number to spare."""
    if start + 3 > len(lines):
        return False
    years, timing, ages = lines[start : start + 3]
    counts = len(years.leading_numbers()), len(timing.leading_numbers())
    return counts == (2, 4) and _starts_with_years(years) and _is_ages(ages)


def _announced_fleets(lines: list[Line]) -> int | None:
    for line in lines:
        numbers = line.leading_numbers()
        if len(line.tokens) == len(numbers) == 1 and 100 < numbers[0] < 200:
            return int(numbers[0]) - 100
    return None


def _first_fleet(lines: list[Line]) -> int | None:
    """Return the place of the first fleet's years. SAM ignores the count, so it may be anything."""
    for start, line in enumerate(lines[:_TOP_LINES]):
        if line.number > 2 and _is_fleet_header(start, lines):
            return start
        follows_count = start >= 2 and _announced_fleets([lines[start - 2]]) is not None
        if follows_count and _starts_with_years(line):
            return start
    return None


def _next_fleet(end: int, lines: list[Line], previous: _Fleet) -> int | None:
    """Return the place of the years of the fleet that follows the rows before `end`."""
    # A name that starts with # is a comment, and so has no place among the lines.
    if _is_fleet_header(end, lines):
        return end
    if end + 1 < len(lines) and _starts_with_years(lines[end + 1]):
        is_named = len(lines[end].leading_numbers()) <= len(previous.ages)
        if is_named:
            return end + 1
    if any(_is_fleet_header(start, lines) for start in range(end, len(lines))):
        raise InputError(
            f"Row {lines[end].number}: {previous.name} has more rows than its years, "
            f"{previous.years[0]} to {previous.years[-1]}. Correct the years or the rows."
        )
    return None


def _name_above(years: Line, written_lines: list[str]) -> str:
    """Take the name as written, since tokens have lost any comma or #."""
    comments = []
    for index in range(years.number - 2, -1, -1):
        written = " ".join(written_lines[index].strip(" \t,").split())
        if written.startswith("#"):
            comments.append(written.lstrip("# "))
        elif written:
            is_named_by_comment = comments and lines_of(written)[0].is_all_numbers
            return comments[0] if is_named_by_comment else written
    return comments[0] if comments else "fleet"


def _fleet_at(start: int, lines: list[Line], written_lines: list[str]) -> _Fleet:
    name = _name_above(lines[start], written_lines)
    if start + 3 > len(lines):
        raise InputError(f"The tuning file ends before the ages of {name}.")
    first_year, last_year = map(int, lines[start].numbers(2))
    youngest, oldest = map(int, lines[start + 2].numbers(2))
    if not 0 <= oldest - youngest < _OLDEST_AGE:
        raise InputError(
            f"Row {lines[start + 2].number}: give the youngest and then the oldest age of {name}."
        )
    years = range(first_year, last_year + 1)
    end = start + 3 + len(years)
    runs_into_next = any(
        _is_fleet_header(place, lines) for place in range(start + 3, min(end, len(lines)))
    )
    if not years or end > len(lines) or runs_into_next:
        raise InputError(
            f"{name} does not have a row for each year from {first_year} to {last_year}. "
            f"Correct its years in row {lines[start].number}, or its rows."
        )
    rows = lines[start + 3 : end]
    for row in rows:
        if _DECIMAL_COMMA.match(written_lines[row.number - 1]):
            raise InputError(f"Row {row.number} has a decimal comma. A tuning file needs points.")
    return _Fleet(name, years, range(youngest, oldest + 1), rows)


def _add_series(fleet: _Fleet, reading: Reading) -> None:
    width = 1 + len(fleet.ages)
    series_by_age: dict[int, Observations] = {age: {} for age in fleet.ages}
    for year, line in zip(fleet.years, fleet.rows, strict=True):
        effort, *catches = line.numbers_or_gaps(width)
        if len(line.leading_numbers()) > width:
            reading.note(f"{fleet.name} has more columns than ages. The last were not read.")
        for age, catch in zip(fleet.ages, catches, strict=True):
            index = _catch_per_effort(fleet.name, catch, effort, reading)
            add_observation(series_by_age[age], line, year, Observation(index))

    for age, observations in series_by_age.items():
        if len(fleet.ages) == 1:
            reading.add(fleet.name, observations)
        else:
            reading.add(f"{fleet.name} age {age}", observations)


def _catch_per_effort(
    name: str, catch: float | None, effort: float | None, reading: Reading
) -> float | None:
    if catch is None or effort is None:
        reading.note(f"In {name}, NA or the like was read as missing.")
        return None
    if catch < 0 or effort <= 0:
        reading.note(f"In {name}, a negative value or no effort was read as missing.")
        return None
    if effort != 1:
        reading.note(f"The values of {name} were divided by its effort.")
    return catch / effort


def _years_of_other_file(lines: list[Line]) -> int | None:
    """Return the place of the years in a file of catches, weights or the like."""
    for start in range(min(_TOP_LINES, len(lines) - 3)):
        years, ages, shape = lines[start : start + 3]
        has_years = len(years.leading_numbers()) == 2 and _starts_with_years(years)
        codes = shape.leading_numbers()
        if has_years and _is_ages(ages) and len(codes) == 1 and codes[0] in _TABLE_SHAPES:
            return start
    return None


def _not_a_tuning_file(lines: list[Line]) -> InputError:
    start = _years_of_other_file(lines)
    assert start is not None
    contents = "catches, weights or the like"
    codes = lines[start - 1].leading_numbers() if start else []
    if len(codes) >= 2:
        contents = _CONTENTS.get(int(codes[1]), contents)
    first_year, last_year = lines[start].numbers(2)
    return InputError(
        f"This is a Lowestoft file of {contents} for {first_year:g} to {last_year:g}, by its "
        "first rows, and holds no index. Give the tuning file, which lists the fleets. "
        "To use figures from this file, put them in a table with a column of years."
    )
