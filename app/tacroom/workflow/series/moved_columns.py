"""Following the columns that were pointed at to where their headers stand in a later file."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

from msgspec import UNSET
from msgspec.structs import replace

from tacroom.intake.lines import Line, extent, line_with_key
from tacroom.intake.marked_sheet import MarkedSheet
from tacroom.intake.pointing import ROLE_OPTIONS
from tacroom.store.entries.series import Pointed
from tacroom.workflow.series import landmarks

_MOST_HEADERS_TRIED = 50
_MOST_MOVES_NAMED = 8


@dataclass
class MovedColumns:
    """With years across, they are rows."""

    pointed: Pointed
    sheet: MarkedSheet
    disguise: landmarks.Disguise

    @cached_property
    def names(self) -> set[str]:
        return landmarks.names_found(self.pointed, self.sheet, self.disguise)

    @cached_property
    def _places(self) -> dict[str, str]:
        """Give the new key of each column whose header stands just once, by its old key."""
        records = self.sheet.records.items()
        named = (at for at, cells in records if any(cell.text in self.names for cell in cells))
        return max(map(self._under, islice(named, _MOST_HEADERS_TRIED)), key=len, default={})

    def _under(self, last_header: int) -> dict[str, str]:
        pointed = self.pointed
        if pointed.line_headers is UNSET:
            return {}
        headers = [at - pointed.header_at[-1] + last_header for at in pointed.header_at]
        across = landmarks.is_across(pointed)
        keys = defaultdict(list)
        for at in range(extent(self.sheet.grid, across)):
            line = Line(across, at)
            keys[landmarks.line_mark(self.sheet, headers, line, self.disguise)].append(line.key)
        places = {}
        for old, mark in zip(pointed.lines, pointed.line_headers, strict=True):
            if mark and len(keys[mark]) == 1 and pointed.line_headers.count(mark) == 1:
                places[old] = keys[mark][0]
        return places

    @property
    def moves(self) -> list[str]:
        return [f"{old} to {new}" for old, new in self._places.items() if old != new]

    def relocated(self) -> landmarks.Relocation | None:
        """Return None unless every column is found again by its header."""
        if not self.moves or len(self._places) < len(self.pointed.lines) or self._has_side_bounds:
            return None
        relocation = landmarks.relocated(self._as_if_pointed_here(), self.sheet, self.disguise)
        if relocation:
            kind = "Rows" if landmarks.is_across(self.pointed) else "Columns"
            moves = ", ".join(self.moves[:_MOST_MOVES_NAMED])
            more = " and more" if len(self.moves) > _MOST_MOVES_NAMED else ""
            relocation.warnings.insert(
                0, f"{kind} have moved, and were followed by their headers: {moves}{more}."
            )
        return relocation

    @property
    def _has_side_bounds(self) -> bool:
        """A start or an end at a column could now cut off another."""
        options = self.pointed.options
        bounds = [line_with_key(options.get(name, "")) for name in ("starts_at", "ends_at")]
        return any(line and line.is_row == landmarks.is_across(self.pointed) for line in bounds)

    def _as_if_pointed_here(self) -> Pointed:
        pointed = self.pointed
        options = dict(pointed.options)
        for name in options.keys() & ROLE_OPTIONS.values():
            options[name] = ",".join(map(self._moved_entry, options[name].split(",")))
        if options.get("year_column") in self._places:
            options["year_column"] = self._places[options["year_column"]]
        return replace(
            pointed,
            options=options,
            lines=[self._places[key] for key in pointed.lines],
            labels=[self._places[key] for key in pointed.labels],
            skipped_lines=[self._places[key] for key in pointed.skipped_lines],
        )

    def _moved_entry(self, entry: str) -> str:
        """Rewrite B, C=B or B-E, as the reader wrote them when the file was saved."""
        first, _, last = entry.partition("-")
        if last:
            keys = self.pointed.lines
            return ",".join(map(self._moved_entry, keys[keys.index(first) : keys.index(last) + 1]))
        return "=".join(self._places.get(key, key) for key in entry.split("="))
