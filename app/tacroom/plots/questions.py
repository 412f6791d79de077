"""Charts that answer the room's questions."""

from collections.abc import Sequence
from itertools import accumulate

import numpy as np

from tacroom.notation import exact
from tacroom.plots.chart import Chart, Line, Style, with_unit
from tacroom.plots.series import by_year
from tacroom.questions.certainty import Certainty
from tacroom.questions.comparison import results_over, typical_value
from tacroom.questions.hindcast import Hindcast
from tacroom.questions.outlook import FACTORS, Outlook
from tacroom.rules.outcome import Outcome
from tacroom.rules.rule import Rule
from tacroom.rules.values import Cell

_RULE_STYLES: dict[int, Style] = {1: "observed", 2: "earlier", 3: "marked"}


def _result_axis(rule: Rule) -> str:
    return with_unit(rule.label(rule.file.result), rule.file.unit)


def gap_chart(outcome: Outcome, cell: Cell, label: str) -> Chart:
    """The result against the missing value. Rule 1 uses no value, so it is a level line."""
    fills = {rule: float(outcome.evaluation.filler.bridge(cell, rule)[0][0]) for rule in (2, 3)}
    fills = {rule: value for rule, value in fills.items() if not np.isnan(value)}
    grid = np.linspace(0, 2.5 * max([typical_value(outcome.case, cell), *fills.values()]), 101)
    curve, marks = results_over(
        outcome, [(cell, grid), (cell, np.array([np.nan, *fills.values()]))]
    )
    lines = [
        Line(outcome.rule.label(outcome.rule.file.result), grid.tolist(), curve.tolist(), "curve")
    ]
    if not np.isnan(marks[0]):
        lines.append(Line("Rule 1", grid.tolist(), [marks[0]] * len(grid), "aside"))
    for (rule, value), result in zip(fills.items(), marks[1:], strict=True):
        lines.append(Line(f"Rule {rule}", [value], [result], "filled" if rule == 2 else "now"))
    title = f"{label}, {cell[1]}"
    return Chart(
        f"gap-{cell[0]}-{cell[1]}",
        title,
        "The missing value",
        _result_axis(outcome.rule),
        lines,
        from_zero=False,
    )


def hindcast_chart(hindcast: Hindcast, label: str) -> Chart:
    lines = [
        by_year(
            f"Rule {rule}",
            {h.year: 100 * h.moves[rule] for h in hindcast.hidden if rule in h.moves},
            style,
        )
        for rule, style in _RULE_STYLES.items()
    ]
    return Chart(
        f"hindcast-{hindcast.series}",
        label,
        "Year",
        "Move in the result (%)",
        lines,
        caption="By the year hidden",
    )


def waterfall_chart(
    rule: Rule, year: int, start: float, parts: Sequence[tuple[str, float]], end: float
) -> Chart:
    sizes = [size for _, size in parts]
    levels = list(accumulate(sizes, initial=start))
    totals = Line("Total", [0, len(parts) + 1], [start, end], "bars", [exact(start), exact(end)])
    labels = ["+" * (size > 0) + exact(size) for size in sizes]
    steps = Line("Change", range(1, len(parts) + 1), sizes, "steps", labels, levels[:-1])
    room = (max(levels) - min(levels)) or abs(start) / 10 or 1
    bottom = max(min(levels) - 0.6 * room, min(0, 1.3 * min(levels)))
    return Chart(
        "waterfall",
        f"From {year - 1} to {year}",
        "Part",
        _result_axis(rule),
        [totals, steps],
        categories=[str(year - 1), *(name for name, _ in parts), str(year)],
        caption="The axis does not start at zero" if bottom > 0 else "",
        y_range=(bottom, max(levels) + 0.2 * room),
    )


def certainty_chart(rule: Rule, certainty: Certainty) -> Chart:
    line = Line("Share of draws (%)", *certainty.histogram(), "bars")
    return Chart("certainty", "The result over the draws", _result_axis(rule), line.name, [line])


def outlook_charts(outlook: Outlook, labels: dict[str, str]) -> list[Chart]:
    rule, year = outlook.steady.rule, outlook.steady.case.year

    def chart(key: str, title: str, x_title: str, scale: float, results: Sequence[float]) -> Chart:
        lines = [
            Line(f"Result for {year}", (scale * FACTORS).tolist(), results, "curve"),
            Line("As the latest", [scale], [outlook.steady.result], "now"),
        ]
        return Chart(f"outlook-{key}", title, x_title, _result_axis(rule), lines, from_zero=False)

    charts = [
        chart(
            "all-series",
            "All series together",
            "% of the latest values",
            100,
            outlook.together.tolist(),
        )
    ]
    for name, results in outlook.apart.items():
        (_, when), latest = max(item for item in outlook.latest.items() if item[0][0] == name)
        charts.append(chart(name, labels[name], f"Its value in {when}", latest, results.tolist()))
    return charts if len(outlook.apart) > 1 else charts[1:]
