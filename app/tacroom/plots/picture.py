"""A chart as a PNG for documents, drawn with no browser."""

import io
import threading
import warnings
from textwrap import fill
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from tacroom.notation import figure
from tacroom.plots.chart import Chart, Line, Style

_BLUE, _ORANGE, _GREY = "#0b5c8a", "#b35300", "#566069"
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
    look = _STYLES[line.style]
    if line.tone is None:
        return look
    colour, dash, marker = _TONES[line.tone % len(_TONES)]
    return (
        look | {"color": colour} | ({"marker": marker} if "marker" in look else {"linestyle": dash})
    )


def picture(chart: Chart, wide: bool = False) -> bytes:
    with _lock, rc_context(_SETTINGS), warnings.catch_warnings(action="ignore"):
        canvas = Figure(figsize=(6.4 if wide else 3.2, 2.1), layout="constrained")
        axes = canvas.subplots()
        for band in chart.bands:
            axes.axvspan(
                band.first,
                band.last,
                color=_BLUE if band.recent else _GREY,
                alpha=0.14,
                linewidth=0,
            )
        legend: dict[str, Any] = {}
        for own in chart.ranges:
            below, above = np.array([own.low, own.high], dtype=float)
            shade = axes.fill_between(own.x, below, above, color=_BLUE, alpha=0.15, linewidth=0)
            legend |= {own.in_legend: shade} if own.in_legend else {}
        for line in chart.lines:
            y = np.array(line.y, dtype=float)
            if line.style in ("bars", "steps"):
                axes.bar_label(
                    axes.bar(line.x, y, 0.6, line.base or 0, **_STYLES[line.style]),
                    line.labels,
                    padding=2,
                )
            else:
                (drawn,) = axes.plot(line.x, y, **_look(line))
                legend |= {line.name[:40]: drawn} if line in chart.legend else {}
        grouped = FuncFormatter(lambda value, _: figure(round(value, 10), 6))
        axes.yaxis.set_major_formatter(grouped)
        if chart.categories:
            axes.set_xticks(
                range(len(chart.categories)), [fill(name, 12) for name in chart.categories]
            )
        elif chart.by_year:
            axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
            axes.xaxis.set_major_formatter(FuncFormatter(lambda year, _: f"{year:.0f}"))
        else:
            axes.xaxis.set_major_formatter(grouped)
            axes.set_xlabel(fill(chart.x_title[:110], 55))
        axes.set_ylabel(fill(chart.y_title[:60], 30))
        low, high = axes.get_ylim()
        axes.set_ylim(
            chart.y_range
            or ((min(low, 0), high * 1.05) if chart.from_zero and high > 0 else (low, high))
        )
        if legend:
            canvas.legend(
                legend.values(),
                list(legend),
                loc="outside upper left",
                ncols=3,
                frameon=False,
                fontsize=6.5,
            )
        canvas.savefig(out := io.BytesIO(), format="png", dpi=220)
    return out.getvalue()
