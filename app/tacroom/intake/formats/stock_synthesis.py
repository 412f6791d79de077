"""The catches and indices of a Stock Synthesis 3.30 data file."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator

from tacroom.errors import InputError
from tacroom.intake.formats.tokens import Line, lines_of, numbers, put
from tacroom.intake.reading import Observation, Observations, Reading


def recognises(text: str) -> bool:
    comments = re.search(r"(?i)#.{0,200}(stock.synthesis|_?N_?fleets|_?Nsubseas)", text[:20_000])
    return bool(comments and re.match(r"#V3\.\d|.*^[ \t]*-9999\s", text, re.MULTILINE | re.DOTALL))


def _until_end(lines: Iterator[Line]) -> list[tuple[Line, list[float]]]:
    rows = []
    while (row := numbers(line := next(lines), 5))[0] != -9999:
        rows.append((line, row))
    return rows


def read(text: str, reading: Reading) -> None:
    if re.match(r"#V3\.[012]", text):
        raise InputError(
            "This Stock Synthesis file is older than version 3.30. Convert it with ss_trans first."
        )
    try:
        _read(iter(lines_of(text)), reading)
    except StopIteration:
        raise InputError("This Stock Synthesis data file ends before its indices do.") from None


def _read(lines: Iterator[Line], reading: Reading) -> None:
    # First and last year, seasons, the months of each, subseasons, spawning month, sexes, ages, areas, fleets.
    head: list[float] = []
    while len(head) < 3 or len(head) < 9 + head[2]:
        head += numbers(line := next(lines), len(line[1]))
    fleets = [next(lines) for _ in range(int(head[-1]))]
    names = {
        at: tokens[5] if len(tokens) > 5 else f"fleet {at}"
        for at, (_, tokens) in enumerate(fleets, 1)
    }
    for _ in range(sum(numbers(fleet, 5)[0] == 2 for fleet in fleets)):
        next(lines)  # the settings of a bycatch fleet
    catches = _until_end(lines)
    error_types = {int(row[0]): row[2] for row in [numbers(next(lines), 3) for _ in fleets]}
    for rows, is_index in ((_until_end(lines), True), (catches, False)):
        found: dict[int, list[tuple[Line, list[float]]]] = defaultdict(list)
        for line, row in rows:
            if row[0] < 0 or row[2] < 0:
                reading.note("Rows with a negative year or fleet are not data, and were skipped.")
            elif row[2] not in names:
                raise InputError(f"Row {line[0]}: there is no fleet {row[2]:g}.")
            else:
                found[int(row[2])].append((line, row))
        for fleet, own in found.items():
            by_time = (
                len({row[0] for _, row in own}) < len(own) and len({row[1] for _, row in own}) > 1
            )
            series: dict[str, Observations] = defaultdict(dict)
            for line, (year, time, _, value, error) in own:
                name = names[fleet] + ("" if is_index else " catch")
                name += f" {'month' if is_index else 'season'} {abs(time):g}" if by_time else ""
                cv = _cv(value, error, error_types.get(fleet, 0)) if is_index else None
                put(series[name], line, year, Observation(value, cv))
            for name, observations in series.items():
                reading.add(name, observations)
    reading.note("Each index's standard error was converted to a CV.")


def _cv(value: float, error: float, error_type: float) -> float | None:
    if error_type == -1:  # normal; the other types give the standard error of the log
        return abs(error / value) if value else None
    return math.sqrt(math.expm1(error**2)) if abs(error) < 10 else None
