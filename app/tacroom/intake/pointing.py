"""What the user says of a sheet, where the reader's guess is wrong or there is none.

Pointing has two parts, and either may be given alone. Bounds say which part of the sheet holds the
table. Roles say what each of its columns holds.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from tacroom.errors import InputError
from tacroom.intake.grid import Cell, Grid, Row, has_text
from tacroom.intake.lines import (
    Line,
    cells_by_line,
    keys_of,
    kind_of_line,
    line_named,
    line_through,
    lines_named,
    places_of,
)
from tacroom.intake.numbers import is_missing, is_number, looks_numeric
from tacroom.intake.reading import Reading, ReadOptions
from tacroom.intake.side_by_side import choose_year_columns
from tacroom.intake.taken import ERROR_ROLES, Role
from tacroom.intake.years import is_year

ROLE_OPTIONS: dict[Role, str] = {
    "years": "years_in",
    "values": "values_in",
    "cvs": "cvs_in",
    "se": "se_in",
    "log_se": "log_se_in",
    "names": "names_in",
    "notes": "notes_in",
}
_TWO_DIGITS = re.compile(r"\d\d")
_LAYOUT_OPTIONS = [*ROLE_OPTIONS.values(), "headers_in", "only"]
BOUND_OPTIONS = ["starts_at", "ends_at", "skip"]
POINTING_OPTIONS = [*_LAYOUT_OPTIONS, *BOUND_OPTIONS]


def is_pointed(options: ReadOptions) -> bool:
    return any(getattr(options, name) for name in POINTING_OPTIONS)


def gives_roles(options: ReadOptions) -> bool:
    return any(getattr(options, name) for name in _LAYOUT_OPTIONS)


def command_flags(options: Mapping[str, str]) -> str:
    """Write the options as a command takes them."""
    flags = []
    for name in ReadOptions.model_fields:
        said = options.get(name)
        if not said:
            continue
        # Windows' shells know only double quotes, and PowerShell splits a list at its commas.
        shown = said if said.isalnum() else f'"{said}"'
        flags.append(f"--{name.replace('_', '-')} {shown}")
    return " ".join(flags)


@dataclass
class Bounds:
    first: Line | None = None
    last: Line | None = None
    skipped: set[Line] = field(default_factory=set)

    def as_options(self) -> dict[str, str | None]:
        return {
            "starts_at": self.first.key if self.first else None,
            "ends_at": self.last.key if self.last else None,
            "skip": keys_of(self.skipped) or None,
        }


@dataclass
class Roles:
    """The role of each column that is read. With years across, these are rows."""

    across: bool = False
    by_line: dict[Line, Role] = field(default_factory=dict)
    # The years of each column of values, and the values of each column of errors, where told.
    owners: dict[Line, Line] = field(default_factory=dict)
    headers: list[Line] = field(default_factory=list)

    def lines(self, *roles: Role) -> list[Line]:
        return sorted(line for line, role in self.by_line.items() if role in roles)

    def owner(self, line: Line) -> Line | None:
        """Unless it was told, this is the nearest column before it that could be its owner."""
        holds_values = self.by_line[line] == "values"
        candidates = self.lines("years" if holds_values else "values")
        if self.owners.get(line) in candidates:
            return self.owners[line]
        if not candidates:
            return None
        if holds_values and len(candidates) > 1:
            values = self.lines("values")
            # Some sheets put each column of years after its values.
            if values[0] < candidates[0] and values[-1] < candidates[-1]:
                return min(candidate for candidate in candidates if candidate > line)
        before = [candidate for candidate in candidates if candidate < line]
        return max(before, default=candidates[0])

    def as_options(self) -> dict[str, str | None]:
        options = {"headers_in": keys_of(self.headers) or None}
        has_own_years = len(self.lines("years")) > 1
        for role, option in ROLE_OPTIONS.items():
            if role in ERROR_ROLES or (role == "values" and has_own_years):
                options[option] = ",".join(map(self._with_owner, self.lines(role))) or None
            else:
                options[option] = keys_of(self.lines(role)) or None
        return options

    def _with_owner(self, line: Line) -> str:
        owner = self.owner(line)
        return f"{line.key}={owner.key}" if owner else line.key


def bounds_given(options: ReadOptions, grid: Grid) -> Bounds:
    bounds = Bounds(skipped=set(lines_named(options.skip or "", grid)))
    if options.starts_at:
        bounds.first = line_named(options.starts_at.strip(), grid)
    if options.ends_at:
        bounds.last = line_named(options.ends_at.strip(), grid)
    first, last = bounds.first, bounds.last
    if first and last and first.is_row == last.is_row and last < first:
        raise InputError(f"The table cannot start at {first.place} and end at {last.place}.")
    return bounds


def lines_outside(bounds: Bounds, grid: Grid) -> set[Line]:
    """Return all that the bounds leave out. A table that starts at a year keeps its header."""
    outside = set(bounds.skipped)
    if bounds.last:
        is_row, last = bounds.last
        outside.update(Line(is_row, at) for at in cells_by_line(grid, is_row) if at > last)
    if bounds.first:
        is_row, first = bounds.first
        cells = cells_by_line(grid, is_row)
        above = [at for at in cells if at < first]
        if _holds_data(cells.get(first, [])):
            while above and _holds_data(cells[above[-1]]):
                outside.add(Line(is_row, above.pop()))
            while above and not _holds_data(cells[above[-1]]):
                above.pop()
        outside.update(Line(is_row, at) for at in above)
    return outside


def _holds_data(cells: Row) -> bool:
    filled = [cell for cell in cells if not is_missing(cell)]
    if not filled:
        return False
    # A header may have numbers, such as ages, but it starts with a word.
    return looks_numeric(filled[0]) or any(map(is_year, filled))


def within_bounds(grid: Grid, options: ReadOptions, reading: Reading) -> Grid:
    """Return the grid without what the user left out, and note what that was."""
    bounds = bounds_given(options, grid)
    for option, keys in bounds.as_options().items():
        if keys:
            reading.understood[option] = keys
    outside = lines_outside(bounds, grid)
    if not outside:
        return grid
    reading.note(f"Left out, as pointed: {places_of(outside)}.")

    rows = [row for row in grid.rows if Line(True, row[0].row) not in outside]
    reading.unread_rows += len(grid.rows) - len(rows)
    columns = sorted(line for line in outside if not line.is_row)
    if columns:
        reading.unread_columns += [line.place for line in columns]
        rows = [_blanked(row, columns) for row in rows]
    return replace(grid, rows=list(filter(has_text, rows)))


def _blanked(row: Row, columns: list[Line]) -> Row:
    cells = list(row)
    for column in columns:
        cells[column.at] = Cell("", row[0].row, column.at)
    return cells


def roles_listed(options: ReadOptions, sheet: Grid) -> Roles:
    """Read the options' roles, which may not yet make a whole table."""
    roles = Roles(across=_runs_across(options, sheet))
    for role, option in ROLE_OPTIONS.items():
        _assign_listed(roles, getattr(options, option) or "", role, sheet)
    roles.headers = lines_named(options.headers_in or "", sheet)
    for header in roles.headers:
        if header.is_row == roles.across:
            raise InputError(f"The header cannot be {header.place}, which runs as the years do.")
    return roles


def _runs_across(options: ReadOptions, sheet: Grid) -> bool:
    for option in ROLE_OPTIONS.values():
        names = (getattr(options, option) or "").partition("=")[0]
        for line in lines_named(names, sheet, options.years == "across"):
            return line.is_row
    return options.years == "across"


def roles_given(options: ReadOptions, sheet: Grid, table: Grid) -> Roles:
    """Return the roles, with the years and values looked for in `table` if they are not given."""
    if not options.years_in:
        years = []
        for column in choose_year_columns(table, options):
            cell = column.rows[column.first_row][column.index]
            years.append(line_through(cell, column.across))
        direction = "across" if years[0].is_row else "down"
        options = options.model_copy(update={"years_in": keys_of(years), "years": direction})
    roles = roles_listed(options, sheet)
    if not roles.lines("years"):
        raise InputError("Say which column or row holds the years.")
    if not options.values_in:
        _take_numbers_as_values(roles, table)
    if options.only and not options.names_in:
        _take_words_as_names(roles, table)
    _check_owners(roles)
    return roles


def _assign_listed(roles: Roles, listed: str, role: Role, sheet: Grid) -> None:
    for entry in listed.split(","):
        names, _, owner = entry.partition("=")
        for line in lines_named(names, sheet, roles.across):
            _assign(roles, line, role)
            if owner.strip():
                roles.owners[line] = line_named(owner.strip(), sheet, roles.across)


def _assign(roles: Roles, line: Line, role: Role) -> None:
    if line.is_row != roles.across:
        kind = kind_of_line(roles.across)
        raise InputError(f"The years are in a {kind}, so {line.place} cannot be read with them.")
    if roles.by_line.setdefault(line, role) != role:
        raise InputError(f"{line.title} is given two roles. Give it one.")


def _check_owners(roles: Roles) -> None:
    for line, owner in roles.owners.items():
        needed = "years" if roles.by_line[line] == "values" else "values"
        if roles.by_line.get(owner) != needed:
            raise InputError(
                f"{line.title} cannot belong to {owner.place}, which is not read as {needed}."
            )


def _take_numbers_as_values(roles: Roles, table: Grid) -> None:
    for line, cells in _beside_years(roles, table).items():
        if 2 * sum(map(is_number, cells)) > len(cells):
            roles.by_line[line] = "values"


def _take_words_as_names(roles: Roles, table: Grid) -> None:
    for line, cells in _beside_years(roles, table).items():
        if len({cell.text for cell in cells}) > 1 and not any(map(is_number, cells)):
            roles.by_line[line] = "names"


def _beside_years(roles: Roles, table: Grid) -> dict[Line, list[Cell]]:
    """Return what each column with no role holds beside the years, without its missing values."""
    cells = cells_by_line(table, roles.across)
    dated = set()
    for years in roles.lines("years"):
        for position, cell in enumerate(cells.get(years.at, [])):
            if _TWO_DIGITS.search(cell.text):
                dated.add(position)
    beside = {}
    for at, line_cells in cells.items():
        line = Line(roles.across, at)
        if line not in roles.by_line:
            dated_cells = [line_cells[position] for position in dated]
            beside[line] = [cell for cell in dated_cells if not is_missing(cell)]
    return beside
