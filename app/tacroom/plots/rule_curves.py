"""The rule's curve, with this year on it."""

from tacroom.plots.chart import Chart, Line, with_unit
from tacroom.rules.curves import curves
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
            Chart(f"curve-{index}", title, curve.against, with_unit(label, rule.file.unit), lines, from_zero=False)
        )
    return charts
