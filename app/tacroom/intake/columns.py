"""From a table to series: which columns hold values, which name a series, and which hold notes."""

from collections import defaultdict
from dataclasses import dataclass

from tacroom.errors import InputError
from tacroom.intake import words as known
from tacroom.intake.grid import Cell
from tacroom.intake.layout import Table
from tacroom.intake.numbers import (
    NOT_SURVEYED,
    Numbers,
    choose_decimal,
    is_missing,
    is_number,
    looks_numeric,
    split_marks,
)
from tacroom.intake.reading import Observation, Observations, Reading, ReadOptions
from tacroom.intake.uncertainty import cv_divisor, error_columns
from tacroom.intake.words import words
from tacroom.intake.years import read_year, year_in


@dataclass
class _Roles:
    values: list[int]
    keys: list[int]
    notes: list[int]


def _texts(table: Table, index: int) -> list[str]:
    return [cell.text for cell in table.column(index)]


def _is_unique(table: Table, years: list[int], keys: list[int]) -> bool:
    return len(set(zip(years, *(_texts(table, key) for key in keys), strict=True))) == len(years)


def _roles(table: Table, years: list[int], reading: Reading) -> _Roles:
    roles, text = _Roles([], [], []), []
    is_long = not _is_unique(table, years, [])
    for index, name in enumerate(table.names):
        cells = [cell for cell in table.column(index) if not is_missing(cell)]
        header = set(words(name))
        if index == table.year or not (cells or name):
            continue
        if (
            not name
            and index < table.year
            and _texts(table, index) == [str(n + 1) for n in range(len(years))]
        ):
            continue  # R's row numbers
        if (
            header & (known.YEAR | known.YEAR_LIKE)
            and all(year_in(cell.text) for cell in cells)
            and cells
        ):
            reading.note(f"“{name}” holds dates or years, and was not read as a series.")
            reading.unread_columns.append(name)
        elif header and header <= known.NOTE:
            roles.notes.append(index)
        elif (
            any(map(is_number, cells))
            or not cells
            or (all(map(looks_numeric, cells)) and not (is_long and _names(header)))
        ):
            roles.values.append(index)
        else:
            text.append(index)
    first_value = min(roles.values, default=0)
    varying = [index for index in text if len(set(_texts(table, index))) > 1]
    roles.keys = [
        i for i in varying if i < first_value and (is_long or _names(set(words(table.names[i]))))
    ]
    numbered = [
        i
        for i in roles.values[:-1]
        if set(words(table.names[i])) <= known.NUMBERED | {"id"} and table.names[i]
    ]
    for index in [
        i for i in varying if _names(set(words(table.names[i]))) or not roles.keys
    ] + numbered:
        if index not in roles.keys and not _is_unique(table, years, roles.keys):
            roles.keys.append(index)
    if (
        not roles.keys
        and len(roles.values) <= 2
        and set(words(table.names[first_value])) <= known.VALUE
    ):
        roles.keys = [index for index in text if _names(set(words(table.names[index])))]
    roles.keys.sort()
    roles.values = [index for index in roles.values if index not in roles.keys]
    left_out = [index for index in text if index not in roles.keys]
    if roles.keys:
        extras = [i for i in roles.values if _is_extra(table, i, numbered)]
        if len(extras) < len(roles.values):
            left_out += extras
            roles.values = [index for index in roles.values if index not in extras]
    if left_out:
        names = [table.names[index] or table.place(index) for index in sorted(left_out)]
        reading.unread_columns += names
        skipped = ", ".join(f"“{name}”" for name in names)
        reading.note(f"Not read as series: {skipped}.")
    return roles


def _names(header: set[str]) -> bool:
    return bool(header & (known.NAMING | known.NUMBERED))


def _is_extra(table: Table, index: int, numbered: list[int]) -> bool:
    """In long format: a code that is the same on every row, or an end of a confidence interval."""
    is_code = (index < table.year or index in numbered) and len(set(_texts(table, index))) == 1
    return is_code or bool(known.BOUND.intersection(words(table.names[index])))


def _groups(
    table: Table, years: list[int], keys: list[int], reading: Reading
) -> dict[str, dict[int, int]]:
    """For each series of a long table (or the one group of a wide one), the row of each year."""
    groups: dict[str, dict[int, int]] = defaultdict(dict)
    spellings: dict[str, str] = {}
    for at, (row, year) in enumerate(zip(table.rows, years, strict=True)):
        parts = (
            f"{table.names[k]} {row[k].text}" if is_number(row[k]) else row[k].text for k in keys
        )
        name = " ".join(filter(None, parts))
        if keys and not name:
            raise InputError(
                f"{row[keys[0]].place} is blank, so the series of this row is not known."
            )
        if (first := spellings.setdefault(name.casefold().rstrip("."), name)) != name:
            reading.note(f"“{name}” was read as the same series as “{first}”.")
            name = first
        if year in groups[name]:
            earlier = table.rows[groups[name][year]][table.year]
            raise InputError(
                f"{row[table.year].place}: {year} is given twice{f' for {name}' if name else ''}, "
                f"here and at {earlier.at}. Keep one."
            )
        groups[name][year] = at
    return groups


def _note(table: Table, row: list[Cell], index: int, note_columns: list[int]) -> str:
    marks = [split_marks(row[at].text)[1] for at in (index, table.year)]
    parts = [table.footnotes.get(mark, mark) for mark in marks] + [
        row[at].text for at in note_columns
    ]
    return "; ".join(filter(None, parts))


def _column_name(table: Table, index: int, values: list[int], reading: Reading) -> str:
    name = table.names[index]
    if not name:
        reading.note(f"{table.place(index).capitalize()} has no header.")
        return table.place(index)
    twins = sum(table.names[other] == name for other in values) > 1
    return f"{name} ({table.units[index]})" if twins and table.units[index] else name


def add_series(table: Table, separator: str | None, options: ReadOptions, reading: Reading) -> None:
    years = [read_year(cell, options, reading) for cell in table.column(table.year)]
    roles = _roles(table, years, reading)
    groups = _groups(table, years, roles.keys, reading)
    decimal = options.decimal or choose_decimal(
        [table.column(index) for index in roles.values], separator
    )
    reading.understood["decimal"] = decimal
    numbers = Numbers(decimal, options, reading)
    errors = (
        {} if options.cv == "separate" else error_columns({i: table.names[i] for i in roles.values})
    )
    values = [
        index for index in roles.values if index not in {error.index for error in errors.values()}
    ]
    for index in values:
        name = _column_name(table, index, values, reading)
        column = numbers.column(name, table.column(index))
        if any(cell.text.endswith("%") for cell in table.column(index)):
            reading.note(f"In {name}, a value such as 12% was read as 12.")
        cvs: list[float | None] = [None] * len(column)
        if error := errors.get(index):
            header, cells = table.names[error.index], table.column(error.index)
            written = numbers.column(header, cells)
            for cell, spread in zip(cells, written, strict=True):
                if spread is not None and spread < 0:
                    raise cell.refusal("is negative, which a CV or standard error cannot be.")
            with_unit = f"{header} {table.units[error.index]}".strip()
            divisor = (
                cv_divisor(with_unit, cells, written, options, reading) if error.is_cv else None
            )
            cvs = [
                s / abs(divisor or x) if s is not None and x else None
                for s, x in zip(written, column, strict=True)
            ]
            kind = {None: "standard errors", 1: "CVs, as fractions,", 100: "CVs, in percent,"}[
                divisor
            ]
            reading.note(f"“{header}” was read as the {kind} of {name}.")
            if not roles.keys:
                reading.attached[header] = dict(zip(years, written, strict=True))
                reading.owners[header] = name
        for group, rows in groups.items():
            observations: Observations = {}
            for year, at in rows.items():
                row = table.rows[at]
                not_surveyed = row[index].text.casefold() in NOT_SURVEYED
                note = _note(table, row, index, roles.notes)
                observations[year] = Observation(
                    column[at], cvs[at], note, not_surveyed=not_surveyed
                )
            reading.add(
                group if group and len(values) == 1 else f"{group} {name}".strip(), observations
            )
