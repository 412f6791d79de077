"""Freezing a rule version's envelopes, from a trial, a tuning or a file."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from msgspec import UNSET, UnsetType

from tacroom.errors import InputError, NotFoundError, suggestion
from tacroom.intake.formats.tacroom_csv import TableRow
from tacroom.intake.words import identifier
from tacroom.simulation.envelope_file import read_envelopes
from tacroom.simulation.envelopes import COLUMNS, TAC
from tacroom.simulation.result_types import tuning_parts
from tacroom.simulation.schema import TrialFile
from tacroom.store import originals
from tacroom.store.entries.procedures import Envelopes, RuleVersion, TunedFrom
from tacroom.store.entries.stocks import SourceFile
from tacroom.store.entries.studies import TrialRun, TuningRun
from tacroom.store.procedure import Procedure
from tacroom.store.records import StockRecords
from tacroom.workflow.fields import line, prose
from tacroom.workflow.stocks.access import StockAccess
from tacroom.workflow.studies.rule_sources import tested_in
from tacroom.workflow.studies.studies import results_of
from tacroom.workflow.studies.trials import trial_of
from tacroom.workflow.studies.tunings import goal_of, tuned_rules, tuned_text

_PercentilesByYear = dict[int, list[float]]


class Freezable(NamedTuple):
    """In this candidate of a trial, this version limited this removal."""

    candidate: str
    removal: str
    version: RuleVersion


@dataclass(frozen=True)
class _Percentiles:
    """These are envelopes that are not frozen yet. Series go by the rule's names."""

    indices: dict[str, _PercentilesByYear]
    tac: dict[int, list[float | None]]  # None where some simulations had no limit at all
    history: dict[str, dict[int, float]] = field(default_factory=dict)


def _freeze(
    access: StockAccess,
    version: RuleVersion,
    percentiles: _Percentiles,
    origin: str,
    warnings: list[str],
    reason: str = "",
    source: SourceFile | UnsetType = UNSET,
) -> None:
    procedure = access.records.procedure(version.procedure)
    is_replacing = procedure.envelopes_of(version) is not None
    what = "the reason for replacing this version's envelopes"
    envelopes = Envelopes(
        procedure=procedure.slug,
        procedure_name=procedure.name,
        version=version.number,
        origin=origin,
        indices=percentiles.indices,
        stored_tac=percentiles.tac,
        history=percentiles.history,
        warnings=warnings,
        reason=prose(reason, what, required=is_replacing),
        source=source,
    )
    access.append(envelopes)


def _is_lifelike(trial: TrialRun, candidate: TrialFile) -> bool:
    """Envelopes tell nothing without noise, from a few simulations, or on a made-up stock."""
    return candidate.noise and candidate.simulations >= 100 and not trial.simulated


def _simulated(
    results: Mapping[str, Any], trial: TrialRun, removal: str, version: RuleVersion
) -> _Percentiles:
    """Take what bears on one rule from the part of a study's stored results named "envelopes"."""
    indices = {}
    for name, by_year in results["observations"].items():
        if name in version.series:
            # A year in which the index is never observed has no percentiles.
            indices[name] = {int(year): row for year, row in by_year.items() if None not in row}
    tac = {int(year): row for year, row in results["limits"][removal].items()}
    history = {name: trial.history.get(name, {}) for name in indices}
    return _Percentiles(indices, tac, history)


def freezable(records: StockRecords, record: TrialRun) -> list[Freezable]:
    """List the lifelike candidates that ran a stored version exactly as it is written."""
    trial = trial_of(record)
    choices = []
    for tested in tested_in(records, record):
        candidate = trial.candidate(tested.candidate)
        if not _is_lifelike(record, candidate):
            continue
        written = tested.version.rule.file.parameters
        as_run = candidate.removals[tested.removal].parameters
        if all(written[name].value == value for name, value in as_run.items()):
            choices.append(Freezable(tested.candidate, tested.removal, tested.version))
    return choices


def _from_trial(access: StockAccess, trial: TrialRun, choice: Freezable, reason: str = "") -> None:
    results = results_of(access, trial)["candidates"][choice.candidate]
    percentiles = _simulated(results["envelopes"], trial, choice.removal, choice.version)
    origin = f"trial {trial.number}, {choice.candidate}"
    _freeze(access, choice.version, percentiles, origin, trial.warnings, reason)


def freeze_from_trial(access: StockAccess, number: int, choice: int, reason: str) -> None:
    """`choice` counts the trial's freezable candidates, a list that no later entry changes."""
    with access.change("chair", "scientist") as records:
        trial = records.trial(number)
        choices = freezable(records, trial)
        if not 0 <= choice < len(choices):
            raise InputError("This trial did not run that rule version.")
        _from_trial(access, trial, choices[choice], reason)


def _result_with_text(records: StockRecords, tuning: TuningRun, text: str) -> TunedFrom | None:
    removals = tuned_rules(records, tuning)
    for row, tuned in enumerate(tuning.tuned):
        if not tuned.parameters:
            continue
        for removal in removals:
            if tuned_text(records, tuning, row, removal) == text:
                return TunedFrom(tuning.number, row, removal)
    return None


def _tuned_from(records: StockRecords, version: RuleVersion) -> TunedFrom | None:
    if version.tuning is not UNSET:
        return version.tuning
    # An early entry names its tuning only in the reason, which tacroom wrote.
    for tuning in records.tunings:
        is_earlier = tuning.entry.number < version.entry.number
        is_named = version.reason.startswith(f"From tuning {tuning.number} of trial ")
        if is_earlier and is_named:
            source = _result_with_text(records, tuning, version.text)
            if source:
                return source
    return None


def _from_tuning(access: StockAccess, version: RuleVersion) -> None:
    """Freeze the envelopes of the tuning that the version was saved from, if there is one."""
    records = access.records
    source = _tuned_from(records, version)
    if source is None:
        return
    tuning = records.tuning(source.number)
    trial_run = records.trial(tuning.trial)
    trial = trial_of(trial_run)
    candidate = goal_of(tuning).candidate or trial.file.label
    if not _is_lifelike(trial_run, trial.candidate(candidate)):
        return
    result = tuning_parts(results_of(access, tuning))[source.row]
    if "envelopes" not in result:
        return
    percentiles = _simulated(result["envelopes"], trial_run, source.removal, version)
    origin = f"tuning {tuning.number} of trial {trial_run.number}"
    _freeze(access, version, percentiles, origin, result["warnings"])


def freeze_on_approval(access: StockAccess, version: RuleVersion) -> None:
    """Give a version that has no envelopes those of its latest trial, or else of its tuning.

    It is called within the approval's own change.
    """
    records = access.records
    if records.procedure(version.procedure).envelopes_of(version) is not None:
        return
    for trial in reversed(records.trials):
        for choice in freezable(records, trial):
            if choice.version.entry.number == version.entry.number:
                _from_trial(access, trial, choice)
                return
    _from_tuning(access, version)


def _uploaded(table: Mapping[str, _PercentilesByYear], version: RuleVersion) -> _Percentiles:
    """A file may call a series by the rule's name for it or by the stock's."""
    rule_names = {}
    for name, stock_series in version.series.items():
        rule_names[identifier(stock_series)] = name
        rule_names[identifier(name)] = name

    by_name: dict[str, _PercentilesByYear] = {}
    for heading, by_year in table.items():
        series = TAC if heading.upper() == TAC else rule_names.get(identifier(heading))
        if series is None or series in by_name:
            hint = suggestion(heading, [*version.series, TAC])
            raise InputError(f"{heading} is not one more series of this rule. {hint}")
        by_name[series] = by_year
    tac = by_name.pop(TAC, {})
    return _Percentiles(by_name, {year: [*row] for year, row in tac.items()})


def freeze_uploaded(
    access: StockAccess, slug: str, number: int, filename: str, content: bytes, reason: str
) -> None:
    """Freeze envelopes that another model gave, and keep their file."""
    file = read_envelopes(content)
    with access.change("chair", "scientist") as records:
        version = records.procedure(slug).version(number)
        percentiles = _uploaded(file.envelopes, version)
        source = SourceFile(
            filename=line(filename, "the file's name"),
            sha256=originals.keep(access.session, access.stock, content),
        )
        warnings = [f"In {source.filename}: {note}" for note in file.notes]
        _freeze(access, version, percentiles, source.filename, warnings, reason, source)


def envelope_rows(procedure: Procedure, number: int) -> list[TableRow]:
    """Give a version's envelopes as the table that `freeze_uploaded` reads."""
    frozen = procedure.envelopes_of(procedure.version(number))
    if frozen is None:
        raise NotFoundError("This rule version has no envelopes.")
    rows: list[TableRow] = [["series", "year", *COLUMNS]]
    for name, by_year in frozen.indices.items():
        for year, percentiles in by_year.items():
            rows.append([name, year, *percentiles])
    for year, limits in frozen.stored_tac.items():
        rows.append([TAC, year, *limits])
    return rows
