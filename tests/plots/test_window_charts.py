"""A chart draws and names what the rule takes of a window, or draws no level."""

import pytest

from tacroom.plots.series import windows_chart
from tacroom.rules import Case, compute
from tacroom.web.views.review import ReviewView
from tests.support import rule_of

WINDOW = "a[2010:2012]"


def chart_of(formula):
    case = Case(2014, {"a": {2010: 1.0, 2011: 2.0, 2012: 32.0}})
    return windows_chart(
        compute(rule_of(formula.replace("W", WINDOW), "a = {}"), case), "a", "A", {}
    )


@pytest.mark.parametrize(
    ("formula", "levels", "caption", "key"),
    [
        ("mean(W)", [35 / 3], ", mean 11.67", "Mean"),
        ("geomean(W)", [4], ", geometric mean 4", "Geometric mean"),
        ("median(W)", [2], ", median 2", "Median"),
        ("min(W) + max(W) + min(W)", [1, 32], ", lowest 1, highest 32", "Lowest or highest"),
        ('held = "W"\nx = "min(held)"', [1], ", lowest 1", "Lowest"),
        ("mean(where(W, W < 10))", [1.5], ", mean of the years kept 1.5", "Mean"),
        ("sum(W)", [], ", sum 35", None),
        ("slope(W)", [], ", slope 15.5", None),
        ("mean(log(W))", [], "", None),
        ("slope(log(W))", [], "", None),
        ("mean(min(W, 3))", [], "", None),
        ("sum(W * W) / 3", [], "", None),
        ('held = "W"\nx = "mean(held[2011:2012])"', [], "", None),
        (
            'held = "W"\nx = "if(year > 2000, max(held), mean(held))"',
            [32],
            ", highest 32",
            "Highest",
        ),
    ],
)
def test_level_is_what_the_rule_takes(formula, levels, caption, key):
    chart = chart_of(formula)
    assert [line.y[0] for line in chart.lines if line.style == "mean"] == pytest.approx(levels)
    assert chart.caption.partition("2012")[2] == caption
    assert ReviewView.window_key([chart]).get("mean") == (key and f"{key} of the values used")
