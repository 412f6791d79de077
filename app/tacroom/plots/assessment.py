"""Charts and tables of a stock model's fit, from its stored result."""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from statistics import fmean

from tacroom.assessment.result_types import Z95, FitResult, IndexResult, LengthResult, Peel
from tacroom.assessment.tables import class_names
from tacroom.notation import figure, fixed, percent
from tacroom.plots.chart import Chart, Line, Range, Style, several

_THOUSANDS = 1e-3
_MILLIONS = 1e-6
_PERCENT = 100
_RETROSPECTIVE_YEARS = 25
ResidualCell = tuple[str, str]  # its text, and the name of its shade


def _line(name: str, values: Mapping[str, float | None], style: Style, scale: float = 1) -> Line:
    years = [int(year) for year in values]
    scaled = [None if value is None else value * scale for value in values.values()]
    return Line(name, years, scaled, style)


def _from_year(values: Mapping[str, float | None], first: int) -> dict[str, float | None]:
    return {year: value for year, value in values.items() if int(year) >= first}


def _known(values: Iterable[float | None]) -> list[float]:
    return [value for value in values if value is not None]


def variant_label(name: str, result: FitResult | Peel) -> str:
    return name if result["converged"] else f"{name} (did not converge)"


def _summary(result: FitResult) -> dict[str, str]:
    year = max(result["depletion"])
    depletion = result["depletion"][year]
    error_of_k = result["estimates"][0]["standard_error"]
    cells = {
        "Converged": "yes" if result["converged"] else "NO",
        "K (t)": figure(result["k"], 3),
        "CV of K": "–" if error_of_k is None else percent(error_of_k / result["k"], signed=False),
        f"Spawning biomass in {year} (t)": figure(result["spawning_biomass"][year], 3),
        f"Depletion in {year}": "–" if depletion is None else percent(depletion, signed=False),
        f"MSY, {result['msy_fleet']} (t)": figure(result["msy"], 3),
        "Spawning biomass at MSY (t)": figure(result["msy_biomass"], 3),
    }
    for name, catchability in result["q"].items():
        cells[f"q of {name}"] = figure(catchability, 3)
    if "retrospective" in result and result["retrospective"]["rho"] is not None:
        cells["Mohn's rho"] = percent(result["retrospective"]["rho"])
    cells["Negative log-likelihood"] = fixed(result["nll"], 2)
    for name, part in result["likelihood"].items():
        cells[f"– {name}"] = fixed(part, 2)
    return cells


def side_by_side(results: Mapping[str, FitResult]) -> list[list[str]]:
    """Give a row for each quantity, with its name and then a cell for each variant."""
    columns = [_summary(result) for result in results.values()]
    quantities: list[str] = []
    for column in columns:
        quantities += [quantity for quantity in column if quantity not in quantities]
    rows = []
    for quantity in quantities:
        cells = [column.get(quantity, "–") for column in columns]
        rows.append([quantity, *cells])
    return rows


def variant_charts(results: Mapping[str, FitResult]) -> list[Chart]:
    biomass = []
    depletion = []
    for name, result in results.items():
        label = variant_label(name, result)
        biomass.append(_line(label, result["spawning_biomass"], "curve", _THOUSANDS))
        depletion.append(_line(label, result["depletion"], "curve", _PERCENT))
    return [
        Chart("all-spawning_biomass", "Spawning biomass", "Year", "Thousand t", several(biomass)),
        Chart("all-depletion", "Depletion", "Year", "% of K", several(depletion)),
    ]


def stock_charts(result: FitResult) -> list[Chart]:
    charts = []
    for key, estimates, title, unit, scale in (
        (
            "spawning_biomass",
            result["spawning_biomass"],
            "Spawning biomass",
            "Thousand t",
            _THOUSANDS,
        ),
        ("recruits", result["recruits"], "Recruitment", "Millions, at age 0", _MILLIONS),
    ):
        ranges = []
        if interval := result["intervals"].get(key):
            low = _line("", interval["low"], "aside", scale)
            high = _line("", interval["high"], "aside", scale)
            ranges.append(Range("95% interval", low.x, low.y, high.y))
        lines = [_line("Estimate", estimates, "curve", scale)]
        charts.append(Chart(key, title, "Year", unit, lines, ranges=ranges))
    if result["recruitment_residuals"]:
        lines = [_line("Residual", result["recruitment_residuals"], "observed")]
        title = "Recruitment residuals"
        charts.append(Chart("deviations", title, "Year", "Log scale", lines, from_zero=False))
    return charts


def _expected_spread(index: IndexResult) -> Range:
    """Give the range about the fit in which 95% of lognormal observations should lie."""

    def edge(z: float) -> list[float | None]:
        values: list[float | None] = []
        for year, log_sd in index["sd"].items():
            predicted = index["predicted"][year]
            if predicted is None or log_sd is None:
                values.append(None)
            else:
                values.append(predicted * math.exp(z * log_sd))
        return values

    years = [int(year) for year in index["sd"]]
    return Range("95% of observations", years, edge(-Z95), edge(Z95))


def _residual_chart(key: str, name: str, index: IndexResult) -> Chart:
    residuals = _line("Residual", index["residuals"], "points")
    zero = Line("Zero", [residuals.x[0], residuals.x[-1]], [0, 0], "mean")
    title = f"Residuals of {name}"
    return Chart(key, title, "Year", "Standardised residual", [residuals, zero], from_zero=False)


def index_charts(result: FitResult) -> list[Chart]:
    charts = []
    for position, (name, index) in enumerate(result["indices"].items()):
        first_observed = int(min(index["observed"]))
        fitted = _from_year(index["predicted"], first_observed - 5)
        lines = [_line("Observed", index["observed"], "points"), _line("Fitted", fitted, "curve")]
        ranges = [_expected_spread(index)]
        key = f"index-{position}"
        charts.append(Chart(key, f"Fit to {name}", "Year", name, lines, ranges=ranges))
        charts.append(_residual_chart(f"index-residuals-{position}", name, index))
    return charts


def _class_middles(edges: list[float]) -> list[float]:
    """The first and last length classes are open, and are drawn as wide as their neighbours."""
    if len(edges) > 1:
        ends = [2 * edges[0] - edges[1], *edges, 2 * edges[-1] - edges[-2]]
    else:
        ends = [0, edges[0], 2 * edges[0]]
    return [(lower + upper) / 2 for lower, upper in pairwise(ends)]


def _mean_over_years(proportions: Sequence[Sequence[float | None]]) -> list[float]:
    """Average a table of shape (years, classes) over its years."""
    return [fmean(_known(length_class)) for length_class in zip(*proportions, strict=True)]


def length_charts(result: FitResult) -> list[Chart]:
    charts = []
    for position, (name, lengths) in enumerate(result["lengths"].items()):
        middles = _class_middles(lengths["edges"])
        lines = [
            Line("Observed", middles, _mean_over_years(lengths["observed"]), "points"),
            Line("Fitted", middles, _mean_over_years(lengths["predicted"]), "curve"),
        ]
        title = f"Lengths in {name}, mean of the years"
        charts.append(Chart(f"lengths-{position}", title, "Length (cm)", "Proportion", lines))
    return charts


def _residual_cell(residual: float | None) -> ResidualCell:
    if residual is None:
        return "", ""
    side = "over" if residual > 0 else "under"
    depth = min(int(abs(residual)), 2)
    return fixed(residual, 1), f"{side}-{depth}"


def length_residuals(
    lengths: LengthResult,
) -> tuple[list[str], list[tuple[int, list[ResidualCell]]]]:
    """Give the names of the length classes, and each year with a cell for each class."""
    rows = []
    for year, residuals in zip(lengths["years"], lengths["residuals"], strict=True):
        rows.append((year, [_residual_cell(residual) for residual in residuals]))
    return class_names(lengths["edges"]), rows


def selectivity_charts(result: FitResult) -> list[Chart]:
    charts = []
    for position, (fleet, periods) in enumerate(result["selectivity"].items()):
        lines = []
        for first_year, at_age in periods.items():
            lines.append(Line(f"From {first_year}", range(len(at_age)), at_age, "curve"))
        title = f"Selectivity of {fleet}"
        charts.append(Chart(f"selectivity-{position}", title, "Age", "Selectivity", several(lines)))
    return charts


def _profile_chart(result: FitResult) -> Chart:
    profile = result["profile"]
    thousand_tonnes = [tonnes / 1000 for tonnes in profile["k"]]
    lines = []
    for name, part in {"Total": profile["nll"], **profile["parts"]}.items():
        values = _known(part)
        # A part that is incomplete, or that hardly depends on K, would only clutter the chart.
        if len(values) == len(thousand_tonnes) and max(values) - min(values) > 0.005:
            lowest = min(values)
            lines.append(Line(name, thousand_tonnes, [value - lowest for value in values], "curve"))
    return Chart(
        "profile",
        "Profile over K",
        "K (thousand t)",
        "Negative log-likelihood",
        several(lines),
        caption=(
            "Each part less its own lowest value. A total under 1.92 is within the 95% interval."
        ),
        y_range=(0, 8),
    )


def _retrospective_chart(result: FitResult) -> Chart:
    biomass_by_fit = {"All years": result["spawning_biomass"]}
    for peel in result["retrospective"]["peels"]:
        label = variant_label(f"To {max(peel['spawning_biomass'])}", peel)
        biomass_by_fit[label] = peel["spawning_biomass"]
    first_year = int(max(result["spawning_biomass"])) - _RETROSPECTIVE_YEARS + 1
    lines = []
    for label, biomass in biomass_by_fit.items():
        lines.append(_line(label, _from_year(biomass, first_year), "curve", _THOUSANDS))
    rho = result["retrospective"]["rho"]
    caption = ""
    if rho is not None:
        caption = f"Fitted again with the last years left off. Mohn's rho is {percent(rho)}."
    y_title = "Spawning biomass (thousand t)"
    return Chart("retrospective", "Retrospective", "Year", y_title, several(lines), caption=caption)


def diagnostic_charts(result: FitResult) -> list[Chart]:
    return [_profile_chart(result), _retrospective_chart(result)]
