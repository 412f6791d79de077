"""Tunings of a saved trial, and saving what they find as a draft of the rule."""

from collections.abc import Iterable
from typing import Any

from tacroom.assessment.results import Progress
from tacroom.errors import InputError
from tacroom.notation import listing, percent
from tacroom.rules.editing import with_parameter
from tacroom.rules.rule import parse_rule
from tacroom.simulation.tuning import Goal, Tuning, tuning_result
from tacroom.store.records import TRIAL, StockRecords, StudyRecord
from tacroom.toml_files import validated
from tacroom.workflow.access import Desk
from tacroom.workflow.procedures import draft_version, likely_matches
from tacroom.workflow.trials import study_from, trial_of

Json = dict[str, Any]


def goal_of(details: Json) -> Goal:
    return validated(Goal, details["goal"], "tuning")


class TuningWork:
    def __init__(self, records: StockRecords, inputs: Json) -> None:
        self.tuning = Tuning(study_from(records, records.study(TRIAL, inputs["trial"]).details), goal_of(inputs))
        self.name, self.count = f"Tuning of {listing(self.tuning.goal.vary)}"[:200], len(self.tuning.parts)

    def check(self) -> None:
        self.tuning.check()

    def part(self, number: int, progress: Progress) -> Json:
        return self.tuning.part(self.tuning.parts[number], progress)

    def finish(self, parts: Iterable[Json]) -> tuple[Json, Json]:
        results = tuning_result(list(parts))
        found = [{key: own[key] for key in ("value", "parameters", "risk")} for own in results.get("sweep", [results])]
        return {
            "found": found,
            "warnings": results["warnings"],
            "simulated": self.tuning.whole.model.file.simulated,
        }, results


def tuned_rules(records: StockRecords, record: StudyRecord) -> dict[str, tuple[str, str, dict[str, float]]]:
    """By removal: the rule's name in the trial, its text, and the parameters that the trial had changed."""
    trial, goal = trial_of(records.study(TRIAL, record.details["trial"]).details), goal_of(record.details)
    removals = trial.candidate(goal.candidate or trial.file.label).removals
    tuned = {name: removals[name] for name in (key.rpartition(".")[0] for key in goal.vary)}
    return {name: (own.rule, trial.rules[own.rule].text, own.parameters) for name, own in tuned.items() if own.rule}


def save_draft(desk: Desk, record: StudyRecord, row: int, removal: str, procedure: str) -> int:
    """`row` counts the values of a sweep."""
    records, rules, goal = desk.records, tuned_rules(desk.records, record), goal_of(record.details)
    found = record.details["found"][row] if 0 <= row < len(record.details["found"]) else None
    if not (found and found["parameters"] and removal in rules):
        raise InputError("This tuning found no parameters to save there.")
    _, text, parameters = rules[removal]
    swept = {goal.sweep: found["value"]} if goal.sweep and not isinstance(found["value"], str) else {}
    for key, value in (swept | found["parameters"]).items():
        own, _, name = key.rpartition(".")
        if own == removal and (key in goal.vary or name not in Tuning.DEMAND_KEYS):
            parameters = parameters | {name: value}
    for name, value in parameters.items():
        text = with_parameter(text, name, float(value))
    at = f", with {goal.sweep} at {found['value']}" if goal.sweep else ""
    reason = (
        f"From tuning {record.number} of trial {record.details['trial']}{at}: risk {percent(found['risk'], False)}."
    )
    reason += " The model's data are simulated." * record.details["simulated"]
    matches = likely_matches(records, parse_rule(text), records.procedure(procedure))
    return draft_version(desk, procedure, text, matches, " ".join([reason, *record.details["warnings"]]))
