"""Where each page is. Templates know this module as `to`."""

from collections.abc import Mapping
from contextvars import ContextVar
from typing import Protocol
from urllib.parse import quote, urlencode

from tacroom.store.entries.studies import STUDY_NOUNS
from tacroom.store.models import Meeting, RunningStudy
from tacroom.store.procedure import Procedure
from tacroom.store.records import StockRecords
from tacroom.store.series import Series
from tacroom.workflow.reviews.reviews import Review

# This is the path under which a proxy serves the site, with no slash at its end.
PREFIX = ContextVar("prefix", default="")

Query = Mapping[str, str | int]


class Named(Protocol):
    """A stock in any form that knows its name in addresses."""

    @property
    def slug(self) -> str: ...


def root(path: str = "") -> str:
    return PREFIX.get() + path


def stock(records: Named) -> str:
    return root(f"/stocks/{quote(records.slug)}")


def series(records: StockRecords, series: Series) -> str:
    return f"{stock(records)}/series/{quote(series.name)}"


def procedure(records: StockRecords, procedure: Procedure) -> str:
    return f"{stock(records)}/procedures/{quote(procedure.slug)}"


def year(records: StockRecords, reviewed: Procedure, year: int) -> str:
    return f"{procedure(records, reviewed)}/reviews/{year}"


def review(review: Review) -> str:
    return year(review.records, review.procedure, review.year)


def study(records: StockRecords, kind: str, number: int | None = None) -> str:
    """Give the address of a fit, a trial or a tuning or, with no number, of their list."""
    listing = f"{stock(records)}/{STUDY_NOUNS[kind]}s"
    if not number:
        return listing
    return f"{listing}/{number}"


def running(records: StockRecords, run: RunningStudy) -> str:
    return f"{stock(records)}/running/{run.id}"


def meeting(meeting: Meeting) -> str:
    return root(f"/meetings/{meeting.id}")


def with_query(address: str, fields: Query) -> str:
    """Add the fields that are neither blank nor zero."""
    query = urlencode({key: value for key, value in fields.items() if value})
    if not query:
        return address
    return f"{address}?{query}"


def previous_page(address: str, fields: Query, skip: int, size: int) -> str:
    return with_query(address, {**fields, "skip": max(skip - size, 0)})


def next_page(address: str, fields: Query, skip: int, size: int) -> str:
    return with_query(address, {**fields, "skip": skip + size})
