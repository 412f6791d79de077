"""A rule is saved only with the result that its author was shown."""

import pytest

from tacroom.rules.editing import with_parameter
from tests.support import MIDWATER, field_of, save, words_of

CHECK = "/stocks/horse-mackerel/procedures/check"


@pytest.fixture
def form(access):
    version = access("member").records.procedure("midwater-tac").version(1)
    text = with_parameter(version.text, "i_incr", 0.9)
    matches = {"series.cpue": "cpue", "series.survey": "survey"}
    return {"procedure": "midwater-tac", "text": text, "reason": "Bolder", **matches}


def checked(scientist, form):
    return form | {"basis": field_of(scientist.submit(CHECK, form), "basis")}


def versions(access):
    return len(access("member").records.procedure("midwater-tac").versions)


def test_draft_that_differs_from_the_one_checked_is_not_saved(client, access, form):
    scientist = client("scientist")
    shown = checked(scientist, form)
    for change in (
        {"text": with_parameter(form["text"], "i_incr", 1.1)},
        {"series.survey": "cpue"},
    ):
        assert scientist.submit(f"{MIDWATER}/versions", shown | change).status_code == 409
    assert versions(access) == 1


def test_draft_is_not_saved_once_the_values_that_it_reads_have_changed(client, access, form):
    scientist = client("scientist")
    shown = checked(scientist, form)
    save(access("scientist"), "year,survey\n2012,1\n")
    refusal = scientist.submit(f"{MIDWATER}/versions", shown)
    assert refusal.status_code == 409
    assert "On this stock's data, 2014" in words_of(refusal)
    assert versions(access) == 1
    shown = checked(scientist, form)
    save(access("scientist"), "year,unread\n2012,1\n")
    assert scientist.submit(f"{MIDWATER}/versions", shown).status_code == 303
    assert versions(access) == 2


def test_series_matched_to_nothing_is_saved_as_it_was_checked(client, access, form):
    scientist = client("scientist")
    shown = checked(scientist, form | {"series.survey": ""})
    assert scientist.submit(f"{MIDWATER}/versions", shown).status_code == 303
    saved = access("member").records.procedure("midwater-tac").version(2)
    assert saved.series["survey"] == "survey"


def test_form_without_a_basis_is_saved(client, access, form):
    assert client("scientist").submit(f"{MIDWATER}/versions", form).status_code == 303
    assert versions(access) == 2


@pytest.mark.parametrize("parameter", ["{}", "{ assumed = 1 }"])
def test_version_is_not_saved_without_the_stocks_own_value(client, access, form, parameter):
    text = form["text"].replace("[parameters]", f"[parameters]\nlinf = {parameter}")
    refusal = client("scientist").submit(f"{MIDWATER}/versions", form | {"text": text})
    assert refusal.status_code == 422
    assert "linf" in words_of(refusal)
    assert versions(access) == 1


@pytest.mark.parametrize(
    ("figure", "year", "fault"),
    [("1,400", "2013", "1,400"), ("1400", "", "Give the year of the last TAC")],
)
def test_preview_says_why_a_last_tac_that_was_typed_is_not_used(client, form, figure, year, fault):
    typed = form | {"procedure": "", "last_tac": figure, "last_year": year}
    assert fault in words_of(client("scientist").submit(CHECK, typed))
