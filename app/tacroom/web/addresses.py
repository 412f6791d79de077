"""Where each page is."""

from collections.abc import Mapping
from contextvars import ContextVar
from typing import Protocol
from urllib.parse import quote, urlencode

from tacroom.store.models import Meeting, RunningStudy
from tacroom.store.procedure import Procedure
from tacroom.store.records import STUDIES, StockRecords
from tacroom.store.series import Series
from tacroom.workflow.reviews.reviews import Review

PREFIX = ContextVar(
    "prefix", default=""
)  # the path under which a proxy serves the site, with no slash at its end


def root(path: str = "") -> str:
    return PREFIX.get() + path


class Named(Protocol):
    @property
    def slug(self) -> str: ...


def stock(records: Named) -> str:
    return root(f"/stocks/{quote(records.slug)}")


def series(records: StockRecords, series: Series) -> str:
    return f"{stock(records)}/series/{quote(series.name)}"


def procedure(records: StockRecords, procedure: Procedure) -> str:
    return f"{stock(records)}/procedures/{quote(procedure.slug)}"


def year(records: StockRecords, own: Procedure, year: int) -> str:
    return f"{procedure(records, own)}/reviews/{year}"


def review(review: Review) -> str:
    return year(review.records, review.procedure, review.year)


def study(records: StockRecords, kind: str, number: int | None = None) -> str:
    return f"{stock(records)}/{STUDIES[kind]}s" + (f"/{number}" if number else "")


def running(records: StockRecords, run: RunningStudy) -> str:
    return f"{stock(records)}/running/{run.id}"


def with_query(address: str, fields: Mapping[str, str | int]) -> str:
    query = urlencode({key: value for key, value in fields.items() if value})
    return f"{address}?{query}" if query else address


def meeting(meeting: Meeting) -> str:
    return root(f"/meetings/{meeting.id}")
