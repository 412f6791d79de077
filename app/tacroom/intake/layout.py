"""Finding the table in a grid, and accounting for every row that is not part of it."""

import re
from dataclasses import dataclass, field, replace

from tacroom.errors import InputError
from tacroom.intake import words as vocabulary
from tacroom.intake.grid import Cell, Grid, Row, column_letter, has_text
from tacroom.intake.header import read_header, row_text
from tacroom.intake.numbers import FOOTNOTE_MARK, is_number
from tacroom.intake.reading import MAX_SERIES, Reading, ReadOptions
from tacroom.intake.taken import Role, Taken
from tacroom.intake.words import words
from tacroom.intake.year_columns import (
    NoYearsError,
    YearColumn,
    YearHeading,
    choose_year_columns,
    rows_with_years,
    year_heading,
)
from tacroom.intake.years import is_year

_FOOTNOTE = re.compile(rf"(?P<mark>{FOOTNOTE_MARK})[ :]*(?P<text>.+)")


@dataclass(frozen=True)
class PointedColumns:
    """The indices of a table's columns, by the roles that the user gave them."""

    values: list[int]
    keys: list[int]
    notes: list[int]
    errors: dict[int, tuple[int, Role]]  # by the index of their values


@dataclass
class Table:
    """The rows that have a year. A table with years across has been turned."""

    rows: list[Row]
    year_column: int
    names: list[str]  # blank where a column has no header
    units: list[str]
    across: bool
    footnotes: dict[str, str] = field(default_factory=dict)  # by their marks
    pointed: PointedColumns | None = None

    def column(self, index: int) -> list[Cell]:
        return [row[index] for row in self.rows]

    def taken(self, role: Role, index: int, owner: int | None = None) -> Taken:
        """Record that a column is read. `owner` is the index of its years, or of its values."""
        owner_cell = None if owner is None else self.rows[0][owner]
        return Taken(role, self.column(index), self.names[index], self.across, owner_cell)

    def texts(self, index: int) -> list[str]:
        return [row[index].text for row in self.rows]

    def place(self, index: int) -> str:
        """Say where a column stood in the file. With years across, it was a row there."""
        cell = self.rows[0][index]
        if self.across:
            return f"row {cell.row + 1}"
        return f"column {column_letter(cell.column)}"


def find_tables(grid: Grid, options: ReadOptions, reading: Reading) -> list[Table]:
    """Return the grid's table by year, or its several tables if they stand side by side."""
    if not grid.rows:
        raise NoYearsError("The file is empty.")
    _shift_header_over_row_names(grid)
    year_columns = choose_year_columns(grid, options)
    first = year_columns[0]
    reading.understood["years"] = "across" if first.across else "down"
    reading.understood["year_column"] = first.key

    # Each table reaches as far as the years of the next.
    boundaries = [years.index for years in year_columns[1:]]
    starts = [0, *boundaries]
    ends = [*boundaries, len(first.rows[0])]
    tables = []
    for years, start, end in zip(year_columns, starts, ends, strict=True):
        tables.append(_table(grid, _cut_out(years, start, end), reading))

    # Titles and footnotes were left out when the grid was turned.
    if first.across:
        for row in grid.captions():
            _read_caption(row, tables[0], reading)
    return tables


def _shift_header_over_row_names(grid: Grid) -> None:
    """Mend a file from R's write.table, which gives its column of row numbers no header cell."""
    header, *body = grid.rows
    is_one_short = bool(header[0].text) and not header[-1].text
    if not body or not is_one_short or is_number(header[0]):
        return
    for number, row in enumerate(body, 1):
        if row[0].text != str(number):
            return
    grid.rows[0][:] = [Cell("", header[0].row, 0), *header[:-1]]


def _cut_out(years: YearColumn, start: int, end: int) -> YearColumn:
    """Return the same column of years, among only the columns from `start` up to `end`."""
    rows = [row[start:end] for row in years.rows if has_text(row[start:end])]
    index = years.index - start
    return replace(years, rows=rows, index=index, first_row=rows_with_years(rows, index)[0])


def _table(grid: Grid, years: YearColumn, reading: Reading) -> Table:
    rows = years.rows
    year_rows = rows_with_years(rows, years.index)
    data = [rows[index] for index in year_rows]
    used_columns = []
    for index in range(len(rows[0])):
        if has_text(row[index] for row in data):
            used_columns.append(index)
    # Each series may come with its error and its notes.
    if len(used_columns) > 3 * MAX_SERIES:
        raise InputError(f"An index file may hold at most {MAX_SERIES:,} series.")

    header = read_header(years, used_columns, reading)
    names = header.names
    if not any(names):
        names = _names_in_comment(grid, years) or names
    table = Table(data, years.index, names, header.units, years.across)

    for index in range(years.first_row, len(rows)):
        row = rows[index]
        if not is_year(row[years.index]):
            among_data = index < year_rows[-1]
            follows_data = is_year(rows[index - 1][years.index])
            _read_row_without_year(row, table, reading, among_data, follows_data)
    return table


def _names_in_comment(grid: Grid, years: YearColumn) -> list[str] | None:
    """Return the names in the last comment above the data, if it is one like "# year cpue"."""
    first_data_row = years.rows[years.first_row][0].row
    comments = [comment.text for comment in grid.comments if comment.row < first_data_row]
    if years.across or not comments:
        return None
    if grid.separator == "space":
        names = re.split(r"\s+", comments[-1])
    else:
        names = re.split(r"\s*[,;\t|]\s*", comments[-1])
    if len(names) == len(years.rows[0]) and year_heading(Cell(names[years.index])):
        return names
    return None


def _read_row_without_year(
    row: Row, table: Table, reading: Reading, among_data: bool, follows_data: bool
) -> None:
    """Pass over a total, a note or a repeated header, and refuse what could be lost values."""
    label = row[table.year_column]
    if _FOOTNOTE.fullmatch(row_text(row)):
        _read_caption(row, table, reading)
        return

    if _is_header(row, label):
        if follows_data and _repeats_header(row, table):
            return
        raise InputError(
            f"{label.place}: a second table starts here. "
            "Put each table in a file or sheet of its own."
        )

    has_values = any(is_number(cell) for cell in row if cell is not label)
    if has_values and not _is_total_or_remark(row):
        if not label.text:
            raise InputError(
                f"{label.place}: there are values here but no year. Add the year, or remove them."
            )
        may_be_mistyped_year = bool(re.search(r"\d", label.text)) and len(label.text) < 20
        if among_data or may_be_mistyped_year:
            raise label.refusal("is not a year.")
    _read_caption(row, table, reading)


def _is_header(row: Row, label: Cell) -> bool:
    if year_heading(label) != YearHeading.CERTAIN or len(words(label.text)) > 2:
        return False
    filled = [cell for cell in row if cell.text]
    return len(filled) > 1


def _repeats_header(row: Row, table: Table) -> bool:
    return all(cell.text in name for cell, name in zip(row, table.names, strict=True))


def _is_total_or_remark(row: Row) -> bool:
    first_text = next(cell.text for cell in row if cell.text)
    if first_text.startswith("#"):
        return True
    return bool((vocabulary.SUMMARY | vocabulary.NOTE).intersection(words(first_text)))


def _read_caption(row: Row, table: Table, reading: Reading) -> None:
    """Keep a footnote for the values that carry its mark. Any other caption is noted as skipped."""
    text = row_text(row)
    footnote = _FOOTNOTE.fullmatch(text)
    if footnote:
        table.footnotes[footnote["mark"]] = footnote["text"]
    else:
        reading.unread_rows += 1
        reading.note(f"Skipped, as it is not a value for a year: “{text}”.")
