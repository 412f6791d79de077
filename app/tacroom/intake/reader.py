"""The one reader behind the upload page, pasting, the API and the command line."""

import math
from collections.abc import Iterable
from dataclasses import replace

from tacroom.errors import InputError, suggestion
from tacroom.intake.columns import add_series
from tacroom.intake.formats import dlmtool, lowestoft, stock_synthesis, tacroom_csv
from tacroom.intake.grid import Grid
from tacroom.intake.layout import NO_YEARS, NoYearsError, find_tables
from tacroom.intake.reading import (
    MAX_BYTES,
    Observation,
    QuestionError,
    Reading,
    ReadOptions,
    values_of,
)
from tacroom.intake.text import check_western, decode, text_grid
from tacroom.intake.words import identifier
from tacroom.intake.workbooks import Workbook, is_workbook
from tacroom.intake.years import is_year


def read_series(
    content: bytes, options: ReadOptions | None = None, errors: bytes | None = None
) -> Reading:
    """Read index series from a file's bytes. `errors` is JABBA's second file, of standard errors.

    Raises `InputError` with the cell and the cause, or with the option that would settle a doubt.
    """
    options = options or ReadOptions()
    if len(content) > MAX_BYTES:
        raise InputError("An index file may be at most 20 MB.")
    reading = Reading()
    if is_workbook(content):
        _read_grid(_sheet(Workbook(content), options, reading), options, reading)
    else:
        _read_text(content, options, reading)
    if not any(
        o.raw is not None or reading.is_complete
        for years in reading.series.values()
        for o in years.values()
    ):
        raise InputError("The file has years, but no values for them.")
    if errors is not None:
        _attach_errors(reading, read_errors(errors, options))
    return reading


def read_errors(errors: bytes, options: ReadOptions) -> Reading:
    """Read JABBA's second file, each of whose columns is a series of standard errors."""
    return read_series(errors, options.model_copy(update={"cv": "separate"}))


def _read_text(content: bytes, options: ReadOptions, reading: Reading) -> None:
    text, reading.understood["encoding"] = decode(content, options.encoding)
    if reading.understood["encoding"] in ("cp1252", "latin-1") and not options.encoding:
        check_western(content)
        reading.note(
            "The file is not Unicode, and was read as Western European. Check that names read rightly."
        )
    for name, kind in (("Stock Synthesis data", stock_synthesis), ("Lowestoft tuning", lowestoft)):
        if kind.recognises(text):
            reading.note(f"Read as a {name} file.")
            reading.model_format = name
            kind.read(text, reading)
            return
    grid = text_grid(text, options.separator)
    if grid.separator:
        reading.understood["separator"] = grid.separator
    reading.unread_rows += len(grid.comments)
    for number, _ in grid.comments[:20]:
        reading.note(f"Row {number + 1} is a comment.")
    _read_grid(grid, options, reading)


def _sheet(book: Workbook, options: ReadOptions, reading: Reading) -> Grid:
    if (name := options.sheet) is None:
        grids = {sheet: book.grid(sheet) for sheet in book.names}
        dated = [sheet for sheet, grid in grids.items() if any(map(is_year, grid.cells()))]
        if len(dated) > 1:
            raise QuestionError(
                "Which sheet of the workbook is to be read?", "sheet", {s: s for s in dated}
            )
        if not dated:
            raise NoYearsError(NO_YEARS)
        reading.understood["sheet"] = dated[0]
        return grids[dated[0]]
    if name not in book.names:
        raise InputError(f"The workbook has no sheet “{name}”. {suggestion(name, book.names)}")
    reading.understood["sheet"] = name
    return book.grid(name)


def _read_grid(grid: Grid, options: ReadOptions, reading: Reading) -> None:
    if tacroom_csv.recognises(grid):
        tacroom_csv.read(grid, options, reading)
        return
    if dlmtool.recognises(grid):
        reading.note("Read as a DLMtool data sheet: only the rows that run by year were taken.")
        reading.model_format = "DLMtool"
        grid = dlmtool.yearly_rows(grid)
    for table in find_tables(grid, options, reading):
        add_series(table, grid.separator, options, reading)


def _attach_errors(reading: Reading, errors: Reading) -> None:
    for name, spreads in errors.series.items():
        if name not in reading.series:
            raise InputError(
                f"The error file has “{name}”, but the index file has not. {suggestion(name, reading.series)}"
            )
        observations = reading.series[name]
        for year, spread in values_of(spreads).items():
            if spread is not None and observations.get(year, Observation(None)).raw is not None:
                if not 0 <= spread <= 3:
                    raise InputError(
                        f"{name}, {year}: {spread:g} is not a standard error on the log scale."
                    )
                observations[year] = replace(
                    observations[year], cv=math.sqrt(math.expm1(spread**2))
                )
    reading.note(
        "The second file was read as standard errors on the log scale, as in JABBA, and converted to CVs."
    )


def series_named(reading: Reading, names: Iterable[str]) -> dict[str, dict[int, float | None]]:
    """The values of the series that a rule names. Case, accents and punctuation may differ."""
    columns = {
        **reading.attached,
        **{name: values_of(years) for name, years in reading.series.items()},
    }
    found = {}
    for name in names:
        alike = (
            [name]
            if name in columns
            else [other for other in columns if identifier(other) == identifier(name)]
        )
        if len(alike) != 1:
            cause = "more than one series like" if alike else "no series"
            raise InputError(
                f"The data have {cause} {name}, which the rule reads. {suggestion(name, columns)}"
            )
        found[name] = columns[alike[0]]
    return found
