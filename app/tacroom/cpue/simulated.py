"""Simulated horse mackerel hauls with a known index, for the demo and the tests.

The real records are confidential.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

TRUE_INDEX = {
    2003: 0.7,
    2004: 0.65,
    2005: 0.85,
    2006: 0.9,
    2007: 1.35,
    2008: 1.0,
    2009: 0.9,
    2010: 1.2,
    2011: 1.45,
    2012: 1.0,
}
_MINUTES_A_DAY = 24 * 60


def simulated_hauls(
    count: int = 3000, seed: int = 1, index: Mapping[int, float] = TRUE_INDEX
) -> bytes:
    """Return a CSV file of hauls whose catch rates follow `index`.

    The vessel drifts east, where rates are higher, so nominal CPUE overstates the later years.
    """
    # The order of the draws fixes the file that a seed gives.
    random = np.random.default_rng(seed)
    year_number = np.sort(random.integers(0, len(index), count))
    minute_of_year = random.integers(0, 364 * _MINUTES_A_DAY, count)
    trawl_minutes = random.integers(40, 420, count)
    longitude = random.normal(22 + 2 * year_number / len(index), 1.4).round(2)
    speed = random.uniform(4, 6, count).round(1)
    opening = random.integers(48, 76, count)
    is_late_year = year_number >= 0.7 * len(index)
    has_excluder = is_late_year & (random.random(count) < 0.6)

    year = np.array(list(index))[year_number]
    start = (year - 1970).astype("datetime64[Y]") + minute_of_year.astype("timedelta64[m]")
    end = start + trawl_minutes.astype("timedelta64[m]")
    month = start.astype("datetime64[M]").astype(int) % 12
    minute_of_day = minute_of_year % _MINUTES_A_DAY
    is_day = (minute_of_day >= 6 * 60) & (minute_of_day < 18 * 60)

    # These are on the log scale.
    effects = (
        0.4 * (longitude >= 22)
        + 0.4 * (longitude >= 24)
        - 0.3 * is_day
        - 0.15 * has_excluder
        + 0.2 * np.cos(month / 2)
    )
    abundance = np.array(list(index.values()))[year_number]
    catch_rate = 20 * abundance * np.exp(effects + random.normal(0, 0.7, count))
    has_catch = random.random(count) < np.where(is_day, 0.88, 0.95)
    catch = has_catch * catch_rate * trawl_minutes / 60 * speed * opening
    lacks_opening = random.random(count) < 0.02

    columns = {
        "start_date,start_time": _date_and_time_cells(start),
        "end_date,end_time": _date_and_time_cells(end),
        "catch_kg": catch.round().astype(int),
        "speed_knots": speed,
        "opening_m": np.where(lacks_opening, "", opening.astype(str)),
        "longitude": longitude,
        # These four have no effect on the catch.
        "depth_m": random.integers(90, 220, count),
        "wind_direction": random.choice(list("NESW"), count),
        "wind_speed": random.integers(0, 35, count),
        "lunar_phase": random.random(count).round(2),
        "excluder": np.where(has_excluder, "fitted", "none"),
    }
    return _csv_file(columns)


def _date_and_time_cells(moments: NDArray[Any]) -> NDArray[np.str_]:
    """Write each moment as two cells: 2012-03-04,23:45."""
    return np.char.replace(moments.astype(str), "T", ",")


def _csv_file(columns: Mapping[str, NDArray[Any]]) -> bytes:
    lines = ["# Simulated hauls. These are not real records.", ",".join(columns)]
    as_lists = [column.tolist() for column in columns.values()]
    for row in zip(*as_lists, strict=True):
        lines.append(",".join(map(str, row)))
    return ("\n".join(lines) + "\n").encode()
