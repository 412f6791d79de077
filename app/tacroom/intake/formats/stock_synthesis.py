"""The catches and indices of a Stock Synthesis 3.30 data file.

The file has no labels but its comments. Its parts come in a fixed order: the model's dimensions, a
line for each fleet, the catches, a line on each fleet's index, and the indices.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from tacroom.errors import InputError
from tacroom.intake.formats.tokens import Line, add_observation, lines_of
from tacroom.intake.reading import Observation, Observations, Reading
from tacroom.intake.uncertainty import cv_from_log_error

_TELLING_COMMENT = re.compile(r"(?i)#.{0,200}(stock.synthesis|_?N_?fleets|_?Nsubseas)")
_VERSION_OR_END_OF_LIST = re.compile(r"#V3\.\d|.*^[ \t]*-9999\s", re.MULTILINE | re.DOTALL)
# The codes that the format gives a meaning.
_END_OF_LIST = -9999
_BYCATCH_FLEET = 2
_NORMAL_ERROR = -1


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
    fleet_names = _read_fleets(lines)
    catches = _read_list(lines)
    error_types = {}
    for _ in fleet_names:
        fleet_number, _units, error_type = _next_line(lines).numbers(3)
        error_types[int(fleet_number)] = error_type
    indices = _read_list(lines)

    for fleet, rows in _by_fleet(indices, fleet_names, reading).items():
        cvs = [_cv(row, error_types.get(fleet, 0)) for row in rows]
        _add_series(fleet_names[fleet], "month", rows, cvs, reading)
    for fleet, rows in _by_fleet(catches, fleet_names, reading).items():
        _add_series(f"{fleet_names[fleet]} catch", "season", rows, [None] * len(rows), reading)
    reading.note("Each index's standard error was converted to a CV.")


def _next_line(lines: Iterator[Line]) -> Line:
    line = next(lines, None)
    if line is None:
        raise InputError("This Stock Synthesis data file ends before its indices do.")
    return line


def _read_fleet_count(lines: Iterator[Line]) -> int:
    # The dimensions are nine numbers, with the length of each season after the third: first year,
    # last year, seasons, subseasons, spawning month, sexes, ages, areas and fleets.
    dimensions: list[float] = []
    while len(dimensions) < 3 or len(dimensions) < 9 + dimensions[2]:
        line = _next_line(lines)
        dimensions += line.numbers(len(line.tokens))
    return int(dimensions[-1])


def _read_fleets(lines: Iterator[Line]) -> dict[int, str]:
    """Return the name of each fleet, by its number."""
    fleet_lines = [_next_line(lines) for _ in range(_read_fleet_count(lines))]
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
