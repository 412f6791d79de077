"""An uploaded sheet as the preview draws it: a bounded part, marked by what was taken."""

import re
from bisect import bisect_left
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

from tacroom.intake.grid import Row
from tacroom.intake.lines import Line, cells_by_line, line_with_key
from tacroom.intake.marked_sheet import MarkedSheet, Tool
from tacroom.intake.numbers import is_number
from tacroom.intake.taken import ERROR_ROLES

TOOL_LABELS: dict[Tool, str] = {
    "years": "Years",
    "values": "Values",
    "cvs": "CVs",
    "se": "SEs",
    "log_se": "Log SEs",
    "names": "Series names",
    "notes": "Notes",
    "header": "Header",
    "first": "Start",
    "last": "End",
    "skip": "Skip",
}
_ALL_UP_TO = 60  # rows, or columns
_AT_START = 25
_AT_END = 6
_AROUND = 3
_ASKED_FOR = 20
_MOST_OWNERS = 12
_LONGEST_TEXT = 60
_PLACE = re.compile(r"[Rr]ow (\d+), column ([A-Z]+)")


@dataclass(frozen=True)
class Heading:
    """A row's number or a column's letter, with what that line was taken as."""

    line: Line
    role: str
    label: str
    not_shown_before: int


@dataclass(frozen=True)
class GridCell:
    address: str
    text: str
    role: str
    is_figure: bool
    is_at_fault: bool


@dataclass(frozen=True)
class OwnerChoice:
    key: str
    label: str
    choices: list[tuple[str, str]]
    chosen: str


@dataclass
class SheetGrid:
    sheet: MarkedSheet
    asked_for: list[Line]
    refusal: str

    @property
    def tools(self) -> dict[Tool, str]:
        return TOOL_LABELS

    @cached_property
    def _at_fault(self) -> list[Line]:
        """These are the row and the column of the first cell that the refusal names."""
        place = _PLACE.search(self.refusal)
        return [line for line in map(line_with_key, place.groups() if place else ()) if line]

    @property
    def focus(self) -> str:
        """These are the keys of the row and the column that should be scrolled to."""
        return " ".join(line.key for line in self.asked_for or self._at_fault)

    @cached_property
    def rows(self) -> list[Heading]:
        return self._headings([row[0].row for row in self.sheet.grid.rows], is_row=True)

    @cached_property
    def columns(self) -> list[Heading]:
        return self._headings(list(range(len(self.sheet.grid.rows[0]))), is_row=False)

    @property
    def is_partial(self) -> bool:
        return any(heading.not_shown_before for heading in [*self.rows, *self.columns])

    @property
    def width(self) -> int:
        return len(self.columns) + sum(bool(column.not_shown_before) for column in self.columns)

    def _headings(self, indices: list[int], is_row: bool) -> list[Heading]:
        headings = []
        previous = -1
        for position in self._positions_shown(indices, is_row):
            line = Line(is_row, indices[position])
            role, label = self._role_of(line)
            headings.append(Heading(line, role, label, position - previous - 1))
            previous = position
        return headings

    def _positions_shown(self, indices: list[int], is_row: bool) -> list[int]:
        count = len(indices)
        if count <= _ALL_UP_TO:
            return list(range(count))

        def positions(lines: Iterable[Line | None]) -> list[int]:
            wanted = [line for line in lines if line and line.is_row == is_row]
            return [bisect_left(indices, line.at) for line in wanted]

        shown = {*range(_AT_START), *range(count - _AT_END, count)}
        bounds = self.sheet.bounds
        notable = [*self._at_fault, bounds.first, bounds.last, *self.sheet.headers[:3]]
        for position in positions([*notable, *sorted(bounds.skipped)[:3]]):
            shown.update(range(position - _AROUND, position + _AROUND + 1))
        for position in positions(self.asked_for):
            shown.update(range(position - _AROUND, position + _ASKED_FOR))
        return sorted(position for position in shown if 0 <= position < count)

    def _role_of(self, line: Line) -> tuple[str, str]:
        sheet = self.sheet
        roles = sheet.roles
        if line in sheet.outside:
            return "skip", "Skipped"
        if line.is_row == roles.across:
            return self._role_of_series_line(line)
        if line in sheet.headers:
            return "header", "Header"
        if line == sheet.bounds.first:
            return "first", "Start"
        if line == sheet.bounds.last:
            return "last", "End"
        if sheet.records_read and line.at not in sheet.records_read:
            return "skip", "Skipped"
        return "", ""

    def _role_of_series_line(self, line: Line) -> tuple[str, str]:
        roles = self.sheet.roles
        role = roles.by_line.get(line)
        if role is None:
            # A reader that was stopped early has not yet judged the column.
            return ("skip", "Skipped") if roles.lines("values") else ("", "")
        label = TOOL_LABELS[role]
        owner = roles.owner(line) if self._has_owner(line) else None
        if owner:
            label += f", years {owner.key}" if role == "values" else f" of {owner.key}"
        return role, label

    def _has_owner(self, line: Line) -> bool:
        roles = self.sheet.roles
        role = roles.by_line.get(line)
        return role in ERROR_ROLES or (role == "values" and len(roles.lines("years")) > 1)

    @cached_property
    def _taken(self) -> dict[tuple[int, int], str]:
        rows = {heading.line.at for heading in self.rows}
        roles: dict[tuple[int, int], str] = {}
        for taken in self.sheet.reading.taken:
            for cell in taken.cells:
                if cell.row in rows:
                    roles[cell.row, cell.column] = taken.role
        return roles

    @cached_property
    def _rows_by_number(self) -> dict[int, Row]:
        return cells_by_line(self.sheet.grid, is_row=True)

    def cell(self, row: Heading, column: Heading) -> GridCell:
        cell = self._rows_by_number[row.line.at][column.line.at]
        text = cell.text
        if len(text) > _LONGEST_TEXT:
            text = f"{text[:_LONGEST_TEXT]}…"
        role = self._taken.get((row.line.at, column.line.at), "")
        if not role and "skip" in (row.role, column.role):
            role = "skip"
        elif not role and "header" in (row.role, column.role):
            role = "header"
        is_figure = is_number(cell) or column.role in ("values", *ERROR_ROLES)
        is_at_fault = self._at_fault == [row.line, column.line]
        return GridCell(column.line.key + row.line.key, text, role, is_figure, is_at_fault)

    @property
    def owner_choices(self) -> list[OwnerChoice]:
        """Ask whose errors or years each column has, where there is more than one answer."""
        roles = self.sheet.roles
        choices = []
        for heading in self.rows if roles.across else self.columns:
            line = heading.line
            owner = roles.owner(line) if self._has_owner(line) else None
            if owner is None:
                continue
            role = roles.by_line[line]
            candidates = roles.lines("years" if role == "values" else "values")
            candidates.sort(key=lambda other: abs(other.at - line.at))
            offered = sorted({owner, *candidates[:_MOST_OWNERS]})
            if len(offered) == 1:
                continue
            label = f"{line.title} has the {TOOL_LABELS[role]} of"
            if role == "values":
                label = f"{line.title} has its years in"
            named = [(other.key, self._name(other)) for other in offered]
            choices.append(OwnerChoice(line.key, label, named, owner.key))
        return choices

    def _name(self, line: Line) -> str:
        header = self.sheet.header_of(line)[:_LONGEST_TEXT]
        return f"{line.key}: {header}" if header else line.title

    @property
    def has_names(self) -> bool:
        return bool(self.sheet.roles.lines("names"))
