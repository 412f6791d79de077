"""Looking back through a stock's trail."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, date
from difflib import unified_diff

from tacroom.notation import amount
from tacroom.store.chain import Entry
from tacroom.store.entries import read
from tacroom.store.entries.procedures import RuleVersion
from tacroom.store.records import StockRecords


def years_of(entry: Entry) -> set[int]:
    """The year in which it was made, and those of the TACs and values that it is about."""
    return {entry.at.year, *read(entry).concerns().years}


def matching(records: StockRecords, year: str, person: str, kind: str) -> Iterator[Entry]:
    """Newest first. A blank filter lets all through."""
    return (
        entry
        for entry in reversed(records.entries)
        if person in ("", entry.author)
        and kind in ("", entry.kind)
        and (not year or year in map(str, years_of(entry)))
    )


def as_it_stood(records: StockRecords, day: date) -> StockRecords:
    """At the end of that day, in UTC."""
    later = (entry.number - 1 for entry in records.entries if entry.at.astimezone(UTC).date() > day)
    return records if (length := next(later, None)) is None else records.up_to(length)


@dataclass(frozen=True)
class DiffLine:
    kind: str  # added, vanished or same
    text: str


def text_changes(before: str, after: str) -> list[DiffLine]:
    lines = list(unified_diff(before.splitlines(), after.splitlines(), lineterm="", n=1))[2:]
    kinds = {"+": "added", "-": "vanished"}
    return [
        DiffLine(kinds.get(line[0], "same"), "…" if line.startswith("@@") else line)
        for line in lines
    ]


def version_changes(*versions: RuleVersion) -> list[DiffLine]:
    texts = [
        v.details["text"] + "".join(f"\n# {name} reads {own}" for name, own in v.series.items())
        for v in versions
    ]
    return text_changes(*texts)


def before_and_after(records: StockRecords, entry: Entry) -> list[DiffLine]:
    """For the kinds of entry that replace something, other than a series' values."""
    details = entry.details
    if entry.kind == "rule_drafted" and details["version"] > 1:
        versions = records.procedure(details["procedure"]).versions[
            details["version"] - 2 : details["version"]
        ]
        return version_changes(*versions)
    if entry.kind == "series_described" and details["before"]:
        texts = [
            "\n".join(f"{key}: {own[key]}" for key in details["before"])
            for own in (details["before"], details)
        ]
        return text_changes(*texts)[1:]
    keys = {
        "tac_recorded": ("before", "value"),
        "recommendation_adopted": ("supersedes", "result"),
    }.get(entry.kind)
    if keys and details[keys[0]] is not None:
        return text_changes(
            *(amount(details[key], details["decimals"], details["unit"]) for key in keys)
        )[1:]
    return []
