"""A survey that has a schedule is missed only in a year when it was due."""

import numpy as np
import pytest

from tacroom.errors import InputError
from tacroom.questions.hindcast import hindcast
from tacroom.rules import Case, Decisions, compute, evaluate
from tests.support import rule_of

ODD_YEARS = "survey = { every = 2, in_year = 2031 }"
MEAN = rule_of("mean(survey[year-6:year-1])", ODD_YEARS)
SURVEY = {2019: 60, 2021: 90, 2023: 150, 2027: 210}


def outcome_for(year, missing=None, survey=SURVEY):
    return compute(MEAN, Case(year, {"survey": survey}, decisions=Decisions(missing)))


@pytest.mark.parametrize("missing", [None, 1, 2])
def test_year_in_which_no_survey_is_due_needs_no_decision_and_is_never_filled(missing):
    outcome = outcome_for(2025, missing)
    assert (outcome.result, outcome.gaps) == ((60 + 90 + 150) / 3, [])


def test_survey_that_was_due_and_missed_is_a_gap():
    with pytest.raises(InputError, match=r"^survey has no value for 2025\.$"):
        outcome_for(2028)
    assert outcome_for(2028, missing=1).result == (150 + 210) / 2
    assert outcome_for(2028, missing=2).result == (150 + 150 + 210) / 3


def test_extra_survey_is_used_in_the_simulations_that_have_it():
    case = Case(2025, {"survey": {**SURVEY, 2022: np.array([20, np.nan])}})
    assert evaluate(MEAN, case).result.tolist() == [(60 + 90 + 20 + 150) / 4, 100]


@pytest.mark.parametrize("formula", ["survey[2022]", "sum(survey[2021:2023])"])
def test_formula_that_needs_a_year_off_the_schedule_names_it(formula):
    with pytest.raises(InputError, match=r"In step x: .*survey 2022"):
        compute(rule_of(formula, ODD_YEARS), Case(2025, {"survey": SURVEY}))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("every = 2", "every needs in_year"),
        ("in_year = 2021", "in_year needs every"),
        ("every = 0, in_year = 2021", "every: this should be greater than or equal to 1"),
    ],
)
def test_schedule_that_is_not_whole_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        rule_of("survey[2021]", f"survey = {{ {keys} }}")


def test_hindcast_hides_only_the_surveys_that_were_due():
    survey = {year: year - 2000 for year in (2011, 2013, 2015, 2017, 2018, 2019)}
    past = hindcast(outcome_for(2020, survey=survey), "survey", lambda year: None)
    assert [hidden.year for hidden in past.hidden] == [2017, 2019]
