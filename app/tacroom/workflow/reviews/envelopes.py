"""Freezing a rule version's envelopes, from a trial, a tuning or a file."""

import json
from itertools import product
from typing import Any

from tacroom.errors import InputError, suggestion
from tacroom.intake.words import identifier
from tacroom.simulation.envelopes import TAC, read_envelopes
from tacroom.simulation.schema import TrialFile
from tacroom.store import originals
from tacroom.store.entries.procedures import RuleVersion, TunedFrom
from tacroom.store.entries.studies import StudyRecord, TrialRun
from tacroom.store.records import StockRecords
from tacroom.workflow.fields import line, prose
from tacroom.workflow.stocks.access import StockAccess
from tacroom.workflow.studies.rule_sources import tested_in
from tacroom.workflow.studies.trials import trial_of
from tacroom.workflow.studies.tunings import goal_of, tuned_rules, tuned_text

Json = dict[str, Any]


def _is_lifelike(trial: StudyRecord, spec: TrialFile) -> bool:
    return spec.noise and spec.simulations >= 100 and not trial.details["simulated"]


def freezable(records: StockRecords, record: TrialRun) -> list[tuple[str, str, RuleVersion]]:
    """The candidates that ran a stored version exactly as it is written, with noise, on a model of real data."""
    trial = trial_of(record)
    return [
        (tested.candidate, tested.removal, tested.version)
        for tested in tested_in(records, record)
        if _is_lifelike(record, spec := trial.candidate(tested.candidate))
        if all(
            tested.version.rule.file.parameters[n].value == x
            for n, x in spec.removals[tested.removal].parameters.items()
        )
    ]


def _freeze(access: StockAccess, version: RuleVersion, reason: str, **details: Any) -> None:
    procedure = access.records.procedure(version.details["procedure"])
    is_replacing = procedure.envelopes_of(version) is not None
    reason = prose(
        reason, "the reason for replacing this version's envelopes", required=is_replacing
    )
    names = {"procedure": procedure.slug, "name": procedure.name, "version": version.number}
    access.record("envelopes_frozen", reason=reason, **names, **details)


def _results(access: StockAccess, record: StudyRecord) -> Json:
    return dict(
        json.loads(originals.original(access.session, access.stock, record.details["results"]))
    )


def _simulated(envelopes: Json, trial: StudyRecord, removal: str, version: RuleVersion) -> Json:
    read = {
        name: years for name, years in envelopes["observations"].items() if name in version.series
    }
    series = {
        name: {year: row for year, row in years.items() if None not in row}
        for name, years in read.items()
    }
    history = {name: trial.details["history"].get(name, {}) for name in series}
    return {"indices": series, "tac": envelopes["limits"][removal], "history": history}


def _from_trial(
    access: StockAccess,
    record: StudyRecord,
    candidate: str,
    removal: str,
    version: RuleVersion,
    why: str,
) -> None:
    own = _simulated(
        _results(access, record)["candidates"][candidate]["envelopes"], record, removal, version
    )
    _freeze(
        access,
        version,
        why,
        origin=f"trial {record.number}, {candidate}",
        warnings=record.details["warnings"],
        **own,
    )


def _tuned_from(records: StockRecords, version: RuleVersion) -> TunedFrom | None:
    if "tuning" in version.details:
        source = version.details["tuning"]
        return TunedFrom(**source) if source else None
    # An entry without that key names its tuning in the reason, which tacroom wrote.
    for record in records.tunings:
        is_earlier = record.entry.number < version.entry.number
        if not (is_earlier and version.reason.startswith(f"From tuning {record.number} of trial ")):
            continue
        rows = [row for row, result in enumerate(record.details["found"]) if result["parameters"]]
        for row, removal in product(rows, tuned_rules(records, record)):
            if tuned_text(records, record, row, removal) == version.details["text"]:
                return TunedFrom(record.number, row, removal)
    return None


def _from_tuning(access: StockAccess, version: RuleVersion) -> None:
    """The envelopes are those of the tuning that the version was saved from, if there is one."""
    records = access.records
    source = _tuned_from(records, version)
    if source is None:
        return
    tuning = records.tuning(source.number)
    trial_record = records.trial(tuning.details["trial"])
    trial = trial_of(trial_record)
    candidate = goal_of(tuning).candidate or trial.file.label
    if not _is_lifelike(trial_record, trial.candidate(candidate)):
        return
    results = _results(access, tuning)
    result = results.get("sweep", [results])[source.row]
    if "envelopes" in result:
        details = _simulated(result["envelopes"], trial_record, source.removal, version)
        origin = f"tuning {tuning.number} of trial {trial_record.number}"
        _freeze(access, version, "", origin=origin, warnings=result["warnings"], **details)


def freeze_from_trial(access: StockAccess, number: int, choice: int, reason: str) -> None:
    """`choice` counts the trial's freezable candidates, a list that no later entry changes."""
    with access.change("chair", "scientist") as records:
        choices = freezable(records, record := records.trial(number))
        if not 0 <= choice < len(choices):
            raise InputError("This trial did not run that rule version.")
        _from_trial(access, record, *choices[choice], reason)


def freeze_on_approval(access: StockAccess, version: RuleVersion) -> None:
    """From the version's latest trial or else its tuning, unless it has envelopes. Within the approval's own change."""
    if access.records.procedure(version.details["procedure"]).envelopes_of(version) is None:
        for record in reversed(access.records.trials):
            for candidate, removal, tested in freezable(access.records, record):
                if tested.entry.number == version.entry.number:
                    return _from_trial(access, record, candidate, removal, version, "")
        _from_tuning(access, version)
    return None


def freeze_uploaded(
    access: StockAccess, slug: str, number: int, filename: str, content: bytes, reason: str
) -> None:
    envelopes = read_envelopes(content)
    with access.change("chair", "scientist") as records:
        version, found = records.procedure(slug).version(number), dict[str, Json]()
        known = {
            identifier(own): name
            for name, stored in version.series.items()
            for own in (stored, name)
        }
        for name, years in envelopes.items():
            if (
                own := TAC if name.upper() == TAC else known.get(identifier(name))
            ) is None or own in found:
                raise InputError(
                    f"{name} is not one more series of this rule. {suggestion(name, [*version.series, TAC])}"
                )
            found[own] = {str(year): row for year, row in years.items()}
        source = {
            "filename": line(filename, "the file's name"),
            "sha256": originals.keep(access.session, access.stock, content),
        }
        tac, origin = found.pop(TAC, {}), source["filename"]
        _freeze(
            access,
            version,
            reason,
            origin=origin,
            indices=found,
            tac=tac,
            history={},
            warnings=[],
            source=source,
        )
