"""Finding the years in a grid, which run down a column or across a row.

For years across, the grid is turned, so that all later steps deal with a column of years.
"""

import re
from dataclasses import dataclass
from enum import IntEnum
from itertools import pairwise

from tacroom.errors import InputError, suggestion
from tacroom.intake import words as vocabulary
from tacroom.intake.grid import Cell, Grid, Row, column_letter
from tacroom.intake.numbers import looks_numeric
from tacroom.intake.reading import QuestionError, ReadOptions
from tacroom.intake.words import words
from tacroom.intake.years import WrittenYear, is_year, year_in

NO_YEARS = (
    "No column or row of years was found. "
    "Give the table a column headed “year”, with years such as 2012."
)


class NoYearsError(InputError):
    """The grid holds no table by year."""


class YearHeading(IntEnum):
    """How surely a cell says that years follow it."""

    NONE = 0
    LIKELY = 1  # such as "season"
    CERTAIN = 2  # such as "year" or "fishing year"


@dataclass(frozen=True)
class YearColumn:
    """A column of `rows` that holds years, or could."""

    rows: list[Row]
    across: bool  # whether `rows` are the file's columns
    index: int
    first_row: int  # the index of the first row with a year
    heading: YearHeading
    header: str

    @property
    def key(self) -> str:
        """The column's letter or the row's number, by which the user can choose it."""
        cell = self.rows[self.first_row][self.index]
        if self.across:
            return str(cell.row + 1)
        return column_letter(cell.column)

    def years(self) -> list[WrittenYear | None]:
        return [year_in(row[self.index].text) for row in self.rows]


def year_heading(cell: Cell) -> YearHeading:
    header = words(cell.text)
    if not 0 < len(header) <= 4 or is_year(cell):
        return YearHeading.NONE
    # "Catch per year", "year class" and "Table by year" do not head years.
    if {"per", "class", "table"}.intersection(header):
        return YearHeading.NONE
    is_rate = re.search(r"/ ?y", cell.text)  # as in t/yr
    if vocabulary.YEAR.intersection(header) and not is_rate:
        if header[0] in vocabulary.YEAR or header[-1] in vocabulary.YEAR:
            return YearHeading.CERTAIN
        return YearHeading.LIKELY
    if len(header) <= 2 and header[-1] in vocabulary.YEAR_LIKE:
        return YearHeading.LIKELY
    return YearHeading.NONE


def rows_with_years(rows: list[Row], column: int) -> list[int]:
    return [index for index, row in enumerate(rows) if is_year(row[column])]


def choose_year_columns(grid: Grid, options: ReadOptions) -> list[YearColumn]:
    """Return the column of years, or one for each of several tables that stand side by side."""
    candidates = []
    if options.years != "across":
        candidates += _candidates(grid.rows, across=False)
    if options.years != "down":
        candidates += _candidates(grid.turned(), across=True)
    if not candidates:
        raise NoYearsError(NO_YEARS)
    if options.year_column:
        return [_chosen_by_user(candidates, options.year_column)]

    candidates = _likeliest(candidates)
    directions = {candidate.across for candidate in candidates}
    if len(directions) > 1:
        # A single year runs in neither direction.
        if sum(map(is_year, grid.cells())) == 1:
            return candidates[:1]
        choices = {"down": "Down a column", "across": "Across a row"}
        raise QuestionError("Do the years run down or across?", "years", choices)
    if len(candidates) == 1 or _are_side_by_side(candidates):
        return candidates

    # Where all give the same years, as a year and a date may, the choice does not matter.
    first_years = candidates[0].years()
    if any(candidate.years() != first_years for candidate in candidates):
        raise _year_column_question(candidates)
    return candidates[:1]


def _candidates(rows: list[Row], across: bool) -> list[YearColumn]:
    if not rows:
        return []
    candidates = []
    for index in range(len(rows[0])):
        year_rows = rows_with_years(rows, index)
        if not year_rows:
            continue
        first_row = year_rows[0]
        cells = [row[index] for row in rows]
        above = [cell for cell in cells[:first_row] if cell.text]
        heading = max(map(year_heading, above[-3:]), default=YearHeading.NONE)
        # A column of catches can hold a 1990 or a 2005 by chance.
        is_mostly_years = len(year_rows) >= 0.8 * sum(map(looks_numeric, cells))
        if not heading and not is_mostly_years:
            continue
        if _has_numbers_beside(rows[first_row : first_row + 50], index):
            header = above[-1].text if above else ""
            candidates.append(YearColumn(rows, across, index, first_row, heading, header))
    return candidates


def _has_numbers_beside(rows: list[Row], year_column: int) -> bool:
    for row in rows:
        for index, cell in enumerate(row):
            if index != year_column and looks_numeric(cell):
                return True
    return False


def _chosen_by_user(candidates: list[YearColumn], wanted: str) -> YearColumn:
    for candidate in candidates:
        if candidate.header.casefold() == wanted.casefold():
            return candidate
    for candidate in candidates:
        if candidate.key == wanted.upper():
            return candidate
    keys = [candidate.key for candidate in candidates]
    raise InputError(f"“{wanted}” is not a column of years. {suggestion(wanted, keys)}")


def _likeliest(candidates: list[YearColumn]) -> list[YearColumn]:
    """Keep those with the surest heading or, if none has a heading, those that run like years."""
    surest = max(candidate.heading for candidate in candidates)
    if surest == YearHeading.NONE:
        return list(filter(_runs_like_years, candidates)) or candidates
    return [candidate for candidate in candidates if candidate.heading == surest]


def _runs_like_years(candidate: YearColumn) -> bool:
    years = [written.year for written in candidate.years() if written]
    if len(years) < 2:
        return False
    short_steps = sum(abs(later - earlier) <= 3 for earlier, later in pairwise(years))
    return short_steps >= 0.6 * (len(years) - 1)


def _are_side_by_side(candidates: list[YearColumn]) -> bool:
    """Tell whether all are headed "year" in the same words, so that each starts its own table."""
    headers = {tuple(words(candidate.header)) for candidate in candidates}
    return candidates[0].heading == YearHeading.CERTAIN and len(headers) == 1


def _year_column_question(candidates: list[YearColumn]) -> QuestionError:
    choices = {}
    for candidate in candidates:
        header = candidate.header or "The one"
        line = "row" if candidate.across else "column"
        choices[candidate.key] = f"{header} ({line} {candidate.key})"
    return QuestionError(
        "More than one column could hold the years. Which does?", "year_column", choices
    )
