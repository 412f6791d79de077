"""From the columns of a table to series, with their CVs and notes."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from tacroom.errors import InputError
from tacroom.intake.column_roles import ColumnRoles, column_roles
from tacroom.intake.decimal_mark import choose_decimal, mixes_marks
from tacroom.intake.error_columns import ErrorColumn, ErrorKind, error_columns
from tacroom.intake.formats import vast
from tacroom.intake.grid import Row
from tacroom.intake.layout import Table
from tacroom.intake.numbers import NOT_SURVEYED, ColumnReader, is_number, split_marks
from tacroom.intake.paired_cells import with_error_column, without_errors
from tacroom.intake.reading import Observation, Reading, ReadOptions
from tacroom.intake.taken import Role
from tacroom.intake.uncertainty import read_error_column
from tacroom.intake.words import words
from tacroom.intake.years import read_year


@dataclass(frozen=True)
class _ValueColumn:
    """A column once it is read. The lists have an entry for each row of the table."""

    index: int
    name: str
    values: list[float | None]
    cvs: list[float | None]
    # The refusals of the cells that cannot be read, by row.
    faults: dict[int, str]
    cv_faults: dict[int, str] = field(default_factory=dict)


def add_series(table: Table, separator: str | None, options: ReadOptions, reading: Reading) -> None:
    """Add to `reading` a series for each column of values, and each group of a long table."""
    table, paired = without_errors(table, reading)
    reading.taken.append(table.taken("years", table.year_column))
    years = [read_year(cell, options, reading) for cell in table.column(table.year_column)]
    roles = _pointed_roles(table) or column_roles(table, years, options, reading)
    reading.taken += [table.taken("names", index) for index in roles.keys]
    reading.taken += [table.taken("notes", index) for index in roles.notes]
    groups = _rows_by_group(table, years, roles.keys, reading)

    numeric_cells = [table.column(index) for index in roles.values]
    numeric_cells += [errors.cells for errors in paired.values()]
    if not roles.keys:
        # A column with both marks is faulty under either, and must not block the others.
        unmixed = [cells for cells in numeric_cells if not mixes_marks(cells, separator)]
        numeric_cells = unmixed or numeric_cells
    decimal = options.decimal or choose_decimal(numeric_cells, separator)
    reading.understood["decimal"] = decimal
    reader = ColumnReader(decimal, options, reading)

    errors = _errors_by_series(table, roles.values, options, reading)
    for index in paired:
        if index not in errors and options.cv != "separate":
            table, error = with_error_column(table, paired[index])
            errors[index] = [error]
    error_indices = {error.index for of_series in errors.values() for error in of_series}
    value_indices = [index for index in roles.values if index not in error_indices]
    # With two columns of errors, as in VAST, a series' name keeps the header of its values.
    has_spare_errors = len(error_indices) > len(errors)
    vast_estimates = vast.estimate_column(table)
    if vast_estimates is not None and not table.pointed:
        value_indices = vast.without_codes(table, value_indices)
    reading.taken += [table.taken("values", index, table.year_column) for index in value_indices]

    for index in value_indices:
        name = _column_name(table, index, value_indices, reading)
        column = _read_values(table, index, name, reader)
        if index == vast_estimates:
            column.values[:] = vast.settle_zeros(table, index, column.values, reader)
        # In a long table one column of errors belongs to many series, so no rule can name it.
        _read_errors(table, errors.get(index, []), column, reader, [] if roles.keys else years)

        for group, row_of_year in groups.items():
            if group and len(value_indices) == 1 and not has_spare_errors:
                series = group
            else:
                series = f"{group} {name}".strip()
            _add_one(table, table.named(series), column, row_of_year, roles.notes, reading)


def _pointed_roles(table: Table) -> ColumnRoles | None:
    pointed = table.pointed
    if pointed is None:
        return None
    errors = [index for index, _ in pointed.errors.values()]
    return ColumnRoles(sorted(pointed.values + errors), pointed.keys, pointed.notes)


def _pointed_error(table: Table, index: int, role: Role) -> ErrorColumn:
    if role == "cvs":
        return ErrorColumn(index, ErrorKind.CV)
    if role == "log_se" or {"log", "ln"}.intersection(words(table.names[index])):
        return ErrorColumn(index, ErrorKind.LOG)
    return ErrorColumn(index, ErrorKind.STANDARD_ERROR)


def _role_of(error: ErrorColumn, reading: Reading) -> Role:
    """Say what a column of errors that has just been read was taken as."""
    if error.kind == ErrorKind.CV:
        return "cvs"
    is_found_log = error.kind == ErrorKind.STANDARD_ERROR and reading.understood.get("se") == "log"
    return "log_se" if error.kind == ErrorKind.LOG or is_found_log else "se"


def _add_one(
    table: Table,
    series: str,
    column: _ValueColumn,
    row_of_year: dict[int, int],
    note_columns: Sequence[int],
    reading: Reading,
) -> None:
    rows = row_of_year.values()
    faults = [column.faults[row] for row in rows if row in column.faults]
    if faults:
        reading.add_faulty(series, faults[0])
        return

    cv_faults = [column.cv_faults[row] for row in rows if row in column.cv_faults]
    if cv_faults:
        reading.add_cv_fault(series, cv_faults[0])
        for row in rows:
            column.cvs[row] = None
    observations = {}
    for year, row in row_of_year.items():
        observations[year] = _observation(table, row, column, note_columns)
    reading.add(series, observations)


def _errors_by_series(
    table: Table, indices: list[int], options: ReadOptions, reading: Reading
) -> dict[int, list[ErrorColumn]]:
    if table.pointed:
        pointed = table.pointed.errors.items()
        return {owner: [_pointed_error(table, index, role)] for owner, (index, role) in pointed}
    if options.cv == "separate":
        return {}
    headers = {index: table.names[index] for index in indices}
    for index in indices:
        if words(table.units[index]) in (["log"], ["ln"], ["log", "scale"]):
            headers[index] += " log"
    errors = error_columns(headers, options, reading)
    for index, (best, *_) in errors.items():
        # Beside a column of CVs, other errors are not needed, and stay series of their own.
        if best.kind == ErrorKind.CV:
            errors[index] = [best]
    return errors


def _rows_by_group(
    table: Table, years: list[int], keys: list[int], reading: Reading
) -> dict[str, dict[int, int]]:
    """Return the row of each year, for each group of a long table. A wide one has the group ""."""
    groups: dict[str, dict[int, int]] = {}
    first_spellings: dict[str, str] = {}
    for row_index, row in enumerate(table.rows):
        spelling = _group_name(table, row, keys)
        group = first_spellings.setdefault(spelling.casefold().rstrip("."), spelling)
        if group != spelling:
            reading.note(f"“{spelling}” was read as the same series as “{group}”.")

        year = years[row_index]
        row_of_year = groups.setdefault(group, {})
        if year in row_of_year:
            earlier = table.rows[row_of_year[year]][table.year_column]
            for_group = f" for {group}" if group else ""
            raise InputError(
                f"{row[table.year_column].place}: {year} is given twice{for_group}, "
                f"here and at {earlier.place_in_sentence}. Keep one."
            )
        row_of_year[year] = row_index
    return groups


def _group_name(table: Table, row: Row, keys: list[int]) -> str:
    parts = []
    for key in keys:
        cell = row[key]
        # A number alone would say too little, so it becomes "fleet 2".
        if is_number(cell):
            parts.append(f"{table.names[key]} {cell.text}")
        elif cell.text:
            parts.append(cell.text)
    if keys and not parts:
        raise InputError(f"{row[keys[0]].place} is blank, so the series of this row is not known.")
    return " ".join(parts)


def _column_name(table: Table, index: int, value_indices: list[int], reading: Reading) -> str:
    name = table.names[index]
    if not name:
        reading.note(f"{table.place(index).capitalize()} has no header.")
        return table.place(index)
    # Two columns may differ only in their unit, as with a catch in tonnes and in numbers.
    names = [table.names[other] for other in value_indices]
    if names.count(name) > 1 and table.units[index]:
        return f"{name} ({table.units[index]})"
    return name


def _read_values(table: Table, index: int, name: str, reader: ColumnReader) -> _ValueColumn:
    cells = table.column(index)
    numbers = reader.read(name, cells)
    if any(cell.text.endswith("%") for cell in cells):
        reader.reading.note(f"In {name}, a value such as 12% was read as 12.")
    return _ValueColumn(index, name, numbers.values, [None] * len(cells), numbers.faults)


def _read_errors(
    table: Table,
    errors: list[ErrorColumn],
    column: _ValueColumn,
    reader: ColumnReader,
    years: list[int],
) -> None:
    """Fill in a column's CVs from the first of its errors. With `years`, a rule can name each."""
    reading = reader.reading
    for error in errors:
        header = table.names[error.index]
        try:
            read = read_error_column(table, error, column.index, column.name, column.values, reader)
        finally:
            # The preview marks the column also while it asks about its scale.
            shares_cells = table.place(error.index) == table.place(column.index)
            if error is errors[0] and error.kind != ErrorKind.OF_LOGS and not shares_cells:
                role = _role_of(error, reading)
                reading.taken.append(table.taken(role, error.index, column.index))
        if error is errors[0]:
            reading.note(f"“{header}” was read as {read.meaning}.")
            column.cvs[:] = read.cvs
            # A spreadsheet gives #DIV/0! as the CV of a missing or zero value, which needs none.
            for row, fault in read.faults.items():
                if column.values[row]:
                    column.cv_faults[row] = fault
                elif row not in column.faults:
                    cell = table.rows[row][error.index]
                    reading.note(f"{cell.place}: “{cell.text}” is the error of no value.")
        else:
            reading.note(f"“{header}” was not needed for the CVs of {column.name}.")
        if not years:
            continue

        if table.prefix or table.names.count(header) > 1 or header in reading.owners:
            header = table.named(f"{column.name} {header}")
        reading.owners[header] = table.named(column.name)
        if read.faults:
            reading.attached_faults[header] = read.faults[min(read.faults)]
        else:
            reading.attached[header] = dict(zip(years, read.sizes, strict=True))


def _observation(
    table: Table, row_index: int, column: _ValueColumn, note_columns: Sequence[int]
) -> Observation:
    row = table.rows[row_index]
    cell = row[column.index]
    notes = []
    # A footnote on the year is about every value in its row.
    for marked in (cell, row[table.year_column]):
        _, mark = split_marks(marked.text)
        notes.append(table.footnotes.get(mark, mark))
    notes.append(table.remarks.get(row[table.year_column], ""))
    for index in note_columns:
        notes.append(row[index].text)
    return Observation(
        raw=column.values[row_index],
        cv=column.cvs[row_index],
        note="; ".join(filter(None, notes)),
        not_surveyed=cell.text.casefold() in NOT_SURVEYED,
    )
