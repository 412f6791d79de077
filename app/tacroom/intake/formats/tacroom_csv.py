"""The form in which tacroom writes series. It reads back the same, with nothing to guess."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence

from tacroom.errors import InputError
from tacroom.intake.grid import Grid
from tacroom.intake.numbers import Numbers, choose_decimal
from tacroom.intake.reading import Observation, Observations, Reading, ReadOptions
from tacroom.intake.years import read_year
from tacroom.notation import plain

HEADER = ["series", "year", "value", "cv", "factor", "not_surveyed", "note"]
_FORMULA_START = ("=", "+", "-", "@", "\t", "\r", "'")


def _as_text(text: str) -> str:
    """A spreadsheet would run text that starts like a formula."""
    return "'" + text if text.startswith(_FORMULA_START) else text


def csv_file(rows: Iterable[Sequence[str | float | None]]) -> bytes:
    """CSV that Excel opens with its accents, and in which text stays text."""
    out = io.StringIO()
    csv.writer(out).writerows(
        [_as_text(x) if isinstance(x, str) else plain(x) for x in row] for row in rows
    )
    return out.getvalue().encode("utf-8-sig")


def write(series: Mapping[str, Mapping[int, Observation]]) -> bytes:
    rows = (
        (
            name,
            year,
            o.raw,
            o.cv,
            None if o.factor == 1 else o.factor,
            "yes" if o.not_surveyed else "",
            o.note,
        )
        for name, observations in series.items()
        for year, o in sorted(observations.items())
    )
    return csv_file([HEADER, *rows])


def recognises(grid: Grid) -> bool:
    return bool(grid.rows) and [cell.text for cell in grid.rows[0]] == HEADER


def read(grid: Grid, options: ReadOptions, reading: Reading) -> None:
    rows = grid.rows[1:]
    decimal = options.decimal or choose_decimal(
        [[row[at] for row in rows] for at in (2, 3, 4)], grid.separator
    )
    numbers = Numbers(decimal, options, reading)
    series: dict[str, Observations] = {}
    for name, year, value, cv, factor, not_surveyed, note in rows:
        if not name.text:
            raise InputError(f"{name.place} is blank, so the series of this row is not known.")
        observations = series.setdefault(name.text.removeprefix("'"), {})
        if (when := read_year(year, options, reading)) in observations:
            raise year.refusal(f"is given twice for {name.text}. Keep one.")
        raw, spread, calibration = map(numbers.one, (value, cv, factor))
        if spread is not None and spread < 0:
            raise cv.refusal("is negative, which a CV cannot be.")
        if calibration is not None and calibration <= 0:
            raise factor.refusal("is not above zero, as a calibration factor must be.")
        if not_surveyed.text.casefold() not in ("", "yes") or (
            not_surveyed.text and raw is not None
        ):
            raise not_surveyed.refusal("must be blank, or “yes” for a year with no value.")
        text = note.text.removeprefix("'")
        observations[when] = Observation(
            raw, spread, text, calibration or 1.0, bool(not_surveyed.text)
        )
    for label, observations in series.items():
        reading.add(label, observations)
    reading.is_complete = True
