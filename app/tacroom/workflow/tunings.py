"""Tunings of a saved trial, and saving what they find as a draft of the rule."""

from collections.abc import Iterable
from typing import Any

from tacroom.assessment.results import Progress
from tacroom.errors import InputError
from tacroom.notation import listing, percent
from tacroom.rules.rule import parse_rule
from tacroom.simulation.tuning import Tuning, tuning_result
from tacroom.store.records import TRIAL, StockRecords, StudyRecord, TunedFrom
from tacroom.workflow.access import Desk
from tacroom.workflow.procedures import draft_version, likely_matches
from tacroom.workflow.trials import goal_of, study_from, tuned_rules, tuned_text

Json = dict[str, Any]


class TuningWork:
    def __init__(self, records: StockRecords, inputs: Json) -> None:
        self.tuning = Tuning(study_from(records, records.study(TRIAL, inputs["trial"]).details), goal_of(inputs))
        self.name, self.count = f"Tuning of {listing(self.tuning.goal.vary)}"[:200], len(self.tuning.parts)

    def check(self) -> None:
        self.tuning.check()

    def part(self, number: int, progress: Progress) -> Json:
        found = self.tuning.part(self.tuning.parts[number], progress)
        # They are frozen if the tuned rule is approved, which no trial will have run.
        return found | {"envelopes": self.tuning.envelopes(found)} if found["parameters"] else found

    def finish(self, parts: Iterable[Json]) -> tuple[Json, Json]:
        results = tuning_result(list(parts))
        found = [{key: own[key] for key in ("value", "parameters", "risk")} for own in results.get("sweep", [results])]
        return {
            "found": found,
            "warnings": results["warnings"],
            "simulated": self.tuning.whole.model.file.simulated,
        }, results


def save_draft(desk: Desk, record: StudyRecord, row: int, removal: str, procedure: str) -> int:
    """`row` counts the values of a sweep."""
    records, rules, goal = desk.records, tuned_rules(desk.records, record), goal_of(record.details)
    found = record.details["found"][row] if 0 <= row < len(record.details["found"]) else None
    if not (found and found["parameters"] and removal in rules):
        raise InputError("This tuning found no parameters to save there.")
    if not procedure:
        raise InputError("Choose the procedure to save the tuned rule under.")
    text = tuned_text(records, record, row, removal)
    at = f", with {goal.sweep} at {found['value']}" if goal.sweep else ""
    reason = (
        f"From tuning {record.number} of trial {record.details['trial']}{at}: "
        f"the lowest 5th percentile of depletion is {percent(found['risk'], False)}."
    )
    reason += " The model's data are simulated." * record.details["simulated"]
    matches = likely_matches(records, parse_rule(text), records.procedure(procedure))
    reason = " ".join([reason, *record.details["warnings"]])
    return draft_version(desk, procedure, text, matches, reason, TunedFrom(record.number, row, removal))
