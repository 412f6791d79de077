"""Parameters that belong to one stock."""

import numpy as np
import pytest

from tacroom.rules import Case, compute, evaluate, parse_rule
from tacroom.rules.editing import with_parameter
from tacroom.rules.examples import run_examples
from tacroom.rules.stock_values import LackingValuesError

TEXT = """format = 1
name = "Harvest rate"
unit = "t"
result = "tac"
decimals = 0
[series]
index = {}
[parameters]
rate = { label = "Target rate", guidance = "Catch over index." }
since = { label = "First year" }
share = { assumed = 0.5, guidance = "Less for a fast grower." }
[steps]
tac = "mean(index[since:year-1]) * rate * share"
[[examples]]
name = "10 × 4 × 0.5"
year = 2024
first_year = 2023
series.index = [10]
parameters = { rate = 4, since = 2023 }
result = 20
"""
INDEX = {"index": {2022: 30, 2023: 10}}


def test_refusal_names_every_lacking_value_with_its_guidance():
    with pytest.raises(LackingValuesError) as refusal:
        compute(parse_rule(TEXT), Case(2024, INDEX, parameters={"share": 1}))
    assert refusal.value.names == ["rate", "since"]
    assert "rate (Target rate). Catch over index." in str(refusal.value)


def test_batch_whose_simulations_read_different_years_is_refused_too():
    case = Case(2024, INDEX, parameters={"since": np.array([2022.0, 2023.0])})
    with pytest.raises(LackingValuesError):
        evaluate(parse_rule(TEXT), case)


def test_assumed_value_is_used_with_a_warning_until_one_is_given():
    given = {"rate": 2, "since": 2022}
    assumed = compute(parse_rule(TEXT), Case(2024, INDEX, parameters=given))
    assert assumed.result == 20 * 2 * 0.5
    assert assumed.warnings == ["share was not given, so 0.5 is assumed. Less for a fast grower."]
    chosen = compute(parse_rule(TEXT), Case(2024, INDEX, parameters={**given, "share": 0.25}))
    assert (chosen.result, chosen.warnings) == (10, [])


def test_values_written_into_the_rule_leave_its_worked_example_right():
    text = TEXT
    for name, value in {"rate": 2.0, "since": 2022.0, "share": 0.25}.items():
        text = with_parameter(text, name, value)
    rule = parse_rule(text)
    assert rule.asks_for == []
    assert compute(rule, Case(2024, INDEX)).result == 10
    assert [run.fault for run in run_examples(rule)] == [None]
