"""Which columns of a table hold values, which say what series a row is of, and which hold notes.

A wide table has a row for each year and a column for each series. A long table has a row for each
year of each series, and key columns, such as species and area, that tell its series apart.
"""

import re
from dataclasses import dataclass, field

from tacroom.intake import words as vocabulary
from tacroom.intake.grid import Cell
from tacroom.intake.layout import Table
from tacroom.intake.numbers import is_missing, is_number, is_spreadsheet_error, looks_numeric
from tacroom.intake.reading import Reading, ReadOptions
from tacroom.intake.splices import fill_down, is_headed_as_series, parts_series
from tacroom.intake.words import words
from tacroom.intake.years import is_year

_MOST_KEYS_TRIED = 20  # as each is tried against all the others
# Such as 22–41, 0.5 - 1.2 or 10 to 20 m.
_RANGE = re.compile(r"[(\[]?\d[\d.,]* ?(?:[-–—]|to|\.\.) ?\d[\d.,]*[)\]]? ?[a-z]{0,3}")


@dataclass(frozen=True)
class ColumnRoles:
    """The indices of a table's columns, by what each is read as."""

    values: list[int]
    keys: list[int]
    notes: list[int]


@dataclass(frozen=True)
class _ColumnKinds:
    """The indices of a table's columns, by what each holds."""

    numeric: list[int] = field(default_factory=list)
    text: list[int] = field(default_factory=list)
    notes: list[int] = field(default_factory=list)


def column_roles(
    table: Table, years: list[int], options: ReadOptions, reading: Reading
) -> ColumnRoles:
    """Give each column its role, and note those that get none. `years` has each row's year."""
    is_long = not _tell_rows_apart(table, years, keys=[])
    kinds = _column_kinds(table, is_long, reading)
    # The last numeric column is never a code, since some column must hold the values.
    codes = [index for index in kinds.numeric[:-1] if _is_headed_as_code(table, index)]
    codes += _late_codes(table, kinds, codes, is_long)
    for index in kinds.text:
        if index < min(kinds.numeric, default=0) and (is_long or _is_headed_as_key(table, index)):
            fill_down(table, index, reading)
    keys = _key_columns(table, years, kinds, codes, is_long)
    if options.groups == "joined" and not is_long:
        keys = [index for index in keys if _is_constant(table, index)]
    keys = _with_splitting_columns(table, kinds, keys, options, reading)
    values = [index for index in kinds.numeric if index not in keys]
    left_out = [index for index in kinds.text if index not in keys]

    if keys:
        extras = [index for index in values if _is_extra(table, index, codes)]
        if len(extras) < len(values):
            left_out += extras
            values = [index for index in values if index not in extras]

    if left_out:
        names = [table.names[index] or table.place(index) for index in sorted(left_out)]
        reading.unread_columns += names
        quoted = ", ".join(f"“{name}”" for name in names)
        reading.note(f"Not read as series: {quoted}.")
    if not keys:
        for index in left_out:
            _keep_refusal(table, index, reading)
    return ColumnRoles(values, keys, kinds.notes)


def _keep_refusal(table: Table, index: int, reading: Reading) -> None:
    """Let a rule that names a column of ranges or words be refused by its cell."""
    for cell in table.column(index):
        if not is_missing(cell) and not is_number(cell):
            reading.attached_faults[table.names[index]] = str(cell.refusal("is not a number."))
            return


def _column_kinds(table: Table, is_long: bool, reading: Reading) -> _ColumnKinds:
    kinds = _ColumnKinds()
    for index, name in enumerate(table.names):
        if index == table.year_column or _holds_row_numbers(table, index):
            continue
        filled = [cell for cell in table.column(index) if not is_missing(cell)]
        if not filled and not name:
            continue
        header = _header_words(table, index)
        may_be_key = is_long and _is_headed_as_key(table, index)
        if _holds_dates(header, filled):
            reading.note(f"“{name}” holds dates or years, and was not read as a series.")
            reading.unread_columns.append(name)
        elif header and header <= vocabulary.NOTE:
            kinds.notes.append(index)
        elif index < table.year_column and _holds_only_errors(filled):
            reading.note(f"“{name}” holds only errors, and was not read as a series.")
            reading.unread_columns.append(name)
        elif _holds_labels(table, index, filled):
            kinds.text.append(index)
        elif _holds_numbers(filled, may_be_key):
            kinds.numeric.append(index)
        else:
            kinds.text.append(index)
    return kinds


def _holds_row_numbers(table: Table, index: int) -> bool:
    """Tell whether this is the column of 1, 2, 3 with no header that R writes first."""
    if table.names[index] or index >= table.year_column:
        return False
    row_numbers = [str(number) for number in range(1, len(table.rows) + 1)]
    return table.texts(index) == row_numbers


def _holds_dates(header: set[str], filled: list[Cell]) -> bool:
    if not filled or header.isdisjoint(vocabulary.YEAR | vocabulary.YEAR_LIKE):
        return False
    return all(map(is_year, filled))


def _holds_only_errors(filled: list[Cell]) -> bool:
    """The likes of Inf and #DIV/0! must not pass for the names of series."""
    others = [cell for cell in filled if cell.text.casefold().lstrip("+-") != "inf"]
    return bool(filled) and all(map(is_spreadsheet_error, others))


def _holds_labels(table: Table, index: int, filled: list[Cell]) -> bool:
    """Tell whether cells that start like numbers are ranges, or codes such as 4a and 7d."""
    others = [cell.text for cell in filled if not is_number(cell)]
    if not others:
        return False
    if 2 * sum(bool(_RANGE.fullmatch(text)) for text in others) > len(filled):
        return True
    if len(others) == len(filled) and index < table.year_column:
        return True
    is_code = _is_headed_as_code(table, index) and not any(map(is_spreadsheet_error, filled))
    return is_code and len(set(others)) < len(others)


def _holds_numbers(filled: list[Cell], may_be_key: bool) -> bool:
    if not filled or any(map(is_number, filled)):
        return True
    # Damaged numbers count, so that they are refused and not passed over. But areas such as 4a
    # and 7d look like damaged numbers too.
    return all(map(looks_numeric, filled)) and not may_be_key


def _key_columns(
    table: Table, years: list[int], kinds: _ColumnKinds, codes: list[int], is_long: bool
) -> list[int]:
    first_numeric = min(kinds.numeric, default=0)
    varying = [index for index in kinds.text if not _is_constant(table, index)]

    # Text to the left of the numbers usually names the series.
    keys = []
    for index in varying:
        if index < first_numeric and (is_long or _is_headed_as_key(table, index)):
            keys.append(index)
    # A vessel's name may tell the rows apart by chance, though a later column names the series.
    if keys and not any(_is_headed_as_key(table, index) for index in keys):
        keys += [index for index in varying if is_headed_as_series(table, index)]
    keys = _without_spare_keys(table, years, keys)

    # More columns are taken only for as long as some series still has a year twice.
    candidates = [index for index in varying if not keys or _is_headed_as_key(table, index)]
    for index in candidates + codes:
        if index not in keys and not _tell_rows_apart(table, years, keys):
            keys.append(index)
    if keys:
        return _without_spare_keys(table, years, sorted(keys))

    # A long table of a single series still takes its name from its key, and not from "value".
    if len(kinds.numeric) <= 2 and _header_words(table, first_numeric) <= vocabulary.VALUE:
        return [index for index in kinds.text if _is_headed_as_key(table, index)]
    return []


def _late_codes(table: Table, kinds: _ColumnKinds, codes: list[int], is_long: bool) -> list[int]:
    """Return the numbered fleets or surveys of a long table that `codes` lacks."""
    others = [index for index in kinds.numeric if index not in codes]
    late = []
    for index in others:
        if is_long and is_headed_as_series(table, index):
            texts = table.texts(index)
            if all(map(str.isdigit, texts)) and 1 < len(set(texts)) <= len(texts) / 2:
                late.append(index)
    return late if len(late) < len(others) else []


def _without_spare_keys(table: Table, years: list[int], keys: list[int]) -> list[int]:
    """Drop the likes of a cruise's name or a range of depths, which change within a series."""
    if len(keys) > _MOST_KEYS_TRIED:
        return keys
    for index in reversed(keys):
        others = [key for key in keys if key != index]
        is_unique = len(set(table.texts(index))) == len(years) > 3
        names_cruises = is_unique and "survey" in _header_words(table, index)
        if _is_headed_as_key(table, index) and not names_cruises:
            continue
        if not _tell_rows_apart(table, years, others):
            continue
        if _group_count(table, keys) > _group_count(table, others):
            keys = others
    return keys


def _group_count(table: Table, keys: list[int]) -> int:
    return len({tuple(row[key].text for key in keys) for row in table.rows})


def _with_splitting_columns(
    table: Table, kinds: _ColumnKinds, keys: list[int], options: ReadOptions, reading: Reading
) -> list[int]:
    """Add the columns that part series which share no year."""
    keys = list(keys)
    for index in kinds.text + kinds.numeric:
        if index in keys:
            continue
        if index in kinds.numeric:
            leaves_values = any(other not in (index, *keys) for other in kinds.numeric)
            if not leaves_values or not is_headed_as_series(table, index):
                continue
        if parts_series(table, index, keys, options, reading):
            keys.append(index)
    return sorted(keys)


def _is_extra(table: Table, index: int, codes: list[int]) -> bool:
    """Tell whether numbers in a long table are an unchanging code, or an end of an interval."""
    may_be_code = index < table.year_column or index in codes
    if may_be_code and _is_constant(table, index):
        return True
    return bool(_header_words(table, index) & vocabulary.BOUND)


def _tell_rows_apart(table: Table, years: list[int], keys: list[int]) -> bool:
    key_texts = [table.texts(key) for key in keys]
    distinct_rows = set(zip(years, *key_texts, strict=True))
    return len(distinct_rows) == len(years)


def _is_constant(table: Table, index: int) -> bool:
    return len(set(table.texts(index))) == 1


def _header_words(table: Table, index: int) -> set[str]:
    return set(words(table.names[index]))


def _is_headed_as_key(table: Table, index: int) -> bool:
    return bool(_header_words(table, index) & (vocabulary.NAMING | vocabulary.NUMBERED))


def _is_headed_as_code(table: Table, index: int) -> bool:
    if not table.names[index]:
        return False
    return _header_words(table, index) <= vocabulary.NUMBERED | {"id"}
