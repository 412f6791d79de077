"""Charts of a standardisation, from its stored result."""

from typing import Any

from tacroom.notation import figure
from tacroom.plots.chart import Chart, Line, Style
from tacroom.plots.series import Values, by_year

Result = dict[str, Any]
_RELATIVE = "Relative to its mean"


def _years(result: Result, values: Any, scale: float = 1) -> Values:
    """From a list in the order of the years, or a map by year."""
    own = values if isinstance(values, dict) else dict(zip(result["index"], values, strict=True))
    return {int(year): None if x is None else x * scale for year, x in own.items()}


def index_charts(result: Result, earlier: tuple[str, Values] | None) -> list[Chart]:
    scale = len(result["index"]) / sum(result["index"].values())
    index = by_year("Standardised", _years(result, result["relative"]), "observed")
    ends = [
        by_year(name, _years(result, result[key], scale), "aside")
        for name, key in (("2.5%", "low"), ("97.5%", "high"))
    ]
    nominal = by_year("Nominal", _years(result, result["nominal"]), "earlier")
    charts = [
        Chart("index", "Nominal and standardised CPUE", "Year", _RELATIVE, [index, nominal, *ends])
    ]
    now = _years(result, result["relative"])
    if earlier and (shared := [y for y, x in earlier[1].items() if x and y in now]):
        to_ours = sum(now[y] or 0 for y in shared) / sum(earlier[1][y] or 0 for y in shared)
        old = by_year(earlier[0], {y: x and x * to_ours for y, x in earlier[1].items()}, "earlier")
        caption = "Scaled to the same mean over the years that they share"
        charts.append(
            Chart(
                "earlier",
                "Against the last series",
                "Year",
                _RELATIVE,
                [index, old],
                caption=caption,
            )
        )
    share = by_year("With a catch", _years(result, result["with_catch"], 100), "observed")
    return [*charts, Chart("with-catch", "Hauls with a catch", "Year", "% of hauls", [share])]


def step_charts(result: Result) -> list[Chart]:
    charts, before = [], by_year("Before", _years(result, result["nominal"]), "earlier")
    for at, step in enumerate(result["steps"]):
        after = by_year("After", _years(result, step["relative"]), "observed")
        charts.append(
            Chart(f"step-{at}", f"Adding {step['term']}", "Year", _RELATIVE, [before, after])
        )
        before = Line("Before", after.x, after.y, "earlier")
    return charts


def term_charts(result: Result, at: int) -> list[Chart]:
    term, charts = result["terms"][at], []
    for key, title in (("rate", "Catch rate"), ("odds", "Odds of a catch")):
        if term.get(key):
            bars = Line(
                title, range(len(term[key])), term[key], "bars", [figure(x, 3) for x in term[key]]
            )
            charts.append(
                Chart(
                    f"{key}-{at}",
                    title,
                    term["term"],
                    "Times the commonest level",
                    [bars],
                    categories=term["levels"],
                )
            )
    influence = by_year("Influence", _years(result, term["influence"]), "observed")
    return [
        *charts,
        Chart(
            f"influence-{at}",
            "Influence by year",
            "Year",
            "Times the mean",
            [influence],
            from_zero=False,
        ),
    ]


def residual_charts(result: Result) -> list[Chart]:
    own = result["residuals"]
    qq = [
        Line("Residuals", own["normal"], own["quantiles"], "curve"),
        Line("Normal", own["normal"], own["normal"], "aside"),
    ]
    styles: list[tuple[str, Style]] = [("5%", "aside"), ("Median", "observed"), ("95%", "aside")]
    spread = [
        Line(name, own["fitted"], values, style)
        for (name, style), values in zip(styles, own["spread"], strict=True)
    ]
    return [
        Chart("qq", "QQ plot", "Normal quantile", "Standardised residual", qq, from_zero=False),
        Chart(
            "spread",
            "Residuals against fitted values",
            "Fitted log CPUE",
            "Standardised residual",
            spread,
            from_zero=False,
        ),
    ]
