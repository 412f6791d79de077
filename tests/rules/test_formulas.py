import math

import pytest

from tacroom.errors import InputError
from tacroom.rules import Case, Decisions, compute
from tests.support import rule_of

SERIES = {"a": {2010: 2, 2011: 8, 2012: 4, 2013: 0}, "b": {2010: 1, 2012: 5, 2013: 3}}


def value(formula, missing=1, **more):
    return compute(
        rule_of(formula, **more), Case(2014, SERIES, 100, decisions=Decisions(missing))
    ).result


SUMS = [
    ("-2^2", -4),
    ("2^3^2", 512),
    ("2^-1", 0.5),
    ("10 - 4 - 3", 3),
    ("12 / 3 / 2", 2),
    ("1 + 2\n * 3", 7),
    ("not 1 > 2 and 3 >= 3", 1),
    ("1 or 0 and 0", 1),
    ("0.1 + 0.2 == 0.3", 1),
    ("0.1 + 0.2 > 0.3", 0),
    ("a[year-2]", 4),
    ("mean(a[:year-2])", 14 / 3),
    ("median(a[2010:2013])", 3),
    ("median(b[2010:2013])", 3),
    ("geomean(a[2010:2012])", 4),
    ("geomean(2, 8)", 4),
    ("min(b[2010:2013]) + max(b[2010:2013])", 6),
    ("sum(a[2010:2013])", 14),
    ("sd(b[2010:2013])", 2),
    ("slope(b[2010:2012])", 2),
    ("sum(mean(a[2010:2012], b[2010:2012]))", 1.5 + 8 + 4.5),
    ("mean(max(a[2010:2012], b[2010:2012]))", (2 + 5) / 2),
    ("mean(a[2011:2012] / a[2010:2011])", (4 + 0.5) / 2),
    ("mean(b[2010:2012]^0 * a[2010:2012])", 3),
    ("mean(b[2010:2012] > 2)", 0.5),
    ("mean(b[2011], 7)", 7),
    ("mean(where(a[2010:2013], a[2010:2013] > 0))", 14 / 3),
    ("sum(if(a[2010:2013] > 0, log(a[2010:2013]), 0))", math.log(64)),
    ("if(a[2013] > 0, 1 / a[2013], 9)", 9),
    ("pnorm(1.959964)", 0.975),
    ("sqrt(abs(-9)) + exp(0)", 4),
    ("floor(100 * 1.15)", 115),
    ("ceil(100 * 1.1)", 110),
    ("round(1.005, 2)", 1.01),
    ("round(-2.5, 0)", -3),
    ("round(1250, -2)", 1300),
    ("signif(0.012345, 2) + signif(1250, 2)", 1300.012),
    ("clamp(5, 1, 3)", 3),
    ("interp(1.5, 0, 0, 1, 10, 2, 30)", 20),
    ("interp(-1, 0, 5, 1, 10) + interp(9, 0, 5, 1, 10)", 15),
    ("lookup(-1, 0, 5, 1, 10) + lookup(1, 0, 5, 1, 10)", 15),
    ("lookup(0.3 / 3, 0, 5, 0.1, 10)", 10),
    (" + ".join(["1"] * 3000), 3000),
    ("(" * 50 + "1" + ")" * 50, 1),
]


@pytest.mark.parametrize(("formula", "expected"), SUMS, ids=lambda x: str(x)[:40])
def test_formula_gives_the_sum_worked_by_hand(formula, expected):
    assert value(formula) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("1 / a[2013]", "division by zero"),
        ("mean(log(a[2010:2013]))", "log of zero in 2013"),
        ("geomean(a[2010:2013])", "zero in 2013"),
        ("mean(1 / a[2013], 5)", "division by zero"),
        ("min(exp(1000), 5)", "too large"),
        ("sqrt(-1)", "negative"),
        ("if(a[2013] == 0, 1 / a[2013], 9)", "division by zero"),
        ("sum(b[2010:2012])", "cannot leave out b 2011"),
        ("b[2011] + 1", "b 2011 is left out"),
        ("max(b[2011], 1)", "b 2011 is left out"),
        ("if(b[2011] > 1, 1, 2)", "b 2011 is left out"),
        ("mean(b[2011:2011])", "b 2011"),
        ("slope(b[2010:2011])", "two years, but b 2011"),
        ("mean(where(a[2010:2011], a[2010:2011] > 99))", "a 2010–2011"),
        ("clamp(1, 3, 2)", "lower limit"),
        ("interp(1, 2, 0, 2, 1)", "must increase"),
        ("round(1, 0.5)", "whole number"),
        ("mean(a[2010:2012] + a[2010:2011])", "equally long"),
        ("mean(a[2012:2010])", "ends before it starts"),
        ("a[2010.5]", "not a year"),
        ("mean(a[1000:2013])", "500 years"),
        pytest.param("+".join(["mean(a[1600:2013])"] * 300), "100,000 years", id="many windows"),
    ],
)
def test_fault_names_its_step_and_cause(formula, words):
    with pytest.raises(InputError, match=f"In step x.*{words}"):
        value(formula)


def test_branch_fixed_by_the_year_needs_no_data_and_no_previous_tac():
    outcome = compute(rule_of("if(year < 2020, 5, previous_tac * a[2019])"), Case(2014, {}))
    assert (outcome.result, outcome.gaps) == (5, [])


def test_branch_chosen_by_the_data_needs_its_gaps_decided():
    with pytest.raises(InputError, match="b has no value for 2011"):
        value("if(a[2010] > 0, 5, b[2011])", missing=None)


def test_window_step_takes_the_first_windows_years():
    steps = 'growth = "a[2011:2012] / a[2010:2011]"\nx = "growth[2012]"'
    assert value(steps) == 0.5
    with pytest.raises(InputError, match="growth covers 2011–2012, so it has no 2010"):
        value(steps.replace("growth[2012]", "growth[2010]"))


def test_only_the_result_is_rounded():
    assert value('third = "1 / 3"\nx = "third * 300"', decimals=0) == 100
