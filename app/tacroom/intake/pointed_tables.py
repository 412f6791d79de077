"""The tables of a sheet whose columns the user has given their roles."""

import re
from collections import Counter
from dataclasses import replace

from tacroom.errors import InputError
from tacroom.intake import words as vocabulary
from tacroom.intake.grid import Cell, Grid, Row, has_text
from tacroom.intake.header import FOOTNOTE, Header, read_header, row_text
from tacroom.intake.layout import PointedColumns, Table
from tacroom.intake.lines import Line, cells_by_line, kind_of_line, line_through, places_of
from tacroom.intake.numbers import looks_numeric
from tacroom.intake.pointing import Roles, roles_given
from tacroom.intake.reading import MAX_SERIES, Reading, ReadOptions
from tacroom.intake.taken import ERROR_ROLES
from tacroom.intake.words import words
from tacroom.intake.year_columns import YearColumn, YearHeading, year_heading
from tacroom.intake.year_labels import year_label
from tacroom.intake.years import is_year

_FOUR_DIGITS = re.compile(r"(?<![\d.,])\d{4}(?: ?[-/–] ?\d{2,4})?(?![.,]?\d)", re.ASCII)
_TWO_DIGITS = re.compile(r"['’]?(\d\d)([-/]\d\d)?", re.ASCII)
_FIRST_OF_LAST_CENTURY = 50  # so 49 is 2049, and 50 is 1950


def pointed_tables(sheet: Grid, grid: Grid, options: ReadOptions, reading: Reading) -> list[Table]:
    """Return a table for each column of years. `grid` is the part of `sheet` within the bounds."""
    roles = roles_given(options, sheet, grid)
    if len(roles.lines("values")) > MAX_SERIES:
        raise InputError(f"An index file may hold at most {MAX_SERIES:,} series.")
    reading.understood["years"] = "across" if roles.across else "down"
    for option, keys in roles.as_options().items():
        if keys:
            reading.understood[option] = keys
    if not roles.lines("values"):
        raise InputError(f"Say which {kind_of_line(roles.across)} holds values.")
    if options.only:
        reading.understood["only"] = options.only

    _note_unread(roles, grid, reading)
    tables = [_table(roles, years, sheet, grid, options, reading) for years in roles.lines("years")]
    _tell_names_apart(tables)
    return tables


def _tell_names_apart(tables: list[Table]) -> None:
    """Add their places to the names of values that have the same header and unit."""
    columns = [(table, at) for table in tables if table.pointed for at in table.pointed.values]
    counts = Counter((table.names[index], table.units[index]) for table, index in columns)
    for table, index in columns:
        name = table.names[index]
        if name and counts[name, table.units[index]] > 1:
            table.names[index] = f"{name} ({table.place(index)})"


def _note_unread(roles: Roles, grid: Grid, reading: Reading) -> None:
    unread = []
    for at, cells in cells_by_line(grid, roles.across).items():
        line = Line(roles.across, at)
        if line not in roles.by_line and has_text(cells):
            unread.append(line)
    if unread:
        reading.unread_columns += [line.place for line in unread]
        reading.note(f"Not read as series: {places_of(unread)}.")


def _table(
    roles: Roles, years: Line, sheet: Grid, grid: Grid, options: ReadOptions, reading: Reading
) -> Table:
    values = [line for line in roles.lines("values") if roles.owner(line) == years]
    if not values:
        raise InputError(
            f"No values go with the years in {years.place}. Point at its values, or skip it."
        )
    errors = _errors_by_values(roles, values)
    shared = roles.lines("names", "notes")
    lines = sorted([years, *values, *errors.values(), *shared])
    position = {line: index for index, line in enumerate(lines)}
    columns = PointedColumns(
        values=[position[line] for line in values],
        keys=[position[line] for line in roles.lines("names")],
        notes=[position[line] for line in roles.lines("notes")],
        errors={position[of]: (position[line], roles.by_line[line]) for of, line in errors.items()},
    )

    rows = _rows_through(lines, grid)
    if roles.headers:
        rows = _rows_under(roles.headers, rows, reading)
    first = _first_with_year(rows, position[years], columns, years)
    if roles.headers:
        header = _pointed_header(roles.headers, _rows_through(lines, sheet))
        rows_left = rows
    else:
        header = _found_header(rows, first, position[years], roles.across, reading)
        rows_left = rows[first:]
    table = Table([], position[years], header.names, header.units, roles.across, pointed=columns)
    _add_rows(table, columns, rows_left, reading)
    if options.only:
        _keep_only(options.only, table, columns, reading)
    return table


def _errors_by_values(roles: Roles, values: list[Line]) -> dict[Line, Line]:
    errors: dict[Line, Line] = {}
    for line in roles.lines(*ERROR_ROLES):
        owner = roles.owner(line)
        if owner in errors:
            raise InputError(
                f"Both {errors[owner].place} and {line.place} are given as the errors of "
                f"{owner.place}. Say whose each is, or skip one."
            )
        if owner in values:
            errors[owner] = line
    return errors


def _rows_through(lines: list[Line], grid: Grid) -> list[Row]:
    """Return the table's rows, each with a cell from each of these lines."""
    cells = cells_by_line(grid, lines[0].is_row)
    columns = []
    for line in lines:
        if line.at not in cells:
            raise InputError(f"{line.title} is empty or left out, so it is not read.")
        columns.append(cells[line.at])
    return [list(row) for row in zip(*columns, strict=True) if has_text(row)]


def _rows_under(headers: list[Line], rows: list[Row], reading: Reading) -> list[Row]:
    under = []
    above = []
    for row in rows:
        line = line_through(row[0], headers[-1].is_row)
        if line > headers[-1]:
            under.append(row)
        elif line not in headers:
            above.append(line)
    if above:
        reading.unread_rows += len(above)
        reading.note(f"Skipped before the header: {places_of(above)}.")
    return under


def _as_year(cell: Cell) -> Cell | None:
    """Since the user says that years stand here, "Survey 2012" and "98" are years too."""
    if is_year(cell):
        return cell
    label = year_label(cell)
    if label:
        return replace(cell, text=label.year, typed=None)
    if vocabulary.SUMMARY.intersection(words(cell.text)):
        return None
    short = _TWO_DIGITS.fullmatch(cell.text)
    if short:
        century = "19" if int(short[1]) >= _FIRST_OF_LAST_CENTURY else "20"
        texts = [century + short[1] + (short[2] or "")]
    else:
        texts = _FOUR_DIGITS.findall(cell.text)
    if len(texts) != 1:
        return None
    year = replace(cell, text=texts[0], typed=None)
    return year if is_year(year) else None


def _has_values(row: Row, columns: PointedColumns) -> bool:
    return any(looks_numeric(row[index]) for index in columns.values)


def _first_with_year(rows: list[Row], index: int, columns: PointedColumns, years: Line) -> int:
    for number, row in enumerate(rows):
        # A title may name a year too, but has no value beside it.
        if _as_year(row[index]) and _has_values(row, columns):
            while number and is_year(rows[number - 1][index]):
                number -= 1
            return number
    raise InputError(f"{years.title} has no year, such as 2012, beside a value.")


def _found_header(
    rows: list[Row], first: int, year_index: int, across: bool, reading: Reading
) -> Header:
    years = YearColumn(rows, across, year_index, first, YearHeading.CERTAIN, "")
    return read_header(years, list(range(len(rows[0]))), reading)


def _pointed_header(headers: list[Line], rows: list[Row]) -> Header:
    is_row = headers[0].is_row
    header_rows = [row for row in rows if line_through(row[0], is_row) in headers]
    names = []
    for index in range(len(rows[0])):
        texts = dict.fromkeys(row[index].text for row in header_rows if row[index].text)
        names.append(" ".join(texts))
    return Header(names, units=[""] * len(names))


def _add_rows(table: Table, columns: PointedColumns, rows: list[Row], reading: Reading) -> None:
    """Add the rows that have a year. No other row with a value is passed over, but for totals."""
    for row in rows:
        label = row[table.year_column]
        year = _as_year(label)
        has_values = _has_values(row, columns)
        if year is label or (year and has_values):
            if year is not label:
                reading.note(f"In the years, “{label.text}” was read as {year.text}.")
                labelled = year_label(label)
                table.remarks[year] = labelled.remark if labelled else ""
            row[table.year_column] = year
            _fill_names(row, table, columns, reading)
            table.rows.append(row)
        elif table.rows and _starts_another_table(row, table):
            raise InputError(
                f"{label.place}: a second table starts here. End the table before it, "
                "start it here, or skip this header if the table goes on."
            )
        elif has_values and vocabulary.SUMMARY.isdisjoint(words(label.text)):
            line = line_through(label, not table.across)
            found = f"“{label.text[:40]}” is not a year" if label.text else "there is no year"
            raise InputError(
                f"{label.place}: {found}, but there are values beside it. "
                f"Skip {line.place}, or end the table before it."
            )
        else:
            _pass_over(row, table, reading)


def _starts_another_table(row: Row, table: Table) -> bool:
    label = row[table.year_column]
    if not has_text(cell for cell in row if cell is not label):
        return False
    return year_heading(label) == YearHeading.CERTAIN or (
        bool(label.text) and label.text == table.names[table.year_column]
    )


def _fill_names(row: Row, table: Table, columns: PointedColumns, reading: Reading) -> None:
    """A pivot table writes each name once, and leaves it blank in the rows below."""
    for index in columns.keys:
        if row[index].text or not table.rows:
            return
        above = table.rows[-1][index]
        row[index] = replace(row[index], text=above.text, typed=above.typed)
        reading.note("A blank among the series' names was read as the name before it.")


def _pass_over(row: Row, table: Table, reading: Reading) -> None:
    footnote = FOOTNOTE.fullmatch(row_text(row))
    if footnote:
        table.footnotes[footnote["mark"]] = footnote["text"]
        return
    reading.unread_rows += 1
    reading.note(f"Skipped, as it is not a value for a year: “{row_text(row)}”.")


def _keep_only(name: str, table: Table, columns: PointedColumns, reading: Reading) -> None:
    if not columns.keys:
        raise InputError(f"To read only “{name}”, say which column holds the series' names.")
    wanted = set(words(name))
    matches: dict[str, bool] = {}
    kept = []
    for row in table.rows:
        names = " ".join(row[index].text for index in columns.keys)
        if names not in matches:
            matches[names] = wanted.issubset(words(names))
        if matches[names]:
            kept.append(row)
    if not kept:
        raise InputError(f"No series has all the words of “{name}” in its name.")
    reading.unread_rows += len(table.rows) - len(kept)
    reading.note(f"Only the series named with “{name}” were read.")
    table.rows = kept
