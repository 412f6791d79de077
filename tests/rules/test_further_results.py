"""A rule that gives several results. The data are made up."""

import json

import pytest

from tacroom.errors import InputError
from tacroom.questions.rule_warnings import check_rule
from tacroom.rules import Case
from tacroom.rules.examples import run_examples
from tacroom.rules.explain import working
from tacroom.rules.outcome import attempt, compute
from tacroom.rules.rule import parse_rule
from tests.processes import tacroom

RULE = """
format = 1
name = "Shared by sector"
unit = "t"
result = "tac"
decimals = 0

[further_results]
limit = { decimals = -1 }
trawl = { decimals = 0, share_of = "tac" }
line = { decimals = 0, share_of = "tac" }
rate = { decimals = 2 }

[series]
survey = {}

[steps]
limit = { formula = "0.2 * survey[year-1]", label = "Overfishing limit", unit = "t" }
tac = "0.75 * limit"
trawl = { formula = "0.65 * tac", label = "Trawl", unit = "t" }
line = { formula = "0.35 * tac", label = "Longline", unit = "t" }
rate = { formula = "tac / survey[year-1]", label = "Harvest rate", unit = "" }
"""
EXAMPLE = """
[[examples]]
name = "By hand"
year = 2024
first_year = 2023
series.survey = [10000]
result = 1500
tolerance = 1
further_results = { %s }
"""


def case(survey):
    return Case(2024, {"survey": {2022: 1.0, 2023: survey}})


def test_each_result_has_its_own_label_unit_and_rounding():
    # 0.2 x 10,030 = 2,006; x 0.75 = 1,504.5; its shares are 977.925 and 526.575.
    outcome = compute(parse_rule(RULE), case(10030))
    assert outcome.result == 1505
    shown = [(further.label, *further.shown.split()) for further in outcome.further_results]
    assert shown == [
        ("Overfishing limit", "2010", "t"),
        ("Trawl", "978", "t"),
        ("Longline", "527", "t"),
        ("Harvest rate", "0.15"),
    ]
    assert outcome.share_notes == []
    assert outcome.as_json()["further_results"][0]["value"] == 2010


def test_rounded_shares_that_miss_their_total_say_so():
    # 1,510 t gives 981.5 and 528.5, which both round up.
    rule = parse_rule(RULE.replace("0.75 * limit", "1510"))
    (note,) = compute(rule, case(10000)).share_notes
    assert " ".join(note.split()) == (
        "Trawl and Longline add up to 1511 t, which is 1 t more than the 1510 t that they share. "
        "Each is rounded on its own."
    )


def test_shares_that_miss_by_more_than_rounding_are_not_blamed_on_it():
    (note,) = compute(parse_rule(RULE.replace("0.35", "0.25")), case(10000)).share_notes
    assert "150 t less than the 1500 t that they share. Rounding cannot" in " ".join(note.split())


def test_there_is_no_further_result_without_the_result():
    rule = parse_rule(RULE.replace("0.35 * tac", "100"))
    assert attempt(rule, case(None)).further_results == []


def test_there_is_no_result_if_a_further_one_fails():
    with pytest.raises(InputError, match="In step rate"):
        compute(parse_rule(RULE), case(0))


def test_a_further_result_is_not_called_unused():
    assert check_rule(parse_rule(RULE), case(10000)) == []


@pytest.mark.parametrize(
    ("expected", "fault"),
    [
        ("limit = 2000, trawl = 976, rate = 0.15", None),
        ("trawl = 977", "trawl should be 977, but is 975."),
        ("rate = 0.16", "rate should be 0.16, but is 0.15."),
        ("tac = 1500", "tac is not a further result."),
    ],
)
def test_a_worked_example_checks_further_results(expected, fault):
    (run,) = run_examples(parse_rule(RULE + EXAMPLE % expected))
    assert run.fault is None if fault is None else run.fault.startswith(fault)


@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [
        ("limit = { dec", "limt = { dec", "limt, which is not a step"),
        ("limit = { dec", "tac = { dec", "the result itself"),
        (', unit = "" }', " }", "rate, whose step has no unit"),
        ('"Trawl", unit = "t"', '"Trawl", unit = "kg"', "their units differ"),
        ('"tac" }\nline', '"trawl" }\nline', "which is not another result"),
        (', share_of = "tac" }\nrate', " }\nrate", "the only share of tac"),
        ("tac / survey[year-1]", "survey[year-2:year-1]", "rate, which is a window"),
        ("{ decimals = 2 }", "{}", "decimals"),
    ],
)
def test_a_faulty_further_result_is_refused_with_its_line(old, new, fault):
    with pytest.raises(InputError, match=fault) as refusal:
        parse_rule(RULE.replace(old, new))
    assert 9 <= refusal.value.line <= 12


def test_the_working_writes_a_further_result_with_its_own_decimals():
    rule = parse_rule(RULE.replace("trawl = { decimals = 0", "trawl = { decimals = 2"))
    shown = {step.name: step.shown.split()[0] for step in working(compute(rule, case(10030)))}
    assert (shown["tac"], shown["trawl"], shown["line"]) == ("1505", "977.93", "527")


def test_compare_gives_them_under_each_missing_data_rule(tmp_path):
    (tmp_path / "rule.toml").write_text(RULE.replace("survey[year-1]", "mean(survey[2021:2023])"))
    (tmp_path / "data.csv").write_text("year,survey\n2021,9000\n2022,12000")
    command = ["compare", tmp_path / "rule.toml", tmp_path / "data.csv", "--year", "2024"]
    # The means are 10,500 and 11,000.
    by_rule = json.loads(tacroom(*command, "--json").stdout)["rules"]
    assert [by_rule[rule]["further_results"][0]["value"] for rule in "12"] == [2100, 2200]
    assert "1650 t Overfishing limit: 2200 t" in " ".join(tacroom(*command).stdout.split())
