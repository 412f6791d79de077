"""Charts of a trial, a tuning, and new observations on frozen envelopes."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from tacroom.plots.chart import Chart, Line, Range, several
from tacroom.simulation.envelopes import WIDTHS, Envelope, Placed

Result = Mapping[str, Any]  # a TrialResult or a TuningResult, or a part of one
RISK = "Lowest 5th percentile of depletion (%)"
_YEARS_AHEAD = 6


def _scaled(values: Any, scale: float) -> list[float | None]:
    return [None if value is None else value * scale for value in values]


def _worm_chart(key: str, title: str, unit: str, spread: Result, scale: float, top: float) -> Chart:
    years = list(map(int, spread["median"]))
    low, median, high = (
        _scaled(spread[level].values(), scale) for level in ("low", "median", "high")
    )
    lines = [
        *(Line("One run", years, _scaled(run, scale), "faint") for run in spread["runs"]),
        Line("Median", years, median, "curve"),
    ]
    return Chart(
        key,
        title,
        "Year",
        unit,
        lines,
        y_range=(0, 1.05 * top * scale or 1),
        ranges=[Range("90% of runs", years, low, high)],
    )


def main_removal(result: Result) -> str:
    """The one whose catch differs most among the candidates, or else the first that has a rule."""
    by_candidate = [
        own["variants"][result["pessimistic"]]["removals"] for own in result["candidates"].values()
    ]
    ruled = [name for own in result["candidates"].values() for name in own["causes"]]
    shared = [name for name in by_candidate[0] if all(name in own for own in by_candidate)] or list(
        by_candidate[0]
    )

    def weight(name: str) -> tuple[bool, float]:
        catches = [own[name]["mean_catch"] for own in by_candidate if name in own]
        return name in ruled, max(catches) - min(catches)

    return str(max(shared, key=weight))


def path_charts(result: Result, variant: str, removal: str, only: str | None = None) -> list[Chart]:
    """For each candidate, its catch and then its depletion, on scales that all share."""
    figures = {
        name: own["variants"][variant]
        for name, own in result["candidates"].items()
        if only in (None, name)
    }
    catches = {
        name: own["removals"][removal]["catch"]
        for name, own in figures.items()
        if removal in own["removals"]
    }
    depletions = {name: own["depletion_spread"] for name, own in figures.items()}
    tops = [
        max(max(*own["high"].values(), *map(max, own["runs"])) for own in spreads.values())
        for spreads in (catches, depletions)
    ]
    charts = []
    for at, name in enumerate(figures):
        if name in catches:
            charts.append(
                _worm_chart(
                    f"catch-{at}",
                    f"{name}: {removal} catch",
                    "Catch (t)",
                    catches[name],
                    1,
                    tops[0],
                )
            )
        charts.append(
            _worm_chart(
                f"depletion-{at}", f"{name}: depletion", "% of K", depletions[name], 100, tops[1]
            )
        )
    return charts


def trade_off_charts(result: Result, variant: str, removal: str) -> list[Chart]:
    figures = {name: own["variants"][variant] for name, own in result["candidates"].items()}
    points = several(
        Line(name, [100 * own["risk"]], [own["removals"].get(removal, {}).get("mean_catch")], "now")
        for name, own in figures.items()
    )
    tracks = several(
        Line(
            name,
            list(own["kobe"]["biomass"].values()),
            list(own["kobe"]["fishing"].values()),
            "curve",
        )
        for name, own in figures.items()
    )
    ends = [Line("Last year", own.x[-1:], own.y[-1:], "end", tone=own.tone) for own in tracks]
    right, top = (
        max(1.1, *(x or 0 for own in tracks for x in getattr(own, axis))) * 1.1 for axis in "xy"
    )
    at_msy = [Line("At MSY", [0, right], [1, 1], "mean"), Line("At MSY", [1, 1], [0, top], "mean")]
    caption = "Medians by year, with a mark at the last. The lower right is lightly fished and above B MSY."
    y_title = f"Mean {removal} catch (t)"
    return [
        Chart(
            "trade-off",
            "Catch against risk",
            RISK,
            y_title,
            points,
            [],
            "Further right is safer",
            from_zero=False,
        ),
        Chart(
            "kobe",
            "Kobe plot",
            "Spawning biomass over B MSY",
            "Harvest rate / MSY rate",
            at_msy + tracks + ends,
            [],
            caption,
        ),
    ]


def tuning_charts(result: Result, swept: str | None) -> list[Chart]:
    varied = result["varied"]
    if swept:
        return [_sweep_chart(at, name, swept, result["sweep"]) for at, name in enumerate(varied)]
    risks, catches = (
        [100 * row[-2] for row in result["tried"]],
        [row[-1] for row in result["tried"]],
    )
    lines = [
        Line("Tried", risks, catches, "marked"),
        Line("Chosen", [100 * result["risk"]], [result["catch"]], "now"),
    ]
    charts = [Chart("tried", "Catch against risk", RISK, "Mean catch (t)", lines, from_zero=False)]
    if len(varied) == 1:
        values = [row[0] for row in result["tried"]]
        target = Line("Target", [values[0], values[-1]], [100 * result["target"]] * 2, "aside")
        chosen = Line("Chosen", list(result["parameters"].values()), [100 * result["risk"]], "now")
        charts.insert(
            0,
            Chart(
                "root",
                f"The stock at its lowest, against {varied[0]}",
                varied[0],
                "Lowest 5th percentile (%)",
                [Line("Lowest 5th percentile", values, risks, "curve"), target, chosen],
            ),
        )
    return charts


def _sweep_chart(at: int, name: str, swept: str, parts: list[Result]) -> Chart:
    found = {own["value"]: own["parameters"][name] for own in parts if own["parameters"]}
    values = sorted(value for value in found if not isinstance(value, str))
    lines = [Line("Tuned", values, [found[value] for value in values], "observed")]
    for value in (value for value in found if isinstance(value, str) and values):
        lines.append(
            Line(f"With {value} demand", [values[0], values[-1]], [found[value]] * 2, "aside")
        )
    return Chart(
        f"sweep-{at}", f"{name} that meets the target", swept, name, lines, from_zero=False
    )


def envelope_chart(
    key: str,
    label: str,
    envelope: Envelope,
    values: Mapping[int, float],
    placed: list[Placed],
    year: int,
) -> Chart:
    years = sorted(own for own in envelope if own <= max(year, min(envelope)) + _YEARS_AHEAD)
    ranges = [
        Range(
            f"{width}%",
            years,
            [envelope[y][at] for y in years],
            [envelope[y][-1 - at] for y in years],
        )
        for at, width in enumerate(WIDTHS)
    ]
    ranges = [replace(own, legend="" if at else "80, 90 and 95%") for at, own in enumerate(ranges)]
    shown = {own: value for own, value in values.items() if own >= years[0] - _YEARS_AHEAD}
    outside = {own.year: own.value for own in placed if own.outside}
    lines = [
        Line("Median", years, [envelope[own][len(WIDTHS)] for own in years], "aside"),
        Line("Actual", list(shown), list(shown.values()), "observed"),
        Line("Outside", list(outside), list(outside.values()), "now"),
    ]
    return Chart(key, label, "Year", "", lines, ranges=ranges)
