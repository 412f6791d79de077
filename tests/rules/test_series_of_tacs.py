"""A rule reads its own earlier TACs, outside the application."""

import json

import numpy as np
import pytest

from tacroom.errors import InputError
from tacroom.questions.certainty import certainty
from tacroom.questions.rule_warnings import check_rule
from tacroom.rules import Case, Decisions, compute, evaluate
from tacroom.rules.binding import deciding_limit
from tacroom.rules.examples import run_examples
from tacroom.rules.rule import parse_rule
from tacroom.rules.shortcut import uneventful_result
from tests.processes import tacroom
from tests.support import rule_of

SERIES = 'tacs = { tacs = "set" }'
MEAN = rule_of("mean(tacs[year-3:year-1])", SERIES)
TACS = {"tacs": {2011: 100, 2012: 200, 2013: 600}}


def test_previous_tac_takes_the_place_of_last_years_value():
    assert compute(MEAN, Case(2014, TACS)).result == 300
    case = Case(2014, TACS, np.array([0.0, 900.0]))
    assert evaluate(MEAN, case).result.tolist() == [100, 400]
    assert uneventful_result(MEAN, case).tolist() == [100, 400]


def test_last_years_value_serves_as_previous_tac_only_if_it_is_of_that_kind():
    assert compute(rule_of("previous_tac", SERIES), Case(2014, TACS)).result == 600
    advice = rule_of("tacs[year-1] - previous_tac", 'tacs = { tacs = "recommended" }')
    assert compute(advice, Case(2014, TACS, 500)).result == 100
    with pytest.raises(InputError, match="needs the previous TAC"):
        compute(advice, Case(2014, TACS))


@pytest.mark.parametrize(
    "formula", ["tacs[year]", "mean(tacs[2011:2013])", "sum(latest(tacs[:year], 2))"]
)
def test_tac_year_is_not_read_even_where_the_data_have_it(formula):
    with pytest.raises(InputError, match="step x, tacs is read for 2013, but the TAC for 2013"):
        compute(rule_of(formula, SERIES), Case(2013, TACS))


def test_agreed_value_cannot_part_last_years_tac_from_previous_tac():
    decisions = Decisions(substitutes={("tacs", 2013): 1})
    with pytest.raises(InputError, match="is the previous TAC"):
        compute(MEAN, Case(2014, TACS, decisions=decisions))


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ('tacs = "landed"', "'set' or 'recommended'"),
        ('tacs = "set", every = 2, in_year = 2001', "holds in every year"),
        ('tacs = "set", abundance = true', "do not measure abundance"),
    ],
)
def test_keys_that_do_not_fit_tacs_are_refused(keys, cause):
    with pytest.raises(InputError, match=cause):
        rule_of("1", f"tacs = {{ {keys} }}")


def test_cap_from_earlier_tacs_is_told_as_a_limit():
    steps = 'wanted = "a[year-1]"\nx = "min(wanted, mean(tacs[year-3:year-1]))"'
    rule = rule_of(steps, f"a = {{}}\n{SERIES}")
    outcome = compute(rule, Case(2014, TACS | {"a": {2013: 999}}))
    assert deciding_limit(outcome).overruled == "wanted"


def test_tacs_have_no_error_and_are_not_taken_for_an_index():
    assert certainty(compute(MEAN, Case(2014, TACS)), {("tacs", 2012): 0.3}) is None
    assert check_rule(rule_of("1000 - tacs[year-2]", SERIES), Case(2014, TACS)) == []


def test_rule_that_cannot_leave_a_closure_is_warned_of_before_any_tac_is_known():
    rule = rule_of("a[year-1] * mean(tacs[year-3:year-1])", f"a = {{}}\n{SERIES}")
    (warning,) = check_rule(rule, Case(2014, {"a": {2013: 1}, "tacs": {}}))
    assert "If the TAC is ever zero" in warning


def test_example_gives_its_tacs_as_a_list():
    example = '\n[[examples]]\nname = "e"\nyear = 2014\nfirst_year = 2011\nresult = 300\n'
    text = MEAN.text + example + "series = { tacs = [100, 200, 600] }\n"
    assert run_examples(parse_rule(text))[0].fault is None
    assert "the same TAC" in run_examples(parse_rule(text + "previous_tac = 5"))[0].fault


def test_command_reads_a_column_and_refuses_a_second_figure_for_last_year(tmp_path):
    (tmp_path / "rule.toml").write_text(MEAN.text)
    (tmp_path / "data.csv").write_text("year,tacs\n2011,100\n2012,200\n2013,600\n2014,7\n")
    command = ["compute", tmp_path / "rule.toml", tmp_path / "data.csv", "--year", "2014"]
    assert json.loads(tacroom(*command, "--json").stdout)["result"] == 300
    refused = tacroom(*command, "--previous-tac", "500")
    assert "tacs has 600 for 2013, but the previous TAC is 500" in refused.stderr
