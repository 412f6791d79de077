import pytest

from tacroom.errors import InputError
from tacroom.rules.library import ready_rules
from tacroom.workflow.reviews.choices import Choices
from tacroom.workflow.reviews.offers import offers
from tacroom.workflow.reviews.procedures import (
    add_procedure,
    approve_version,
    draft_version,
    likely_matches,
)
from tacroom.workflow.reviews.replay import replay
from tacroom.workflow.reviews.reviews import due_review, open_review, review_under
from tacroom.workflow.reviews.tacs import record_tac
from tacroom.workflow.stocks.stocks import create_stock
from tests.support import adopt_now, rule_of, save, words_of


def test_version_that_fails_its_example_cannot_be_approved(access):
    text = open_review(access("member").records, "midwater-tac", 2014).rule.text
    draft_version(
        access("scientist"),
        "midwater-tac",
        text.replace("value = 0.10", "value = 0.01"),
        {},
        "A slip",
    )
    with pytest.raises(InputError, match="fails its worked example"):
        approve_version(access("chair"), "midwater-tac", 2, 2014, "Yes")


def test_tac_that_holds_for_three_years_leaves_no_review_due_in_between(access):
    slug = add_procedure(
        access("scientist"),
        "Triennial",
        rule_of("previous_tac + 10", "", top="holds_for = 3").text,
        {},
        (2012, 100),
    )
    approve_version(access("chair"), slug, 1, 2013, "Yes")
    adopt_now(access("chair"), Choices(), 2013, slug)

    def due():
        records = access("member").records
        review = due_review(records, records.procedure(slug))
        return review.year, review.previous.value, review.previous_year

    assert due() == (2016, 110, 2013)
    record_tac(access("manager"), slug, 2014, 105, "Cut in its second year")
    assert due() == (2016, 105, 2014)
    with pytest.raises(InputError, match="holds until 2015"):
        adopt_now(access("chair"), Choices(), 2015, slug)
    approve_version(access("chair"), slug, 1, 2015, "An early review")
    assert due() == (2015, 105, 2014)


def test_replay_lets_each_version_follow_its_own_tacs(access):
    save(access("scientist"), "year,a\n2010,1\n2011,2\n2012,3\n2013,4")
    text = rule_of("previous_tac + sum(a[year-2:year-1])", "a = {}").text
    slug = add_procedure(access("scientist"), "Additive", text, {}, (2013, 100))
    draft_version(access("scientist"), slug, text.replace("+ sum", "+ 2 * sum"), {}, "Steeper")
    records = access("member").records
    procedure = records.procedure(slug)
    replayed = replay(
        [review_under(records, procedure, 2014, version) for version in procedure.versions]
    )
    assert replayed.results == [
        {2012: 103, 2013: 108, 2014: 115},
        {2012: 106, 2013: 116, 2014: 130},
    ]
    assert not replayed.is_start_recorded


def test_rules_that_the_data_can_feed_come_first(access):
    scientist = access("scientist")
    stock = create_stock(scientist.session, scientist.user, 1, "Sole")
    save(
        stock,
        "year,Beam trawl\n" + "\n".join(f"{year},{year % 7 + 1}" for year in range(2015, 2024)),
    )
    fits = {offer.key: offer.fit for offer in offers(stock.records)}
    assert (fits["ices-two-over-three"], fits["ices-rfb"], fits["hake-omp-2014"]) == (2, 0, 0)
    assert {offer.key: offer.fit for offer in offers(scientist.records)}["ices-rfb"] == 1, (
        "no mean length"
    )
    assert list(fits.values()) == sorted(fits.values(), reverse=True)


def test_further_outputs_are_shown_with_the_result(client):
    page = words_of(client("member").get("/stocks/hake/procedures/tac/reviews/2016"))
    assert "M. capensis catch, before limits 20 546 t" in page.partition("The previous TAC")[0]


def test_catch_is_not_taken_for_the_mean_length_in_the_catch(access):
    save(access("scientist", "toothfish"), "year,catch\n2019,500\n2020,480")
    matches = likely_matches(access("member", "toothfish").records, ready_rules()["ices-rfb"])
    assert [name for name, match in matches.items() if match == "catch" and name != "catch"] == []
    assert any(
        "in the catch" in spec.label for spec in ready_rules()["ices-rfb"].file.series.values()
    )
