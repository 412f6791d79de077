import pytest

from tacroom.errors import InputError
from tacroom.rules import Case, Decisions, compute
from tests.support import rule_of

GAP = ("a", 2012)
SERIES = {"a": {2009: 1, 2010: 4}, "b": {2010: 2, 2011: 7, 2012: 3}}


def gap(decisions, series=SERIES, more=""):
    rule = rule_of("mean(a[2012], 100)", f'a = {{ companion = "b"{more} }}\nb = {{}}')
    return compute(rule, Case(2014, series, decisions=decisions)).gaps[-1]


def test_rules_2_and_3_start_from_the_latest_observation():
    assert (gap(Decisions(2)).value, gap(Decisions(2)).from_year) == (4, 2010)
    assert gap(Decisions(3)).value == 4 * 3 / 2


def test_most_specific_decision_wins():
    standing = ", missing = 1"
    assert gap(Decisions(), more=standing).rule == 1
    assert gap(Decisions(2), more=standing).rule == 2
    assert gap(Decisions(2, {"a": 3}), more=standing).rule == 3
    assert gap(Decisions(2, {"a": 3}, {GAP: 1})).rule == 1
    assert gap(Decisions(2, {"a": 3}, {GAP: 1}, {GAP: 9})).rule == "substitute"


def test_overriding_a_standing_rule_is_shown():
    assert gap(Decisions(2), more=", missing = 1").overrides_standing
    assert not gap(Decisions(1), more=", missing = 1").overrides_standing


@pytest.mark.parametrize(
    ("rule", "series", "more", "cause"),
    [
        (2, SERIES, ", max_bridge = 1", "no observation in the 1 year before"),
        (3, {**SERIES, "b": {2010: 2}}, "", "b has no observation for 2012"),
        (3, {**SERIES, "b": {2009: 1, 2012: 2}}, "", "b has no observation for 2010"),
        (3, {**SERIES, "b": {2010: 0, 2012: 2}}, "", "b is zero in 2010"),
    ],
)
def test_rule_that_cannot_be_applied_says_why(rule, series, more, cause):
    with pytest.raises(InputError, match=cause):
        gap(Decisions(rule), series, more)


def test_filled_value_is_not_an_observation_to_bridge_from():
    rule = rule_of("sum(a[2011:2012])")
    case = Case(2014, SERIES, decisions=Decisions(2, substitutes={("a", 2011): 50}))
    assert compute(rule, case).result == 50 + 4


def test_rejected_observation_is_not_carried_forward():
    assert gap(Decisions(2, substitutes={("a", 2010): 6})).value == 6


def test_substitute_for_a_year_that_nothing_reads_is_refused():
    with pytest.raises(InputError, match="does not read a for 2021"):
        gap(Decisions(1, substitutes={("a", 2021): 6}))
