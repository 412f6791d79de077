"""Looking back through a stock's trail."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, date
from difflib import unified_diff
from typing import Literal

from tacroom.store.entries.base import Record
from tacroom.store.entries.procedures import RuleVersion
from tacroom.store.records import StockRecords


def years_of(record: Record) -> set[int]:
    """Give the year in which an entry was made, and those of the TACs and values it is about."""
    return {record.entry.at.year, *record.concerns().years}


def matching(records: StockRecords, year: str, person: str, kind: str) -> Iterator[Record]:
    """Give the entries that pass the filters, newest first. A blank filter lets all through."""
    for record in reversed(records.recorded):
        if person and person != record.entry.author:
            continue
        if kind and kind != record.KIND:
            continue
        if year and year not in map(str, years_of(record)):
            continue
        yield record


def as_it_stood(records: StockRecords, day: date) -> StockRecords:
    """Give the stock as it stood at the end of that day, in UTC."""
    for record in records.recorded:
        if record.entry.at.astimezone(UTC).date() > day:
            return records.up_to(record.entry.number - 1)
    return records


@dataclass(frozen=True)
class DiffLine:
    kind: Literal["added", "vanished", "same"]
    text: str


def text_changes(before: str, after: str) -> list[DiffLine]:
    """List the lines that differ, with one line around each. An ellipsis opens each passage."""
    diff = list(unified_diff(before.splitlines(), after.splitlines(), lineterm="", n=1))
    lines = []
    # The first two lines would name the files.
    for line in diff[2:]:
        if line.startswith("@@"):
            lines.append(DiffLine("same", "…"))
        elif line.startswith("+"):
            lines.append(DiffLine("added", line))
        elif line.startswith("-"):
            lines.append(DiffLine("vanished", line))
        else:
            lines.append(DiffLine("same", line))
    return lines


def version_changes(before: RuleVersion, after: RuleVersion) -> list[DiffLine]:
    return text_changes(before.text_with_series, after.text_with_series)


def before_and_after(records: StockRecords, record: Record) -> list[DiffLine]:
    """Compare an entry with what it replaces. A revision gives its own `changes` instead."""
    replacement = record.replaces(records)
    if replacement is None:
        return []
    lines = text_changes(replacement.before, replacement.after)
    if isinstance(record, RuleVersion):
        return lines
    # A figure or a description is not a passage of a longer text, so it needs no ellipsis.
    return lines[1:]
