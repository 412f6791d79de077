"""A stock's copy of a withdrawn text is recognised, and corrected without losing its changes."""

import pytest

from tacroom.errors import InputError
from tacroom.rules import parse_rule
from tacroom.rules.editing import with_parameter, without_example
from tacroom.rules.examples import run_examples
from tacroom.rules.library import ready_rules
from tacroom.rules.library.faults import FAULTS, fault_in
from tacroom.rules.library.mending import mended

BY_KEY = {fault.key: fault for fault in FAULTS}
OWN = {"first_applied": 2022.0, "first_capture": 20.0, "linf": 60.0, "multiplier": 0.9}
OWN |= {"harvest_rate": 3.0, "base_tac": 12600.0, "theta": 0.756222283813747, "reference": 2017.0}


def corrected(text):
    rule = parse_rule(text)
    fault = fault_in(rule)
    return mended(fault, rule, {name: OWN[name] for name in fault.to_ask(rule)})


def formulas(rule):
    return {name: step.formula for name, step in rule.file.steps.items()}


@pytest.mark.parametrize("key", BY_KEY)
def test_withdrawn_text_is_mended_into_the_ready_rule(key):
    fault = BY_KEY[key]
    assert fault_in(fault.withdrawn) is fault
    rule = corrected(fault.withdrawn.text)
    assert formulas(rule) == formulas(fault.ready)
    assert (rule.file.series, rule.file.source) == (
        fault.ready.file.series,
        fault.ready.file.source,
    )
    assert rule.asks_for == [] and fault_in(rule) is None and fault.is_mended_in(rule)
    assert [run.fault for run in run_examples(rule)] == [None]


@pytest.mark.parametrize("key", ready_rules())
def test_no_ready_rule_has_a_known_fault(key):
    assert fault_in(ready_rules()[key]) is None


def test_only_what_is_lacking_or_was_plaices_is_asked_for():
    fault = BY_KEY["ices-rfb"]
    text = with_parameter(fault.withdrawn.text, "linf", 700.0)
    text = with_parameter(text, "max_increase", 0.1)
    assert fault.to_ask(parse_rule(text)) == ["first_applied", "first_capture", "multiplier"]
    values = corrected(text).parameter_values
    assert (values["linf"], values["max_increase"], values["first_capture"]) == (700, 0.1, 20)


def test_stocks_name_comments_and_own_steps_are_kept():
    released = BY_KEY["noaa-ismooth"].withdrawn
    text = without_example(released.text, released.file.examples[0].name)
    text = "# Agreed in May\n" + text.replace("NOAA Ismooth", "Skate ABC")
    text = text.replace("spring[", "winter[").replace("spring = ", "winter = ")
    text = text.replace("mean(catch[year-4:year-2])", "catch[year-2]")
    rule = corrected(text.replace("9.9 / years", "9.9/years"))
    assert rule.file.name == "Skate ABC" and rule.text.startswith("# Agreed in May")
    assert formulas(rule)["advice"] == "multiplier * catch[year-2]"
    assert formulas(rule)["smooth"] == "loess(average, span)"
    assert rule.file.series["winter"].missing == 1
    assert not any(run.fault for run in run_examples(rule))


def test_renamed_index_is_followed_into_the_new_steps():
    text = BY_KEY["ices-rb"].withdrawn.text.replace("index[", "ibts[").replace("index =", "ibts =")
    rule = corrected(text)
    assert formulas(rule)["latest"] == "ibts[year-lag]"
    assert [run.fault for run in run_examples(rule)] == [None]


def test_faulty_step_with_another_lag_is_recognised_but_not_overwritten():
    text = BY_KEY["ices-rb"].withdrawn.text.replace("[:year-2]", "[:year-1]")
    with pytest.raises(InputError, match="Step trigger has the fault"):
        corrected(text)


def test_stepped_rule_that_was_tuned_for_its_stock_has_no_fault():
    text = with_parameter(BY_KEY["stepped"].withdrawn.text, "theta", 0.9)
    assert fault_in(parse_rule(text)) is None
