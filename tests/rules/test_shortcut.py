"""The shortcut gives the evaluator's result to the last bit, and nothing where that refuses."""

import random
from dataclasses import replace

import numpy as np
import pytest

from tacroom.errors import InputError
from tacroom.rules import Case, Decisions, compute, evaluate
from tacroom.rules.shortcut import uneventful_result
from tests.rules.generated import ODD, YEARS, generated_case, generated_rule
from tests.support import rule_of

STEADY = {"a": dict.fromkeys(YEARS, 2.0)}


def is_refused(rule, case):
    try:
        return bool(evaluate(rule, case).fault)
    except InputError:
        return True


def spoiled(case, draw):
    odd = draw.choice([*ODD, np.nan, np.inf, -np.inf])
    if odd is not None and draw.random() < 0.5:
        odd = np.array([1.0, odd, 2.0])
    name = draw.choice(["cpue", "survey", "previous_tac", "w", "lag", "switch", None])
    if name in case.series:
        return case.with_values({(name, draw.randrange(2009, 2013)): odd})
    if name == "previous_tac":
        return replace(case, previous_tac=odd)
    return case if name is None or odd is None else replace(case, parameters={name: odd})


def test_shortcut_agrees_with_the_evaluator_on_generated_rules():
    served = refused = 0
    for seed in range(600):
        rule, draw = generated_rule(seed), random.Random(seed)
        for turn in range(6):
            case = spoiled(generated_case(draw, has_gaps=turn == 0), draw)
            short = uneventful_result(rule, case)
            if is_refused(rule, case):
                assert short is None, (rule.text, case)
                refused += 1
            elif short is not None:
                full = evaluate(rule, case).result
                assert np.broadcast_to(short, full.shape).tobytes() == full.tobytes(), (
                    rule.text,
                    case,
                )
                served += 1
    assert served > 600 and refused > 600


@pytest.mark.parametrize(
    ("formula", "case"),
    [
        ("mean(if(year > 2000, 1, a[2003:2005]))", Case(2014, STEADY)),
        ("min(previous_tac + 1, 5)", Case(2014, STEADY, np.inf)),
        ('unused = "previous_tac"\nx = "a[2012]"', Case(2014, STEADY, np.nan)),
        ("a[2012]", Case(2014, STEADY, decisions=Decisions(4))),
        ("a[2012]", Case(2014, STEADY, decisions=Decisions(by_series={"b": 1}))),
        ("a[year-1]", Case(1, {"a": {0: 1.0}})),
        ("a[2012] + previous_tac", Case(2014, {"a": {2012: np.ones(2)}}, np.ones(3))),
    ],
)
def test_shortcut_gives_nothing_where_the_evaluator_refuses(formula, case):
    rule = rule_of(formula, "a = {}")
    assert is_refused(rule, case)
    assert uneventful_result(rule, case) is None


def test_loess_takes_any_span_and_refuses_an_overflow():
    assert (
        compute(rule_of("mean(loess(a[2003:2012], 1e308))", "a = {}"), Case(2014, STEADY)).result
        == 2
    )
    steep = {"a": {year: 1.79e308 * (year > 2004) for year in YEARS}}
    with pytest.raises(InputError, match="too large to hold"):
        compute(rule_of("min(loess(a[2003:2012], 1))", "a = {}"), Case(2014, steep))
