"""Telling apart the tables of one sheet, where their columns have the same names."""

import re
from collections import Counter
from dataclasses import replace

from tacroom.intake import words as vocabulary
from tacroom.intake.grid import column_letter
from tacroom.intake.layout import Table
from tacroom.intake.numbers import is_number
from tacroom.intake.reading import Reading, ReadOptions, are_groups_separate
from tacroom.intake.side_by_side import own_words
from tacroom.intake.splices import is_headed_as_series
from tacroom.intake.words import identifier, words
from tacroom.intake.years import WrittenYear, year_in

_TABLE_NUMBER = re.compile(r"(?i)(?:tab(?:le|leau|la|el|elle|ela)?\.?) ?[A-Z]?[\d.]*\d[a-z]?\b\W*")
# Columns that every table may have, and that do not become series under their own name.
_ERROR_WORDS = re.compile(r"\b(?:cv|c v|se|s e|stderr|error)\b")


def told_apart(tables: list[Table], options: ReadOptions, reading: Reading) -> list[Table]:
    """Give a prefix to each table that shares the name of a series with another."""
    names_by_table = [_series_names(table) for table in tables]
    tables_with_name: Counter[str] = Counter()
    for names in names_by_table:
        tables_with_name.update(names)
    clashing = []
    for table, names in zip(tables, names_by_table, strict=True):
        if any(tables_with_name[name] > 1 for name in names):
            clashing.append(table)
    if not clashing:
        return tables

    prefixes = _titles(clashing)
    if not _are_distinct(prefixes):
        prefixes = list(map(_only_label, clashing))
    if not _are_distinct(prefixes):
        prefixes = _year_headers(clashing)
    if not _are_distinct(prefixes):
        prefixes = [f"table at {_corner(table)}" for table in clashing]
        if len(clashing) == len(tables) and _could_be_one(tables):
            question = (
                f"The table at {_corner(tables[1])} has the same header as the first, "
                "and other years. Does it hold separate series?"
            )
            if not are_groups_separate(question, options, reading):
                rows = [row for table in tables for row in table.rows]
                return [replace(tables[0], rows=rows)]
    for table, prefix in zip(clashing, prefixes, strict=True):
        table.prefix = prefix
    reading.note("Tables have columns of the same name, so each series is named with its table.")
    return tables


def _series_names(table: Table) -> set[str]:
    names: set[str] = set()
    for index, name in enumerate(table.names):
        if index == table.year_column:
            continue
        if not any(map(is_number, table.column(index))):
            if is_headed_as_series(table, index):
                names.update(filter(None, table.texts(index)))
        elif not name:
            names.add(table.place(index))
        elif not _ERROR_WORDS.search(" ".join(words(name))):
            names.add(identifier(name))
    return names


def _titles(tables: list[Table]) -> list[str]:
    """Return what is special in each table's title, without "Table 1." if the rest will do."""
    # A title of the whole sheet stands above the first table's own.
    depth = min((len(table.titles) for table in tables if table.titles), default=1)
    counts = Counter(line for table in tables for line in set(table.titles))
    are_numbered = all(any(map(_TABLE_NUMBER.match, table.titles)) for table in tables)
    whole = []
    short = []
    for table in tables:
        lines = table.titles[-depth:]
        if are_numbered:
            lines = list(filter(_TABLE_NUMBER.match, table.titles))[-1:]
        title = " ".join(line for line in lines if counts[line] < len(tables))
        number = _TABLE_NUMBER.match(title)
        whole.append(title.rstrip(".:"))
        short.append(title[number.end() if number else 0 :].rstrip(".:"))
    return short if all(short) and _are_distinct(short) else whole


def _only_label(table: Table) -> str:
    """Return the fleet or survey that every row names, if there is one."""
    for index in range(len(table.names)):
        labels = set(table.texts(index))
        if len(labels) == 1 and is_headed_as_series(table, index):
            return "" if is_number(table.rows[0][index]) else labels.pop()
    return ""


def _year_headers(tables: list[Table]) -> list[str]:
    prefixes = []
    headers = [table.names[table.year_column] for table in tables]
    for distinct in own_words(headers):
        naming = [word for word in distinct if word not in vocabulary.YEAR and not word.isdigit()]
        prefixes.append(" ".join(naming))
    return prefixes


def _are_distinct(prefixes: list[str]) -> bool:
    return len(set(prefixes)) == len(prefixes)


def _corner(table: Table) -> str:
    cell = table.rows[0][table.year_column]
    return f"{column_letter(cell.column)}{cell.row + 1}"


def _could_be_one(tables: list[Table]) -> bool:
    """Tell whether these may be one long table, folded to fit a page."""
    shapes = set()
    years: list[WrittenYear | None] = []
    for table in tables:
        filled = [(index, name) for index, name in enumerate(table.names) if name]
        shapes.add((table.year_column, *filled))
        years += {year_in(text) for text in table.texts(table.year_column)}
    return len(shapes) == 1 and len(set(years)) == len(years)
