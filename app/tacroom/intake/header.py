"""The names and units of a table's columns, from the rows just above its first year."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

from tacroom.errors import InputError
from tacroom.intake.grid import Cell, Row
from tacroom.intake.numbers import FOOTNOTE_MARK, is_missing, is_number, looks_numeric
from tacroom.intake.reading import Reading
from tacroom.intake.year_columns import YearColumn, YearHeading, year_heading

_MOST_HEADER_ROWS = 3
# Anything in brackets, a known unit, thousands as in '000 t, or a rate as in kg/h.
_UNIT = re.compile(
    r"[(\[].*[)\]]|(?i:t|kg|g|mt|kt|tons?|tonnes?|%|-|n|no\.?|mm|cm|units?|index|'?000.*|\S+/\S+)"
)
FOOTNOTE = re.compile(rf"(?P<mark>{FOOTNOTE_MARK})[ :]*(?P<text>.+)")
_WORD = re.compile(r"[^\W\d]{3}")


@dataclass(frozen=True)
class Header:
    """Each list has an entry for each column, which is blank where the file gives none."""

    names: list[str]
    units: list[str]
    titles: list[str] = field(default_factory=list)  # the lines above the header


@dataclass(frozen=True)
class _UsedColumns:
    """The indices of the columns that hold anything in a row with a year."""

    first: int
    year: int
    values: list[int]


def row_text(row: Sequence[Cell]) -> str:
    """Return a row as a sentence, cut to a length that suits a note."""
    return " ".join(cell.text for cell in row if cell.text)[:200]


def is_footnote(row: Row) -> bool:
    return bool(FOOTNOTE.fullmatch(row_text(row)))


def read_header(years: YearColumn, used_columns: list[int], reading: Reading) -> Header:
    """Read the header, of up to three rows. The rows above it are noted as skipped."""
    values = [index for index in used_columns if index != years.index]
    columns = _UsedColumns(first=used_columns[0], year=years.index, values=values)

    # The header grows upwards from the data, and the rows that it leaves are titles.
    above = years.rows[: years.first_row]
    header_rows: list[Row] = []
    while above and len(header_rows) < _MOST_HEADER_ROWS:
        if not _extends_header(above[-1], header_rows, columns):
            break
        _refuse_values_without_year(above, header_rows, columns)
        header_rows.insert(0, above.pop())
    for row in above:
        _skip_title(row, columns.year, reading)
    header = _named_by(header_rows, columns, len(years.rows[0]), reading)
    return replace(header, titles=[row_text(row) for row in above])


def _named_by(
    header_rows: list[Row], columns: _UsedColumns, width: int, reading: Reading
) -> Header:
    if not header_rows:
        return Header(names=[""] * width, units=[""] * width)
    texts = [_texts(row) for row in header_rows]
    if len(header_rows) > 1 and _holds_units(header_rows[-1], columns):
        reading.note("The header's last row was read as units.")
        return _header_with_units(texts, columns.year)
    _spread_merged_cells(texts, columns.year)
    return Header(names=_joined(texts), units=[""] * width)


def _extends_header(row: Row, header_rows: list[Row], columns: _UsedColumns) -> bool:
    """Tell whether the row above the header so far belongs to it too."""
    filled = [index for index, cell in enumerate(row) if cell.text]
    label = row[columns.year]

    # Once the years are named the header could be whole, so a further row must show more.
    if _names_the_years(header_rows, columns.year):
        top_row = header_rows[0]
        if not _are_adjacent(row, top_row):
            return False
        starts_at_margin = filled[0] <= columns.first
        if starts_at_margin and not year_heading(label) and label.text.casefold() != "unit":
            return False
        # An upper row groups columns, and a single column needs no grouping.
        if len(columns.values) == 1 and not label.text and not _holds_units(top_row, columns):
            return False

    if set(filled) & set(columns.values):
        return True
    return len(filled) == 1 and year_heading(label) == YearHeading.CERTAIN


def _names_the_years(header_rows: list[Row], year_column: int) -> bool:
    if not header_rows:
        return False
    if header_rows[0][year_column].text:
        return True
    return any(year_heading(row[year_column]) for row in header_rows)


def _are_adjacent(upper: Row, lower: Row) -> bool:
    """Tell whether no empty row parted them in the file. In a turned grid they were columns."""
    columns_apart = abs(lower[0].column - upper[0].column)
    if columns_apart:
        return columns_apart == 1
    return abs(lower[0].row - upper[0].row) == 1


def _refuse_values_without_year(
    above: list[Row], header_rows: list[Row], columns: _UsedColumns
) -> None:
    """Keep a first row of data, whose year is mistyped or blank, from passing for a header."""
    row = above[-1]
    label = row[columns.year]
    cells = [row[index] for index in columns.values]
    if looks_numeric(label) and any(map(is_number, cells)):
        raise label.refusal("is not a year.")

    if label.text or any(lower[columns.year].text for lower in header_rows):
        return
    given = [cell for cell in cells if not is_missing(cell)]
    if not given or not all(map(is_number, given)):
        return
    if any(year_heading(upper[columns.year]) for upper in above):
        raise InputError(f"{label.place}: this row has values but no year.")


def _skip_title(row: Row, year_column: int, reading: Reading) -> None:
    has_words = any(_WORD.search(cell.text) for cell in row)
    if sum(map(is_number, row)) > 1 and not has_words:
        raise InputError(
            f"{row[year_column].place}: these numbers have no year. "
            "The file must hold one table by year."
        )
    reading.unread_rows += 1
    reading.note(f"Skipped above the table: “{row_text(row)}”.")


def _holds_units(row: Row, columns: _UsedColumns) -> bool:
    texts = [row[index].text for index in columns.values if row[index].text]
    units = list(filter(_UNIT.fullmatch, texts))
    return bool(texts) and len(units) >= 0.6 * len(texts)


def _texts(row: Row) -> list[str]:
    return [cell.text for cell in row]


def _header_with_units(texts: list[list[str]], year_column: int) -> Header:
    *name_rows, unit_row = texts
    if _need_their_groups(name_rows[-1]):
        _spread_merged_cells(name_rows, year_column)
    units = [text.strip("()[]") for text in unit_row]
    # A column with no name just above its unit is named by the unit.
    naming_units = list(unit_row)
    for index, name in enumerate(name_rows[-1]):
        if name and index != year_column:
            naming_units[index] = ""
    return Header(_joined([*name_rows, naming_units]), units)


def _need_their_groups(names: list[str]) -> bool:
    """Tell whether names repeat, or pair up as "Biomass" and "Biomass CV" do."""
    given = list(filter(None, names))
    are_paired = any(left in right or right in left for left, right in pairwise(given))
    return are_paired or len(set(given)) < len(given)


def _spread_merged_cells(texts: list[list[str]], year_column: int) -> None:
    """Copy an upper cell into the blanks on its right, over which it was merged."""
    *upper_rows, lowest_row = texts
    for upper in upper_rows:
        for index in range(1, len(upper)):
            touches_years = year_column in (index, index - 1)
            if not upper[index] and lowest_row[index] and not touches_years:
                upper[index] = upper[index - 1]


def _joined(texts: list[list[str]]) -> list[str]:
    """Join each column's texts from the top down, with no text twice."""
    names = []
    for parts in zip(*texts, strict=True):
        distinct = dict.fromkeys(filter(None, parts))
        names.append(" ".join(distinct))
    return names
