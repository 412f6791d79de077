"""The series are made up. The multipliers are those of PlanBsmooth's ApplyPlanBsmooth, in R."""

import pytest

from tacroom.errors import InputError
from tacroom.rules import Case, compute
from tacroom.rules.library import ready_rules

NA = None


def outcome_of(index, **parameters):
    survey = dict(enumerate(index, 2024 - len(index)))
    catch = dict.fromkeys(range(2020, 2023), 1000)
    series = {"spring": survey, "autumn_before": survey, "catch": catch}
    return compute(ready_rules()["noaa-ismooth"], Case(2024, series, parameters=parameters))


def multiplier(index):
    return outcome_of(index).steps["multiplier"]


def test_first_survey_year_leaves_no_gaps_before_it_and_the_same_figure():
    outcome = outcome_of([5, 7, 6, 9, 8, 11, 10], first_survey=2017)
    assert (outcome.gaps, outcome.result) == ([], 1078)


@pytest.mark.parametrize(
    ("index", "expected"),
    [
        ([5, 7, 6, 9, 8, 11, 10], 1.077883681),
        ([9, 8, 10, 7, 8, 6, 7, 5, 6, 5, 4, 5, 3, 4], 0.937672655),
        ([9, 8, NA, 7, 8, 6, 7, 5, 6, 5, 4, NA, 3, 4], 1.005832106),
        ([9, 8, 10, 7, 8, 6, 7, 5, 6, 5, 4, 5, 3, NA], 0.839084034),
        ([9, 8, 10, 7, 8, 6, 7, 9, 8, 6, 3, 1, 0, 0], 0.237576625),
        ([0, 2, 0, 1, 0, 0, 3, 1, 0, 2, 4, 0, 5, 6], 1.433825068),
    ],
)
def test_multiplier_is_the_owners_on_short_series_gaps_and_zeros(index, expected):
    assert multiplier(index) == pytest.approx(expected, abs=1e-9)


def test_smooth_that_is_zero_but_for_binary_noise_is_left_out():
    index = [0, 0.59745, NA, 0.936, NA, NA, NA, NA, 0, 2.21, NA, 0, 2.5458, NA, NA, 0, 0, 0]
    assert multiplier([*index, 10.893, 8.457]) == pytest.approx(1.195775196, abs=1e-9)


def test_one_survey_in_the_last_three_years_gives_no_multiplier():
    with pytest.raises(InputError, match="multiplier"):
        multiplier([9, 8, 10, 7, 8, 6, 7, 5, 6, 5, 4, NA, NA, 4])
