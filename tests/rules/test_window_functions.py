"""Functions of a window, on made-up values with sums that a reader can follow."""

import numpy as np
import pytest

from tacroom.errors import InputError
from tacroom.rules import Case, Decisions, compute, evaluate
from tests.support import rule_of

SERIES = {
    "a": {2019: 40, 2020: 100, 2021: 70, 2022: None, 2023: 130},
    "b": {2019: 20, 2020: 10, 2021: 20, 2022: 120, 2023: None},
}
CASE = Case(2024, SERIES, decisions=Decisions(1))


@pytest.mark.parametrize(
    ("steps", "result"),
    [
        ("wmean(a[2020:2023], b[2020:2023])", (10 * 100 + 20 * 70) / 30),
        ("wmean(a[2019:2020], b[2021:2022])", (20 * 40 + 120 * 100) / 140),
        ("count(a[2019:2023]) + 10 * count(a[2022:2022])", 4),
        ("max(years(b[2019:2023]))", 2022),
        ("slope(a[2019:2023], b[2019:2023])", (55 - 100) / 10),
        ("slope(a[2019:2023], years(a[2019:2023])) - slope(a[2019:2023])", 0),
        ("quantile(a[2019:2023], 0.9)", 100 + 0.7 * 30),
        ("quantile(a[2019:2023], 0) + quantile(a[2019:2023], 1)", 40 + 130),
        ("qnorm(0.000001)", -4.753424),  # R 4.2.2
        ('r = "rolling_mean(a[2019:2023], 3)"\nx = "r[2022]"', (100 + 70) / 2),
        ("count(rolling_mean(a[2019:2023], 1))", 4),
    ],
)
def test_year_that_is_left_out_is_skipped(steps, result):
    assert compute(rule_of(steps), CASE).result == pytest.approx(result, abs=1e-6)


@pytest.mark.parametrize(
    ("steps", "message"),
    [
        ("wmean(a[2022:2023], b[2022:2023])", "no year left to use, with a 2022 and b 2023"),
        ("wmean(a[2019:2021], b[2019:2021] - 15)", "negative weight in 2020"),
        ("wmean(a[2019:2021], 0 * b[2019:2021])", "all zero in 2019–2021"),
        ("wmean(a[2019:2021], b[2019:2020])", "equally long"),
        ("wmean(a[2019:2021], 2)", "second argument of wmean must be a window"),
        ("slope(a[2021:2023], b[2021:2023])", "two years, but a 2022 and b 2023"),
        ("slope(a[2019:2021], 0 * b[2019:2021] + 0.1)", "the same throughout 2019–2021"),
        ("quantile(a[2019:2021], 90)", "from 0 to 1"),
        ("quantile(a[2022:2022], 0.5)", "a 2022 left out"),
        ("mean(qnorm(a[2019:2021] / 100))", "below 1 in 2020"),
        ("mean(rolling_mean(a[2019:2021], 4))", "from 1 to 3, since its window is 2019–2021"),
        ('r = "rolling_mean(a[2019:2021], 3)"\nx = "r[2020]"', "a 2019–2020 is left out"),
    ],
)
def test_refusal_names_the_step_and_its_cause(steps, message):
    with pytest.raises(InputError, match=f"n step x[:,] .*{message}"):
        compute(rule_of(steps), CASE)


def test_each_simulation_may_have_its_own_p_and_n():
    rule = rule_of("quantile(rolling_mean(a[2019:2021], n), p)", parameters="n = 1\np = 0")
    parameters = {"n": np.array([1, 2, 2, 4]), "p": np.array([0.5, 0, 1, 1])}
    result = evaluate(rule, Case(2024, SERIES, parameters=parameters)).result
    assert result == pytest.approx([70, (40 + 100) / 2, (100 + 70) / 2, np.nan], nan_ok=True)


@pytest.mark.parametrize("call", ["mean(qnorm(W / 100))", "mean(log(100 - W))", "wmean(W, 80 - W)"])
def test_refusal_names_the_step_the_year_and_the_series(call):
    rule = rule_of(call.replace("W", "survey[2019:2021]"), "survey = {}")
    with pytest.raises(InputError, match=r"^In step x: .* in 2020\. .* come from survey\.$"):
        compute(rule, Case(2024, {"survey": SERIES["a"]}))
