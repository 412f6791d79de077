"""From the columns of a table to series, with their CVs and notes."""

from collections.abc import Sequence
from dataclasses import dataclass

from tacroom.errors import InputError
from tacroom.intake.column_roles import column_roles
from tacroom.intake.decimal_mark import choose_decimal
from tacroom.intake.grid import Row
from tacroom.intake.layout import Table
from tacroom.intake.numbers import NOT_SURVEYED, ColumnReader, is_number, split_marks
from tacroom.intake.reading import Observation, Reading, ReadOptions
from tacroom.intake.uncertainty import ErrorColumn, cv_divisor, error_columns
from tacroom.intake.years import read_year


@dataclass(frozen=True)
class _ValueColumn:
    """A column once it is read. The lists have an entry for each row of the table."""

    index: int
    name: str
    values: list[float | None]
    cvs: list[float | None]


def add_series(table: Table, separator: str | None, options: ReadOptions, reading: Reading) -> None:
    """Add to `reading` a series for each column of values, and each group of a long table."""
    years = [read_year(cell, options, reading) for cell in table.column(table.year_column)]
    roles = column_roles(table, years, reading)
    groups = _rows_by_group(table, years, roles.keys, reading)

    numeric_cells = [table.column(index) for index in roles.values]
    decimal = options.decimal or choose_decimal(numeric_cells, separator)
    reading.understood["decimal"] = decimal
    reader = ColumnReader(decimal, options, reading)

    errors = {}
    if options.cv != "separate":
        errors = error_columns({index: table.names[index] for index in roles.values})
    error_indices = {error.index for error in errors.values()}
    value_indices = [index for index in roles.values if index not in error_indices]

    for index in value_indices:
        name = _column_name(table, index, value_indices, reading)
        column = _read_values(table, index, name, reader)
        if index in errors:
            column_of_errors = _read_cvs(table, errors[index], column, reader)
            # In a long table one column of errors belongs to many series.
            if not roles.keys:
                header = table.names[errors[index].index]
                reading.attached[header] = dict(zip(years, column_of_errors, strict=True))
                reading.owners[header] = name

        for group, row_of_year in groups.items():
            observations = {}
            for year, row_index in row_of_year.items():
                observations[year] = _observation(table, row_index, column, roles.notes)
            if group and len(value_indices) == 1:
                reading.add(group, observations)
            else:
                reading.add(f"{group} {name}".strip(), observations)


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
    values = reader.read(name, cells)
    if any(cell.text.endswith("%") for cell in cells):
        reader.reading.note(f"In {name}, a value such as 12% was read as 12.")
    return _ValueColumn(index, name, values, cvs=[None] * len(values))


def _read_cvs(
    table: Table, error: ErrorColumn, column: _ValueColumn, reader: ColumnReader
) -> list[float | None]:
    """Fill in a column's CVs from its column of errors, and return those errors.

    CVs are returned as fractions, however they were written.
    """
    header = table.names[error.index]
    cells = table.column(error.index)
    written_errors = reader.read(header, cells)
    for cell, written in zip(cells, written_errors, strict=True):
        if written is not None and written < 0:
            raise cell.refusal("is negative, which a CV or standard error cannot be.")

    if error.is_cv:
        with_unit = f"{header} {table.units[error.index]}".strip()
        divisor = cv_divisor(with_unit, cells, written_errors, reader.options, reader.reading)
        kind = "CVs, in percent," if divisor == 100 else "CVs, as fractions,"
    else:
        divisor = 1
        kind = "standard errors"
    reader.reading.note(f"“{header}” was read as the {kind} of {column.name}.")

    errors = [None if written is None else written / divisor for written in written_errors]
    for row_index, size in enumerate(errors):
        value = column.values[row_index]
        # A value that is missing or zero has no CV.
        if size is None or not value:
            continue
        column.cvs[row_index] = size if error.is_cv else size / abs(value)
    return errors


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
    for index in note_columns:
        notes.append(row[index].text)
    return Observation(
        raw=column.values[row_index],
        cv=column.cvs[row_index],
        note="; ".join(filter(None, notes)),
        not_surveyed=cell.text.casefold() in NOT_SURVEYED,
    )
