"""Charts of a stock model's fit, from its stored result."""

import math
from collections.abc import Mapping
from statistics import fmean
from typing import Any

from tacroom.assessment.result_types import Z95
from tacroom.assessment.tables import class_names
from tacroom.notation import figure, fixed, percent
from tacroom.plots.chart import Chart, Line, Range, Style, several

Result = Mapping[str, Any]  # a FitResult, or a part of one


def _line(name: str, values: Mapping[str, Any], style: Style, scale: float = 1) -> Line:
    return Line(
        name,
        list(map(int, values)),
        [None if x is None else x * scale for x in values.values()],
        style,
    )


def variant_label(name: str, result: Result) -> str:
    return name if result["converged"] else f"{name} (did not converge)"


def side_by_side(results: Result) -> list[list[str]]:
    """A row for each quantity, and a column for each variant."""

    def cells(result: Result) -> dict[str, str]:
        year, error = max(result["depletion"]), result["estimates"][0]["standard_error"]
        rho = result.get("retrospective", {}).get("rho")
        return {
            "Converged": "yes" if result["converged"] else "NO",
            "K (t)": figure(result["k"], 3),
            "CV of K": "–" if error is None else percent(error / result["k"], False),
            f"Spawning biomass in {year} (t)": figure(result["spawning_biomass"][year], 3),
            f"Depletion in {year}": percent(result["depletion"][year], False),
            f"MSY, {result['msy_fleet']} (t)": figure(result["msy"], 3),
            "Spawning biomass at MSY (t)": figure(result["msy_biomass"], 3),
            **{f"q of {name}": figure(q, 3) for name, q in result["q"].items()},
            **({} if rho is None else {"Mohn's rho": percent(rho)}),
            "Negative log-likelihood": fixed(result["nll"], 2),
            **{f"– {name}": fixed(part, 2) for name, part in result["likelihood"].items()},
        }

    columns = list(map(cells, results.values()))
    return [
        [row, *(own.get(row, "–") for own in columns)]
        for row in dict.fromkeys(k for c in columns for k in c)
    ]


def variant_charts(results: Result) -> list[Chart]:
    def chart(key: str, title: str, unit: str, scale: float) -> Chart:
        lines = [
            _line(variant_label(name, own), own[key], "curve", scale)
            for name, own in results.items()
        ]
        return Chart(f"all-{key}", title, "Year", unit, several(lines))

    return [
        chart("spawning_biomass", "Spawning biomass", "Thousand t", 1e-3),
        chart("depletion", "Depletion", "% of K", 100),
    ]


def _with_interval(result: Result, key: str, title: str, unit: str, scale: float) -> Chart:
    ends = [
        _line("", values, "aside", scale) for values in result["intervals"].get(key, {}).values()
    ]
    ranges = [Range("95% interval", ends[0].x, ends[0].y, ends[1].y)] if ends else []
    return Chart(
        key, title, "Year", unit, [_line("Estimate", result[key], "curve", scale)], ranges=ranges
    )


def stock_charts(result: Result) -> list[Chart]:
    charts = [
        _with_interval(result, "spawning_biomass", "Spawning biomass", "Thousand t", 1e-3),
        _with_interval(result, "recruits", "Recruitment", "Millions, at age 0", 1e-6),
    ]
    if residuals := result["recruitment_residuals"]:
        line = _line("Residual", residuals, "observed")
        charts.append(
            Chart(
                "deviations", "Recruitment residuals", "Year", "Log scale", [line], from_zero=False
            )
        )
    return charts


def _residual_chart(key: str, title: str, x_title: str, line: Line) -> Chart:
    zero = Line("Zero", [line.x[0], line.x[-1]], [0, 0], "mean")
    return Chart(key, title, x_title, "Standardised residual", [line, zero], from_zero=False)


def index_charts(result: Result) -> list[Chart]:
    charts = []
    for at, (name, own) in enumerate(result["indices"].items()):
        shown = {
            year: x
            for year, x in own["predicted"].items()
            if int(year) >= int(min(own["observed"])) - 5
        }
        low, high = (
            [own["predicted"][y] * math.exp(z * sd) for y, sd in own["sd"].items()]
            for z in (-Z95, Z95)
        )
        spread = Range("95% of observations", list(map(int, own["sd"])), low, high)
        lines = [_line("Observed", own["observed"], "points"), _line("Fitted", shown, "curve")]
        charts.append(Chart(f"index-{at}", f"Fit to {name}", "Year", name, lines, ranges=[spread]))
        residuals = _line("Residual", own["residuals"], "points")
        charts.append(
            _residual_chart(f"index-residuals-{at}", f"Residuals of {name}", "Year", residuals)
        )
    return charts


def _length_chart(
    key: str, title: str, edges: list[float], observed: list[float], fitted: list[float]
) -> Chart:
    ends = (
        [2 * edges[0] - edges[1], *edges, 2 * edges[-1] - edges[-2]]
        if len(edges) > 1
        else [0, edges[0], 2 * edges[0]]
    )
    middles = [(ends[at] + ends[at + 1]) / 2 for at in range(len(observed))]
    lines = [
        Line("Observed", middles, observed, "points"),
        Line("Fitted", middles, fitted, "curve"),
    ]
    return Chart(key, title, "Length (cm)", "Proportion", lines)


def length_charts(result: Result) -> list[Chart]:
    """Over all years."""
    return [
        _length_chart(
            f"lengths-{at}",
            f"Lengths in {name}, mean of the years",
            own["edges"],
            *(
                [fmean(column) for column in zip(*own[key], strict=True)]
                for key in ("observed", "predicted")
            ),
        )
        for at, (name, own) in enumerate(result["lengths"].items())
    ]


def length_residuals(own: Result) -> tuple[list[str], list[tuple[int, list[tuple[str, str]]]]]:
    """The classes, and for each year each residual with the name of its shade."""

    def cell(residual: float | None) -> tuple[str, str]:
        if residual is None:
            return "", ""
        return fixed(
            residual, 1
        ), f"{'over' if residual > 0 else 'under'}-{min(int(abs(residual)), 2)}"

    rows = [
        (year, list(map(cell, row)))
        for year, row in zip(own["years"], own["residuals"], strict=True)
    ]
    return class_names(own["edges"]), rows


def selectivity_charts(result: Result) -> list[Chart]:
    return [
        Chart(
            f"selectivity-{at}",
            f"Selectivity of {name}",
            "Age",
            "Selectivity",
            several(
                [
                    Line(f"From {year}", range(len(curve)), curve, "curve")
                    for year, curve in periods.items()
                ]
            ),
        )
        for at, (name, periods) in enumerate(result["selectivity"].items())
    ]


def diagnostic_charts(result: Result) -> list[Chart]:
    profile, peels = result["profile"], result["retrospective"]["peels"]
    k, lines = [own / 1000 for own in profile["k"]], []
    for name, part in ({"Total": profile["nll"]} | profile["parts"]).items():
        if (
            len(known := [x for x in part if x is not None]) == len(k)
            and max(known) - min(known) > 0.005
        ):
            lines.append(Line(name, k, [x - min(known) for x in known], "curve"))
    caption = "Each part less its own lowest value. A total under 1.92 is within the 95% interval."
    recent = str(int(max(result["spawning_biomass"])) - 24)
    fits = {"All years": result} | {
        variant_label(f"To {max(own['spawning_biomass'])}", own): own for own in peels
    }
    back = [
        _line(
            name,
            {year: x for year, x in own["spawning_biomass"].items() if year >= recent},
            "curve",
            1e-3,
        )
        for name, own in fits.items()
    ]
    rho = result["retrospective"]["rho"]
    rho_caption = (
        ""
        if rho is None
        else f"Fitted again with the last years left off. Mohn's rho is {percent(rho)}."
    )
    y_title = "Negative log-likelihood"
    return [
        Chart(
            "profile",
            "Profile over K",
            "K (thousand t)",
            y_title,
            several(lines),
            [],
            caption,
            y_range=(0, 8),
        ),
        Chart(
            "retrospective",
            "Retrospective",
            "Year",
            "Spawning biomass (thousand t)",
            several(back),
            [],
            rho_caption,
        ),
    ]
