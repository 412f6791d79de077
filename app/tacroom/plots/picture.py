"""A chart as a PNG for documents, drawn with no browser."""

import io
import threading
import warnings
from textwrap import fill
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from tacroom.notation import figure
from tacroom.plots.chart import Chart, Line, Style

_BLUE = "#0b5c8a"
_ORANGE = "#b35300"
_GREY = "#566069"
_STYLES: dict[Style, dict[str, Any]] = {
    "observed": {"color": _BLUE, "marker": "o", "markersize": 3},
    "filled": {"color": _ORANGE, "marker": "o", "fillstyle": "none", "linestyle": ""},
    "rejected": {"color": _GREY, "marker": "x", "linestyle": ""},
    "earlier": {"color": _ORANGE, "marker": "s", "fillstyle": "none", "linestyle": ":"},
    "curve": {"color": _BLUE},
    "aside": {"color": _GREY, "linestyle": "--", "linewidth": 1},
    "now": {"color": _ORANGE, "marker": "D", "linestyle": ""},
    "marked": {"color": _GREY, "marker": "^", "linestyle": ""},
    "mean": {"color": "black", "linestyle": "--", "linewidth": 0.9},
    "points": {"color": _ORANGE, "marker": "o", "markersize": 4, "linestyle": ""},
    "faint": {"color": _GREY, "linewidth": 0.4},
    "end": {"marker": "o", "markersize": 5, "linestyle": ""},
    "bars": {"color": _BLUE},
    "steps": {"color": _ORANGE},
}
_TONES = [
    (_BLUE, "-", "o"),
    (_ORANGE, "--", "D"),
    ("#00795b", ":", "s"),
    ("#9c4a86", "-.", "^"),
    ("black", "--", "v"),
    (_GREY, "-.", "*"),
    ("#8a7400", "-", "x"),
]
# A dollar sign in a label is text. The settings are global, hence the lock.
_SETTINGS: Any = {
    "text.parse_math": False,
    "font.size": 7.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
}
_lock = threading.Lock()


def _look(line: Line) -> dict[str, Any]:
    look = dict(_STYLES[line.style])
    if line.tone is None:
        return look
    colour, dash, marker = _TONES[line.tone % len(_TONES)]
    look["color"] = colour
    if "marker" in look:
        look["marker"] = marker
    else:
        look["linestyle"] = dash
    return look


def _draw(axes: Axes, chart: Chart) -> dict[str, Artist]:
    """Draw the bands, ranges and lines, and give by name those that the legend lists."""
    for band in chart.bands:
        colour = _BLUE if band.recent else _GREY
        axes.axvspan(band.first, band.last, color=colour, alpha=0.14, linewidth=0)
    legend: dict[str, Artist] = {}
    for shaded in chart.ranges:
        low, high = np.array([shaded.low, shaded.high], dtype=float)
        shade = axes.fill_between(shaded.x, low, high, color=_BLUE, alpha=0.15, linewidth=0)
        if shaded.in_legend:
            legend[shaded.in_legend] = shade
    for line in chart.lines:
        y = np.array(line.y, dtype=float)
        if line.style in ("bars", "steps"):
            bars = axes.bar(line.x, y, width=0.6, bottom=line.base or 0, **_STYLES[line.style])
            axes.bar_label(bars, line.labels, padding=2)
            continue
        (drawn,) = axes.plot(line.x, y, **_look(line))
        if line in chart.legend:
            legend[line.name[:40]] = drawn
    return legend


def _label_axes(axes: Axes, chart: Chart) -> None:
    as_in_the_text = FuncFormatter(lambda value, _: figure(round(value, 10), 6))
    axes.yaxis.set_major_formatter(as_in_the_text)
    if chart.categories:
        names = [fill(name, 12) for name in chart.categories]
        axes.set_xticks(range(len(names)), names)
    elif chart.by_year:
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
        axes.xaxis.set_major_formatter(FuncFormatter(lambda year, _: f"{year:.0f}"))
    else:
        axes.xaxis.set_major_formatter(as_in_the_text)
        axes.set_xlabel(fill(chart.x_title[:110], 55))
    axes.set_ylabel(fill(chart.y_title[:60], 30))


def _y_limits(axes: Axes, chart: Chart) -> tuple[float, float]:
    low, high = axes.get_ylim()
    if chart.y_range:
        return chart.y_range
    if chart.from_zero and high > 0:
        return min(low, 0), high * 1.05
    return low, high


def picture(chart: Chart, wide: bool = False) -> bytes:
    """Draw a chart half as wide as a page's text or, if `wide`, as wide as all of it."""
    inches = (6.4 if wide else 3.2, 2.1)
    png = io.BytesIO()
    with _lock, rc_context(_SETTINGS), warnings.catch_warnings(action="ignore"):
        canvas = Figure(figsize=inches, layout="constrained")
        axes = canvas.subplots()
        legend = _draw(axes, chart)
        _label_axes(axes, chart)
        axes.set_ylim(_y_limits(axes, chart))
        if legend:
            canvas.legend(
                legend.values(),
                list(legend),
                loc="outside upper left",
                ncols=3,
                frameon=False,
                fontsize=6.5,
            )
        canvas.savefig(png, format="png", dpi=220)
    return png.getvalue()
