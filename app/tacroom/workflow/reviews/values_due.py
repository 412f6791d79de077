"""The values that a stock still waits for."""

from dataclasses import dataclass
from datetime import date

from tacroom.store.records import StockRecords
from tacroom.store.series import Series
from tacroom.workflow.reviews.reviews import due_review, due_year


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


def _is_scheduled(records: StockRecords, series: Series, year: int) -> bool:
    """A value is expected unless every rule that reads the series has it off its schedule."""
    specs = []
    for procedure in records.procedures.values():
        version = due_review(records, procedure).version
        for name, stock_series in version.series.items():
            if stock_series == series.name:
                specs.append(version.rule.file.series[name])
    return not specs or any(spec.is_due(year) for spec in specs)


def values_due(records: StockRecords) -> list[Due]:
    """List the expected values that the next reviews lack. A missed survey is not waited for."""
    due = []
    for series in records.series.values():
        if series.due_lag is None:
            continue
        year = _next_review_year(records, series) - series.due_lag
        observation = series.observations.get(year)
        is_lacking = observation is None or (
            observation.raw is None and not observation.not_surveyed
        )
        if is_lacking and _is_scheduled(records, series, year):
            due.append(Due(series, year))
    return due
