"""Tables that stand one below another, each under its own header or its own title."""

import re
from dataclasses import replace

from tacroom.intake import words as vocabulary
from tacroom.intake.grid import Grid, Row, is_caption
from tacroom.intake.header import is_footnote, row_text
from tacroom.intake.numbers import is_number
from tacroom.intake.reading import Reading, ReadOptions, are_groups_separate
from tacroom.intake.words import words
from tacroom.intake.year_columns import YearColumn, YearHeading, year_heading
from tacroom.intake.year_labels import is_decimal_year
from tacroom.intake.years import is_year, year_in

CONTINUED = re.compile(r"(?i)\b(continued|continuation|cont'?d|cont\.|suite|fortsetzung)")
_MOST_TITLE_ROWS = 4


def split_at_headers(grid: Grid) -> list[Grid]:
    """Return a grid for each header that has years below it, with the titles above that header."""
    rows = grid.rows
    starts = [0]
    header: Row | None = None
    has_data = False
    for position, row in enumerate(rows):
        if any(map(is_year, row)) or any(is_decimal_year(cell.text) for cell in row):
            has_data = has_data or not is_caption(row)
            continue
        below = rows[position + 1 : position + 4]
        if _is_header(row, below) or _is_header_again(row, below, header, has_data):
            start = _top_of_titles(rows, position)
            if has_data and not _continues(rows[start:position], row, header):
                starts.append(start)
            header = row
            has_data = False
    ends = [*starts[1:], len(rows)]
    return [replace(grid, rows=rows[start:end]) for start, end in zip(starts, ends, strict=True)]


def _is_header(row: Row, rows_below: list[Row]) -> bool:
    if sum(bool(cell.text) for cell in row) < 2:
        return False
    for index, cell in enumerate(row):
        if year_heading(cell) == YearHeading.NONE:
            continue
        texts_below = [below[index].text for below in rows_below]
        if any(year_in(text) or is_decimal_year(text) for text in texts_below):
            # A label such as "Five-year mean" has numbers beside it, as a header of ages has.
            return vocabulary.SUMMARY.isdisjoint(words(cell.text))
    return False


def _is_header_again(row: Row, below: list[Row], header: Row | None, has_data: bool) -> bool:
    """Know a header that does not say "year" by its being the first, or the same as the last."""
    if header is not None:
        return _texts(row) == _texts(header)
    return not has_data and bool(below) and any(map(is_year, below[0]))


def _texts(row: Row) -> list[str]:
    return [cell.text for cell in row]


def _top_of_titles(rows: list[Row], header: int) -> int:
    top = header
    while top > max(0, header - _MOST_TITLE_ROWS) and is_title(rows[top - 1]):
        top -= 1
    return top


def is_title(row: Row) -> bool:
    """Tell a title from the notes that end the table above."""
    if any(map(is_number, row)) or not is_caption(row) or is_footnote(row):
        return False
    return vocabulary.NOTE.isdisjoint(words(row_text(row))[:1])


def _continues(titles: list[Row], header: Row, header_above: Row | None) -> bool:
    """Tell whether this is only the same header again, as at the top of a new page."""
    if header_above is None or row_text(header) != row_text(header_above):
        return False
    return not titles or any(CONTINUED.search(row_text(title)) for title in titles)


def split_at_titles(years: YearColumn, options: ReadOptions, reading: Reading) -> list[YearColumn]:
    """Part a table whose rows come in sections, each under a line such as "Longline"."""
    if years.across:
        return [years]
    rows = years.rows
    starts = []
    for position in range(1, len(rows) - 1):
        if is_year(rows[position + 1][years.index]) and is_title(rows[position]):
            starts.append(position)
    later = [start for start in starts if start > years.first_row]
    later = [start for start in later if not _repeats(rows[start], rows[: years.first_row])]
    if not later:
        return [years]

    header = rows[: years.first_row]
    is_first_titled = len(header) > 1 and _is_section_title(header[-1], header[-2], years.index)
    first_years = [row[years.index].text for row in rows[years.first_row : later[0]]]
    later_years = {row[years.index].text for row in rows[later[0] :]}
    share_years = any(year_in(text) and text in later_years for text in first_years)
    is_set_apart = all(_follows_empty_row(rows, _top_of_titles(rows, start)) for start in later)
    # Otherwise it is a remark among the years, such as "New vessel from here on".
    if not (is_first_titled or is_set_apart or share_years):
        return [years]

    if not share_years:
        title = rows[later[0]]
        question = (
            f"Row {title[0].row + 1} says “{row_text(title)}”. "
            "Are the rows below it a separate series from those above?"
        )
        if not are_groups_separate(question, options, reading):
            if not is_first_titled:
                return [years]
            return [_section(years, header[:-1], rows[years.first_row :])]

    sections = []
    if is_first_titled:
        later.insert(0, years.first_row - 1)
        header = header[:-1]
    else:
        sections.append(replace(years, rows=rows[: later[0]]))
    for start, end in zip(later, [*later[1:], len(rows)], strict=True):
        title = rows[start]
        if sections and not is_first_titled and not title[years.index].text:
            # Words over the values are their header.
            sections.append(_section(years, [title], rows[start + 1 : end]))
        else:
            section = _section(years, header, rows[start + 1 : end])
            sections.append(replace(section, title=row_text(title)))
    return sections


def _follows_empty_row(rows: list[Row], position: int) -> bool:
    return rows[position][0].row > rows[position - 1][0].row + 1


def _repeats(row: Row, header: list[Row]) -> bool:
    return any(row_text(row) == row_text(above) for above in header)


def _is_section_title(row: Row, row_above: Row, year_column: int) -> bool:
    filled = [index for index, cell in enumerate(row) if cell.text]
    if len(filled) > 1 or filled[0] > year_column or year_heading(row[filled[0]]):
        return False
    return is_title(row) and any(cell.text for cell in row_above[year_column + 1 :])


def _section(years: YearColumn, header: list[Row], body: list[Row]) -> YearColumn:
    return replace(years, rows=[*header, *body], first_row=len(header))
