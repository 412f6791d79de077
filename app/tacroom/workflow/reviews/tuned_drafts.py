"""Saving what a tuning found as a draft of the rule."""

from tacroom.errors import InputError
from tacroom.notation import percent
from tacroom.rules.rule import parse_rule
from tacroom.store.entries.procedures import TunedFrom
from tacroom.store.entries.studies import TunedParameters, TuningRun
from tacroom.workflow.reviews.procedures import draft_version, likely_matches
from tacroom.workflow.stocks.access import StockAccess
from tacroom.workflow.studies.tunings import goal_of, tuned_rules, tuned_text


def _reason(tuning: TuningRun, tuned: TunedParameters) -> str:
    """The doubts about a tuning go with the rule, to whoever approves it."""
    origin = f"From tuning {tuning.number} of trial {tuning.trial}"
    sweep = goal_of(tuning).sweep
    if sweep:
        origin += f", with {sweep} at {tuned.value}"
    assert tuned.risk is not None, "A tuning that reached its target has a risk."
    depletion = percent(tuned.risk, False)
    sentences = [f"{origin}: the lowest 5th percentile of depletion is {depletion}."]
    if tuning.simulated:
        sentences.append("The model's data are simulated.")
    return " ".join([*sentences, *tuning.warnings])


def save_draft(
    access: StockAccess, record: TuningRun, row: int, removal: str, procedure: str
) -> int:
    """Add one removal's tuned rule as a version, and give its number.

    `row` counts the values of a sweep, from 0.
    """
    records = access.records
    has_parameters = 0 <= row < len(record.tuned) and record.tuned[row].parameters
    if not has_parameters or removal not in tuned_rules(records, record):
        raise InputError("This tuning found no parameters to save there.")
    if not procedure:
        raise InputError("Choose the procedure to save the tuned rule under.")
    text = tuned_text(records, record, row, removal)
    matches = likely_matches(records, parse_rule(text), records.procedure(procedure))
    reason = _reason(record, record.tuned[row])
    source = TunedFrom(record.number, row, removal)
    return draft_version(access, procedure, text, matches, reason, source)
