"""Finding the table in a grid: its years, its header, and what stands above and below it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from tacroom.errors import InputError, suggestion
from tacroom.intake import words as known
from tacroom.intake.grid import Cell, Grid, column_letter, is_caption
from tacroom.intake.numbers import is_missing, is_number, looks_numeric
from tacroom.intake.reading import MAX_SERIES, QuestionError, Reading, ReadOptions
from tacroom.intake.words import words
from tacroom.intake.years import is_year, year_in

NO_YEARS = "No column or row of years was found. Give the table a column headed “year”, with years such as 2012."
Rows = list[list[Cell]]
_FOOTNOTE = re.compile(r"([*†‡§¹²³⁰⁴-⁹ᵃᵇᶜᵈᵉ]+\)?|\([a-z]\)|\[[a-z0-9]\])[ :]*(.+)")
_UNIT = re.compile(
    r"[(\[].*[)\]]|(?i:t|kg|g|mt|kt|tons?|tonnes?|%|-|n|no\.?|mm|cm|units?|index|'?000.*|\S+/\S+)"
)


class NoYearsError(InputError):
    """The grid holds no table by year."""


@dataclass
class Table:
    """Always with years down. A table with years across has been turned."""

    rows: Rows
    year: int
    names: list[str]  # blank where a column has no header
    units: list[str]
    across: bool
    footnotes: dict[str, str] = field(default_factory=dict)

    def column(self, index: int) -> list[Cell]:
        return [row[index] for row in self.rows]

    def place(self, index: int) -> str:
        return _line(self.rows[0][index], self.across)


def _line(cell: Cell, across: bool) -> str:
    """The column that a cell is in or, for years across, its row."""
    return f"row {cell.row + 1}" if across else f"column {column_letter(cell.column)}"


@dataclass(frozen=True)
class _Candidate:
    rows: Rows
    across: bool
    column: int
    first: int
    heading: int  # 2 under "year", 1 under such a word as "season", else 0
    header: str

    @property
    def key(self) -> str:
        return _line(self.rows[self.first][self.column], self.across).split()[1]


def _heading(cell: Cell) -> int:
    found = words(cell.text)
    if not 0 < len(found) <= 4 or {"per", "class", "table"} & set(found) or is_year(cell):
        return 0
    if known.YEAR.intersection(found) and not re.search(r"/ ?y", cell.text):
        return 2 if found[-1] in known.YEAR or found[0] in known.YEAR else 1
    return 1 if len(found) <= 2 and found[-1] in known.YEAR_LIKE else 0


def _candidates(rows: Rows, across: bool) -> list[_Candidate]:
    found = []
    for index in range(len(rows[0]) if rows else 0):
        cells = [row[index] for row in rows]
        years = [at for at, cell in enumerate(cells) if is_year(cell)]
        if not years:
            continue
        above = [cell for cell in cells[: years[0]] if cell.text]
        heading = max(map(_heading, above[-3:]), default=0)
        numbers = sum(map(looks_numeric, cells))
        others = [
            row[at]
            for row in rows[years[0] : years[0] + 50]
            for at in range(len(row))
            if at != index
        ]
        if (heading or len(years) >= 0.8 * numbers) and any(looks_numeric(cell) for cell in others):
            found.append(
                _Candidate(rows, across, index, years[0], heading, above[-1].text if above else "")
            )
    return found


def _runs_like_years(candidate: _Candidate) -> bool:
    years = [found[0] for row in candidate.rows if (found := year_in(row[candidate.column].text))]
    return len(years) > 1 and sum(abs(b - a) <= 3 for a, b in pairwise(years)) >= 0.6 * (
        len(years) - 1
    )


def _choose(grid: Grid, options: ReadOptions) -> list[_Candidate]:
    """The column of years; or several, for tables side by side."""
    found = [] if options.years == "across" else _candidates(grid.rows, False)
    if options.years != "down":
        found += _candidates(grid.turned(), True)
    if not found:
        raise NoYearsError(NO_YEARS)
    if wanted := options.year_column:
        chosen = [c for c in found if c.header.casefold() == wanted.casefold()]
        chosen = chosen or [c for c in found if c.key == wanted.upper()]
        if not chosen:
            raise InputError(
                f"“{wanted}” is not a column of years. {suggestion(wanted, [c.key for c in found])}"
            )
        return chosen[:1]
    best = max(candidate.heading for candidate in found)
    found = [candidate for candidate in found if candidate.heading == best]
    if best == 0:
        found = [candidate for candidate in found if _runs_like_years(candidate)] or found
    if len({candidate.across for candidate in found}) > 1:
        if sum(is_year(cell) for cell in grid.cells()) == 1:
            return found[:1]
        choices = {"down": "Down a column", "across": "Across a row"}
        raise QuestionError("Do the years run down or across?", "years", choices)
    if len(found) > 1 and not (best == 2 and len({tuple(words(c.header)) for c in found}) == 1):
        columns = [[year_in(row[c.column].text) for row in c.rows] for c in found]
        if any(column != columns[0] for column in columns):
            choices = {
                c.key: f"{c.header or 'The one'} ({'row' if c.across else 'column'} {c.key})"
                for c in found
            }
            raise QuestionError(
                "More than one column could hold the years. Which does?", "year_column", choices
            )
        return found[:1]
    return found


def _sentence(row: Sequence[Cell]) -> str:
    return " ".join(cell.text for cell in row if cell.text)[:200]


def _header(
    rows: Rows, candidate: _Candidate, used: list[int], reading: Reading
) -> tuple[list[str], list[str]]:
    """Names and units from the rows just above the data. Rows above those are titles."""
    year, above = candidate.column, rows[: candidate.first]
    values = [index for index in used if index != year]
    lines: Rows = []
    while above and len(lines) < 3:
        row = above[-1]
        filled = [index for index, cell in enumerate(row) if cell.text]
        if lines and (any(_heading(line[year]) for line in lines) or len(lines[0][year].text) > 0):
            beside = (
                abs((lines[0][0].column - row[0].column) or (lines[0][0].row - row[0].row)) == 1
            )
            is_title = (
                filled[0] <= used[0]
                and not _heading(row[year])
                and row[year].text.casefold() not in ("unit",)
            )
            if (
                not beside
                or is_title
                or (len(values) == 1 and not row[year].text and not _is_units(lines[0], values))
            ):
                break
        if not set(filled) & set(values) and not (len(filled) == 1 and _heading(row[year]) == 2):
            break
        if looks_numeric(row[year]) and any(is_number(row[index]) for index in values):
            raise row[year].refusal("is not a year.")
        is_unnamed = not row[year].text and not any(line[year].text for line in lines)
        if (
            is_unnamed
            and _only_numbers(row, values)
            and any(_heading(other[year]) for other in above)
        ):
            raise InputError(f"{row[year].place}: this row has values but no year.")
        lines.insert(0, above.pop())
    for row in above:
        if sum(map(is_number, row)) > 1 and not any(
            re.search(r"[^\W\d]{3}", cell.text) for cell in row
        ):
            raise InputError(
                f"{row[year].place}: these numbers have no year. The file must hold one table by year."
            )
        reading.unread_rows += 1
        reading.note(f"Skipped above the table: “{_sentence(row)}”.")
    units = [""] * len(rows[0])
    if len(lines) > 1 and _is_units(lines[-1], values):
        units = [cell.text.strip("()[]") for cell in lines[-1]]
        named = lines.pop()
        lines.append(
            [
                c if not lines[-1][i].text or i == year else Cell("", 0, 0)
                for i, c in enumerate(named)
            ]
        )
        reading.note("The header's last row was read as units.")
        return _joined(lines, year, spread=False), units
    return _joined(lines, year, spread=True) if lines else list(units), units


def _only_numbers(row: list[Cell], values: list[int]) -> bool:
    given = [row[index] for index in values if not is_missing(row[index])]
    return bool(given) and all(map(is_number, given))


def _is_units(row: list[Cell], values: list[int]) -> bool:
    texts = [row[index].text for index in values if row[index].text]
    return bool(texts) and sum(bool(_UNIT.fullmatch(text)) for text in texts) >= 0.6 * len(texts)


def _joined(lines: Rows, year: int, spread: bool) -> list[str]:
    """An upper header cell that was merged over several columns names them all."""
    texts = [[cell.text for cell in line] for line in lines]
    for upper in texts[:-1] if spread else []:
        for index in range(1, len(upper)):
            if not upper[index] and texts[-1][index] and year not in (index, index - 1):
                upper[index] = upper[index - 1]
    return [" ".join(dict.fromkeys(filter(None, parts))) for parts in zip(*texts, strict=True)]


def _caption(row: list[Cell], table: Table, reading: Reading) -> None:
    if footnote := _FOOTNOTE.fullmatch(_sentence(row)):
        table.footnotes[footnote[1]] = footnote[2]
    else:
        reading.unread_rows += 1
        reading.note(f"Skipped, as it is not a value for a year: “{_sentence(row)}”.")


def _other_row(
    row: list[Cell], table: Table, inside: bool, follows_data: bool, reading: Reading
) -> None:
    """A row with no year is a total, a note, a repeated header, or a mistake."""
    label, text = row[table.year], _sentence(row)
    first = next(cell for cell in row if cell.text)
    if _FOOTNOTE.fullmatch(text):
        return _caption(row, table, reading)
    if (
        _heading(label) == 2
        and sum(bool(cell.text) for cell in row) > 1
        and len(words(label.text)) <= 2
    ):
        if follows_data and all(
            cell.text in name for cell, name in zip(row, table.names, strict=True)
        ):
            return None
        raise InputError(
            f"{label.place}: a second table starts here. Put each table in a file or sheet of its own."
        )
    is_remark = bool(
        (known.SUMMARY | known.NOTE).intersection(words(first.text))
    ) or first.text.startswith("#")
    if not is_remark and any(is_number(cell) for cell in row if cell is not label):
        if not label.text:
            raise InputError(
                f"{label.place}: there are values here but no year. Add the year, or remove them."
            )
        if inside or (re.search(r"\d", label.text) and len(label.text) < 20):
            raise label.refusal("is not a year.")
    return _caption(row, table, reading)


def _table(grid: Grid, candidate: _Candidate, rows: Rows, reading: Reading) -> Table:
    year = candidate.column
    dated = [at for at, row in enumerate(rows) if is_year(row[year])]
    used = [index for index in range(len(rows[0])) if any(rows[at][index].text for at in dated)]
    if len(used) > 3 * MAX_SERIES:
        raise InputError(f"An index file may hold at most {MAX_SERIES:,} series.")
    names, units = _header(rows, candidate, used, reading)
    if not any(names) and grid.comments and not candidate.across:
        before = [text for number, text in grid.comments if number < rows[candidate.first][0].row]
        parts = (
            re.split(r"\s*[,;\t|]\s*" if grid.separator != "space" else r"\s+", before[-1])
            if before
            else []
        )
        if len(parts) == len(names) and _heading(Cell(parts[year], 0, 0)):
            names = parts
    table = Table([rows[at] for at in dated], year, names, units, candidate.across)
    for at, row in enumerate(rows[candidate.first :], candidate.first):
        if not is_year(row[year]) and any(cell.text for cell in row):
            _other_row(row, table, at < dated[-1], is_year(rows[at - 1][year]), reading)
    return table


def _mend_row_names(grid: Grid) -> None:
    """R's write.table gives the column of row names no header, so the header sits one cell too far left."""
    header, *body = grid.rows
    numbered = all(row[0].text == str(count) for count, row in enumerate(body, 1))
    if body and numbered and not header[-1].text and header[0].text and not is_number(header[0]):
        header[:] = [Cell("", header[0].row, 0), *header[:-1]]


def find_tables(grid: Grid, options: ReadOptions, reading: Reading) -> list[Table]:
    if not grid.rows:
        raise NoYearsError("The file is empty.")
    _mend_row_names(grid)
    chosen = _choose(grid, options)
    reading.understood["years"] = "across" if chosen[0].across else "down"
    reading.understood["year_column"] = chosen[0].key
    edges = [0, *(candidate.column for candidate in chosen[1:]), len(chosen[0].rows[0])]
    tables = []
    for candidate, (start, end) in zip(chosen, pairwise(edges), strict=True):
        rows = [
            row[start:end] for row in candidate.rows if any(cell.text for cell in row[start:end])
        ]
        column = candidate.column - start
        first = next(at for at, row in enumerate(rows) if is_year(row[column]))
        own = _Candidate(rows, candidate.across, column, first, candidate.heading, candidate.header)
        tables.append(_table(grid, own, rows, reading))
    for row in filter(is_caption, grid.rows if chosen[0].across else []):
        _caption(row, tables[0], reading)
    return tables
