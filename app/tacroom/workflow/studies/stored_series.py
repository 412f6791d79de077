"""The stock's series, as the columns that a model or a trial reads."""

from collections.abc import Iterable

from tacroom.assessment.model import Columns, column_name, columns_of
from tacroom.store.records import StockRecords

ORIGIN = "the stock's series"


def stored_columns(records: StockRecords) -> Columns:
    """Give each series that has values, and its CVs under its name followed by _cv."""
    observations = {}
    for name, series in records.series.items():
        if series.revisions:
            observations[name] = series.observations
    return columns_of(observations)


def revisions_of(records: StockRecords, names: Iterable[str]) -> dict[str, int]:
    """Give the latest revision of the stored series behind each of these columns."""
    columns = stored_columns(records)
    revisions = {}
    for name in names:
        stored_name = column_name(columns, name)
        if not stored_name:
            continue
        if stored_name not in records.series:
            # It is a column of CVs, which are stored with their series.
            stored_name = stored_name.removesuffix("_cv")
        series = records.series[stored_name]
        revisions[series.name] = len(series.revisions)
    return revisions
