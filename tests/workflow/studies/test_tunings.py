"""A tuned rule, from its tuning to its approval."""

from msgspec.structs import replace

from tacroom.workflow.reviews import procedures
from tacroom.workflow.reviews.tuned_drafts import save_draft
from tacroom.workflow.studies import trials
from tacroom.workflow.studies.inputs import TuningInputs
from tests.workflow.studies.workers import finished


def test_tuned_rule_is_saved_as_a_draft(access, engine):
    record, results = finished(
        access,
        engine,
        TuningInputs(trial=2, goal={"vary": {"bycatch.pucl3": [5e3, 3e4]}, "risk": 0.2}),
    )
    number = save_draft(access("scientist"), record, 0, "bycatch", "bycatch-allocation")
    procedure = access("member").records.procedure("bycatch-allocation")
    assert (
        procedure.version(number).rule.file.parameters["pucl3"].value
        == results["parameters"]["bycatch.pucl3"]
    )
    assert procedure.in_force(2014).number == 1


def test_approving_a_tuned_version_freezes_the_envelopes_that_its_own_trial_would_give(
    access, engine
):
    inputs = trials.example("midwater", 1, 100)
    inputs = replace(inputs, trial=inputs.trial.partition("[candidates")[0])
    finished(access, engine, inputs)
    record, _ = finished(
        access,
        engine,
        TuningInputs(trial=3, goal={"vary": {"midwater.i_incr": [0.9, 2]}, "risk": 0.3}),
    )
    number = save_draft(access("scientist"), record, 0, "midwater", "midwater-tac")
    procedures.approve_version(access("chair"), "midwater-tac", number, 2014, "Tuned")
    procedure = access("member").records.procedure("midwater-tac")
    version = procedure.version(number)
    inputs.rules["ready:horse-mackerel-midwater"] = version.text
    expected = trials.study_from(access("member").records, inputs).run()["candidates"]["Base"][
        "envelopes"
    ]
    frozen = procedure.envelopes_of(version).entry.as_json()["entry"]["details"]
    assert (frozen["tac"], frozen["indices"]) == (
        expected["limits"]["midwater"],
        expected["observations"],
    )


def test_sweep_with_a_target_out_of_reach_at_one_value_is_recorded(access, engine):
    goal = {
        "vary": {"bycatch.pucl3": [5e3, 3e4]},
        "risk": 0.2,
        "sweep": "bycatch.scale",
        "sweep_values": [0.1, 2],
    }
    record, results = finished(access, engine, TuningInputs(trial=2, goal=goal))
    assert "cannot be reached" in results["sweep"][0]["unreachable"]
    assert record.tuned[0].parameters is None
    assert record.tuned[1].parameters == results["sweep"][1]["parameters"]
