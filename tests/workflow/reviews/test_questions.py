import math
from decimal import Decimal
from statistics import NormalDist

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tacroom.questions.certainty import certainty
from tacroom.questions.hindcast import hindcast, hindcasts
from tacroom.rules import Case, Decisions, compute
from tacroom.rules.outcome import attempt
from tacroom.workflow.meetings.screen import QUESTIONS
from tacroom.workflow.reviews import questions
from tacroom.workflow.reviews.answers import Answer
from tacroom.workflow.reviews.choices import Choices
from tacroom.workflow.reviews.procedures import add_procedure, approve_version, draft_version
from tacroom.workflow.reviews.reviews import open_review
from tacroom.workflow.reviews.tacs import record_tac
from tacroom.workflow.reviews.waterfall import waterfall
from tests.support import REVIEW, SURVEY_2012, adopt_now, published, rule_of, save, words_of


def answer_for(access, choices, slug="midwater-tac", year=2014):
    return Answer(open_review(access("member").records, slug, year), choices)


def parts_of(answer):
    return {part.name: float(part.size) for part in waterfall(answer, answer.required()).parts}


def test_waterfall_gives_each_cause_its_share(access):
    rule = rule_of(
        "min(previous_tac + gain + 10 * sum(a[year-2:year-1]), 1150)",
        "a = {}",
        "gain = 0",
        decimals=0,
    )
    save(access("scientist"), "year,a\n2011,1\n2012,2")
    slug = add_procedure(access("scientist"), "Additive", rule.text, {})
    approve_version(access("chair"), slug, 1, 2013, "Yes")
    record_tac(access("manager"), slug, 2012, 1000, "")
    assert adopt_now(access("chair"), Choices(), 2013, slug).result == 1030
    record_tac(access("manager"), slug, 2013, 1025, "Less")
    save(access("scientist"), "year,a\n2012,4\n2013,9")
    draft_version(access("scientist"), slug, rule.text.replace("gain = 0", "gain = 7"), {}, "More")
    approve_version(access("chair"), slug, 2, 2014, "Yes")
    assert parts_of(answer_for(access, Choices(), slug)) == {
        "Last year's difference": 1030 - 1025,
        "Starting TAC": 1025 - 1000,
        "New values": 10 * (9 - 1),
        "Revised past values": 10 * (4 - 2),
        "Changed rule": 7,
        "Limits": 1150 - (1025 + 7 + 130),
    }


@settings(max_examples=25)
@given(st.floats(0, 2), st.floats(0.6, 2), st.floats(0.1, 2), st.decimals(20_000, 40_000, places=1))
def test_waterfall_sums_exactly(access, survey, i_incr, cpue, previous):
    choices = Choices(
        {}, {SURVEY_2012: survey}, {}, {"i_incr": i_incr}, {("cpue", 2005): cpue}, float(previous)
    )
    answer = answer_for(access, choices)
    parts = waterfall(answer, answer.required()).parts
    assert previous + sum(part.size for part in parts) == Decimal(answer.result)
    assert all(abs(part.size) <= 4 for part in parts if part.name == "Rounding")


def test_hindcast_hides_each_observation_in_turn():
    rule = rule_of("mean(a[year-2:year-1])", 'a = { companion = "b" }\nb = {}')
    series = {"a": {2010: 10, 2011: 20, 2012: 40}, "b": {2010: 1, 2011: 2, 2012: 4}}
    record = hindcast(compute(rule, Case(2013, series)), "a", lambda _: None)
    # Leaving out or repeating gives 10 for 15, and 20 for 30.
    # The companion doubles just as the series does.
    assert [(hidden.year, hidden.result) for hidden in record.hidden] == [(2011, 15), (2012, 30)]
    assert [score.mean for score in record.scores] == pytest.approx([1 / 3, 1 / 3, 0])
    assert record.best == [3]


def test_chance_of_an_increase_matches_the_lognormal_and_is_the_same_each_time():
    outcome = compute(rule_of("100 * a[2012]", "a = {}"), Case(2014, {"a": {2012: 1.1}}))
    draws = certainty(outcome, {("a", 2012): 0.3})
    assert draws.chances(100)[2] == pytest.approx(
        NormalDist().cdf(math.log(1.1) / math.sqrt(math.log(1.09))), abs=0.015
    )
    assert (certainty(outcome, {("a", 2012): 0.3}).results == draws.results).all()
    assert certainty(outcome, {}) is None


def test_outlook_equals_next_years_review_once_those_values_arrive(access):
    answer = answer_for(access, Choices({SURVEY_2012: 3}))
    outlook = questions.next_year(answer, answer.required())
    assert outlook.latest == {("cpue", 2013): 1.01, ("survey", 2013): 0.85}
    rule, case = published("horse-mackerel", 2015, 38115, 3)
    halved = case.with_values({("cpue", 2013): 0.505, ("survey", 2013): 0.85})
    assert outlook.apart["cpue"][25] == compute(rule, halved).result < outlook.steady.result


@pytest.mark.parametrize(
    "address",
    [
        REVIEW,
        "/stocks/horse-mackerel/procedures/bycatch-allocation/reviews/2014",
        "/stocks/toothfish/procedures/tac/reviews/2021",
        "/stocks/hake/procedures/tac/reviews/2016",
    ],
)
def test_every_question_is_answered_for_every_demo_review(client, address):
    member = client("member")
    for question in QUESTIONS:
        page = member.get(f"{address}?ask={question}&cv=20").text
        reply = page[page.index(f'id="reply-{question}"') : page.index('id="working"')]
        assert "data-figure" in reply or (question == "gap" and "No value is missing" in reply), (
            question
        )


@pytest.mark.parametrize("standing", [1, 2, 3])
@settings(max_examples=30)
@given(st.lists(st.none() | st.floats(0.5, 2) | st.floats(0.5, 2), min_size=36, max_size=36))
def test_hindcasts_that_share_their_steps_equal_those_made_alone(standing, values):
    specs = f'a = {{ companion = "b", missing = {standing} }}\nb = {{ companion = "c" }}\nc = {{}}'
    steps = (
        "".join(f'j{name} = "mean({name}[year-3:year-1])"\n' for name in "abc")
        + 'x = "ja * jb + jc"'
    )
    series = {
        name: dict(zip(range(2000, 2012), values[at::3], strict=True))
        for at, name in enumerate("abc")
    }
    outcome = attempt(rule_of(steps, specs), Case(2012, series, 100, {}, Decisions(1)))
    alone = [hindcast(outcome, name, lambda _: None) for name in "abc"]
    assert hindcasts(outcome, "abc", lambda _: None) == alone


def test_pinned_scenarios_stand_in_one_table(client):
    pins = "gap.survey.2012=3|gap.survey.2012=3&set.i_incr=1.5"
    text = words_of(client("member").get(REVIEW, params={"pins": pins})).partition(
        "Pinned scenarios"
    )[2]
    assert (
        "1.281 38 115 t +10.0%" in text
        and "1.5 in place of 1.26" in text
        and "36 121 t +4.2%" in text
    )
