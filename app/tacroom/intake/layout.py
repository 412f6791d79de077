"""Finding the table in a grid, and accounting for every row that is not part of it."""

import re
from dataclasses import dataclass, field, replace
from itertools import takewhile

from tacroom.errors import InputError
from tacroom.intake import words as vocabulary
from tacroom.intake.grid import Cell, Grid, Row, column_letter, has_text
from tacroom.intake.header import FOOTNOTE, read_header, row_text
from tacroom.intake.numbers import is_missing, is_number, looks_numeric
from tacroom.intake.reading import MAX_SERIES, Reading, ReadOptions
from tacroom.intake.remarked_years import with_plain_years
from tacroom.intake.side_by_side import choose_year_columns
from tacroom.intake.stacked import CONTINUED, is_title, split_at_headers, split_at_titles
from tacroom.intake.taken import Role, Taken
from tacroom.intake.words import identifier, words
from tacroom.intake.year_columns import (
    NoYearsError,
    YearColumn,
    YearHeading,
    rows_with_years,
    year_heading,
)
from tacroom.intake.year_labels import year_label, years_mentioned
from tacroom.intake.years import is_year, year_in
from tacroom.notation import listing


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
    remarks: dict[Cell, str] = field(default_factory=dict)  # by the year that each came with
    titles: list[str] = field(default_factory=list)
    prefix: str = ""  # for its series' names, where another table has the same

    def column(self, index: int) -> list[Cell]:
        return [row[index] for row in self.rows]

    def taken(self, role: Role, index: int, owner: int | None = None) -> Taken:
        """Record that a column is read. `owner` is the index of its years, or of its values."""
        owner_cell = None if owner is None else self.rows[0][owner]
        return Taken(role, self.column(index), self.names[index], self.across, owner_cell)

    def texts(self, index: int) -> list[str]:
        return [row[index].text for row in self.rows]

    def named(self, name: str) -> str:
        """Return the name by which one of its series goes in the whole file."""
        if name == self.prefix:
            return name
        return f"{self.prefix} {name}".strip()

    def place(self, index: int) -> str:
        """Say where a column stood in the file. With years across, it was a row there."""
        cell = self.rows[0][index]
        if self.across:
            return f"row {cell.row + 1}"
        return f"column {column_letter(cell.column)}"


def find_tables(grid: Grid, options: ReadOptions, reading: Reading) -> list[Table]:
    """Return the grid's table by year, or its several tables, side by side or stacked."""
    if not grid.rows:
        raise NoYearsError("The file is empty.")
    grid = _without_year_as_title(grid, reading)
    shift_header_over_row_names(grid)
    blocks = [grid] if options.years == "across" else split_at_headers(grid)
    if len(blocks) > MAX_SERIES:
        raise InputError(f"An index file may hold at most {MAX_SERIES:,} series.")
    tables = []
    for block in blocks:
        tables += _tables_of_block(block, options, reading)

    # A footnote under the last table may be for all.
    footnotes: dict[str, str] = {}
    for table in reversed(tables):
        footnotes = table.footnotes = footnotes | table.footnotes
    return tables


def _tables_of_block(grid: Grid, options: ReadOptions, reading: Reading) -> list[Table]:
    year_columns = choose_year_columns(grid, options)
    first = year_columns[0]
    reading.understood.setdefault("years", "across" if first.across else "down")
    reading.understood.setdefault("year_column", first.key)
    if len(year_columns) > 1:
        lines = "rows" if first.across else "columns"
        keys = listing(years.key for years in year_columns)
        reading.note(f"The years in {lines} {keys} each date their own series.")

    tables = []
    for labelled in year_columns:
        years, remarks = with_plain_years(_with_names_first(labelled), reading)
        for section in split_at_titles(years, options, reading):
            table = _table(grid, section, reading)
            table.remarks = remarks
            tables.append(table)

    # Titles and footnotes were left out when the grid was turned.
    if first.across:
        captions = list(grid.captions())
        for row in captions:
            _read_caption(row, tables[-1], reading)
        _give_titles_across(tables, captions)
    return tables


def _with_names_first(years: YearColumn) -> YearColumn:
    """With years across, the names may stand to the right of the values."""
    last = years.rows[-1]
    if not years.across or years.first_row > 0 or is_year(last[years.index]):
        return years
    names = [cell for index, cell in enumerate(last) if index != years.index]
    if any(is_missing(cell) or looks_numeric(cell) for cell in names):
        return years
    return replace(years, rows=[last, *years.rows[:-1]], first_row=1)


def _give_titles_across(tables: list[Table], captions: list[Row]) -> None:
    end_of_previous = -1
    for table in tables:
        start = table.rows[0][table.year_column].row
        above = [row for row in captions if end_of_previous < row[0].row < start]
        table.titles = [row_text(row) for row in above if is_title(row)]
        end_of_previous = table.rows[0][-1].row


def _without_year_as_title(grid: Grid, reading: Reading) -> Grid:
    """Drop a year that stands alone above the header, such as that of the assessment."""
    titles = list(takewhile(lambda row: sum(bool(cell.text) for cell in row) == 1, grid.rows))
    table = grid.rows[len(titles) :]
    if not table or not any(year_label(cell) or is_year(cell) for row in table for cell in row):
        return grid
    kept = []
    for row in titles:
        title = next(cell for cell in row if cell.text)
        below = table[0][title.column]
        is_figure = is_year(below) or looks_numeric(below) or is_missing(below)
        if is_year(title) and not (below.text and is_figure):
            reading.unread_rows += 1
            reading.note(f"Skipped above the table: “{title.text}”.")
        else:
            kept.append(row)
    return replace(grid, rows=kept + table)


def shift_header_over_row_names(grid: Grid) -> None:
    """Mend a file from R's write.table, which gives its column of row numbers no header cell."""
    header, *body = grid.rows
    is_one_short = bool(header[0].text) and not header[-1].text
    if not body or not is_one_short or is_number(header[0]):
        return
    for number, row in enumerate(body, 1):
        if row[0].text != str(number):
            return
    shifted = [replace(cell, column=cell.column + 1) for cell in header[:-1]]
    grid.rows[0][:] = [Cell("", header[0].row, 0), *shifted]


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
    table.titles = [years.title] if years.title else header.titles

    for index in range(years.first_row, len(rows)):
        row = rows[index]
        if not is_year(row[years.index]):
            among_data = index < year_rows[-1]
            follows_data = is_year(rows[index - 1][years.index])
            follows_data |= bool(CONTINUED.search(row_text(rows[index - 1])))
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
    if FOOTNOTE.fullmatch(row_text(row)):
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
    is_subtotal = identifier(label.text) in vocabulary.SUMMARY
    if has_values and not is_subtotal and not _is_total_or_remark(row):
        if not label.text:
            raise InputError(
                f"{label.place}: there are values here but no year. Add the year, or remove them."
            )
        may_be_mistyped_year = bool(re.search(r"\d", label.text)) and len(label.text) < 20
        if among_data or may_be_mistyped_year:
            raise label.refusal("is not a year.")
        if _names_a_further_year(label, table):
            raise label.refusal("is not a year. Put the year first, and any remark in brackets.")
    _read_caption(row, table, reading)


def _names_a_further_year(label: Cell, table: Table) -> bool:
    mentioned = years_mentioned(label.text)
    if len(mentioned) != 1:
        return False
    given = filter(None, map(year_in, table.texts(table.year_column)))
    return all(written.year != mentioned[0] for written in given)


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
    footnote = FOOTNOTE.fullmatch(text)
    if footnote:
        table.footnotes[footnote["mark"]] = footnote["text"]
    else:
        reading.unread_rows += 1
        reading.note(f"Skipped, as it is not a value for a year: “{text}”.")
