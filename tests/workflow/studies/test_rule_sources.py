"""A trial belongs to the versions that it ran, whatever else has their text."""

import re

import pytest
from msgspec import UNSET
from msgspec.structs import replace

from tacroom.bundled import example_file
from tacroom.errors import InputError
from tacroom.rules.library import ready_rules
from tacroom.workflow.reviews import envelopes, procedures
from tacroom.workflow.reviews.tuned_drafts import save_draft
from tacroom.workflow.studies import studies, trials
from tacroom.workflow.studies.inputs import TuningInputs
from tacroom.workflow.studies.rule_sources import latest_trial, name_in_trials
from tests.support import save, text_of, words_of

STOCK = "/stocks/horse-mackerel"
MIDWATER = "ready:horse-mackerel-midwater"


def add_twin(access, key="horse-mackerel-midwater", matches=None):
    return procedures.add_procedure(
        access("scientist"), "Twin", ready_rules()[key].text, matches or {}
    )


def run_trial(access, rule=MIDWATER, names_sources=True):
    text = example_file("trial-midwater.toml").partition(b"[candidates")[0]
    text = text.replace(MIDWATER.encode(), rule.encode()).replace(b"10000", b"100")
    files = {"trial.toml": text, "history.csv": example_file("history.csv")}
    inputs = trials.from_files(access("member").records, 1, files)
    if not names_sources:
        inputs = replace(inputs, rule_sources=UNSET)
    return studies.run_now(access("scientist"), inputs)


def envelopes_on_approval(access, slug, number):
    procedures.approve_version(access("chair"), slug, number, 2014, "Agreed")
    procedure = access("member").records.procedure(slug)
    return procedure.envelopes_of(procedure.version(number))


@pytest.mark.parametrize("names_sources", [True, False])
def test_procedure_added_later_with_the_same_text_takes_no_trial(access, client, names_sources):
    trial = run_trial(access, "midwater-tac/1" if names_sources else MIDWATER, names_sources)
    twin = add_twin(access)
    assert envelopes_on_approval(access, twin, 1) is None
    records = access("member").records
    assert latest_trial(records, records.procedure(twin)) is None
    assert latest_trial(records, records.procedure("midwater-tac")).trial.number == trial.number
    for slug, has_trial in ((twin, False), ("midwater-tac", True)):
        address = f"{STOCK}/procedures/{slug}/reviews/2014/draft.docx?gap.survey.2012=3"
        assert (
            "Long-term performance" in text_of(client("member").get(address), "docx")
        ) == has_trial


def test_entry_without_sources_keeps_the_version_that_it_names_among_two_alike(access):
    add_twin(access)
    trial = run_trial(access, "midwater-tac/1", names_sources=False)
    version = trial.versions_run(access("member").records)["midwater-tac/1"]
    assert version.procedure == "midwater-tac"


@pytest.mark.parametrize("names_sources", [True, False])
def test_choice_in_the_freeze_form_means_the_same_after_a_procedure_is_added(access, names_sources):
    inputs = trials.example("midwater", 1, 100)
    if names_sources:
        number = 1
    else:
        inputs = replace(inputs, rule_sources=UNSET)
        number = studies.run_now(access("scientist"), inputs).number

    def choices():
        records = access("member").records
        listed = envelopes.freezable(records, records.trial(number))
        return [
            (candidate, removal, name_in_trials(version)) for candidate, removal, version in listed
        ]

    shown = choices()
    add_twin(access, "horse-mackerel-smaller-increase")
    assert choices() == shown
    assert shown[0] == ("Base", "midwater", "midwater-tac/1")


def test_trial_of_a_ready_rule_says_that_it_is_not_the_procedures(access, client):
    trial = run_trial(access)
    assert set(trial.rule_sources.values()) == {None}
    assert envelopes.freezable(access("member").records, trial) == []
    member = client("member")
    assert "not a trial of Midwater TAC, version 1" in words_of(
        member.get(f"{STOCK}/trials/{trial.number}")
    )
    assert 'id="untied"' not in member.get(f"{STOCK}/trials/1").text


def test_copy_with_an_earlier_description_is_still_told_apart_from_the_ready_rule(access, client):
    text = ready_rules()["horse-mackerel-midwater"].text.replace("Compares the", "Weighs the")
    procedures.add_procedure(access("scientist"), "Twin", text, {})
    page = client("member").get(f"{STOCK}/trials/{run_trial(access).number}")
    assert "Twin, version 1" in words_of(page)


def test_form_to_run_a_trial_again_offers_the_version_that_it_ran(client):
    form = client("scientist").get(f"{STOCK}/trials/new?start=1").text
    chosen = re.findall(r'<option value="([^"]*)"\s+selected', form)
    assert "midwater-tac/1" in chosen
    assert MIDWATER not in chosen


def test_ready_rule_does_not_read_the_series_of_a_procedure_with_its_text(access):
    save(access("scientist"), "year,inshore\n2010,7\n2011,8\n")
    add_twin(access, matches={"cpue": "inshore"})

    def series_read(rule):
        text = example_file("trial-midwater.toml").partition(b"[candidates")[0]
        files = {"trial.toml": text.replace(MIDWATER.encode(), rule.encode())}
        return trials.from_files(access("member").records, 1, files).series.keys() & {
            "cpue",
            "inshore",
        }

    assert series_read(MIDWATER) == {"cpue"}
    assert series_read("twin/1") == {"inshore"}


def test_only_the_version_saved_from_a_tuning_gets_its_envelopes(access, client):
    trial = run_trial(access)
    goal = {"vary": {"midwater.i_incr": [0.9, 2]}, "risk": 0.3}
    tuning = studies.run_now(access("scientist"), TuningInputs(trial=trial.number, goal=goal))
    assert "Choose…" in client("scientist").get(f"{STOCK}/tunings/{tuning.number}").text
    with pytest.raises(InputError, match="Choose the procedure"):
        save_draft(access("scientist"), tuning, 0, "midwater", "")
    number = save_draft(access("scientist"), tuning, 0, "midwater", "midwater-tac")
    saved = access("member").records.procedure("midwater-tac").version(number)
    assert saved.as_json()["tuning"] == {"number": tuning.number, "row": 0, "removal": "midwater"}

    twin = procedures.add_procedure(access("scientist"), "Twin", saved.text, {})
    assert envelopes_on_approval(access, twin, 1) is None
    origin = f"tuning {tuning.number} of trial {trial.number}"
    assert envelopes_on_approval(access, "midwater-tac", number).origin == origin

    without_the_key = replace(saved, number=number + 1, tuning=UNSET)
    scientist = access("scientist")
    with scientist.change("scientist"):
        scientist.append(without_the_key)
    assert envelopes_on_approval(access, "midwater-tac", number + 1).origin == origin
