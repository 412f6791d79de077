from datetime import date

import pytest

from tacroom.errors import ConflictError, ForbiddenError
from tacroom.workflow.reviews.procedures import add_procedure
from tacroom.workflow.reviews.reviews import due_review
from tacroom.workflow.reviews.tacs import record_tac, withdraw_tac
from tests.support import MIDWATER, adopt_now, field_of, words_of

SLUG = "midwater-tac"


def tac_set(access, year=2014):
    return access("member").records.procedure(SLUG).tac(year)


def test_second_of_two_people_entering_the_tac_is_shown_the_first_figure(access, client):
    adopt_now(access("chair"))
    first, second = client("manager"), client("manager")
    form = {"year": 2014, "reason": "Gazette", "seen": field_of(second.get(MIDWATER), "seen")}
    assert first.submit(f"{MIDWATER}/tacs", form | {"value": "38000"}).status_code == 303

    refused = second.submit(f"{MIDWATER}/tacs", form | {"value": "37000"})
    assert refused.status_code == 409
    assert "set for 2014 was 38 000 t" in words_of(refused)
    assert tac_set(access).value == 38000

    form["seen"] = field_of(second.get(MIDWATER), "seen")
    second.submit(f"{MIDWATER}/tacs", form | {"value": "37000"})
    assert (tac_set(access).value, tac_set(access).before) == (37000, 38000)


def test_program_that_sends_its_basis_is_told_of_another_entry(access, client):
    adopt_now(access("chair"))
    api = client("manager").use_token()
    basis = api.get(f"/api/v1{MIDWATER}").json()["basis"]
    record_tac(access("manager"), SLUG, 2014, 38000, "Gazette")
    body = {"value": 37000, "reason": "Gazette"}
    assert api.put(f"/api/v1{MIDWATER}/tacs/2014", json=body | {"basis": basis}).status_code == 409
    assert api.put(f"/api/v1{MIDWATER}/tacs/2014", json=body).status_code == 200


def test_tac_is_refused_if_its_recommendation_was_corrected_meanwhile(access):
    adopt_now(access("chair"))
    seen = access("manager").records.length
    adopt_now(access("chair"), correction=True)
    with pytest.raises(ConflictError) as refusal:
        record_tac(access("manager"), SLUG, 2014, 38115, "As recommended", seen=seen)
    assert "as a correction" in refusal.value.changes[0]


def test_withdrawal_does_not_take_away_a_figure_that_its_author_never_saw(access):
    seen = access("manager").records.length
    record_tac(access("manager"), SLUG, 2013, 34000, "Amended")
    with pytest.raises(ConflictError):
        withdraw_tac(access("manager"), SLUG, 2013, "set", "Mistyped", seen)
    assert tac_set(access, 2013).value == 34000


def test_another_years_entry_is_not_in_the_way_and_the_recommendation_is_recorded(access):
    adopt_now(access("chair"))
    seen = access("manager").records.length
    record_tac(access("scientist"), SLUG, 2011, 31500, "")
    record_tac(access("manager"), SLUG, 2014, 38000, "Rounded", seen=seen)
    assert "The recommendation was 38\u00a0115\u00a0t." in tac_set(access).sentence


@pytest.mark.parametrize("kind", ["set", "recommended"])
@pytest.mark.parametrize("year", [2021, 2022, date.today().year + 1])
def test_scientist_cannot_close_an_open_year_of_a_stock_with_no_adoption_yet(access, year, kind):
    with pytest.raises(ForbiddenError, match=f"{year} is still open"):
        record_tac(
            access("scientist", "toothfish"), "tac", year, 500, "Heard", kind, confirmed=True
        )
    records = access("member", "toothfish").records
    assert due_review(records, records.procedure("tac")).year == 2021


def test_scientist_fills_in_a_past_year_under_an_approved_rule(access):
    record_tac(access("scientist", "hake"), "tac", 2015, 147000, "Corrected from the gazette")
    assert access("member", "hake").records.procedure("tac").tac(2015).value == 147000


def test_scientist_cannot_close_the_open_year_of_a_draft_but_corrects_the_last_tac(access):
    scientist = access("scientist", "toothfish")
    text = scientist.records.procedure("tac").version(1).text
    slug = add_procedure(scientist, "Draft", text, {}, (2020, 500))
    with pytest.raises(ForbiddenError, match="2021 is still open"):
        record_tac(scientist, slug, 2021, 510, "")
    record_tac(scientist, slug, 2019, 490, "")
    record_tac(scientist, slug, 2020, 502.3, "Mistyped")
    assert scientist.records.procedure(slug).years == [2019, 2020]
