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
from tacroom.rules.schedules import Schedule
from tacroom.rules.values import Cell

_RULE_STYLES: dict[int, Style] = {1: "observed", 2: "earlier", 3: "marked"}


def _result_axis(rule: Rule) -> str:
    return with_unit(rule.label(rule.file.result), rule.file.unit)


def gap_chart(outcome: Outcome, cell: Cell, label: str) -> Chart:
    """Chart the result against the missing value. Rule 1 uses no value, so it is a level line."""
    fills = {}
    for number in (2, 3):
        values, _, _ = outcome.evaluation.filler.bridge(cell, number)
        if not np.isnan(values[0]):
            fills[number] = float(values[0])
    reach = 2.5 * max([typical_value(outcome.case, cell), *fills.values()])
    grid = np.linspace(0, reach, 101)
    by_rule = np.array([np.nan, *fills.values()])
    curve, marks = results_over(outcome, [(cell, grid), (cell, by_rule)])
    left_out, *filled = marks

    rule = outcome.rule
    lines = [Line(rule.label(rule.file.result), grid.tolist(), curve.tolist(), "curve")]
    if not np.isnan(left_out):
        lines.append(Line("Rule 1", grid.tolist(), [left_out] * len(grid), "aside"))
    for (number, value), result in zip(fills.items(), filled, strict=True):
        style: Style = "filled" if number == 2 else "now"
        lines.append(Line(f"Rule {number}", [value], [result], style))
    series, year = cell
    key = f"gap-{series}-{year}"
    title = f"{label}, {year}"
    return Chart(key, title, "The missing value", _result_axis(rule), lines, from_zero=False)


def hindcast_chart(hindcast: Hindcast, label: str, schedule: Schedule | None = None) -> Chart:
    lines = []
    for rule, style in _RULE_STYLES.items():
        moves = {}
        for hidden in hindcast.hidden:
            if rule in hidden.moves:
                moves[hidden.year] = 100 * hidden.moves[rule]
        lines.append(by_year(f"Rule {rule}", moves, style, schedule))
    key = f"hindcast-{hindcast.series}"
    return Chart(key, label, "Year", "Move in the result (%)", lines, caption="By the year hidden")


def waterfall_chart(
    rule: Rule, year: int, start: float, parts: Sequence[tuple[str, float]], end: float
) -> Chart:
    """Chart the way from last year's figure to this one. Each part has a name and a size."""
    sizes = [size for _, size in parts]
    levels = list(accumulate(sizes, initial=start))
    totals = Line("Total", [0, len(parts) + 1], [start, end], "bars", [exact(start), exact(end)])
    labels = [f"+{exact(size)}" if size > 0 else exact(size) for size in sizes]
    steps = Line("Change", range(1, len(parts) + 1), sizes, "steps", labels, levels[:-1])
    # The axis starts a little below the steps, which would otherwise be too thin to see.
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
    centres, percentages = certainty.histogram()
    line = Line("Share of draws (%)", centres, percentages, "bars")
    return Chart("certainty", "The result over the draws", _result_axis(rule), line.name, [line])


def outlook_charts(outlook: Outlook, labels: dict[str, str]) -> list[Chart]:
    rule = outlook.steady.rule
    year = outlook.steady.case.year

    def chart(key: str, title: str, x_title: str, scale: float, results: Sequence[float]) -> Chart:
        lines = [
            Line(f"Result for {year}", (scale * FACTORS).tolist(), results, "curve"),
            Line("As the latest", [scale], [outlook.steady.result], "now"),
        ]
        return Chart(f"outlook-{key}", title, x_title, _result_axis(rule), lines, from_zero=False)

    charts = []
    if len(outlook.apart) > 1:
        together = outlook.together.tolist()
        x_title = "% of the latest values"
        charts.append(chart("all-series", "All series together", x_title, 100, together))
    for name, results in outlook.apart.items():
        last_year = max(awaited for series, awaited in outlook.latest if series == name)
        latest = outlook.latest[name, last_year]
        x_title = f"Its value in {last_year}"
        charts.append(chart(name, labels[name], x_title, latest, results.tolist()))
    return charts
