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


def values_due(records: StockRecords) -> list[Due]:
    """For the next review that reads each expected series. A year marked as not surveyed is no longer due."""
    found = []
    for series in records.series.values():
        if series.due_lag is not None:
            readers = [
                p
                for p in records.procedures.values()
                if series.name in p.versions[-1].series.values()
            ]
            year = (
                min((due_year(records, p) for p in readers), default=date.today().year + 1)
                - series.due_lag
            )
            observation = series.observations.get(year)
            if observation is None or (observation.raw is None and not observation.not_surveyed):
                found.append(Due(series, year))
    return found
