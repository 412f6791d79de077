"""Which of the stock's rule versions a trial ran, and which trials a version has had.

Two procedures may have the same text and read different series, so a rule's text does not say
whose it is. All that is here rests on `TrialRun.versions_run`, which does.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from tacroom.notation import exact
from tacroom.rules.rule import Rule, parse_rule
from tacroom.simulation.schema import Removal
from tacroom.store.entries.procedures import RuleVersion
from tacroom.store.entries.studies import TrialRun
from tacroom.store.procedure import Procedure
from tacroom.store.records import StockRecords
from tacroom.toml_files import Fields
from tacroom.workflow.studies.trials import trial_of


@dataclass(frozen=True)
class VersionInTrial:
    """In one candidate of a trial, one of the stock's rule versions limited this removal."""

    trial: TrialRun
    candidate: str
    removal: str
    version: RuleVersion


def name_in_trials(version: RuleVersion) -> str:
    """A trial calls a version by its procedure and its number, as in midwater-tac/2."""
    return f"{version.procedure}/{version.number}"


def version_title(version: RuleVersion) -> str:
    return f"{version.procedure_name}, version {version.number}"


def tested_in(records: StockRecords, record: TrialRun) -> list[VersionInTrial]:
    """List where a trial ran the stock's versions. The trial as written comes first."""
    trial = trial_of(record)
    versions = record.versions_run(records)
    tested = []
    for candidate in trial.candidates:
        for name, removal in trial.candidate(candidate).removals.items():
            if removal.rule and removal.rule in versions:
                tested.append(VersionInTrial(record, candidate, name, versions[removal.rule]))
    return tested


def _trials_of(records: StockRecords, slug: str) -> Iterator[VersionInTrial]:
    """The procedure's latest trial comes first. Trials of made-up stocks do not count."""
    for record in reversed(records.trials):
        # Reading a trial's file is slow, so the entry is asked first.
        procedures = {version.procedure for version in record.versions_run(records).values()}
        if record.simulated or slug not in procedures:
            continue
        for tested in tested_in(records, record):
            if tested.version.procedure == slug:
                yield tested


def latest_trial(records: StockRecords, procedure: Procedure) -> VersionInTrial | None:
    """Find the latest trial of any version of this procedure."""
    for tested in _trials_of(records, procedure.slug):
        return tested
    return None


def trial_that_ran(
    records: StockRecords, version: RuleVersion, parameters: Mapping[str, float]
) -> VersionInTrial | None:
    """Find the latest trial of this version with these parameters in place of its own."""
    written = dict(version.rule.parameter_values)
    wanted = written | dict(parameters)
    for tested in _trials_of(records, version.procedure):
        if tested.version.number != version.number:
            continue
        candidate = trial_of(tested.trial).candidate(tested.candidate)
        as_run = written | candidate.removals[tested.removal].parameters
        if as_run == wanted:
            return tested
    return None


def _without_prose(rule: Rule) -> Fields:
    """A ready rule's account of itself may be rewritten after a stock has copied it."""
    return rule.file.model_dump(exclude={"description", "source"})


def lookalikes(records: StockRecords, record: TrialRun) -> list[RuleVersion]:
    """List the versions that are the same as a ready rule or a file that the trial ran."""
    versions = record.versions_run(records)
    names_run = {name_in_trials(version) for version in versions.values()}
    other_rules = []
    for name, text in record.rules.items():
        if name not in versions:
            other_rules.append(_without_prose(parse_rule(text)))
    alike = []
    for name, version in records.versions_by_name.items():
        if name not in names_run and _without_prose(version.rule) in other_rules:
            alike.append(version)
    return alike


def rules_run(records: StockRecords, record: TrialRun) -> list[str]:
    """Say what limited each candidate's catches, since a candidate's name is anyone's choice."""
    trial = trial_of(record)
    titles = {name: rule.file.name for name, rule in trial.rules.items()}
    for name, version in record.versions_run(records).items():
        titles[name] = version_title(version)

    sentences = []
    for candidate in trial.candidates:
        limits = []
        for name, removal in trial.candidate(candidate).removals.items():
            if removal.rule:
                limits.append(_limit_in_words(name, removal, titles[removal.rule]))
        description = "; ".join(limits) or "no rule"
        sentences.append(f"{candidate}: {description}.")
    return sentences


def _limit_in_words(name: str, removal: Removal, rule_title: str) -> str:
    words = f"{name} is limited by {rule_title}"
    for parameter, value in removal.parameters.items():
        words += f", with {parameter} = {exact(value)}"
    return words


def fields_to_repeat(records: StockRecords, record: TrialRun) -> Fields:
    """Call each version that a trial ran by its own name, so that a repeat runs it too."""
    versions = record.versions_run(records)
    new_names = {name: name_in_trials(version) for name, version in versions.items()}
    return with_rules_renamed(trial_of(record).fields, new_names)


def with_rules_renamed(fields: Fields, new_names: Mapping[str, str]) -> Fields:
    """Copy a trial's fields with other names for its rules, in its candidates too."""
    renamed: dict[str, Any] = {}
    for key, value in fields.items():
        # A candidate's key may be a dotted path, as in removals.midwater.rule.
        last_of_path = key.rpartition(".")[2]
        if isinstance(value, dict):
            renamed[key] = with_rules_renamed(value, new_names)
        elif last_of_path == "rule" and isinstance(value, str):
            renamed[key] = new_names.get(value, value)
        else:
            renamed[key] = value
    return renamed
