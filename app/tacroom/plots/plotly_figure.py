"""A chart as the JSON from which Plotly draws it on a page."""

import math
from collections.abc import Iterable
from html import escape
from textwrap import wrap
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from tacroom.plots.chart import Band, Chart, Line, Range, Style

Settings = dict[str, Any]  # any of Plotly's own keys

# For several lines of one kind: each has its own colour, dash and marker.
_TONES = [
    ("accent", "solid", "circle"),
    ("second", "dash", "diamond"),
    ("third", "dot", "square"),
    ("fourth", "dashdot", "triangle-up"),
    ("ink", "longdash", "triangle-down"),
    ("muted", "longdashdot", "star"),
    ("fifth", "solid", "x"),
]

# Colours are names that the page resolves, for light and dark. Styles differ in shape too.
_TRACES: dict["Style", Settings] = {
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


def _finite(values: Iterable[float | None]) -> list[float | None]:
    """JSON has no NaN or infinity, and Plotly breaks a line at a null."""
    return [None if value is None or not math.isfinite(value) else float(value) for value in values]


def _text(text: str) -> str:
    """Plotly reads a subset of HTML, and takes %{…} for a placeholder."""
    return escape(text, quote=False).replace("%{", "%&#123;")


def _look(line: "Line") -> Settings:
    look = dict(_TRACES[line.style])
    if line.tone is not None:
        colour, dash, symbol = _TONES[line.tone % len(_TONES)]
        look["line"] = look.get("line", {}) | {"color": f"@{colour}", "dash": dash}
        look["marker"] = look.get("marker", {}) | {"color": f"@{colour}", "symbol": symbol}
    return look


def _line_trace(chart: "Chart", line: "Line") -> Settings:
    name = _text(line.name)
    x_format = "d" if chart.by_year else ",.5~r"
    trace: Settings = {
        "name": name,
        "x": _finite(line.x),
        "y": _finite(line.y),
        "text": [_text(label) for label in line.labels],
        "hovertemplate": f"{name}<br>%{{x:{x_format}}}: %{{y:,.7~r}}<extra></extra>",
        "cliponaxis": False,
        **_look(line),
    }
    if line.base:
        trace["base"] = list(line.base)
    if chart.categories:
        trace["hovertemplate"] = "%{text}<extra></extra>"
        trace["width"] = 0.7
    return trace


def _range_traces(shaded: "Range") -> list[Settings]:
    """Plotly shades a range by filling from its upper edge to the trace before it."""
    name = _text(shaded.name)

    def edge(values: Iterable[float | None]) -> Settings:
        return {
            "x": _finite(shaded.x),
            "y": _finite(values),
            "mode": "lines",
            "line": {"width": 0},
            "name": name,
            "hovertemplate": f"{name}<br>%{{x}}: %{{y:,.4~r}}<extra></extra>",
        }

    lower = edge(shaded.low) | {"showlegend": False}
    upper = edge(shaded.high) | {
        "name": _text(shaded.in_legend),
        "showlegend": bool(shaded.in_legend),
        "legendrank": 2000,  # after the lines
        "fill": "tonexty",
        "fillcolor": "@recent",
    }
    return [lower, upper]


def _band_shape(band: "Band") -> Settings:
    return {
        "type": "rect",
        "yref": "paper",
        "y0": 0,
        "y1": 1,
        "x0": band.first,
        "x1": band.last,
        "layer": "below",
        "fillcolor": "@recent" if band.recent else "@historical",
        "line": {"width": 0},
    }


def _x_axis(chart: "Chart") -> Settings:
    if chart.categories:
        names = []
        for category in chart.categories:
            pieces = wrap(category, 9, break_long_words=False)
            names.append("<br>".join(map(_text, pieces)))
        count = len(names)
        return {"tickvals": list(range(count)), "ticktext": names, "range": [-0.5, count - 0.5]}
    if not chart.by_year:
        return {"title": {"text": _text(chart.x_title)}, "tickformat": ",~r"}
    years: list[float] = []
    for line in chart.lines:
        years.extend(line.x)
    if not years or max(years) - min(years) < 6:
        return {"tickformat": "d", "dtick": 1}  # or Plotly would put ticks at half years
    return {"tickformat": "d"}


def _y_axis(chart: "Chart") -> Settings:
    axis: Settings = {
        "title": {"text": _text(chart.y_title)},
        "tickformat": ",~r",
        "rangemode": "tozero" if chart.from_zero else "normal",
    }
    if chart.y_range:
        axis["range"] = chart.y_range
    return axis


def plotly_figure(chart: "Chart") -> Settings:
    traces = []
    for shaded in chart.ranges:
        traces += _range_traces(shaded)
    for line in chart.lines:
        if len(line.x):
            traces.append(_line_trace(chart, line))
    layout = {
        "barmode": "overlay",
        "xaxis": _x_axis(chart),
        "yaxis": _y_axis(chart),
        "shapes": [_band_shape(band) for band in chart.bands],
        "showlegend": bool(chart.legend),
        "uirevision": chart.key,  # keeps the reader's zoom when the chart is drawn again
    }
    return {"data": traces, "layout": layout}
