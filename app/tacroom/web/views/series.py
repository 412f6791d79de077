"""A series' page, and the table into which values are typed."""

from dataclasses import dataclass

from tacroom.plots.chart import Chart
from tacroom.plots.series import comparison_chart, series_chart
from tacroom.store.entries.series import Change, Revision, changes_between
from tacroom.store.series import Series
from tacroom.workflow.series.typed_table import cell_text

REVISIONS_A_PAGE = 8
_USUAL_LAGS = {
    1: "The year before the TAC year",
    2: "Two years before the TAC year",
    3: "Three years before the TAC year",
}


@dataclass(frozen=True)
class SeriesPage:
    """With both `old` and `new`, it compares those two revisions. Otherwise it shows the latest."""

    series: Series
    old: int
    new: int
    skip: int
    chart: Chart | None  # None for a series with no values yet
    changes: list[Change] | None  # None unless revisions are compared
    size: int = REVISIONS_A_PAGE

    @property
    def latest(self) -> int:
        return len(self.series.revisions)

    @property
    def old_offered(self) -> int:
        return self.old or self.latest - 1

    @property
    def new_offered(self) -> int:
        return self.new or self.latest

    @property
    def revisions(self) -> tuple[Revision, ...]:
        newest_first = self.series.revisions[::-1]
        return newest_first[self.skip : self.skip + self.size]

    @property
    def has_more(self) -> bool:
        return self.latest > self.skip + self.size

    @property
    def lag_choices(self) -> list[tuple[int | str, str]]:
        choices: list[tuple[int | str, str]] = [("", "No year in particular"), *_USUAL_LAGS.items()]
        lag = self.series.due_lag
        # The API takes other lags too, and saving the form must not lose one.
        if lag is not None and lag not in _USUAL_LAGS:
            choices.append((lag, f"{lag} years before"))
        return choices


def series_page_of(series: Series, old: int, new: int, skip: int) -> SeriesPage:
    chart = None
    changes = None
    if old and new:
        before = series.revision(old)
        after = series.revision(new)
        changes = changes_between(before.observations, after.observations)
        chart = comparison_chart(
            "series",
            series.label,
            series.unit,
            (f"Revision {old}", before.values),
            (f"Revision {new}", after.values),
        )
    elif series.revisions:
        chart = series_chart("series", series.label, series.unit, series.revisions[-1].values)
    return SeriesPage(series, old, new, skip, chart, changes)


@dataclass(frozen=True)
class TypingTable:
    """It has the values of all of a stock's series or, in detail, every part of one series."""

    series: list[Series]
    in_detail: bool

    @property
    def parts(self) -> dict[str, str]:
        """Each part of an observation that has a column is given with its heading."""
        if self.in_detail:
            return {"value": "Value", "cv": "CV", "factor": "Calibration factor", "note": "Note"}
        return {"value": "Value"}

    @property
    def new_columns(self) -> range:
        if self.in_detail:
            return range(0)
        return range(1 if self.series else 3)

    @property
    def years(self) -> list[int | None]:
        """The rows run to one year past the last value. Those after it have no year yet."""
        stored: set[int] = set()
        for series in self.series:
            stored.update(series.observations)
        if not stored:
            return [None] * 12
        return [*range(min(stored), max(stored) + 2), None, None]

    def text(self, series: Series, year: int | None, part: str) -> str:
        if year is None:
            return ""
        return cell_text(series.observations.get(year), part)
