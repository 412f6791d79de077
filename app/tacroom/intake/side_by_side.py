"""Tables that stand side by side, or series that each have their own column of years."""

import re
from collections import Counter
from dataclasses import replace
from itertools import pairwise

from tacroom.intake.grid import Grid, Row, has_text
from tacroom.intake.numbers import looks_numeric
from tacroom.intake.reading import QuestionError, ReadOptions
from tacroom.intake.words import YEAR, header_words
from tacroom.intake.year_columns import (
    EACH,
    YearColumn,
    YearHeading,
    chosen_by_user,
    is_consecutive,
    likeliest,
    refuse_short_years,
    runs_like_years,
    share_of_years,
    year_candidates,
    year_column_question,
)
from tacroom.intake.years import is_year

# What has a year of its own in each row, and dates no series.
_NOT_DATING = {"class", "cohort", "yc", "yearclass", "updated"}
_DATE = {"date", "datum", "fecha"}
_YEAR_RUN_TOGETHER = re.compile(r"(?:year|yr)(?!l)\w+|\w+(?<!per)year")


def choose_year_columns(grid: Grid, options: ReadOptions) -> list[YearColumn]:
    """Return the column of years, or one for each table, among only that table's columns."""
    candidates = year_candidates(grid, options)
    if options.year_column and options.year_column != EACH:
        return [chosen_by_user(candidates, options.year_column)]

    surest = likeliest(candidates)
    if not surest[0].heading:
        refuse_short_years(surest[0])
    if len({candidate.across for candidate in surest}) > 1:
        # A single year runs in neither direction.
        is_single = all(len(list(filter(None, years.years()))) == 1 for years in surest)
        if is_single and sum(map(is_year, grid.cells())) == 1:
            return surest[:1]
        choices = {"down": "Down a column", "across": "Across a row"}
        raise QuestionError("Do the years run down or across?", "years", choices)

    rivals = _with_less_sure(surest, candidates)
    if len(rivals) == 1:
        return rivals
    tables = _share_out(rivals)
    if tables is None and len(rivals) > len(surest):
        rivals = surest
        tables = _share_out(rivals) if len(rivals) > 1 else None

    # Where all give the same years, as a year and a date may, the choice does not matter.
    first_years = rivals[0].years()
    if all(rival.years() == first_years for rival in rivals):
        is_certain = all(rival.heading == YearHeading.CERTAIN for rival in rivals)
        return tables if tables and (is_certain or _have_one_header(rivals)) else surest[:1]
    if tables and (options.year_column == EACH or _each_dates_its_own(rivals)):
        return tables
    raise year_column_question(rivals, may_be_each=tables is not None)


def _with_less_sure(surest: list[YearColumn], candidates: list[YearColumn]) -> list[YearColumn]:
    """Add the columns that run like years, though their headers do not say so as plainly."""
    sure_indices = {years.index for years in surest}
    rivals = []
    for candidate in candidates:
        if candidate.across != surest[0].across:
            continue
        if candidate.index in sure_indices or _could_date_values(candidate, surest[0]):
            rivals.append(candidate)
    return rivals


def _could_date_values(candidate: YearColumn, surest: YearColumn) -> bool:
    header = header_words(candidate.header)
    if _NOT_DATING.intersection(header) or not runs_like_years(candidate):
        return False
    if _DATE.intersection(header):
        # A survey's date may fall just outside the year that it stands for.
        pairs = zip(candidate.years(), surest.years(), strict=True)
        distances = [abs(date.year - year.year) for date, year in pairs if date and year]
        return len(set(candidate.years()) - {None}) > 2 and min(distances, default=2) > 1
    if _is_headed(candidate) or not header:
        return share_of_years(candidate) >= 0.8
    years = [written.year for written in candidate.years() if written]
    return len(set(years)) == len(years) > 2 and years in (sorted(years), sorted(years)[::-1])


def _is_headed(rival: YearColumn) -> bool:
    """Beside a column "year", a header such as "yearb" will do."""
    header = header_words(rival.header)
    if _DATE.intersection(header):
        return False
    is_run_together = len(header) == 1 and bool(_YEAR_RUN_TOGETHER.fullmatch(header[0]))
    return bool(rival.heading) or is_run_together


def _have_one_header(rivals: list[YearColumn]) -> bool:
    headers = {tuple(header_words(rival.header)) for rival in rivals}
    return len(headers) == 1 and all(rival.heading for rival in rivals)


def _each_dates_its_own(rivals: list[YearColumn]) -> bool:
    if _have_one_header(rivals):
        return True
    if not any(rival.heading for rival in rivals):
        return all(map(is_consecutive, rivals))
    for rival in rivals:
        # A column such as "assessment year" gives the same year in every row.
        years = [written for written in rival.years() if written]
        if not _is_headed(rival) or (len(years) > 1 and len(set(years)) == 1):
            return False
    return True


def _share_out(year_columns: list[YearColumn]) -> list[YearColumn] | None:
    """Give each column of years the columns that it dates, and cut the others away.

    Returns None if some column of years would be left with no numbers.
    """
    rows = year_columns[0].rows
    numeric = set()
    for index in range(len(rows[0])):
        if any(looks_numeric(row[index]) for row in rows):
            numeric.add(index)
    numeric -= {years.index for years in year_columns}

    for share in (_by_name, _by_gaps, _years_first, _years_last):
        shares = share(year_columns)
        if shares and all(numeric.intersection(columns) for columns in shares):
            return list(map(_cut_out, year_columns, shares))
    return None


def own_words(headers: list[str]) -> list[list[str]]:
    """Return each header's words that no other has: north and south, of year_north, year_south."""
    spelt = [header_words(header) for header in headers]
    counts = Counter(word for header in spelt for word in set(header))
    return [[word for word in header if counts[word] == 1] for header in spelt]


def _by_name(year_columns: list[YearColumn]) -> list[list[int]] | None:
    """Give cpue_south to year_south, wherever it stands. A bare CV follows its neighbour."""
    table_of_word = {}
    for table, distinct in enumerate(own_words([years.header for years in year_columns])):
        table_of_word.update(dict.fromkeys(set(distinct) - YEAR, table))
    first = year_columns[0]
    if first.first_row == 0:
        return None
    table_of_years = {years.index: table for table, years in enumerate(year_columns)}
    shares: list[list[int]] = [[] for _ in year_columns]
    matched = set()
    table = 0
    for index, cell in enumerate(first.rows[first.header_row]):
        named = {table_of_word[word] for word in header_words(cell.text) if word in table_of_word}
        if index in table_of_years:
            table = table_of_years[index]
        elif len(named) == 1:
            table = named.pop()
            matched.add(table)
        shares[table].append(index)
    return shares if len(matched) == len(year_columns) else None


def _by_gaps(year_columns: list[YearColumn]) -> list[list[int]] | None:
    """Part the tables at the last empty column before each one's years."""
    rows = year_columns[0].rows
    starts = []
    for left, right in pairwise(year_columns):
        gaps = [i for i in range(left.index, right.index) if not has_text(row[i] for row in rows)]
        if not gaps:
            return None
        starts.append(gaps[-1] + 1)
    # An empty column can also stand inside a table, so each must begin as the first one does.
    margin = _filled_between(rows, 0, year_columns[0].index)
    for start, years in zip(starts, year_columns[1:], strict=True):
        if years.index - start > margin:
            return None
    return _ranges(starts, rows)


def _filled_between(rows: list[Row], start: int, end: int) -> int:
    return sum(has_text(row[index] for row in rows) for index in range(start, end))


def _years_first(year_columns: list[YearColumn]) -> list[list[int]]:
    """Columns that name the series may stand before the years, under the same headers in each."""
    first = year_columns[0]
    header = [cell.text for cell in first.rows[first.header_row]]
    leading = header[: first.index]
    starts = []
    for years in year_columns[1:]:
        start = years.index - len(leading)
        has_same_lead = any(leading) and header[start : years.index] == leading
        starts.append(start if has_same_lead else years.index)
    return _ranges(starts, first.rows)


def _years_last(year_columns: list[YearColumn]) -> list[list[int]]:
    starts = [years.index + 1 for years in year_columns[:-1]]
    return _ranges(starts, year_columns[0].rows)


def _ranges(starts: list[int], rows: list[Row]) -> list[list[int]]:
    return [list(range(start, end)) for start, end in pairwise([0, *starts, len(rows[0])])]


def _cut_out(years: YearColumn, columns: list[int]) -> YearColumn:
    rows: list[Row] = []
    first_row = 0
    for position, row in enumerate(years.rows):
        if position == years.first_row:
            first_row = len(rows)
        cells = [row[index] for index in columns]
        if has_text(cells):
            rows.append(cells)
    return replace(years, rows=rows, index=columns.index(years.index), first_row=first_row)
