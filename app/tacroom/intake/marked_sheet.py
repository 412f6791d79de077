"""A sheet with what the reader took from it, and what a click on it would tell the reader."""

from collections.abc import Mapping
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from tacroom.errors import InputError
from tacroom.intake.grid import Cell, Grid, Row
from tacroom.intake.lines import Line, cells_by_line, line_through
from tacroom.intake.numbers import looks_numeric
from tacroom.intake.pointing import (
    POINTING_OPTIONS,
    ROLE_OPTIONS,
    Bounds,
    Roles,
    bounds_given,
    gives_roles,
    lines_outside,
    roles_listed,
)
from tacroom.intake.reading import Reading, ReadOptions
from tacroom.intake.taken import ERROR_ROLES, Role

Tool = Role | Literal["header", "first", "last", "skip"]
TOOLS: tuple[Tool, ...] = (*ROLE_OPTIONS, "header", "first", "last", "skip")
_NOT_POINTED = dict.fromkeys([*POINTING_OPTIONS, "years", "year_column"])
_HEADER_REACH = 4  # how many rows above its first year a table's header may start


@dataclass
class MarkedSheet:
    """A "record" is a row of a table whose years run down, or a column if they run across."""

    grid: Grid
    options: ReadOptions
    reading: Reading  # which may have been cut short by a refusal
    across: bool | None = None  # to see its records as running otherwise than they were read

    @cached_property
    def bounds(self) -> Bounds:
        with suppress(InputError):
            return bounds_given(self.options, self.grid)
        return Bounds()

    @cached_property
    def outside(self) -> set[Line]:
        return lines_outside(self.bounds, self.grid)

    @cached_property
    def roles(self) -> Roles:
        if not gives_roles(self.options):
            return self._roles_guessed()
        # The reader fills in the years and values that were not given, if it gets that far.
        understood = self.reading.understood
        found = {name: understood[name] for name in POINTING_OPTIONS if name in understood}
        completed = self.options.model_copy(update=found)
        with suppress(InputError):
            return roles_listed(completed, self.grid)
        return Roles()

    def _roles_guessed(self) -> Roles:
        if not self.reading.taken:
            return Roles()
        roles = Roles(across=self.reading.taken[0].across)
        for taken in self.reading.taken:
            if taken.across != roles.across:
                continue
            line = line_through(taken.cells[0], roles.across)
            roles.by_line.setdefault(line, taken.role)
            if taken.owner:
                roles.owners.setdefault(line, line_through(taken.owner, roles.across))
        return roles

    @cached_property
    def records(self) -> dict[int, Row]:
        across = self.roles.across if self.across is None else self.across
        return cells_by_line(self.grid, not across)

    @cached_property
    def _positions(self) -> dict[int, int]:
        return {row[0].row: position for position, row in enumerate(self.grid.rows)}

    def text(self, record: int, line: Line) -> str:
        """Return the text where a record crosses a line of the other kind."""
        cells = self.records.get(record, [])
        position = self._positions.get(line.at, len(cells)) if line.is_row else line.at
        return cells[position].text if position < len(cells) else ""

    @cached_property
    def records_read(self) -> set[int]:
        records: set[int] = set()
        for taken in self.reading.taken:
            if taken.role == "years":
                records.update(cell.column if taken.across else cell.row for cell in taken.cells)
        return records

    @cached_property
    def headers(self) -> list[Line]:
        """These are the records that gave the columns their names."""
        if self.roles.headers:
            return self.roles.headers
        place = {record: number for number, record in enumerate(self.records)}
        records = list(self.records)
        headers = set()
        for taken in self.reading.taken:
            first = place.get(line_through(taken.cells[0], not taken.across).at, 0)
            line = line_through(taken.cells[0], taken.across)
            above = (records[number] for number in range(first - 1, -1, -1))
            kept = (at for at in above if Line(not taken.across, at) not in self.outside)
            unexplained = taken.header
            for _, record in zip(range(_HEADER_REACH), kept, strict=False):
                text = self.text(record, line)
                if text and text in unexplained:
                    headers.add(Line(not taken.across, record))
                    unexplained = unexplained.replace(text, "", 1)
        return sorted(headers)

    def header_of(self, line: Line) -> str:
        texts = [self.text(header.at, line) for header in self.headers]
        return " ".join(filter(None, texts))

    def clicked(self, tool: Tool, lines: list[Line]) -> ReadOptions:
        """Return the options after a click on a row, a column, or a cell, which is in both."""
        roles = deepcopy(self.roles)
        bounds = deepcopy(self.bounds)
        wants_record = tool in ("header", "first", "last", "skip")
        is_row = roles.across != wants_record
        line = next((line for line in lines if line.is_row == is_row), lines[0])

        if tool == "first":
            bounds.first = None if bounds.first == line else line
        elif tool == "last":
            bounds.last = None if bounds.last == line else line
        elif tool == "skip" and line in self._passed_over:
            # The guess skips it already, so the click asks for it to be read.
            bounds.skipped |= self._passed_over - {line}
            return self._as_options(roles, bounds)
        elif tool == "skip" and line not in roles.by_line:
            bounds.skipped ^= {line}
        elif tool == "header":
            roles.headers = sorted({line} ^ set(roles.headers))
            return self._with_roles(roles, bounds)
        elif roles.by_line.get(line) == tool:
            # People point at their values also where the guess has them right.
            return self.options
        else:
            return self._with_role(line, None if tool == "skip" else tool, roles, bounds)
        return self.options.model_copy(update=bounds.as_options())

    def _with_role(
        self, line: Line, role: Role | None, roles: Roles, bounds: Bounds
    ) -> ReadOptions:
        if line.is_row != roles.across:
            # The table runs the other way, so nothing that was said of it holds.
            turned = Roles(line.is_row, {line: role} if role else {})
            return self.options.model_copy(update=_NOT_POINTED | turned.as_options())

        earlier = roles.by_line.pop(line, None)
        roles.owners.pop(line, None)
        bounds.skipped.discard(line)
        if role:
            roles.by_line[line] = role
        elif earlier == "values" and not roles.lines("values"):
            # With no values pointed at, the reader would take this column again.
            bounds.skipped.add(line)
        _drop_orphans(roles, line)
        return self._with_roles(roles, bounds)

    def with_owners(self, owners: Mapping[Line, Line]) -> ReadOptions:
        """Return the options once errors are given to other values, or values to other years."""
        roles = deepcopy(self.roles)
        roles.owners.update(owners)
        return self._with_roles(roles, deepcopy(self.bounds))

    def with_only(self, name: str) -> ReadOptions:
        return self.with_owners({}).model_copy(update={"only": name or None})

    def _with_roles(self, roles: Roles, bounds: Bounds) -> ReadOptions:
        bounds.skipped |= self._passed_over
        return self._as_options(roles, bounds)

    def _as_options(self, roles: Roles, bounds: Bounds) -> ReadOptions:
        said = roles.as_options() | bounds.as_options() | {"years": None, "year_column": None}
        return self.options.model_copy(update=said)

    @cached_property
    def _passed_over(self) -> set[Line]:
        """Return the records with numbers but no year that the guess left out, such as totals."""
        values = self.roles.lines("values")
        if gives_roles(self.options) or not values or not self.records_read:
            return set()
        first = min(self.records_read)
        passed_over = set()
        for record in self.records.keys() - self.records_read:
            line = Line(not self.roles.across, record)
            if record < first or line in self.outside or line in self.headers:
                continue
            if any(looks_numeric(Cell(self.text(record, column))) for column in values):
                passed_over.add(line)
        return passed_over


def without_pointing(options: ReadOptions) -> ReadOptions:
    return options.model_copy(update=dict.fromkeys(POINTING_OPTIONS))


def _drop_orphans(roles: Roles, clicked: Line) -> None:
    """Errors go when their values do, and so do years that no longer date any."""
    for line in roles.lines(*ERROR_ROLES):
        owner = roles.owners.get(line)
        if owner and roles.by_line.get(owner) != "values":
            del roles.by_line[line]
    if roles.by_line.get(clicked) != "years":
        return
    values = roles.lines("values")
    for line in values:
        roles.owners.pop(line, None)
    dating = {roles.owner(line) for line in values}
    for line in roles.lines("years"):
        # Where the column that was clicked dates nothing, it is meant in place of the others.
        if line != clicked and (line not in dating or clicked not in dating):
            del roles.by_line[line]
