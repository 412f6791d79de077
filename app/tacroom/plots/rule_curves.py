"""The rule's curve, with this year on it."""

from dataclasses import replace

from tacroom.plots.chart import Chart, Line, Style, with_unit
from tacroom.questions.curves import curves
from tacroom.rules.explain import in_sentence
from tacroom.rules.outcome import Outcome


def curve_charts(outcome: Outcome) -> list[Chart]:
    rule = outcome.rule
    label = rule.label(rule.file.result)
    y_title = with_unit(label, rule.file.unit)
    charts = []
    for position, curve in enumerate(curves(outcome)):
        x = curve.x.tolist()
        lines = [Line(label, x, curve.result.tolist(), "curve")]
        if curve.overruled:
            overruled_label, overruled_values = curve.overruled
            lines.append(Line(overruled_label, x, overruled_values.tolist(), "aside"))
        lines.append(Line(str(outcome.case.year), [curve.now], [outcome.result], "now"))
        key = f"curve-{position}"
        title = f"{label} against {in_sentence(curve.against)}"
        charts.append(Chart(key, title, curve.against, y_title, lines, from_zero=False))
    return charts


def overlaid_curves(old: tuple[str, Outcome], new: tuple[str, Outcome]) -> list[Chart]:
    """Chart two named versions of a rule, together where they are drawn against the same thing."""
    by_x_title: dict[str, Chart] = {}

    def add(name: str, outcome: Outcome, curve_style: Style, point_style: Style) -> None:
        for chart in curve_charts(outcome):
            if chart.x_title not in by_x_title:
                key = f"curves-{len(by_x_title)}"
                by_x_title[chart.x_title] = replace(chart, key=key, lines=[])
            curve = replace(chart.lines[0], name=name, style=curve_style)
            point = replace(chart.lines[-1], name=f"{name} now", style=point_style)
            by_x_title[chart.x_title].lines.extend([curve, point])

    add(*old, curve_style="aside", point_style="filled")
    add(*new, curve_style="curve", point_style="now")
    return list(by_x_title.values())
