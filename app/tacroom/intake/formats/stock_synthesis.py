"""The catches and indices of a Stock Synthesis 3.30 data file.

The file has no labels but its comments. Its parts come in a fixed order: the model's dimensions, a
line for each fleet, the catches, a line on each fleet's index, and the indices.
"""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace

from tacroom.errors import InputError
from tacroom.intake.formats.tokens import Line, add_observation, lines_of
from tacroom.intake.reading import Observation, Observations, Reading
from tacroom.intake.uncertainty import cv_from_log_error
from tacroom.notation import year_spans

_TELLING_COMMENT = re.compile(r"(?i)#.{0,200}(stock.synthesis|_?N_?fleets|_?Nsubseas)")
_VERSION_OR_END_OF_LIST = re.compile(r"#V3\.\d|.*^[ \t]*-9999\s", re.MULTILINE | re.DOTALL)
# The codes that the format gives a meaning.
_END_OF_LIST = -9999
_BYCATCH_FLEET = 2
_NORMAL_ERROR = -1
_EFFORT_UNITS = 2
_SPECIAL_UNITS = {
    30: "spawning biomass",
    31: "recruitment deviations",
    32: "spawning biomass times recruitment deviations",
    33: "recruitment",
    34: "depletion",
    35: "a parameter's deviations",
    36: "recruitment deviations",
}
_MOST_SEASONS = 52


@dataclass(frozen=True)
class _Dimensions:
    first_year: int
    last_year: int
    seasons: int
    fleets: int


@dataclass(frozen=True)
class _DataRow:
    """A row of the catches or of the indices."""

    line: Line
    year: float
    time: float  # a catch's season, or an index's month
    fleet: float
    value: float
    error: float


def recognises(text: str) -> bool:
    return bool(_TELLING_COMMENT.search(text[:20_000]) and _VERSION_OR_END_OF_LIST.match(text))


def read(text: str, reading: Reading) -> None:
    if re.match(r"#V3\.[012]", text):
        raise InputError(
            "This Stock Synthesis file is older than version 3.30. Convert it with ss_trans first."
        )
    lines = iter(lines_of(text))
    dimensions = _read_dimensions(lines)
    fleet_names = _read_fleets(lines, dimensions.fleets)
    catches = _read_list(lines)
    units = {}
    error_types = {}
    # Stock Synthesis goes by the order of these lines, and not by the numbers that they start with.
    for fleet in fleet_names:
        _, units[fleet], error_types[fleet] = _next_line(lines).numbers(3)
    indices = _read_list(lines)

    for fleet, rows in _by_fleet(indices, fleet_names, reading).items():
        name = _index_name(fleet_names[fleet], units[fleet], reading)
        used = _index_rows_used(name, rows, dimensions, reading)
        cvs = [_cv(row, error_types[fleet]) for row in used]
        _add_series(name, "month", used, cvs, reading)
    for fleet, rows in _by_fleet(catches, fleet_names, reading).items():
        name = f"{fleet_names[fleet]} catch"
        in_model = _rows_within(name, rows, dimensions.first_year, dimensions.last_year, reading)
        totals = _added_by_season(name, in_model, dimensions.seasons, reading)
        _add_series(name, "season", totals, [None] * len(totals), reading)
    reading.note("Each index's standard error was converted to a CV.")


def _next_line(lines: Iterator[Line]) -> Line:
    line = next(lines, None)
    if line is None:
        raise InputError("This Stock Synthesis data file ends before its indices do.")
    return line


def _read_dimensions(lines: Iterator[Line]) -> _Dimensions:
    # The dimensions are nine numbers, with the length of each season after the third: first year,
    # last year, seasons, subseasons, spawning month, sexes, ages, areas and fleets.
    numbers: list[float] = []
    while len(numbers) < 3 or len(numbers) < 9 + numbers[2]:
        line = _next_line(lines)
        numbers += line.numbers(len(line.tokens))
    first_year, last_year, seasons = map(int, numbers[:3])
    if not 1 <= seasons <= _MOST_SEASONS:
        raise InputError(f"The number of seasons must be 1 to {_MOST_SEASONS}, not {seasons}.")
    return _Dimensions(first_year, last_year, seasons, fleets=int(numbers[-1]))


def _read_fleets(lines: Iterator[Line], count: int) -> dict[int, str]:
    """Return the name of each fleet, by its number."""
    fleet_lines = [_next_line(lines) for _ in range(count)]
    names = {}
    bycatch_fleets = 0
    for number, line in enumerate(fleet_lines, 1):
        # Five settings come before the name, and the first is the fleet's type.
        if line.numbers(5)[0] == _BYCATCH_FLEET:
            bycatch_fleets += 1
        if len(line.tokens) > 5:
            names[number] = line.tokens[5]
        else:
            names[number] = f"fleet {number}"
    # Each bycatch fleet has a further line of settings.
    for _ in range(bycatch_fleets):
        _next_line(lines)
    return names


def _read_list(lines: Iterator[Line]) -> list[_DataRow]:
    rows: list[_DataRow] = []
    while True:
        line = _next_line(lines)
        row = _DataRow(line, *line.numbers(5))
        if row.year == _END_OF_LIST:
            return rows
        rows.append(row)


def _by_fleet(
    rows: list[_DataRow], fleet_names: dict[int, str], reading: Reading
) -> dict[int, list[_DataRow]]:
    by_fleet = defaultdict(list)
    for row in rows:
        if row.year < 0 or row.fleet < 0:
            reading.note("Rows with a negative year or fleet are not data, and were skipped.")
        elif row.fleet not in fleet_names:
            raise InputError(f"Row {row.line.number}: there is no fleet {row.fleet:g}.")
        else:
            by_fleet[int(row.fleet)].append(row)
    return by_fleet


def _index_name(fleet_name: str, units: float, reading: Reading) -> str:
    if units == _EFFORT_UNITS:
        reading.note(
            f"The index of {fleet_name} is in units of F, so it is fishing effort, not abundance."
        )
        return f"{fleet_name} effort"
    if units in _SPECIAL_UNITS:
        reading.note(f"By its units, {fleet_name} is an index of {_SPECIAL_UNITS[int(units)]}.")
    return fleet_name


def _rows_within(
    name: str, rows: list[_DataRow], first_year: int, last_year: float, reading: Reading
) -> list[_DataRow]:
    outside = {int(row.year) for row in rows if not first_year <= row.year <= last_year}
    if outside:
        reading.note(
            f"{name} was skipped for {year_spans(outside)}, outside the model's years, "
            "as Stock Synthesis does."
        )
    return [row for row in rows if int(row.year) not in outside]


def _index_rows_used(
    name: str, rows: list[_DataRow], dimensions: _Dimensions, reading: Reading
) -> list[_DataRow]:
    """Leave out rows from before the model's start. Stock Synthesis keeps those after its end."""
    used = _rows_within(name, rows, dimensions.first_year, math.inf, reading)
    later = {int(row.year) for row in used if row.year > dimensions.last_year}
    if later:
        reading.note(
            f"{name} was read for {year_spans(later)} too, after the model's last year. "
            "Stock Synthesis does not fit such values, so check that they are real."
        )
    if any(row.time < 0 for row in used):
        reading.note(f"{name} has a negative month, which marks a value for several years at once.")
    return used


def _added_by_season(
    name: str, rows: list[_DataRow], seasons: int, reading: Reading
) -> list[_DataRow]:
    """Give one row for each year and season, as Stock Synthesis accumulates catches."""
    has_seasons = any(row.time > 0 for row in rows)
    totals: dict[tuple[float, float], _DataRow] = {}
    added_years = set()
    for row in rows:
        # A season past the last counts as the last, and season 0 is shared equally among all.
        shares = [replace(row, time=min(row.time, seasons))]
        if row.time <= 0 and has_seasons:
            share = row.value / seasons
            shares = [replace(row, time=season + 1, value=share) for season in range(seasons)]
        for part in shares:
            key = part.year, part.time
            if key in totals:
                added_years.add(int(part.year))
                totals[key] = replace(part, value=totals[key].value + part.value)
            else:
                totals[key] = part
    if added_years:
        reading.note(
            f"{name} has several rows for one season in {year_spans(added_years)}. "
            "They were added up, as Stock Synthesis does."
        )
    return list(totals.values())


def _add_series(
    name: str, time_unit: str, rows: list[_DataRow], cvs: list[float | None], reading: Reading
) -> None:
    """Add a fleet's series, or one for each month or season if it has several in one year."""
    years = {row.year for row in rows}
    times = {row.time for row in rows}
    is_split_by_time = len(years) < len(rows) and len(times) > 1

    series: dict[str, Observations] = defaultdict(dict)
    for row, cv in zip(rows, cvs, strict=True):
        series_name = name
        if is_split_by_time:
            series_name += f" {time_unit} {abs(row.time):g}"
        add_observation(series[series_name], row.line, row.year, Observation(row.value, cv))
    for series_name, observations in series.items():
        reading.add(series_name, observations)


def _cv(row: _DataRow, error_type: float) -> float | None:
    if error_type == _NORMAL_ERROR:
        if row.value == 0:
            return None
        return abs(row.error / row.value)
    # The other types give the standard error of the log. A huge one only switches a value off.
    if abs(row.error) >= 10:
        return None
    return cv_from_log_error(row.error)
