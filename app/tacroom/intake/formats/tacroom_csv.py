"""The form in which tacroom writes series. It reads back the same, with nothing to guess."""

import csv
import io
from codecs import BOM_UTF8
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import NamedTuple

from tacroom.errors import InputError
from tacroom.intake.decimal_mark import choose_decimal
from tacroom.intake.grid import Cell, Grid
from tacroom.intake.numbers import read_number
from tacroom.intake.reading import Observation, Observations, Reading, ReadOptions
from tacroom.intake.years import read_year
from tacroom.notation import plain

TableRow = Sequence[str | float | None]


class _Row(NamedTuple):
    series: Cell
    year: Cell
    value: Cell
    cv: Cell
    factor: Cell
    not_surveyed: Cell
    note: Cell


HEADER = list(_Row._fields)
_ROWS_AT_ONCE = 100
# A spreadsheet would run text that starts like a formula, unless an apostrophe comes first. An
# apostrophe of the text's own gets one too, so that reading can always take one away.
_FORMULA_START = ("=", "+", "-", "@", "\t", "\r", "'")


def _field(content: str | float | None) -> str:
    if not isinstance(content, str):
        return plain(content)
    if content.startswith(_FORMULA_START):
        return "'" + content
    return content


def csv_file(rows: Iterable[TableRow]) -> bytes:
    """Write CSV that Excel opens with its accents, and in which text stays text."""
    file = io.StringIO()
    writer = csv.writer(file)
    for row in rows:
        writer.writerow(map(_field, row))
    return file.getvalue().encode("utf-8-sig")


def csv_pieces(rows: Iterable[TableRow]) -> Iterator[bytes]:
    """Write the bytes of `csv_file`, a few rows at a time."""
    yield BOM_UTF8  # the mark by which Excel knows Unicode
    remaining = iter(rows)
    while batch := list(islice(remaining, _ROWS_AT_ONCE)):
        yield csv_file(batch).removeprefix(BOM_UTF8)


def write(series: Mapping[str, Mapping[int, Observation]]) -> bytes:
    return csv_file(series_rows(series))


def series_rows(series: Mapping[str, Mapping[int, Observation]]) -> list[TableRow]:
    rows: list[TableRow] = [HEADER]
    for name, observations in series.items():
        for year, observation in sorted(observations.items()):
            factor = None if observation.factor == 1 else observation.factor
            not_surveyed = "yes" if observation.not_surveyed else ""
            rows.append(
                [
                    name,
                    year,
                    observation.raw,
                    observation.cv,
                    factor,
                    not_surveyed,
                    observation.note,
                ]
            )
    return rows


def recognises(grid: Grid) -> bool:
    if not grid.rows:
        return False
    return [cell.text for cell in grid.rows[0]] == HEADER


def read(grid: Grid, options: ReadOptions, reading: Reading) -> None:
    rows = [_Row(*cells) for cells in grid.rows[1:]]
    # The file may have been saved again by a spreadsheet that writes decimal commas.
    numeric_columns = [
        [row.value for row in rows],
        [row.cv for row in rows],
        [row.factor for row in rows],
    ]
    decimal = options.decimal or choose_decimal(numeric_columns, grid.separator)

    series: dict[str, Observations] = {}
    for row in rows:
        name = row.series.text
        if not name:
            raise InputError(
                f"{row.series.place} is blank, so the series of this row is not known."
            )
        observations = series.setdefault(name.removeprefix("'"), {})
        year = read_year(row.year, options, reading)
        if year in observations:
            raise row.year.refusal(f"is given twice for {name}. Keep one.")
        observations[year] = _observation(row, decimal)

    for name, observations in series.items():
        reading.add(name, observations)
    reading.is_complete = True


def _observation(row: _Row, decimal: str) -> Observation:
    raw = read_number(row.value, decimal)
    cv = read_number(row.cv, decimal)
    factor = read_number(row.factor, decimal)
    if cv is not None and cv < 0:
        raise row.cv.refusal("is negative, which a CV cannot be.")
    if factor is not None and factor <= 0:
        raise row.factor.refusal("is not above zero, as a calibration factor must be.")
    not_surveyed = bool(row.not_surveyed.text)
    if not_surveyed and (row.not_surveyed.text.casefold() != "yes" or raw is not None):
        raise row.not_surveyed.refusal("must be blank, or “yes” for a year with no value.")
    note = row.note.text.removeprefix("'")
    return Observation(raw, cv, note, factor or 1.0, not_surveyed)
