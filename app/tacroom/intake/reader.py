"""The one reader behind the upload page, pasting, the API and the command line.

Bytes become a `Grid` of cells (`text`, `delimited`, `workbooks`). The grid becomes tables with a
row for each year (`layout`), and their columns become series (`columns`). Files with a fixed
layout take a shorter way (`formats`).
"""

from collections.abc import Iterable
from dataclasses import replace

from tacroom.errors import InputError, suggestion
from tacroom.intake.columns import add_series
from tacroom.intake.delimited import text_grid
from tacroom.intake.formats import dlmtool, lowestoft, stock_synthesis, tacroom_csv
from tacroom.intake.grid import Grid
from tacroom.intake.layout import find_tables, shift_header_over_row_names
from tacroom.intake.merged_cells import SPREAD_NOTE
from tacroom.intake.pointed_tables import pointed_tables
from tacroom.intake.pointing import gives_roles, is_pointed, within_bounds
from tacroom.intake.reading import MAX_BYTES, Reading, ReadOptions, cvs_of, values_of
from tacroom.intake.text import check_western, decode
from tacroom.intake.titles import told_apart
from tacroom.intake.uncertainty import LARGEST_LOG_ERROR, cv_from_log_error
from tacroom.intake.words import identifier
from tacroom.intake.workbooks import Workbook, is_workbook, sheet_question
from tacroom.intake.year_columns import NO_YEARS, NoYearsError, has_years

_MODEL_FORMATS = {"Stock Synthesis data": stock_synthesis, "Lowestoft tuning": lowestoft}
_MOST_COMMENTS_NOTED = 20
_MOST_FAULTS_TOLD = 10


def read_series(
    content: bytes, options: ReadOptions | None = None, errors: bytes | None = None
) -> Reading:
    """Read index series from a file's bytes. `errors` is JABBA's second file, of standard errors.

    Raises `InputError` with the cell and the cause, or with the option that would settle a doubt.
    A faulty series beside sound ones is only noted, and `series_named` refuses it.
    """
    reading = Reading()
    read_into(reading, content, options or ReadOptions(), errors)
    return reading


def read_into(
    reading: Reading, content: bytes, options: ReadOptions, errors: bytes | None = None
) -> None:
    """Read as `read_series` does. After a refusal, `reading` shows how far the reader got."""
    if len(content) > MAX_BYTES:
        raise InputError("An index file may be at most 20 MB.")
    if is_workbook(content):
        _read_workbook(content, options, reading)
    else:
        _read_text(content, options, reading)
    if not _says_anything(reading):
        # Any of the faulty series could be the one that is wanted.
        faults = "\n".join(list(reading.faults.values())[:_MOST_FAULTS_TOLD])
        raise InputError(faults or "The file has years, but no values for them.")
    if errors is not None:
        _attach_errors(reading, read_errors(errors, options))


def read_errors(errors: bytes, options: ReadOptions) -> Reading:
    """Read JABBA's second file, each of whose columns is a series of standard errors."""
    # It is laid out as the first file is, so the same pointing holds, but for columns of errors.
    as_series = {"cv": "separate", "cvs_in": None, "se_in": None, "log_se_in": None}
    return read_series(errors, options.model_copy(update=as_series))


class NoSuchSeriesError(InputError):
    """No one series of the file has the name that was asked for."""


def series_named(reading: Reading, names: Iterable[str]) -> dict[str, dict[int, float | None]]:
    """Return the values of the series that a rule names.

    Case, accents and punctuation may differ between the rule and the file.
    """
    columns = dict(reading.attached)
    for header, observations in reading.series.items():
        columns[header] = values_of(observations)
    faults = reading.attached_faults | reading.faults
    named = {}
    for name in names:
        header = _header_for(name, _headers(reading))
        if header not in columns:
            raise InputError(f"{name}, which the rule reads, has a fault. {faults[header]}")
        named[name] = columns[header]
    return named


def cvs_named(reading: Reading, names: Iterable[str]) -> dict[str, dict[int, float]]:
    """Return the CVs, as fractions, of the series that `series_named` finds."""
    faults = reading.cv_faults | reading.faults
    named = {}
    for name in names:
        header = _header_for(name, _headers(reading))
        if header in faults:
            raise InputError(f"The rule reads the CVs of {name}. {faults[header]}")
        named[name] = cvs_of(reading.series.get(header, {}))
    return named


def _headers(reading: Reading) -> list[str]:
    headers = [*reading.attached, *reading.series, *reading.faults]
    # A column of words headed "Survey" must not stand in the way of the series "survey".
    known = set(map(identifier, headers))
    headers += [header for header in reading.attached_faults if identifier(header) not in known]
    return list(dict.fromkeys(filter(None, headers)))


def _header_for(name: str, headers: list[str]) -> str:
    if name in headers:
        return name
    alike = [header for header in headers if identifier(header) == identifier(name)]
    if len(alike) == 1:
        return alike[0]
    cause = "more than one series like" if alike else "no series"
    raise NoSuchSeriesError(
        f"The data have {cause} {name}, which the rule reads. {suggestion(name, headers)}"
    )


def _read_workbook(content: bytes, options: ReadOptions, reading: Reading) -> None:
    workbook = Workbook(content)
    if options.sheet is None:
        sheet, grid = _only_sheet_with_years(workbook)
    elif options.sheet in workbook.names:
        sheet = options.sheet
        grid = workbook.grid(sheet)
    else:
        hint = suggestion(options.sheet, workbook.names)
        raise InputError(f"The workbook has no sheet “{options.sheet}”. {hint}")
    reading.understood["sheet"] = sheet
    _read_grid(grid, options, reading)


def _only_sheet_with_years(workbook: Workbook) -> tuple[str, Grid]:
    with_years = {}
    for sheet in workbook.names:
        grid = workbook.grid(sheet)
        if has_years(grid):
            with_years[sheet] = grid
    if not with_years:
        # Years may be written in a way that is known only once someone points at them.
        for sheet in workbook.names:
            grid = workbook.grid(sheet)
            if grid.rows:
                return sheet, grid
        raise NoYearsError(NO_YEARS)
    if len(with_years) > 1:
        raise sheet_question(with_years)
    return with_years.popitem()


def _read_text(content: bytes, options: ReadOptions, reading: Reading) -> None:
    text, encoding = decode(content, options.encoding)
    reading.understood["encoding"] = encoding
    # Nearly any bytes decode as Western European, so that it worked proves little.
    if encoding in ("cp1252", "latin-1") and not options.encoding:
        check_western(content)
        reading.note(
            "The file is not Unicode, and was read as Western European. "
            "Check that names read rightly."
        )

    for format_name, model_format in _MODEL_FORMATS.items():
        if not is_pointed(options) and model_format.recognises(text):
            reading.note(f"Read as a {format_name} file.")
            reading.model_format = format_name
            model_format.read(text, reading)
            return

    grid = text_grid(text, options.separator)
    if grid.separator:
        reading.understood["separator"] = grid.separator
    reading.unread_rows += len(grid.comments)
    for comment in grid.comments[:_MOST_COMMENTS_NOTED]:
        reading.note(f"Row {comment.row + 1} is a comment.")
    _read_grid(grid, options, reading)


def _read_grid(grid: Grid, options: ReadOptions, reading: Reading) -> None:
    sheet = reading.grid = grid
    if is_pointed(options) and sheet.rows:
        shift_header_over_row_names(sheet)
    grid = within_bounds(sheet, options, reading)
    for note in sheet.notes_within(grid):
        tell = reading.note if note == SPREAD_NOTE else reading.warn
        tell(note)
    if gives_roles(options):
        for table in pointed_tables(sheet, grid, options, reading):
            add_series(table, grid.separator, options, reading)
        return
    if tacroom_csv.recognises(grid):
        tacroom_csv.read(grid, options, reading)
        return
    if dlmtool.recognises(grid):
        reading.note("Read as a DLMtool data sheet: only the rows that run by year were taken.")
        reading.model_format = "DLMtool"
        grid = dlmtool.yearly_rows(grid)
    for table in told_apart(find_tables(grid, options, reading), options, reading):
        add_series(table, grid.separator, options, reading)


def _says_anything(reading: Reading) -> bool:
    """Tell whether there is a value. In a complete file, a blank says that there is none."""
    for observations in reading.series.values():
        for observation in observations.values():
            if observation.raw is not None or reading.is_complete:
                return True
    return False


def _attach_errors(reading: Reading, errors: Reading) -> None:
    """Give each value the CV that its standard error in JABBA's second file implies."""
    for name in [*errors.series, *errors.faults]:
        if name in reading.faults:
            continue
        if name not in reading.series:
            hint = suggestion(name, reading.series)
            raise InputError(f"The error file has “{name}”, but the index file has not. {hint}")
        if name in errors.faults:
            reading.add_cv_fault(name, f"In the file of errors: {errors.faults[name]}")
            continue
        observations = reading.series[name]
        for year, log_error in values_of(errors.series[name]).items():
            if log_error is None or year not in observations or observations[year].raw is None:
                continue
            if not 0 <= log_error <= LARGEST_LOG_ERROR:
                raise InputError(
                    f"{name}, {year}: {log_error:g} is not a standard error on the log scale."
                )
            observations[year] = replace(observations[year], cv=cv_from_log_error(log_error))
    reading.note(
        "The second file was read as standard errors on the log scale, as in JABBA, "
        "and converted to CVs."
    )
