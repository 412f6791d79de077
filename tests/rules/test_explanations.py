import pytest

from tacroom.questions.curves import curves
from tacroom.rules import Case, compute
from tacroom.rules.evaluator import Evaluation
from tacroom.rules.explain import formula_text, key_steps, why, working
from tacroom.rules.outcome import attempt
from tacroom.rules.syntax import parse_formula
from tests.support import published, rule_of


@pytest.mark.parametrize(
    ("inputs", "parameters", "sentence"),
    [
        (
            ("horse-mackerel", 2014, 34650, 3),
            {},
            "combined index (1.281) is above 1.26, so change is held at its largest, 1.1",
        ),
        (
            ("horse-mackerel", 2014, 34650, 3),
            {"i_incr": 1.5},
            "No limit applies: the TAC follows from the combined index",
        ),
        (
            ("horse-mackerel", 2014, 26000, 1),
            {"i_decr": 1.4, "i_incr": 2},
            "(22 100) is below the lower limit",
        ),
        (
            ("toothfish", 2021, 502.3),
            {},
            "unconstrained (778.6) is above the upper limit, so constrained is held at 552.5",
        ),
        (
            ("hake", 2016, 147500),
            {},
            "“year ≥ 2015 and year ≤ 2016” holds, so the TAC is fixed_tac (147 500)",
        ),
    ],
)
def test_why_names_the_limit_that_decided_the_result(inputs, parameters, sentence):
    assert sentence in why(compute(*published(*inputs, **parameters))).replace("\u00a0", " ")


def test_working_shows_each_steps_numbers_and_years():
    step = working(compute(*published("horse-mackerel", 2014, 34650, 1)))[1]
    assert step.with_numbers.startswith("mean([1.09, 0.85, –]) / mean([0.59, 0.78,")
    assert step.inputs[0].values == {2010: 1.09, 2011: 0.85, 2012: None}


@pytest.mark.parametrize(
    "text", ["a − (b − c)", "(−a) ^ 2", "−a ^ 2", "a / (b × c)", "(a ^ b) ^ c", "not (a or b)"]
)
def test_formula_is_shown_with_the_brackets_that_it_needs(text):
    assert formula_text(parse_formula(text.replace("−", "-").replace("×", "*"))) == text


def test_curve_runs_between_the_yearly_limits_and_through_this_year():
    rule, case = published("horse-mackerel", 2014, 34650, 3, i_incr=1.5)
    (curve,) = curves(compute(rule, case))
    assert key_steps(rule) == ["index"]
    assert (curve.result[0], curve.result[-1]) == (29453, 38115)  # 0.85 and 1.1 times 34,650
    assert curve.result[curve.x == curve.now] == [36121]


def test_lifting_the_limits_leaves_a_safeguard_in_place():
    rule = rule_of('guard = "min(1, a[2012] / 2)"\nx = "min(previous_tac * guard * a[2012], 150)"')
    assert Evaluation(rule, Case(2014, {"a": {2012: 4}}, 100), unlimited=True).unrounded == [400]


def test_lifting_a_limit_that_is_a_window_still_gives_a_window():
    rule = rule_of("sum(clamp(a[2012], b[2010:2012], 9))")
    case = Case(2014, {"a": {2012: 4}, "b": {2010: 5, 2011: 6, 2012: 1}})
    assert compute(rule, case).result == 5 + 6 + 4
    assert Evaluation(rule, case, unlimited=True).unrounded == [4 + 4 + 4]


def test_working_shows_a_dash_for_a_step_that_overflows():
    case = Case(2014, {"a": {2011: 1e308, 2012: 1e308}})
    (step,) = working(attempt(rule_of("sum(a[2011:2012])"), case))
    assert step.shown.startswith("–")
