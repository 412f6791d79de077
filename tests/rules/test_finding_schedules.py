"""A cycle is found in a series' years, and written into a rule."""

import pytest

from tacroom.errors import InputError
from tacroom.questions.schedules import years_without_result
from tacroom.rules import Case, Decisions, compute, parse_rule
from tacroom.rules.editing import with_schedule
from tacroom.rules.examples import run_examples
from tacroom.rules.library import ready_rules
from tacroom.rules.schedules import Schedule, pattern_in, typed_schedule
from tests.support import rule_of

ODD = [2013, 2015, 2017, 2019, 2021]


@pytest.mark.parametrize(
    ("years", "evidence"),
    [
        (ODD[1:], "in odd years from 2015 to 2021"),
        ([*ODD, 2025], "in odd years from 2013 to 2025, except in 2023"),
        ([2019, 2021, 2023, 2027], "in odd years from 2019 to 2027, except in 2025"),
        ([*ODD, 2018], "in odd years from 2013 to 2021, and also in 2018"),
        ([*ODD, 2022], "in odd years from 2013 to 2021, and also in 2022"),
        ([*range(1990, 2013), *ODD], "in odd years from 2013 to 2021"),
        ([2009, 2012, 2015, 2018], "every 3 years from 2009 to 2018"),
        ([2000, 2004, 2008, 2012, 2016], "every 4 years from 2000 to 2016"),
        (
            [1994, 1997, 2000, 2002, 2004, 2006, 2010, 2012, 2014, 2016, 2018, 2022],
            "in even years from 2000 to 2022, except in 2008 and 2020",
        ),
    ],
)
def test_cycle_is_found_despite_a_missed_survey_an_extra_one_or_a_yearly_start(years, evidence):
    assert pattern_in(years).evidence == f"has had values {evidence}"


@pytest.mark.parametrize(
    "years",
    [
        [],
        [2021],
        ODD[2:],
        [2021, 2023, 2027],
        range(2000, 2022),
        [*range(2000, 2018), 2019, 2021],  # a yearly survey that was missed twice
        [*ODD, 2022, 2023, 2024],  # it has become yearly
        [*range(2001, 2020, 2), 2022],  # it may have moved to even years
        [1980, 1983, 1986, 1991, 1994, 2000, 2002, 2007],
    ],
)
def test_no_cycle_is_found_from_too_little_evidence(years):
    assert pattern_in(years) is None


@pytest.mark.parametrize(
    "series",
    [
        "a = {}",
        'a = { label = "Relevé \\"A\\"", abundance = false }  # ours',
        'a.label = "A"',
        "a.every = 3\na.in_year = 2000",
        '[series.a]\nlabel = "A"  # ours',
    ],
)
def test_schedule_is_set_and_cleared_however_the_series_is_written(series):
    rule = rule_of("mean(a[year-4:year-1])", series)
    scheduled = parse_rule(with_schedule(rule.text, "a", Schedule(2, 2021)))
    assert scheduled.file.series["a"].schedule == "in odd years"
    cleared = parse_rule(with_schedule(scheduled.text, "a", None))
    assert cleared.file.series["a"].schedule == ""
    assert cleared.label("a") == rule.label("a")
    assert ("# ours" in cleared.text) == ("# ours" in series)


def test_every_ready_rule_takes_a_schedule_and_still_passes_its_examples():
    for rule in ready_rules().values():
        for name in rule.data_series:
            spec = rule.file.series[name]
            scheduled = with_schedule(rule.text, name, Schedule(2, 2021))
            assert parse_rule(scheduled).file.series[name].cycle == Schedule(2, 2021)
            assert not any(run.fault for run in run_examples(parse_rule(scheduled)))
            restored = parse_rule(with_schedule(scheduled, name, spec.cycle))
            assert restored.file.series[name].cycle == spec.cycle


def test_missed_survey_can_be_carried_forward_from_a_whole_cycle_before():
    text = with_schedule(rule_of("mean(a[year-4:year-1])").text, "a", Schedule(4, 2016))
    case = Case(2021, {"a": {2016: 70}, "b": {}}, decisions=Decisions(2))
    assert compute(parse_rule(text), case).result == 70


@pytest.mark.parametrize("text", ["", "2", "2:21", "0:2021", "21:2021", "two:2021", "2:9999"])
def test_schedule_that_cannot_be_read_is_refused(text):
    with pytest.raises(InputError, match="The schedule"):
        typed_schedule(text, "The schedule")


def test_window_shorter_than_the_cycle_is_warned_of_before_the_year_that_it_fails():
    series = "a = { every = 3, in_year = 2021 }"
    case = Case(2022, {"a": {2018: 1, 2021: 2}})
    (warning,) = years_without_result(rule_of("mean(a[year-2:year-1])", series), case)
    assert "no result for 2024" in warning
    assert not list(years_without_result(rule_of("mean(a[year-3:year-1])", series), case))
