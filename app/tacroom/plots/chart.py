"""A chart as plain data. A page shows it as a figure and a table, and a paper as a picture."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

from tacroom.notation import figure
from tacroom.plots.plotly_figure import Settings, plotly_figure

Style = Literal[
    "observed",
    "filled",
    "rejected",
    "earlier",
    "curve",
    "aside",
    "now",
    "marked",
    "mean",
    "bars",
    "steps",
    "points",
    "faint",
    "end",
]
_UNNAMED = ("mean", "faint", "end")  # these are in neither the legend nor the table
_SMOOTH = ("curve", "aside")
_TABLE_STEPS = 20


def with_unit(label: str, unit: str) -> str:
    return f"{label} ({unit})" if unit else label


@dataclass(frozen=True)
class Line:
    """A line, a set of points or a set of bars, as its style says. It breaks where y is None."""

    name: str
    x: Sequence[float]
    y: Sequence[float | None]
    style: Style
    labels: Sequence[str] = ()
    base: Sequence[float] = ()  # where each bar starts
    tone: int | None = None  # tells it from other lines of the same style


def several(lines: Iterable[Line]) -> list[Line]:
    """Give each line its own colour, dash and marker."""
    return [replace(line, tone=tone) for tone, line in enumerate(lines)]


@dataclass(frozen=True)
class Range:
    """A range is shaded between two edges. Where several overlap, the shade deepens."""

    name: str
    x: Sequence[float]
    low: Sequence[float | None]
    high: Sequence[float | None]
    legend: str | None = None  # in place of its name; blank leaves it out

    @property
    def in_legend(self) -> str:
        return self.name if self.legend is None else self.legend

    @property
    def ends(self) -> list[Line]:
        return [
            Line(f"{self.name}, low", self.x, self.low, "aside"),
            Line(f"{self.name}, high", self.x, self.high, "aside"),
        ]


@dataclass(frozen=True)
class Band:
    """A band shades a window of years, over the chart's whole height."""

    first: float
    last: float
    recent: bool


@dataclass(frozen=True)
class Chart:
    key: str
    title: str
    x_title: str
    y_title: str
    lines: list[Line]
    bands: list[Band] = field(default_factory=list)
    caption: str = ""
    from_zero: bool = True
    categories: Sequence[str] = ()  # names for x = 0, 1, 2…
    y_range: tuple[float, float] | None = None
    ranges: Sequence[Range] = ()
    levels: Sequence[str] = ()  # what the dashes across windows are, such as "geometric mean"

    @property
    def by_year(self) -> bool:
        return self.x_title == "Year"

    @property
    def legend(self) -> list[Line]:
        named = self._named_lines()
        if self.categories or len(named) + len(self.ranges) <= 1:
            return []
        return named

    def plotly(self) -> Settings:
        return plotly_figure(self)

    def table(self) -> tuple[list[str], list[list[str]]]:
        """Give the header and the rows of the chart's numbers."""
        lines = self._named_lines()
        for shaded in self.ranges:
            lines += shaded.ends
        if self.categories:
            return [self.x_title, self.y_title], self._category_rows(lines)
        header = [self.x_title, *(line.name for line in lines)]
        return header, self._number_rows(lines)

    def _named_lines(self) -> list[Line]:
        return [line for line in self.lines if line.style not in _UNNAMED and len(line.x)]

    def _category_rows(self, lines: list[Line]) -> list[list[str]]:
        labels: dict[float, str] = {}
        for line in lines:
            labels.update(zip(line.x, line.labels, strict=True))
        return [[name, labels[x]] for x, name in enumerate(self.categories)]

    def _number_rows(self, lines: list[Line]) -> list[list[str]]:
        shown: set[float] = set()
        for line in lines:
            stride = 1
            if line.style in _SMOOTH and not self.by_year:
                stride = max(1, len(line.x) // _TABLE_STEPS)  # about twenty points are enough
            shown.update(line.x[::stride])
        columns = [dict(zip(line.x, line.y, strict=True)) for line in lines]
        digits = 7 if self.by_year else 5
        rows = []
        for x in sorted(shown):
            heading = f"{x:.0f}" if self.by_year else figure(x)
            cells = [figure(column.get(x), digits) for column in columns]
            rows.append([heading, *cells])
        return rows
