"""A chart as plain data, and its two forms on a page: a Plotly figure and a table."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from html import escape
from textwrap import wrap
from typing import Any, Literal

from tacroom.notation import figure

Style = Literal[
    "observed", "filled", "rejected", "earlier", "curve", "aside", "now", "marked", "mean", "bars", "steps", "points",
    "faint", "end",
]  # fmt: skip
_UNNAMED = ("mean", "faint", "end")
TABLE_ROWS = 21
# For several lines of one kind: each has its own colour, dash and marker.
TONES = [
    ("accent", "solid", "circle"),
    ("second", "dash", "diamond"),
    ("third", "dot", "square"),
    ("fourth", "dashdot", "triangle-up"),
    ("ink", "longdash", "triangle-down"),
    ("muted", "longdashdot", "star"),
    ("fifth", "solid", "x"),
]

# Colours are names that the page resolves, for light and dark. Styles also differ in shape, not in colour alone.
_TRACES: dict[Style, dict[str, Any]] = {
    "observed": {
        "mode": "lines+markers",
        "line": {"color": "@accent", "width": 2},
        "marker": {"size": 7},
    },
    "filled": {
        "mode": "markers",
        "marker": {"color": "@second", "size": 11, "symbol": "circle-open", "line": {"width": 2.5}},
    },
    "rejected": {"mode": "markers", "marker": {"color": "@muted", "size": 10, "symbol": "x"}},
    "earlier": {
        "mode": "lines+markers",
        "line": {"color": "@second", "width": 1.5, "dash": "dot"},
        "marker": {"size": 11, "symbol": "square-open"},
    },
    "curve": {"mode": "lines", "line": {"color": "@accent", "width": 2.5}},
    "aside": {"mode": "lines", "line": {"color": "@muted", "width": 1.5, "dash": "dash"}},
    "now": {"mode": "markers", "marker": {"color": "@second", "size": 13, "symbol": "diamond"}},
    "marked": {
        "mode": "markers",
        "marker": {"color": "@muted", "size": 9, "symbol": "triangle-up"},
    },
    "mean": {
        "mode": "lines",
        "line": {"color": "@ink", "width": 1.5, "dash": "dash"},
        "showlegend": False,
    },
    "points": {"mode": "markers", "marker": {"color": "@second", "size": 8}},
    "faint": {"mode": "lines", "line": {"color": "@edge", "width": 0.8}, "showlegend": False},
    "end": {"mode": "markers", "marker": {"size": 11}, "showlegend": False},
    "bars": {
        "type": "bar",
        "marker": {"color": "@accent"},
        "textposition": "outside",
        "cliponaxis": True,
    },
    "steps": {"type": "bar", "marker": {"color": "@second"}, "textposition": "outside"},
}


def finite(values: Iterable[float | None]) -> list[float | None]:
    return [None if value is None or not math.isfinite(value) else float(value) for value in values]


def with_unit(label: str, unit: str) -> str:
    return f"{label} ({unit})" if unit else label


def _text(text: str) -> str:
    """Plotly reads a subset of HTML, and %{…} as a placeholder."""
    return escape(text, quote=False).replace("%{", "%&#123;")


@dataclass(frozen=True)
class Line:
    name: str
    x: Sequence[float]
    y: Sequence[float | None]
    style: Style
    labels: Sequence[str] = ()
    base: Sequence[float] = ()  # where each bar starts
    tone: int | None = None

    def look(self) -> dict[str, Any]:
        look = _TRACES[self.style]
        if self.tone is None:
            return look
        colour, dash, symbol = TONES[self.tone % len(TONES)]
        line = look.get("line", {}) | {"color": f"@{colour}", "dash": dash}
        return look | {
            "line": line,
            "marker": look.get("marker", {}) | {"color": f"@{colour}", "symbol": symbol},
        }


def several(lines: Iterable[Line]) -> list[Line]:
    return [replace(line, tone=at) for at, line in enumerate(lines)]


@dataclass(frozen=True)
class Range:
    """A shaded interval. Where several overlap, the shade deepens."""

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
            Line(f"{self.name}, {end}", self.x, getattr(self, end), "aside")
            for end in ("low", "high")
        ]

    def traces(self) -> list[dict[str, Any]]:
        low, high = (
            {
                "x": finite(self.x),
                "y": finite(y),
                "mode": "lines",
                "line": {"width": 0},
                "name": _text(self.name),
            }
            | {"hovertemplate": f"{_text(self.name)}<br>%{{x}}: %{{y:,.4~r}}<extra></extra>"}
            for y in (self.low, self.high)
        )
        named = {
            "name": _text(self.in_legend),
            "showlegend": bool(self.in_legend),
            "legendrank": 2000,
        }
        return [
            low | {"showlegend": False},
            high | named | {"fill": "tonexty", "fillcolor": "@recent"},
        ]


@dataclass(frozen=True)
class Band:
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
        named = [line for line in self.lines if line.style not in _UNNAMED and len(line.x)]
        return named if len(named) + len(self.ranges) > 1 and not self.categories else []

    def plotly(self) -> dict[str, Any]:
        digits = "d" if self.by_year else ",.5~r"
        data = [trace for own in self.ranges for trace in own.traces()]
        data += [
            {
                "name": _text(line.name),
                "x": finite(line.x),
                "y": finite(line.y),
                "text": [_text(label) for label in line.labels],
                "hovertemplate": f"{_text(line.name)}<br>%{{x:{digits}}}: %{{y:,.7~r}}<extra></extra>",
                "cliponaxis": False,
                **line.look(),
                **({"base": list(line.base)} if line.base else {}),
                **(
                    {"hovertemplate": "%{text}<extra></extra>", "width": 0.7}
                    if self.categories
                    else {}
                ),
            }
            for line in self.lines
            if len(line.x)
        ]
        shapes = [
            {
                "type": "rect",
                "yref": "paper",
                "y0": 0,
                "y1": 1,
                "x0": band.first,
                "x1": band.last,
                "layer": "below",
            }
            | {"fillcolor": "@recent" if band.recent else "@historical", "line": {"width": 0}}
            for band in self.bands
        ]
        x_axis: dict[str, Any] = {"title": {"text": _text(self.x_title)}, "tickformat": ",~r"}
        if self.by_year:
            years = [x for line in self.lines for x in line.x] or [0]
            x_axis = {"tickformat": "d"} | ({"dtick": 1} if max(years) - min(years) < 6 else {})
        if self.categories:
            names = [
                "<br>".join(map(_text, wrap(name, 9, break_long_words=False)))
                for name in self.categories
            ]
            x_axis = {
                "tickvals": list(range(len(names))),
                "ticktext": names,
                "range": [-0.5, len(names) - 0.5],
            }
        y_axis: dict[str, Any] = {"title": {"text": _text(self.y_title)}, "tickformat": ",~r"}
        y_axis["rangemode"] = "tozero" if self.from_zero else "normal"
        if self.y_range:
            y_axis["range"] = self.y_range
        layout = {
            "barmode": "overlay",
            "xaxis": x_axis,
            "yaxis": y_axis,
            "shapes": shapes,
            "showlegend": bool(self.legend),
        }
        return {"data": data, "layout": layout | {"uirevision": self.key}}

    def table(self) -> tuple[list[str], list[list[str]]]:
        """The header and the rows. A smooth curve is given at about twenty points."""
        lines = [line for line in self.lines if line.style not in _UNNAMED and len(line.x)]
        lines += [end for own in self.ranges for end in own.ends]
        if self.categories:
            labels = {
                x: label for line in lines for x, label in zip(line.x, line.labels, strict=True)
            }
            return [self.x_title, self.y_title], [
                [name, labels[x]] for x, name in enumerate(self.categories)
            ]
        columns = [dict(zip(line.x, line.y, strict=True)) for line in lines]
        xs: set[float] = set()
        for line in lines:
            every = (
                max(1, len(line.x) // (TABLE_ROWS - 1)) if line.style in ("curve", "aside") else 1
            )
            xs.update(line.x if self.by_year else line.x[::every])
        rows = [
            [
                f"{x:.0f}" if self.by_year else figure(x),
                *(figure(c.get(x), 7 if self.by_year else 5) for c in columns),
            ]
            for x in sorted(xs)
        ]
        return [self.x_title, *(line.name for line in lines)], rows
