"""The audit page. A kind of entry that is not named here is shown through its struct's methods."""

from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import NamedTuple

from tacroom.recent import Recent
from tacroom.store.entries.base import Record
from tacroom.store.entries.meetings import Minutes
from tacroom.store.entries.reviews import Recommendation
from tacroom.store.entries.series import Change, Revision
from tacroom.store.entries.studies import StudyRecord
from tacroom.store.records import StockRecords
from tacroom.web import addresses
from tacroom.workflow.stocks import history

ENTRIES_A_PAGE = 40


class Link(NamedTuple):
    address: str
    text: str


@dataclass(frozen=True)
class ListedEntry:
    """Nothing is worked out until it is asked for, since most entries were drawn before."""

    records: StockRecords
    record: Record

    @property
    def page(self) -> Link | None:
        record = self.record
        if isinstance(record, Recommendation):
            procedure = self.records.procedure(record.procedure)
            year = addresses.year(self.records, procedure, record.year)
            return Link(f"{year}/recommendations/{record.number}", "How this figure came about")
        if isinstance(record, StudyRecord):
            study = addresses.study(self.records, record.KIND, record.number)
            return Link(study, "Its inputs and results")
        return None

    @property
    def downloads(self) -> list[Link]:
        if not isinstance(self.record, Minutes):
            return []
        minutes = f"{addresses.stock(self.records)}/audit/{self.record.entry.number}/minutes"
        return [Link(f"{minutes}.pdf", "Minutes (PDF)"), Link(f"{minutes}.docx", "Minutes (Word)")]

    @cached_property
    def changed_values(self) -> list[Change] | None:
        if isinstance(self.record, Revision):
            return self.record.changes
        return None

    @cached_property
    def changed_lines(self) -> list[history.DiffLine]:
        return history.before_and_after(self.records, self.record)


@dataclass(frozen=True)
class AuditPage:
    entries: list[ListedEntry]  # newest first
    chosen: dict[str, str]  # by filter
    choices: dict[str, list[tuple[str, str]]]  # by filter, each with its label
    skip: int
    has_more: bool
    size: int = ENTRIES_A_PAGE


_choices = Recent[dict[str, list[tuple[str, str]]]](200)


def audit_page_of(records: StockRecords, year: str, person: str, kind: str, skip: int) -> AuditPage:
    matching = history.matching(records, year, person, kind)
    # One more than fits shows whether there is another page.
    listed = list(islice(matching, skip, skip + ENTRIES_A_PAGE + 1))
    return AuditPage(
        entries=[ListedEntry(records, record) for record in listed[:ENTRIES_A_PAGE]],
        chosen={"year": year, "person": person, "kind": kind},
        choices=_choices.kept(records.head, lambda: _filter_choices(records)),
        skip=skip,
        has_more=len(listed) > ENTRIES_A_PAGE,
    )


def skip_to(records: StockRecords, number: int) -> int:
    """Count the entries on the pages before the one that holds this entry."""
    newer = max(records.length - number, 0)
    return newer // ENTRIES_A_PAGE * ENTRIES_A_PAGE


def _filter_choices(records: StockRecords) -> dict[str, list[tuple[str, str]]]:
    years = set()
    people = set()
    titles = {}
    for record in records.recorded:
        years.update(history.years_of(record))
        people.add(record.entry.author)
        titles[record.KIND] = record.TITLE
    return {
        "year": [(str(year), str(year)) for year in sorted(years, reverse=True)],
        "person": [(name, name) for name in sorted(people)],
        "kind": list(titles.items()),
    }
