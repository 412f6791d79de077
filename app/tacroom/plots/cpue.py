"""Charts of a standardisation, from its stored result."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from tacroom.cpue.results import StandardisationResult
from tacroom.notation import figure
from tacroom.plots.chart import Chart, Line
from tacroom.plots.series import Values, by_year

_RELATIVE = "Relative to its mean"


def _from_map(values: Mapping[str, float | None], scale: float = 1) -> Values:
    return {int(year): None if value is None else value * scale for year, value in values.items()}


def _from_list(result: StandardisationResult, values: Sequence[float], scale: float = 1) -> Values:
    """A result's lists are in the order of the years of its index."""
    return _from_map(dict(zip(result["index"], values, strict=True)), scale)


def index_charts(result: StandardisationResult, earlier: tuple[str, Values] | None) -> list[Chart]:
    """Chart the index. `earlier` is the name and the values of a series to set it against."""
    to_relative = len(result["index"]) / sum(result["index"].values())
    relative = _from_map(result["relative"])
    index = by_year("Standardised", relative, "observed")
    lines = [
        index,
        by_year("Nominal", _from_list(result, result["nominal"]), "earlier"),
        by_year("2.5%", _from_map(result["low"], to_relative), "aside"),
        by_year("97.5%", _from_map(result["high"], to_relative), "aside"),
    ]
    charts = [Chart("index", "Nominal and standardised CPUE", "Year", _RELATIVE, lines)]

    if earlier and (rescaled := _on_the_scale_of(relative, earlier[1])):
        lines = [index, by_year(earlier[0], rescaled, "earlier")]
        title = "Against the last series"
        caption = "Scaled to the same mean over the years that they share"
        charts.append(Chart("earlier", title, "Year", _RELATIVE, lines, caption=caption))

    share = by_year("With a catch", _from_list(result, result["with_catch"], 100), "observed")
    charts.append(Chart("with-catch", "Hauls with a catch", "Year", "% of hauls", [share]))
    return charts


def _on_the_scale_of(index: Values, earlier: Values) -> Values | None:
    shared = {year: value for year, value in earlier.items() if value and year in index}
    if not shared:
        return None
    factor = sum(index[year] or 0 for year in shared) / sum(shared.values())
    return {year: value * factor if value else value for year, value in earlier.items()}


def step_charts(result: StandardisationResult) -> list[Chart]:
    """Show how each term, as it is added, changes the index."""
    charts = []
    before = by_year("Before", _from_list(result, result["nominal"]), "earlier")
    for position, step in enumerate(result["steps"]):
        after = by_year("After", _from_map(step["relative"]), "observed")
        title = f"Adding {step['term']}"
        charts.append(Chart(f"step-{position}", title, "Year", _RELATIVE, [before, after]))
        before = replace(after, name="Before", style="earlier")
    return charts


def term_charts(result: StandardisationResult, position: int) -> list[Chart]:
    term = result["terms"][position]
    charts = []
    for key, title, effects in (
        ("rate", "Catch rate", term.get("rate")),
        ("odds", "Odds of a catch", term.get("odds")),
    ):
        if not effects:
            continue
        labels = [figure(effect, 3) for effect in effects]
        bars = Line(title, range(len(effects)), effects, "bars", labels)
        chart = Chart(f"{key}-{position}", title, term["term"], "Times the commonest level", [bars])
        charts.append(replace(chart, categories=term["levels"]))
    lines = [by_year("Influence", _from_list(result, term["influence"]), "observed")]
    key = f"influence-{position}"
    charts.append(Chart(key, "Influence by year", "Year", "Times the mean", lines, from_zero=False))
    return charts


def residual_charts(result: StandardisationResult) -> list[Chart]:
    residuals = result["residuals"]
    quantiles = [
        Line("Residuals", residuals["normal"], residuals["quantiles"], "curve"),
        Line("Normal", residuals["normal"], residuals["normal"], "aside"),
    ]
    low, median, high = residuals["spread"]
    spread = [
        Line("5%", residuals["fitted"], low, "aside"),
        Line("Median", residuals["fitted"], median, "observed"),
        Line("95%", residuals["fitted"], high, "aside"),
    ]
    y_title = "Standardised residual"
    spread_title = "Residuals against fitted values"
    return [
        Chart("qq", "QQ plot", "Normal quantile", y_title, quantiles, from_zero=False),
        Chart("spread", spread_title, "Fitted log CPUE", y_title, spread, from_zero=False),
    ]
