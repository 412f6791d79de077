"""The rule's curve, with this year on it."""

from dataclasses import replace

from tacroom.plots.chart import Chart, Line, Style, with_unit
from tacroom.questions.curves import curves
from tacroom.rules.explain import in_sentence
from tacroom.rules.outcome import Outcome


def curve_charts(outcome: Outcome) -> list[Chart]:
    rule, charts = outcome.rule, []
    label = rule.label(rule.file.result)
    for index, curve in enumerate(curves(outcome)):
        x = curve.x.tolist()
        lines = [Line(label, x, curve.result.tolist(), "curve")]
        if curve.overruled:
            lines.append(Line(curve.overruled[0], x, curve.overruled[1].tolist(), "aside"))
        lines.append(Line(str(outcome.case.year), [curve.now], [outcome.result], "now"))
        title = f"{label} against {in_sentence(curve.against)}"
        charts.append(
            Chart(
                f"curve-{index}",
                title,
                curve.against,
                with_unit(label, rule.file.unit),
                lines,
                from_zero=False,
            )
        )
    return charts


def overlaid_curves(old: tuple[str, Outcome], new: tuple[str, Outcome]) -> list[Chart]:
    """Two versions on one chart where they are drawn against the same thing, and apart where not."""
    charts: dict[str, Chart] = {}
    styles: list[tuple[Style, Style]] = [("aside", "filled"), ("curve", "now")]
    for (name, outcome), (curve, point) in zip((old, new), styles, strict=True):
        for chart in curve_charts(outcome):
            lines = [
                replace(chart.lines[0], name=name, style=curve),
                replace(chart.lines[-1], name=f"{name} now", style=point),
            ]
            shared = charts.setdefault(
                chart.x_title, replace(chart, key=f"curves-{len(charts)}", lines=[])
            )
            shared.lines.extend(lines)
    return list(charts.values())
