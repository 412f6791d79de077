"""What the pages say of likely mistakes."""

import pytest

from tacroom.intake.reading import Observation
from tacroom.workflow.series import uploads
from tacroom.workflow.series.upload_warnings import substitute_warning
from tests.support import MIDWATER, REVIEW, adopt_now, field_of, save, words_of


@pytest.mark.parametrize(
    ("history", "usual", "unusual"),
    [
        ([600, 900], [200, 840, 2700], [0, 199, 8400]),
        ([0, 5], [0, 15], [-1, 16]),
        ([-6, -3], [-18, -1], [-19, 3]),
    ],
)
def test_substitute_is_doubted_beyond_three_times_the_history(history, usual, unusual):
    observations = {2000 + at: Observation(value) for at, value in enumerate(history)}
    assert [
        value for value in usual + unusual if substitute_warning(observations, value)
    ] == unusual


@pytest.mark.parametrize(
    "choices", ["agreed.survey.2012=12", "gap.survey.2012=3&replace.cpue.2011=0.01"]
)
def test_unusual_substitute_is_adopted_only_once_confirmed(client, access, choices):
    chair = client("chair")
    page = chair.get(f"{REVIEW}?{choices}")
    assert "Check what was typed" in words_of(page)
    form = {"choices": choices, "basis": field_of(page, "basis"), "reason": "Agreed"}
    refused = chair.submit(f"{REVIEW}/recommendations", form)
    assert refused.status_code == 422 and "far outside the series' history" in words_of(refused)
    assert access("member").records.procedure("midwater-tac").recommendation(2014) is None
    assert chair.submit(f"{REVIEW}/recommendations", form | {"confirmed": "yes"}).status_code == 303
    assert "Autumn demersal survey, 2012: " in words_of(chair.get("/stocks/horse-mackerel/audit"))


def test_api_lists_an_unusual_substitute(client):
    def doubts(value):
        body = {
            "decisions": [{"series": "survey", "year": 2012, "rule": "substitute", "value": value}]
        }
        return (
            member.post(f"/api/v1{REVIEW}/compute", json=body).raise_for_status().json()["doubts"]
        )

    member = client("member").use_token()
    assert doubts(1.2) == [] and "12 is far outside" in doubts(12)[0]


def test_next_years_figure_is_not_listed_before_any_of_its_values_are_in(client, access):
    def listed():
        texts = [
            words_of(member.get(address)) for address in ("/", "/stocks/horse-mackerel", MIDWATER)
        ]
        return {"Waiting for the values of 2013" in text for text in texts}

    member = client("member")
    assert listed() == {False}
    adopt_now(access("chair"))
    assert listed() == {True}
    assert (
        "Midwater TAC, 2015 Waiting for the values of 2013 Midwater TAC, 2014 is adopted"
        in words_of(member.get("/"))
    )
    save(access("scientist"), "year,cpue\n2013,1.2")
    assert listed() == {False}


def test_file_that_was_saved_before_says_so_when_it_would_undo_a_correction(client, access):
    def preview(text):
        upload = uploads.stage(access("scientist"), "values.csv", text.encode())
        return words_of(client("scientist").get(f"/stocks/horse-mackerel/uploads/{upload.id}"))

    for value in (1.2, 1.3):
        save(access("scientist"), f"year,cpue\n2013,{value}")
    assert "saved this same file" in preview("year,cpue\n2013,1.2")
    assert "saved this same file" not in preview("year,cpue\n2013,1.4")


def test_value_newer_than_the_rule_reads_is_named_on_the_page_and_in_the_api(access, client):
    member = client("member")
    assert 'id="warnings"' not in member.get(REVIEW).text
    save(access("scientist"), "year,cpue\n2013,0.4\n")
    warning = "has a value for 2013, which the rule does not use: for 2014 it reads up to 2012."
    assert warning in words_of(member.get(REVIEW))
    assert member.use_token().get(f"/api/v1{REVIEW}").json()["warnings"][0].endswith(warning)
