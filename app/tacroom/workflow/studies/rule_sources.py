"""Which of the stock's rule versions a trial ran.

Two procedures may have the same text and read different series, so a rule's text does not say
whose it is. A trial's entry names the procedure and version of each rule, under `rule_sources`.
"""

from collections.abc import Iterable, Mapping
from typing import Any

from tacroom.store.entries.procedures import RuleVersion
from tacroom.store.entries.studies import StudyRecord
from tacroom.store.records import StockRecords


def name_in_trials(version: RuleVersion) -> str:
    """A trial calls a version by its procedure and its number, as in midwater-tac/2."""
    return f"{version.details['procedure']}/{version.number}"


def stored_rules(records: StockRecords) -> dict[str, RuleVersion]:
    """All of the stock's versions are given by their names in trials."""
    stored = {}
    for procedure in records.procedures.values():
        for version in procedure.versions:
            stored[name_in_trials(version)] = version
    return stored


def rule_sources(names: Iterable[str], versions: Mapping[str, RuleVersion]) -> dict[str, Any]:
    """This is what a trial's entry records. A ready rule or a file has None for its source."""
    sources: dict[str, Any] = dict.fromkeys(names)
    for name in sources:
        if version := versions.get(name):
            sources[name] = {"procedure": version.details["procedure"], "version": version.number}
    return sources


def versions_run(records: StockRecords, trial: StudyRecord) -> dict[str, RuleVersion]:
    """The versions are given by the trial's names for its rules. No later entry changes them."""
    if "rule_sources" not in trial.details:
        return _versions_with_the_same_text(records, trial)
    versions = {}
    for name, source in trial.details["rule_sources"].items():
        if source is not None:
            versions[name] = records.procedure(source["procedure"]).version(source["version"])
    return versions


def _versions_with_the_same_text(
    records: StockRecords, trial: StudyRecord
) -> dict[str, RuleVersion]:
    """An entry that names no sources keeps the versions that it was shown with when it was written."""
    versions = {}
    stored = stored_rules(records)
    for name, text in trial.details["rules"].items():
        alike = [
            version
            for version in stored.values()
            if version.entry.number < trial.entry.number and version.details["text"] == text
        ]
        if name in map(name_in_trials, alike):
            versions[name] = stored[name]
        elif alike:
            versions[name] = alike[-1]
    return versions


def with_rules_renamed(value: Any, names: Mapping[str, str], key: str = "") -> Any:
    """A trial's fields are copied with other names for its rules, in its candidates too."""
    if isinstance(value, dict):
        return {name: with_rules_renamed(inner, names, name) for name, inner in value.items()}
    if key.rpartition(".")[2] == "rule" and isinstance(value, str):
        return names.get(value, value)
    return value
