"""The values that a stock still waits for."""

from dataclasses import dataclass
from datetime import date

from tacroom.store.records import StockRecords
from tacroom.store.series import Series
from tacroom.workflow.reviews.reviews import due_year


@dataclass(frozen=True)
class Due:
    series: Series
    year: int


def _next_review_year(records: StockRecords, series: Series) -> int:
    """Give the year of the next review that reads the series, or next year if no rule reads it."""
    years = []
    for procedure in records.procedures.values():
        if series.name in procedure.versions[-1].series.values():
            years.append(due_year(records, procedure))
    return min(years, default=date.today().year + 1)


def values_due(records: StockRecords) -> list[Due]:
    """List the expected values that the next reviews lack. A missed survey is not waited for."""
    due = []
    for series in records.series.values():
        if series.due_lag is None:
            continue
        year = _next_review_year(records, series) - series.due_lag
        observation = series.observations.get(year)
        if observation is None or (observation.raw is None and not observation.not_surveyed):
            due.append(Due(series, year))
    return due
