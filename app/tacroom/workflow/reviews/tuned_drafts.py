"""Saving what a tuning found as a draft of the rule."""

from tacroom.errors import InputError
from tacroom.notation import percent
from tacroom.rules.rule import parse_rule
from tacroom.store.entries.procedures import TunedFrom
from tacroom.store.entries.studies import TuningRun
from tacroom.workflow.reviews.procedures import draft_version, likely_matches
from tacroom.workflow.stocks.access import StockAccess
from tacroom.workflow.studies.tunings import goal_of, tuned_rules, tuned_text


def save_draft(
    access: StockAccess, record: TuningRun, row: int, removal: str, procedure: str
) -> int:
    """`row` counts the values of a sweep."""
    records, rules, goal = (
        access.records,
        tuned_rules(access.records, record),
        goal_of(record),
    )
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
    return draft_version(
        access, procedure, text, matches, reason, TunedFrom(record.number, row, removal)
    )
