from itertools import permutations
from statistics import fmean

import pytest

from tacroom.questions.attribution import shapley
from tacroom.questions.comparison import Interval, compare_rules, gap_options
from tacroom.rules import Case, Decisions, compute
from tacroom.rules.outcome import attempt
from tests.support import SURVEY_2012, published, rule_of

GAP = ("a", 2012)
SERIES = {"a": {2010: 10, 2011: 20}}


def interval(formula, decimals=0):
    return compare_rules(
        rule_of(formula, "a = {}", decimals=decimals), Case(2014, SERIES)
    ).unchanged[GAP]


def test_missed_survey_could_have_changed_the_tac_only_below_the_value_worked_by_hand():
    # The index at which the TAC first rounds to 38,115, solved for the survey.
    index = 0.55 + (38114.5 / 34650 - 0.85) / 0.25 * (1.26 - 0.55)
    cpue = fmean([1.19, 1.51, 1.01]) / (6.27 / 7)
    low = (index - 0.82 * cpue) / 0.18 * (7.06 / 7) * 3 - 1.09 - 0.85
    unchanged = compare_rules(*published("horse-mackerel", 2014, 34650)).unchanged[SURVEY_2012]
    assert unchanged == Interval(pytest.approx(low, rel=1e-7), None)


@pytest.mark.parametrize(
    ("formula", "decimals", "low", "high"),
    [
        ("mean(a[2010:2012])", 0, 13.5, 16.5),
        ("mean(a[2010:2012])", 5, 15 - 1.5e-5, 15 + 1.5e-5),
        ("max(a[2010:2012])", 0, None, 20.5),
        ("5 + 0 * mean(a[2010:2012])", 0, None, None),
        ("sum(a[2010:2012])", 0, 19.5, 20.5),  # rule 1 is unavailable, so rule 2 is the baseline
    ],
)
def test_interval_holds_the_values_that_round_to_the_same_result(formula, decimals, low, high):
    unchanged = interval(formula, decimals)
    assert [unchanged.low, unchanged.high] == [
        end and pytest.approx(end, rel=1e-8) for end in (low, high)
    ]


def test_no_interval_is_given_where_no_value_gives_the_result():
    assert (
        interval("mean(if(a[2010:2012] > 15, 100, 0))") is None
    )  # 50 without it; 33 or 67 with any


def test_options_of_one_gap_span_the_undecided_others_and_follow_the_decided():
    rule, series = rule_of("mean(a[2010:2013])", "a = {}"), SERIES
    left_out, carried, proportional = gap_options(attempt(rule, Case(2014, series)))[GAP]
    assert (left_out.low, left_out.high, carried.low, carried.high) == pytest.approx(
        (15, 50 / 3, 50 / 3, 17.5)
    )
    assert "no companion" in proportional.unavailable
    decided = Case(2014, series, decisions=Decisions(substitutes={("a", 2013): 30}))
    assert [option.low for option in gap_options(attempt(rule, decided))[GAP]] == [20, 20, None]


def test_each_option_equals_computing_with_that_rule():
    rule, case = published("hake", 2017, 147500, 1, fixed_tac=1)
    case = case.with_values(
        {(name, year): 5.0 for name in rule.file.series for year in (2015, 2016)}
    )
    for cell, options in gap_options(attempt(rule, case)).items():
        alone = compute(rule, case.deciding(by_gap={cell: 2}))
        assert (options[1].low, options[1].steps["unconstrained"]) == (
            alone.result,
            alone.steps["unconstrained"],
        )


def test_shares_of_a_change_do_not_depend_on_the_order_of_its_causes():
    def value(changed):
        return (3 if "a" in changed else 1) * (5 if "b" in changed else 1) + 7 * ("c" in changed)

    # a adds 2 or 10, and b adds 4 or 12, by whether the other came first.
    assert all(shapley(order, value) == {"a": 6, "b": 8, "c": 7} for order in permutations("abc"))


def test_many_gaps_keep_the_range_of_the_undecided_and_the_result_of_each_decision():
    rule = rule_of("mean(a[1961:2020])", "a = {}")
    missing = range(1962, 2021, 2)
    series = {"a": {year: None if year in missing else 1.0 for year in range(1961, 2021)}}
    series["a"][1961] = 31.0
    decided = {("a", year): 1 for year in missing[12:]}
    options = gap_options(attempt(rule, Case(2021, series, decisions=Decisions(by_gap=decided))))
    # 30 observations sum to 60. Carried forward, 1962 adds 31,
    # and each of 11 other undecided gaps adds 1.
    left_out, carried, _ = options["a", 1962]
    assert (left_out.low, left_out.high, carried.low, carried.high) == pytest.approx(
        (71 / 41, 2, 102 / 42, 91 / 31)
    )
    chosen, other, _ = options["a", 2020]
    assert (chosen.low, chosen.high) == pytest.approx((71 / 41, 91 / 31))
    assert (other.value, other.low, other.unavailable) == (1, None, None)
