"""Simulated horse mackerel hauls with a known index, for the demo and the tests. The real records are confidential."""

from collections.abc import Mapping

import numpy as np

TRUE_INDEX = dict(
    zip(range(2003, 2013), [0.7, 0.65, 0.85, 0.9, 1.35, 1.0, 0.9, 1.2, 1.45, 1.0], strict=True)
)


def simulated_hauls(
    count: int = 3000, seed: int = 1, index: Mapping[int, float] = TRUE_INDEX
) -> bytes:
    """As CSV. The vessel drifts east, where rates are higher, so nominal CPUE overstates the later years."""
    draw = np.random.default_rng(seed)
    at = np.sort(draw.integers(0, len(index), count))
    minutes = draw.integers(0, 364 * 1440, count)
    start = (np.array(list(index))[at] - 1970).astype("datetime64[Y]") + minutes.astype(
        "timedelta64[m]"
    )
    duration = draw.integers(40, 420, count)
    longitude = draw.normal(22 + 2 * at / len(index), 1.4).round(2)
    speed, opening = draw.uniform(4, 6, count).round(1), draw.integers(48, 76, count)
    excluder = (at >= 0.7 * len(index)) & (draw.random(count) < 0.6)
    is_day = (minutes % 1440 >= 360) & (minutes % 1440 < 1080)
    month = start.astype("datetime64[M]").astype(int) % 12
    effects = (
        0.4 * (longitude >= 22)
        + 0.4 * (longitude >= 24)
        - 0.3 * is_day
        - 0.15 * excluder
        + 0.2 * np.cos(month / 2)
    )
    rate = 20 * np.array(list(index.values()))[at] * np.exp(effects + draw.normal(0, 0.7, count))
    has_catch = draw.random(count) < np.where(is_day, 0.88, 0.95)
    columns = {
        "start_date,start_time": np.char.replace(start.astype(str), "T", ","),
        "end_date,end_time": np.char.replace(
            (start + duration.astype("timedelta64[m]")).astype(str), "T", ","
        ),
        "catch_kg": (has_catch * rate * duration / 60 * speed * opening).round().astype(int),
        "speed_knots": speed,
        "opening_m": np.where(draw.random(count) < 0.02, "", opening.astype(str)),
        "longitude": longitude,
        "depth_m": draw.integers(90, 220, count),
        "wind_direction": draw.choice(list("NESW"), count),
        "wind_speed": draw.integers(0, 35, count),
        "lunar_phase": draw.random(count).round(2),
        "excluder": np.where(excluder, "fitted", "none"),
    }
    rows = (
        ",".join(map(str, row))
        for row in zip(*(own.tolist() for own in columns.values()), strict=True)
    )
    return "\n".join(
        ["# Simulated hauls. These are not real records.", ",".join(columns), *rows, ""]
    ).encode()
