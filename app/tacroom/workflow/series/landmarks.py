"""Finding again, in next year's file, the places that someone pointed at in this year's.

A row's number will not do, since a table grows: where its total stood, next year's value stands.
So each place is known by its text. The trail has only disguised texts, as the file may be private.
"""

import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeGuard

from tacroom.intake.lines import Line, keys_of, line_with_key
from tacroom.intake.marked_sheet import MarkedSheet
from tacroom.intake.pointing import POINTING_OPTIONS
from tacroom.intake.words import words
from tacroom.intake.years import year_in
from tacroom.notation import year_spans
from tacroom.store.entries.series import Landmark, Pointed

Disguise = Callable[[str], str]
_MOST_SKIPPED = 200
_MOST_NAMES = 20
_YEAR = re.compile(r"\b(?:19|20)\d\d\b")


def _lines(keys: list[str]) -> list[Line]:
    return [line for line in map(line_with_key, keys) if line]


@dataclass
class _Records:
    """A sheet's records, as seen through the lines that were pointed at."""

    sheet: MarkedSheet
    lines: list[Line]
    labels: list[Line]  # those of years and names, which tell one record from another
    disguise: Disguise

    def header_mark(self, record: int) -> str:
        return self.disguise(repr([self.sheet.text(record, line) for line in self.lines]))

    def header_marks(self, first: int, offsets: list[int]) -> list[str]:
        return [self.header_mark(first + offset) for offset in offsets]

    def with_header(self, marks: list[str], offsets: list[int]) -> list[int]:
        """Return the first record of each place where this header stands."""
        starts = [record for record in self.sheet.records if self.header_mark(record) == marks[0]]
        return [first for first in starts if self.header_marks(first, offsets) == marks]

    def title_mark(self, header: int) -> str:
        """A title tells two tables apart that have the same header. Its years may change."""
        above = max((record for record in self.sheet.records if record < header), default=None)
        if above is None or self.year(above):
            return ""
        title = " ".join(cell.text for cell in self.sheet.records[above] if cell.text)
        return self.disguise(_YEAR.sub("", title))

    def year(self, record: int) -> int | None:
        for line in self.labels:
            written = year_in(self.sheet.text(record, line))
            if written:
                return written.year
        return None

    def _label(self, record: int) -> str:
        """Values are left out of this, since they are revised and totals grow."""
        texts = [self.sheet.text(record, line) for line in self.labels]
        if any(map(year_in, texts)):
            return repr(texts)
        whole = " ".join(cell.text for cell in self.sheet.records[record])
        return " ".join(word for word in words(whole) if word.isalpha())

    def by_label(self, header: int) -> dict[str, list[int]]:
        records = defaultdict(list)
        for record in self.sheet.records:
            if record >= header:
                records[self.disguise(self._label(record))].append(record)
        return records

    def landmark(self, record: int, by_label: dict[str, list[int]]) -> Landmark:
        mark = self.disguise(self._label(record))
        return Landmark(mark, by_label[mark].index(record), len(by_label[mark]))

    def years_adjoining(self, record: int, step: int) -> list[int]:
        """Return the years that follow a record without a break, or with -1 that lead up to it."""
        years = []
        while year := self.year(record + step):
            years.append(year)
            record += step
        return years


def pointed_in(sheet: MarkedSheet, disguise: Disguise) -> Pointed:
    """Describe what was pointed at in a sheet that has been read."""
    roles = sheet.roles
    bounds = sheet.bounds
    skipped_lines = [line for line in bounds.skipped if line.is_row == roles.across]
    lines = sorted({*roles.by_line, *skipped_lines})
    labels = roles.lines("years", "names")
    records = _Records(sheet, lines, labels, disguise)

    # A table with no header is known by its first record.
    headers = [line.at for line in sheet.headers] or [min(sheet.records_read, default=0)]
    top = headers[0]
    offsets = [record - top for record in headers]
    marks = records.header_marks(top, offsets)
    title = records.title_mark(top)
    twins = records.with_header(marks, offsets)
    same_title = [record for record in twins if records.title_mark(record) == title]

    by_label = records.by_label(top)
    first = after_last = None
    start = bounds.first.at if _is_record(bounds.first, roles.across) else top
    if start > top and start in sheet.records and records.years_adjoining(start, -1):
        first = records.landmark(start, by_label)
    if _is_record(bounds.last, roles.across):
        following = [record for record in sheet.records if record > max(bounds.last.at, top)]
        if following:
            after_last = records.landmark(following[0], by_label)
    skipped = []
    for line in sorted(bounds.skipped):
        if _is_record(line, roles.across) and line.at in sheet.records and line.at >= top:
            skipped.append(records.landmark(line.at, by_label))

    options = sheet.options.model_dump(exclude_none=True)
    for name in ("sheet", "season", *POINTING_OPTIONS):
        if name in sheet.reading.understood:
            options[name] = sheet.reading.understood[name]
    names = [sheet.text(headers[-1], line) for line in roles.lines("values")[:_MOST_NAMES]]
    return Pointed(
        options=options,
        lines=[line.key for line in lines],
        labels=[line.key for line in labels],
        header_at=headers,
        header=marks,
        title=Landmark(title, same_title.index(top), len(same_title)) if len(twins) > 1 else None,
        names=[disguise(name) for name in names if name],
        first=first,
        after_last=after_last,
        skipped=skipped[:_MOST_SKIPPED],
        skipped_count=len(skipped),
        skipped_lines=[line.key for line in sorted(skipped_lines)],
        line_headers=[line_mark(sheet, headers, line, disguise) for line in lines],
    )


def line_mark(sheet: MarkedSheet, headers: list[int], line: Line, disguise: Disguise) -> str:
    """Disguise what stands over one column. It is blank if nothing does."""
    texts = [sheet.text(record, line) for record in headers]
    return disguise(repr(texts)) if any(texts) else ""


def _is_record(line: Line | None, across: bool) -> TypeGuard[Line]:
    return line is not None and line.is_row != across


def is_across(pointed: Pointed) -> bool:
    return pointed.lines[0].isdigit()


def names_found(pointed: Pointed, sheet: MarkedSheet, disguise: Disguise) -> set[str]:
    """Return those headers of the values that were pointed at which stand in this sheet."""
    texts = {cell.text for cell in sheet.grid.cells() if not cell.text[:1].isdigit()}
    return {text for text in texts if disguise(text) in pointed.names}


@dataclass
class Relocation:
    """The options that say of this sheet what was said of an earlier one."""

    options: dict[str, str | None]
    warnings: list[str] = field(default_factory=list)


def relocated(pointed: Pointed, sheet: MarkedSheet, disguise: Disguise) -> Relocation | None:
    """Return None unless the same headers stand over the same columns, in one place."""
    records = _Records(sheet, _lines(pointed.lines), _lines(pointed.labels), disguise)
    offsets = [record - pointed.header_at[0] for record in pointed.header_at]
    tops = records.with_header(pointed.header, offsets)
    if pointed.title:
        titled = [top for top in tops if records.title_mark(top) == pointed.title.mark]
        top = _found(pointed.title, titled)
    else:
        top = tops[0] if len(tops) == 1 else None
    if top is None:
        return None
    return _Relocating(pointed, records, top).relocation()


def _found(landmark: Landmark, candidates: list[int]) -> int | None:
    if len(candidates) != landmark.of:
        return None
    return candidates[landmark.nth]


@dataclass
class _Relocating:
    pointed: Pointed
    records: _Records
    top: int  # where the header now starts
    warnings: list[str] = field(default_factory=list)
    years_left_out: list[int] = field(default_factory=list)

    def relocation(self) -> Relocation:
        options: dict[str, str | None] = dict(self.pointed.options)
        if self._has_moved:
            was = self._line(self.pointed.header_at[0])
            now = self._line(self.top)
            self.warnings.append(
                f"The header has moved from {was.place} to {now.place}, and was followed there."
            )
        if options.get("headers_in"):
            options["headers_in"] = keys_of(map(self._shifted, self.pointed.header_at))
        options["starts_at"] = self._start()
        options["ends_at"] = self._end()
        options["skip"] = self._skip()
        if self.years_left_out:
            self.warnings.append(
                f"Values for {year_spans(sorted(set(self.years_left_out)))} are left out by "
                "what was pointed at then. Check that they still should be."
            )
        return Relocation(options, self.warnings)

    @property
    def _has_moved(self) -> bool:
        return self.top != self.pointed.header_at[0]

    @cached_property
    def _by_label(self) -> dict[str, list[int]]:
        return self.records.by_label(self.top)

    def _find(self, landmark: Landmark) -> int | None:
        return _found(landmark, self._by_label.get(landmark.mark, []))

    def _line(self, record: int) -> Line:
        return Line(not is_across(self.pointed), record)

    def _shifted(self, record: int) -> Line:
        return self._line(max(0, record + self.top - self.pointed.header_at[0]))

    def _earlier(self, option: str) -> Line | None:
        return line_with_key(self.pointed.options.get(option, ""))

    def _start(self) -> str | None:
        earlier = self._earlier("starts_at")
        if earlier is None:
            # Another table may now stand before this one.
            before = [record for record in self.records.sheet.records if record < self.top]
            is_lower = not self.records.year(self.top) and any(map(self.records.year, before))
            return self._line(self.top).key if is_lower and self._has_moved else None
        if earlier.is_row == is_across(self.pointed):
            return earlier.key
        if self.pointed.first is None:
            start = self._shifted(earlier.at)
            if self.records.year(start.at):
                self.years_left_out += self.records.years_adjoining(start.at, -1)
            return start.key
        first = self._find(self.pointed.first)
        if first is None:
            self.warnings.append("The year at which the table started then was not found.")
            return self._line(self.top).key
        self.years_left_out += self.records.years_adjoining(first, -1)
        return self._line(first).key

    def _end(self) -> str | None:
        earlier = self._earlier("ends_at")
        if earlier and earlier.is_row == is_across(self.pointed):
            return earlier.key
        if self.pointed.after_last is None:
            return None
        after_last = self._find(self.pointed.after_last)
        if after_last is None:
            self.warnings.append("What came after the table then was not found. Check its end.")
            return None
        last = max((at for at in self.records.sheet.records if at < after_last), default=0)
        self.years_left_out += self.records.years_adjoining(after_last - 1, 1)
        return self._line(last).key

    def _skip(self) -> str | None:
        found = [self._find(landmark) for landmark in self.pointed.skipped]
        records = [record for record in found if record is not None]
        lost = self.pointed.skipped_count - len(records)
        if lost:
            self.warnings.append(
                f"{lost:,} of the {self.pointed.skipped_count:,} places that were skipped then "
                "could not be found, and nothing is skipped in their stead."
            )
        self.years_left_out += filter(None, map(self.records.year, records))
        lines = [self._line(record) for record in records]
        return keys_of([*lines, *_lines(self.pointed.skipped_lines)]) or None
