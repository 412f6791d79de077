from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import pytest

from tacroom.errors import ConflictError, DoubtError, ForbiddenError, InputError
from tacroom.store.entries.reviews import SeriesPin
from tacroom.workflow.reviews.answers import Answer
from tacroom.workflow.reviews.choices import Choices
from tacroom.workflow.reviews.procedures import approve_version, draft_version
from tacroom.workflow.reviews.recommendations import adopt, adopted_answer
from tacroom.workflow.reviews.reviews import due_review, open_review
from tacroom.workflow.reviews.revised_inputs import flag_for
from tacroom.workflow.reviews.tacs import record_tac, withdraw_tac
from tests.support import SURVEY_2012, adopt_now, save

SLUG = "midwater-tac"
RULE_3 = Choices({SURVEY_2012: 3})


def review(access, year=2014):
    return open_review(access("member").records, SLUG, year)


def new_version(access, old="value = 0.10", new="value = 0.05"):
    return draft_version(
        access("scientist"),
        SLUG,
        review(access).rule.text.partition("[[examples]]")[0].replace(old, new),
        {},
        "A gentler increase",
    )


def test_demo_holds_the_published_figures(access):
    assert review(access).procedure.recommendation(2013).result == 34650
    for stock, year, result in (("toothfish", 2021, 524.9), ("hake", 2016, 147500)):
        records = access("member", stock).records
        answer = Answer(due_review(records, records.procedure("tac")), Choices())
        assert (answer.review.year, answer.result) == (year, result)


def test_recommendation_records_each_decision_and_pins_its_inputs(access):
    adopted = adopt_now(access("chair"), gap_reasons={SURVEY_2012: "CPUE fell too"})
    (gap,) = adopted.gaps
    assert (adopted.result, adopted.version, adopted.previous_tac.value) == (38115, 1, 34650)
    assert (gap.rule, gap.reason) == (3, "CPUE fell too")
    assert gap.value == pytest.approx(0.85 * 1.01 / 1.51)
    assert adopted.series["survey"] == SeriesPin(series="survey", revision=1)
    assert 2012 not in access("member").records.series["survey"].observations, (
        "a filled value is not stored"
    )


@pytest.mark.parametrize(
    ("choices", "reason", "message"),
    [
        (Choices(), "Agreed", "Decide what to do.*2012"),
        (RULE_3, " ", "Give the reason"),
        (Choices({SURVEY_2012: 3}, parameters={"w": 0.5}), "Agreed", "what-if"),
        (Choices(agreed={SURVEY_2012: -999}), "Agreed", "never negative"),
        (Choices(values={SURVEY_2012: 1}), "Agreed", "what-if"),
        (Choices({SURVEY_2012: 3}, previous_tac=1), "Agreed", "what-if"),
        (Choices({SURVEY_2012: 3}, agreed={("survey", 2011): 1}), "Agreed", "not a gap"),
        (
            Choices.from_query("gap.survey.2012=agreed&agreed.survey.2012=O.5"),
            "Agreed",
            "not a number",
        ),
    ],
)
def test_adoption_is_refused_with_its_cause(access, choices, reason, message):
    with pytest.raises(InputError, match=message):
        adopt_now(access("chair"), choices, reason=reason)
    assert review(access).procedure.recommendation(2014) is None


@pytest.mark.parametrize(
    ("change", "shown"),
    [
        (
            lambda access: save(access("scientist"), "year,cpue\n2012,0.4"),
            "revised 2012 (1.01 to 0.4)",
        ),
        (
            lambda access: approve_version(access("chair"), SLUG, new_version(access), 2014, "Yes"),
            "approved rule version 2",
        ),
        (
            lambda access: record_tac(access("manager"), SLUG, 2013, 30000, "Corrected"),
            "set for 2013 was 30\u00a0000",
        ),
    ],
)
def test_adoption_is_refused_if_an_input_changed_after_the_page_was_drawn(access, change, shown):
    basis = review(access).basis
    change(access)
    with pytest.raises(ConflictError) as caught:
        adopt(access("chair"), SLUG, 2014, RULE_3, basis, "Agreed")
    assert len(caught.value.changes) == 1 and shown in caught.value.changes[0]


def test_unrelated_change_does_not_stop_an_adoption(access):
    basis = review(access).basis
    save(access("scientist"), "year,bycatch\n2014,900")
    new_version(access)
    assert adopt(access("chair"), SLUG, 2014, RULE_3, basis, "Agreed").result == 38115


def test_simultaneous_adoptions_give_one_recommendation(access):
    basis, chairs, together = review(access).basis, [access("chair") for _ in range(6)], Barrier(6)

    def try_adopting(chair):
        together.wait()
        try:
            return adopt(chair, SLUG, 2014, RULE_3, basis, "Agreed", correction=True).number
        except ConflictError:
            return 0

    with ThreadPoolExecutor(6) as pool:
        assert sorted(pool.map(try_adopting, chairs)) == [0, 0, 0, 0, 0, 1]
    assert len(review(access).procedure.adopted(2014)) == 1


def test_correction_supersedes_and_both_stay(access):
    adopt_now(access("chair"))
    agreed = Choices(agreed={SURVEY_2012: 0})
    with pytest.raises(ConflictError, match="correction"):
        adopt_now(access("chair"), agreed)
    adopt_now(access("chair"), agreed, correction=True)
    assert [adopted.result for adopted in review(access).procedure.adopted(2014)] == [38115, 37963]
    assert review(access, 2015).previous.value == 37963


def test_departure_is_recorded_with_and_without_it(access):
    adopted = access("member").records.procedure("bycatch-allocation").recommendation(2013)
    assert adopted.result == 18000 - 3400 - 2200
    assert adopted.result_without_departure == 18000 - 11000 - 2200


def test_adopted_figure_stays_when_data_are_revised_and_is_flagged(access):
    recommendation = adopt_now(access("chair"))
    save(access("scientist"), "year,survey\n2012,0")
    records = access("member").records
    assert adopted_answer(records, recommendation).result == 38115
    assert flag_for(records, recommendation).would_give == "37\u00a0963\u00a0t"
    assert flag_for(records, records.procedure(SLUG).recommendation(2013)) is None


def test_next_review_starts_from_the_tac_set_or_else_the_recommendation(access):
    adopt_now(access("chair"))
    assert (review(access, 2015).previous.value, review(access, 2015).previous.source) == (
        38115,
        "recommended",
    )
    with pytest.raises(InputError, match="Give a reason"):
        record_tac(access("manager"), SLUG, 2014, 38000, "")
    record_tac(access("manager"), SLUG, 2014, 38000, "Rounded down")
    assert (review(access, 2015).previous.value, review(access, 2015).previous.source) == (
        38000,
        "set",
    )
    approve_version(
        access("chair"),
        SLUG,
        new_version(access, "decimals = 0", 'decimals = 0\nprevious = "recommended"'),
        2015,
        "Yes",
    )
    assert review(access, 2015).previous.value == 38115


def test_scientist_enters_only_the_years_before_the_first_adoption(access):
    record_tac(access("scientist"), SLUG, 2011, 31500, "")
    with pytest.raises(ForbiddenError):
        record_tac(access("scientist"), SLUG, 2014, 31500, "")


def test_version_applies_only_once_approved_and_from_its_year(access):
    number = new_version(access)
    assert review(access).version.number == 1
    approve_version(access("chair"), SLUG, number, 2014, "Yes")
    assert (review(access, 2013).version.number, Answer(review(access), RULE_3).result) == (
        1,
        36383,
    )  # 34,650 × 1.05
    with pytest.raises(InputError, match="not approved for 2012"):
        adopt_now(access("chair"), Choices(), 2012)


def test_headline_is_the_range_of_the_options_until_the_gap_is_decided(access):
    answer = Answer(review(access), Choices(parameters={"i_incr": 1.5}))
    assert (answer.result, answer.span) == (None, (36121, 36339))


@pytest.mark.parametrize(("year", "value"), [(2014, 38.115), (2041, 38115)])
def test_unlikely_tac_needs_confirming_and_can_be_withdrawn(access, year, value):
    with pytest.raises(DoubtError):
        record_tac(access("manager"), SLUG, year, value, "Gazette")
    record_tac(access("manager"), SLUG, year, value, "Gazette", confirmed=True)
    withdraw_tac(access("manager"), SLUG, year, "set", "Mistyped")
    records = access("member").records
    assert due_review(records, records.procedure(SLUG)).year == 2014
