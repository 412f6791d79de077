"""A result says so where it may not rest on the values that people think it does."""

import pytest

from tacroom.questions.rule_warnings import check_rule
from tacroom.rules import Case, Decisions, compute
from tests.support import rule_of

SERIES = {"a": {2020: 100, 2021: 100, 2022: None}, "b": {2020: 10, 2021: 20, 2022: 120}}


def rule_on_three_years(steps):
    return rule_of(steps.replace("A", "a[2020:2022]").replace("B", "b[2020:2022]"))


def warnings_of(steps, missing=1):
    case = Case(2023, SERIES, decisions=Decisions(missing))
    return compute(rule_on_three_years(steps), case).warnings


def test_value_newer_than_the_rule_reads_is_named_and_a_blank_is_not():
    assert warnings_of("a[year-2] + b[year-3]") == [
        "b has values for 2021–2022, which the rule does not use: for 2023 it reads up to 2020."
    ]


@pytest.mark.parametrize(
    "steps",
    [
        "mean(B * A) / mean(B)",
        "mean(A) / mean(B)",
        'top = "mean(B * A)"\nbottom = "mean(B)"\nx = "top / bottom"\nlater = "2 * x"',
    ],
)
def test_step_that_combines_windows_which_lost_different_years_is_named_once(steps):
    (warning,) = warnings_of(steps)
    assert warning.startswith("Step x combines windows that lost different years")
    assert "leaves out 2022" in warning
    assert warnings_of(steps, missing=2) == []


@pytest.mark.parametrize(
    "steps",
    [
        "wmean(A, B)",
        "count(where(B, B > 15)) / count(B)",
        'first = "mean(A)"\nsecond = "mean(B)"\nx = "first + second"',
    ],
)
def test_years_that_are_meant_to_differ_give_no_warning(steps):
    assert warnings_of(steps) == []


def test_editor_warns_of_a_weighted_mean_by_hand_before_any_year_is_missed():
    complete = {"a": dict.fromkeys(range(2020, 2023), 1), "b": SERIES["b"]}
    warnings = check_rule(rule_on_three_years("mean(B * A) / mean(B)"), Case(2023, complete))
    assert [warning for warning in warnings if "wmean(values, weights)" in warning] != []
