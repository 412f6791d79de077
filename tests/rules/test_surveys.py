"""cv, latest and random_walk, on made-up surveys."""

import math

import numpy as np
import pytest

from tacroom.errors import InputError
from tacroom.intake import cvs_named, read_series, series_named
from tacroom.plots.series import windows_chart
from tacroom.questions.hindcast import hindcast
from tacroom.questions.outlook import outlook
from tacroom.rules import Case, Decisions, compute, evaluate
from tacroom.rules.outcome import attempt
from tests.support import rule_of

SURVEY = {2012: 10, 2015: 30, 2019: 60, 2020: 90, 2023: 120}
CVS = {2012: 0.5, 2015: 0.4, 2019: 0.3, 2020: 0.2, 2023: 0.1}


def outcome_of(steps, survey=SURVEY, cvs=CVS, year=2025, **decisions):
    case = Case(year, {"survey": survey}, decisions=Decisions(**decisions), cvs={"survey": cvs})
    return attempt(rule_of(steps, "survey = {}", "k = 1000"), case)


@pytest.mark.parametrize(
    ("steps", "result"),
    [
        ("mean(latest(survey[:year-1], 3))", (60 + 90 + 120) / 3),
        ("mean(latest(2 * survey[1990:year-1] + 1, 2))", 90 + 120 + 1),
        ('all = "survey[:year-1]"\nx = "mean(latest(all[2013:2019], 2))"', (30 + 60) / 2),
        ("mean(cv(latest(survey[:year-1] / k, 2)))", (0.2 + 0.1) / 2),
        ("mean(latest(cv(survey[:year-1]), 1))", 0.1),
        ("mean(latest(where(survey[:year-1], survey[:year-1] < 100), 1))", 90),
    ],
)
@pytest.mark.parametrize("missing", [None, 2])
def test_latest_takes_the_surveys_that_there_are_and_raises_no_gap(steps, result, missing):
    outcome = outcome_of(steps, everywhere=missing)
    assert (outcome.required(), outcome.gaps) == (pytest.approx(result), [])


@pytest.mark.parametrize(
    "steps",
    [
        "mean(latest(survey[:year-1], 1)) + mean(survey[2020:2021])",
        "mean(latest(survey[:year-1] / mean(survey[2020:2021]), 1))",
        "mean(latest(mean(survey[2020:2021], 1), 1))",
        'both = "survey[2020:2021]"\nx = "mean(latest(both, 1)) + mean(both)"',
        "mean(cv(survey[2020:2021]))",
    ],
)
def test_year_that_anything_else_needs_is_still_a_gap(steps):
    assert [gap.cell for gap in outcome_of(steps).gaps] == [("survey", 2021)]


def test_latest_takes_a_replacement_but_not_a_value_that_was_carried_forward():
    steps = "mean(latest(survey[:year-1], 2)) + 0 * survey[2024]"
    outcome = outcome_of(steps, everywhere=2, substitutes={("survey", 2020): 100})
    assert outcome.required() == (100 + 120) / 2


@pytest.mark.parametrize(
    ("steps", "changes", "message"),
    [
        ("mean(latest(survey[2018:2021], 3))", {}, "more values .* none for survey 2018 and 2021"),
        ("mean(latest(survey[:2023], 1.5))", {}, "whole number"),
        ("mean(cv(survey[2019:2020]))", {"cvs": {2019: 0.3}}, "survey has no CV in 2020"),
        ("mean(cv(survey[2020:2021]))", {"everywhere": 2}, "survey has no CV in 2021"),
        ("mean(random_walk(survey[:2024]))", {"cvs": {}}, "survey has no CV in 2012, 2015"),
        ("mean(random_walk(survey[2021:2024]))", {}, "two surveys.* survey 2021–2022 and 2024"),
        ("mean(random_walk(survey[:2024]))", {"survey": {**SURVEY, 2016: 0}}, "above zero.* 2016"),
        ("mean(random_walk(survey[:2024]))", {"cvs": {**CVS, 2015: 40}}, "as fractions.* 2015"),
    ],
)
def test_refusal_names_the_step_and_the_year(steps, changes, message):
    with pytest.raises(InputError, match=f"^In step x: .*{message}"):
        outcome_of(steps, **changes).required()


@pytest.mark.parametrize("window", ["log(W)", "W + 1", "1 / W", "W * W", "W / mean(W)"])
def test_values_that_were_worked_on_have_no_cvs(window):
    with pytest.raises(InputError, match="cv needs a series' own values"):
        outcome_of(f"mean(cv({window.replace('W', 'survey[2019:2020]')}))")


@pytest.mark.parametrize("cvs", [("0.2", "0.4"), ("20", "40"), ("20%", "40%")])
@pytest.mark.parametrize("window", ["cv(survey[2020:2021])", "survey_cv[2020:2021]"])
def test_formula_gets_cvs_as_fractions_however_the_file_wrote_them(cvs, window):
    reading = read_series("year,survey,survey_cv\n2020,5,{}\n2021,7,{}".format(*cvs).encode())
    rule = rule_of(f"mean({window})", "survey = {}\nsurvey_cv = {}")
    names = rule.file.series
    case = Case(2022, series_named(reading, names), cvs=cvs_named(reading, names))
    assert compute(rule, case).result == 0.3


def test_random_walk_through_two_surveys_is_the_sum_worked_by_hand():
    # The likeliest variance of the difference d is d² itself, and each end is pulled in by r / d.
    difference = math.log(400 / 100)
    pull = math.log(1 + 0.3**2) / difference
    steps = 'smooth = "random_walk(survey[2019:2024])"\nx = "1"'
    outcome = outcome_of(steps, {2020: 100, 2022: 400}, {2020: 0.3, 2022: 0.3})
    first, last = 100 * math.exp(pull), 400 * math.exp(-pull)
    expected = [first, first, 200, last, last, last]
    assert list(outcome.steps["smooth"].values()) == pytest.approx(expected, rel=1e-10)


def smooth_by_matrices(years, values, cvs):
    """Try 4,000 variances on the joint normal density of the differences between surveys."""
    logs = np.log(values)
    errors = np.diag(np.log1p(cvs**2))
    differences = np.diff(np.eye(len(logs)), axis=0)
    variances = np.geomspace(1e-8, 100, 4000)[:, None, None]
    covariances = variances * np.diag(np.diff(years)) + differences @ errors @ differences.T
    scaled = np.linalg.solve(covariances, np.diff(logs)[:, None])[..., 0]
    best = np.argmin(np.linalg.slogdet(covariances)[1] + scaled @ np.diff(logs))
    return np.exp(logs - errors @ differences.T @ scaled[best])


def test_random_walk_equals_a_search_of_the_whole_likelihood():
    draw = np.random.default_rng(1)
    steps = 'smooth = "random_walk(survey[:2024])"\nx = "1"'
    for _ in range(60):
        years = np.sort(draw.choice(np.arange(1990, 2025), draw.integers(3, 12), replace=False))
        cvs = np.exp(draw.uniform(-3.5, 0, len(years)))
        values = np.exp(
            draw.normal(0, cvs) + np.cumsum(draw.normal(0, draw.uniform(0, 0.4), len(years)))
        )
        survey, survey_cvs = (
            dict(zip(years.tolist(), row.tolist(), strict=True)) for row in (values, cvs)
        )
        smooth = outcome_of(steps, survey, survey_cvs).steps["smooth"]
        expected = smooth_by_matrices(years, values, cvs)
        assert [smooth[year] for year in years] == pytest.approx(expected, rel=2e-3)


def test_simulation_that_random_walk_refuses_leaves_the_others_their_result():
    rule = rule_of("mean(random_walk(survey[2020:2022]))", "survey = {}")
    survey = {2020: np.array([100, 0, np.nan]), 2022: 100}
    batch = evaluate(rule, Case(2025, {"survey": survey}, cvs={"survey": {2020: 0.2, 2022: 0.2}}))
    assert batch.result == pytest.approx([100, np.nan, np.nan], nan_ok=True)


def test_next_year_awaits_a_survey_with_the_latest_cv():
    steps = "mean(latest(survey[:year-1], 1)) * mean(cv(latest(survey[:year-1], 1)))"
    prospects = outlook(outcome_of(steps), outcome_of(steps, year=2026))
    assert prospects.latest == {("survey", 2025): 120}
    assert prospects.together[[25, 50, 100]] == pytest.approx([6, 12, 24])


def test_hindcast_has_nothing_to_compare_where_there_are_no_gaps():
    outcome = outcome_of("mean(latest(survey[:year-1], 1))")
    assert hindcast(outcome, "survey", lambda year: None).hidden == []


def test_chart_draws_the_mean_of_the_latest_surveys_across_those_alone():
    chart = windows_chart(outcome_of("mean(latest(survey[:year-1], 2))"), "survey", "Survey", {})
    (level,) = [line for line in chart.lines if line.style == "mean"]
    assert (level.x, level.y) == ([2019.55, 2023.45], [105, 105])


def test_random_walk_finds_a_narrow_dip_of_the_deviance():
    # rema 1.2.0 gives 88.4857. A walk that stands still is nearly as likely, and gives 78.48.
    survey = dict(enumerate([84, 79, 92, 73, 124], 2020))
    cvs = dict(enumerate([0.2, 0.01, 0.2, 0.02, 0.2], 2020))
    outcome = outcome_of('s = "random_walk(survey[:2024])"\nx = "s[2024]"', survey, cvs)
    assert outcome.steps["x"] == pytest.approx(88.4857, rel=1e-5)
    assert outcome.warnings == []


def test_random_walk_warns_where_rema_stops_at_a_less_likely_smooth():
    # rema 1.2.0 gives 5636.2. The likelier walk stands still, at the weighted mean of the logs.
    survey = {2009: 4100, 2010: 9200, 2024: 5600}
    cvs = {2009: 0.2, 2010: 0.26, 2024: 0.22}
    weights = [1 / math.log(1 + cv**2) for cv in cvs.values()]
    still = math.exp(np.average(np.log(list(survey.values())), weights=weights))
    outcome = outcome_of('s = "random_walk(survey[:2024])"\nx = "s[2024]"', survey, cvs)
    assert outcome.steps["x"] == pytest.approx(still)
    (warning,) = outcome.warnings
    assert "Two smooths fit" in warning and warning.endswith("gives 5636.")
