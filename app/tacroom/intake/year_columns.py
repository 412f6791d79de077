"""Finding the years in a grid, which run down a column or across a row.

For years across, the grid is turned, so that all later steps deal with a column of years.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import lru_cache
from itertools import pairwise

from tacroom.errors import InputError, suggestion
from tacroom.intake import words as vocabulary
from tacroom.intake.grid import Cell, Grid, Row, column_letter, has_text
from tacroom.intake.lines import line_through
from tacroom.intake.numbers import looks_numeric
from tacroom.intake.reading import QuestionError, ReadOptions
from tacroom.intake.words import header_words
from tacroom.intake.year_labels import is_decimal_year, year_label
from tacroom.intake.years import WrittenYear, is_year, year_in

NO_YEARS = (
    "No column or row of years was found. "
    "Give the table a column headed “year”, with years such as 2012."
)
EACH = "each"  # the choice that every series has its own column of years
_MANY_ROWS = 500
_SHORT_YEAR = re.compile(r"['’]?\d\d?(?:[-/]\d\d)?")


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
    title: str = ""  # of its section, where several share one header

    @property
    def header_row(self) -> int:
        """The index of the last row above the years that has text in this column, or else 0."""
        above = range(self.first_row)
        return max((row for row in above if self.rows[row][self.index].text), default=0)

    @property
    def key(self) -> str:
        """The column's letter or the row's number, by which the user can choose it."""
        cell = self.rows[self.first_row][self.index]
        if self.across:
            return str(cell.row + 1)
        return column_letter(cell.column)

    def years(self) -> list[WrittenYear | None]:
        return [_year_of(row[self.index]) for row in self.rows]


def _year_of(cell: Cell) -> WrittenYear | None:
    label = year_label(cell)
    return year_in(label.year if label else cell.text)


def year_heading(cell: Cell) -> YearHeading:
    return _heading_of(cell.text)


@lru_cache(maxsize=4096)
def _heading_of(text: str) -> YearHeading:
    header = header_words(text)
    if not 0 < len(header) <= 4 or year_in(text):
        return YearHeading.NONE
    # "Catch per year", "year class" and "Table by year" do not head years.
    if {"per", "class", "table"}.intersection(header):
        return YearHeading.NONE
    is_rate = re.search(r"/ ?y", text)  # as in t/yr
    if vocabulary.YEAR.intersection(header) and not is_rate:
        if header[0] in vocabulary.YEAR or header[-1] in vocabulary.YEAR:
            return YearHeading.CERTAIN
        return YearHeading.LIKELY
    if len(header) <= 2 and header[-1] in vocabulary.YEAR_LIKE:
        return YearHeading.LIKELY
    return YearHeading.NONE


def rows_with_years(rows: list[Row], column: int) -> list[int]:
    return [index for index, row in enumerate(rows) if is_year(row[column])]


def has_years(grid: Grid) -> bool:
    if any(map(is_year, grid.cells())):
        return True
    has_fractions = any(is_decimal_year(cell.text) for cell in grid.cells())
    return has_fractions and bool(_candidates(grid.rows, False) or _candidates(grid.turned(), True))


def year_candidates(grid: Grid, options: ReadOptions) -> list[YearColumn]:
    """Return every column and row that could hold the years."""
    candidates = []
    if options.years != "across":
        candidates += _candidates(grid.rows, across=False)
    # Turned, a long table has a candidate in every row, and none could beat a column "year".
    is_settled = not options.year_column and any(map(_is_beyond_doubt, candidates))
    if options.years != "down" and not is_settled:
        candidates += _candidates(grid.turned(), across=True)
    if not candidates:
        raise NoYearsError(NO_YEARS)
    return candidates


def _is_beyond_doubt(candidate: YearColumn) -> bool:
    is_longer_than_any_row = len(candidate.rows) > max(_MANY_ROWS, len(candidate.rows[0]))
    return is_longer_than_any_row and candidate.heading == YearHeading.CERTAIN


def _candidates(rows: list[Row], across: bool) -> list[YearColumn]:
    if not rows:
        return []
    candidates = []
    for index, cells in enumerate(zip(*rows, strict=True)):
        year_rows = [row for row, cell in enumerate(cells) if is_year(cell)]
        fraction_rows = [row for row, cell in enumerate(cells) if is_decimal_year(cell.text)]
        dated_rows = year_rows + fraction_rows or _first_with_remark(cells)
        if not dated_rows:
            continue
        first_row = min(dated_rows)
        above = [cell for cell in cells[:first_row] if cell.text]
        heading = max(map(year_heading, above[-3:]), default=YearHeading.NONE)
        header = above[-1].text if above else ""
        candidate = YearColumn(rows, across, index, first_row, heading, header)
        # A column of catches can hold a 1990 or a 2005.5 by chance.
        if not heading and not year_rows and not _has_fractions_of_years(candidate):
            continue
        if not heading and share_of_years(candidate) < 0.8:
            continue
        if _has_numbers_beside(rows[first_row : first_row + 50], index):
            candidates.append(candidate)
    return candidates


def _first_with_remark(cells: Sequence[Cell]) -> list[int]:
    """Where every year has a remark, only a header such as "year" just above shows the column."""
    for row, (above, cell) in enumerate(pairwise(cells[:50]), 1):
        if year_label(cell) and year_heading(above) == YearHeading.CERTAIN:
            return [row]
    return []


def share_of_years(candidate: YearColumn) -> float:
    """Return the share of the column's figures that are years."""
    years = 0
    others = 0
    for row in candidate.rows:
        cell = row[candidate.index]
        if _year_of(cell):
            years += 1
        elif looks_numeric(cell):
            others += 1
    return years / (years + others)


def _has_fractions_of_years(candidate: YearColumn) -> bool:
    """With no heading, they must come first and follow one another, or share their fraction."""
    rows = candidate.rows[candidate.first_row :]
    if any(has_text(row[: candidate.index]) for row in rows):
        return False
    texts = [row[candidate.index].text for row in rows]
    fractions = [text[4:] for text in texts if is_decimal_year(text)]
    is_same_time = len(fractions) > 1 and len(set(fractions)) == 1
    years = [written.year for written in candidate.years() if written]
    steps = [abs(later - earlier) for earlier, later in pairwise(years)]
    are_close = 2 * sum(step <= 5 for step in steps) >= len(steps)
    return is_consecutive(candidate) or (is_same_time and are_close)


def is_consecutive(candidate: YearColumn) -> bool:
    """Tell whether three or more years follow one another, as values would not."""
    years = [written.year for written in candidate.years() if written]
    steps = {later - earlier for earlier, later in pairwise(years)}
    return len(years) > 2 and steps in ({1}, {-1})


def _has_numbers_beside(rows: list[Row], year_column: int) -> bool:
    for row in rows:
        for index, cell in enumerate(row):
            if index != year_column and looks_numeric(cell):
                return True
    return False


def chosen_by_user(candidates: list[YearColumn], wanted: str) -> YearColumn:
    for candidate in candidates:
        if candidate.header.casefold() == wanted.casefold():
            return candidate
    for candidate in candidates:
        if candidate.key == wanted.upper():
            return candidate
    keys = [candidate.key for candidate in candidates]
    raise InputError(f"“{wanted}” is not a column of years. {suggestion(wanted, keys)}")


def likeliest(candidates: list[YearColumn]) -> list[YearColumn]:
    """Keep those with the surest heading or, if none has a heading, those that run like years."""
    surest = max(candidate.heading for candidate in candidates)
    if surest == YearHeading.NONE:
        return list(filter(runs_like_years, candidates)) or candidates
    headed = [candidate for candidate in candidates if candidate.heading == surest]
    if len(headed) == 1:
        return headed
    # "Year 1" may head the catch of one-year-olds.
    return [candidate for candidate in headed if share_of_years(candidate) > 0.5] or headed


def refuse_short_years(unheaded: YearColumn) -> None:
    """Catches of 1850 to 2100 t must not pass for the years, beside a column "year" of 98, 99."""
    rows = unheaded.rows
    for row in rows[: unheaded.first_row][-3:]:
        for index, cell in enumerate(row):
            if not cell.text or not vocabulary.YEAR.issuperset(header_words(cell.text)):
                continue
            texts = [below[index].text for below in rows[unheaded.first_row :]]
            short = [text for text in texts if _SHORT_YEAR.fullmatch(text)]
            if year_heading(cell) and 2 * len(short) > len(texts):
                line = line_through(cell, unheaded.across)
                raise InputError(
                    f"{line.title} is headed “{cell.text}”, but “{short[0]}” has no century. "
                    f"Point at it as the years (--years-in {line.key}), or write them in full."
                )


def runs_like_years(candidate: YearColumn) -> bool:
    years = [written.year for written in candidate.years() if written]
    if len(years) < 2:
        return False
    short_steps = sum(abs(later - earlier) <= 3 for earlier, later in pairwise(years))
    return short_steps >= 0.6 * (len(years) - 1)


def year_column_question(candidates: list[YearColumn], may_be_each: bool) -> QuestionError:
    choices = {}
    for candidate in candidates:
        header = candidate.header or "The one"
        line = "row" if candidate.across else "column"
        choices[candidate.key] = f"{header} ({line} {candidate.key})"
    if may_be_each:
        choices[EACH] = "Each dates the values beside it"
    return QuestionError(
        "More than one column could hold the years. Which does?", "year_column", choices
    )
