"""Trials. An entry pins the fit, and holds the trial, its rules' text and sources, its history and its seed."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import islice
from typing import Any

from tacroom.assessment.model import Columns, column, column_name, columns_read, read_table
from tacroom.assessment.results import Progress
from tacroom.bundled import example_file
from tacroom.errors import InputError
from tacroom.notation import exact
from tacroom.rules.editing import with_parameter
from tacroom.rules.rule import Rule, parse_rule
from tacroom.simulation.schema import Removal
from tacroom.simulation.statistics import as_lists
from tacroom.simulation.study import Study, study_of
from tacroom.simulation.trial import READY, Trial, read_trial, rule_from, with_rules
from tacroom.simulation.tuning import Goal, Tuning
from tacroom.store.entries.procedures import RuleVersion
from tacroom.store.entries.studies import StudyRecord
from tacroom.store.procedure import Procedure
from tacroom.store.records import FIT, TRIAL, StockRecords
from tacroom.toml_files import Fields, read_toml, validated
from tacroom.workflow.studies import fits
from tacroom.workflow.studies.rule_sources import (
    name_in_trials,
    rule_sources,
    stored_rules,
    versions_run,
    with_rules_renamed,
)

Json = dict[str, Any]


def trial_of(details: Json) -> Trial:
    rules = {name: parse_rule(text) for name, text in details["rules"].items()}
    return Trial(
        read_toml(details["trial"], "trial", 1_000_000), rules, fits.unpinned(details["history"])
    )


def study_from(records: StockRecords, details: Json, trial: Trial | None = None) -> Study:
    fit = records.study(FIT, details["fit"]).details
    values = {name: own["values"] for name, own in fit["variants"].items()}
    return study_of(trial or trial_of(details), fits.model_of(fit), values)


def _series_needed(trial: Trial) -> list[str]:
    specs = [trial.candidate(name) for name in trial.candidates]
    names = [name for spec in specs for name in (*spec.removals, *spec.observations)]
    names += [
        own.resample_cv for spec in specs for own in spec.observations.values() if own.resample_cv
    ]
    return list(
        dict.fromkeys(
            [*names, *(name for rule in trial.rules.values() for name in rule.file.series)]
        )
    )


def trial_inputs(
    trial: Trial,
    versions: Mapping[str, RuleVersion],
    fit: int,
    origin: str,
    revisions: Mapping[str, int] | None = None,
) -> Json:
    """`versions` has the stock's version behind each name that the trial may give a rule."""
    names = [name for name in _series_needed(trial) if column_name(trial.history, name)]
    fields = trial.fields | {"model": "model.toml", "history": "history.csv"}
    return {
        "fit": fit,
        "trial": Trial(fields, {}, {}).text,
        "rules": {name: rule.text for name, rule in trial.rules.items()},
        "rule_sources": rule_sources(trial.rules, versions),
        "history": fits.pinned(
            {name: own for name in names if (own := column(trial.history, name, "the trial"))}
        ),
        "origin": origin,
        "series": dict(revisions or {}),
    }


def with_stock_rules(
    records: StockRecords, fields: Fields, files: Mapping[str, bytes], history: Columns
) -> Trial:
    """Each rule is one of the stock's versions, a ready rule, or one of these files."""
    stored = stored_rules(records)

    def rule_named(name: str) -> Rule:
        return stored[name].rule if name in stored else rule_from(fits.uploaded(files), name)

    trial = with_rules(fields, rule_named, history)
    paths = [name for name in trial.rules if name not in stored and not name.startswith(READY)]
    if len({fits.base_name(path) for path in paths}) < len(paths):
        raise InputError(
            "Two of the trial's rule files have the same name. Rename one, here and in the trial."
        )
    return trial


def on_stored_series(records: StockRecords, fit: int, trial: Trial) -> Json:
    """A stored rule reads the series that it is matched to, whatever they are called."""
    stored = stored_rules(records)
    matched: dict[str, str] = {}
    for version in filter(None, map(stored.get, trial.rules)):
        for name, series in version.series.items():
            if matched.setdefault(name, series) != series:
                raise InputError(
                    f"The trial's rules match {name} to two series: {matched[name]} and {series}."
                )
    columns = fits.stored_columns(records)
    sources = {
        name: column_name(columns, matched.get(name, name)) for name in _series_needed(trial)
    }
    history = {name: columns[source] for name, source in sources.items() if source}
    revisions = fits.revisions_of(records, filter(None, sources.values()))
    return trial_inputs(
        Trial(trial.fields, trial.rules, history), stored, fit, "the stock's series", revisions
    )


def from_files(records: StockRecords, fit: int, files: Mapping[str, bytes]) -> Json:
    """With no history file among them, the history is the stock's series."""
    fields = read_toml(fits.main_file(files, "removals", "trial"), "trial")
    name = fits.base_name(Trial(fields, {}, {}).file.history or "")
    if name not in files:
        trial = with_stock_rules(records, fields, files, {})
        inputs, model = (
            on_stored_series(records, fit, trial),
            fits.model_of(records.study(FIT, fit).details).file,
        )
        read = {series for rule in trial.rules.values() for series in rule.file.series}
        if name and (absent := sorted(read - {*inputs["history"], *model.fleets, *model.indices})):
            raise InputError(f"{name} is needed too, because the stock has no series {absent[0]}.")
        return inputs
    history = columns_read(read_table(fits.uploaded(files), name))
    return trial_inputs(
        with_stock_rules(records, fields, files, history), stored_rules(records), fit, name
    )


def example(name: str, fit: int, simulations: int) -> Json:
    trial = read_trial(
        example_file(f"trial-{name}.toml").decode(), example_file, simulations=simulations
    )
    return trial_inputs(trial, {}, fit, "the published data")


def fields_to_repeat(records: StockRecords, record: StudyRecord) -> Fields:
    """Each version that the trial ran goes by its own name here, so that a repeat runs it too."""
    versions = versions_run(records, record)
    names = {name: name_in_trials(version) for name, version in versions.items()}
    return dict(with_rules_renamed(trial_of(record.details).fields, names))


def tested_in(records: StockRecords, record: StudyRecord) -> list[tuple[str, str, RuleVersion]]:
    """Each candidate and removal whose rule is one of the stock's versions. The trial as written comes first."""
    trial = trial_of(record.details)
    versions = versions_run(records, record)
    tested = []
    for candidate in trial.candidates:
        for name, removal in trial.candidate(candidate).removals.items():
            if removal.rule and removal.rule in versions:
                tested.append((candidate, name, versions[removal.rule]))
    return tested


def _tests_of(
    records: StockRecords, procedure: str
) -> Iterator[tuple[StudyRecord, str, str, RuleVersion]]:
    """The latest trial comes first. Trials of made-up stocks do not count."""
    for record in reversed(records.studies(TRIAL)):
        # Reading a trial's file is slow, so the entry is asked first.
        procedures = {
            version.details["procedure"] for version in versions_run(records, record).values()
        }
        if record.details["simulated"] or procedure not in procedures:
            continue
        for candidate, removal, version in tested_in(records, record):
            if version.details["procedure"] == procedure:
                yield record, candidate, removal, version


def latest_trial(
    records: StockRecords, procedure: Procedure
) -> tuple[StudyRecord, str, str] | None:
    """The latest trial of any version of this procedure is given with its candidate and removal."""
    for record, candidate, removal, _ in _tests_of(records, procedure.slug):
        return record, candidate, removal
    return None


def trial_that_ran(
    records: StockRecords, version: RuleVersion, parameters: Mapping[str, float]
) -> tuple[StudyRecord, str, str] | None:
    """The latest trial of this version at these parameters is given with its candidate and removal."""
    written = {name: parameter.value for name, parameter in version.rule.file.parameters.items()}
    for record, candidate, removal, tested in _tests_of(records, version.details["procedure"]):
        if tested.number != version.number:
            continue
        changed = trial_of(record.details).candidate(candidate).removals[removal].parameters
        if written | changed == written | dict(parameters):
            return record, candidate, removal
    return None


def lookalikes(records: StockRecords, record: StudyRecord) -> list[RuleVersion]:
    """These versions have the text of a ready rule or a file in the trial, which is no trial of them."""
    versions = versions_run(records, record)
    run = set(map(name_in_trials, versions.values()))
    untied = {text for name, text in record.details["rules"].items() if name not in versions}
    stored = stored_rules(records)
    return [
        version
        for name, version in stored.items()
        if name not in run and version.details["text"] in untied
    ]


def rules_run(records: StockRecords, record: StudyRecord) -> list[str]:
    """What limited each candidate's catches, since their names are anyone's choice."""
    trial = trial_of(record.details)
    versions = versions_run(records, record)

    def limit(name: str, own: Removal) -> str:
        if not own.rule:
            return ""
        rule = trial.rules[own.rule]
        version = versions.get(own.rule)
        title = (
            f"{version.details['name']}, version {version.number}" if version else rule.file.name
        )
        changed = "".join(f", with {key} = {exact(value)}" for key, value in own.parameters.items())
        return f"{name} is limited by {title}{changed}"

    limits = {
        name: [limit(*own) for own in trial.candidate(name).removals.items()]
        for name in trial.candidates
    }
    return [f"{name}: {'; '.join(filter(None, own)) or 'no rule'}." for name, own in limits.items()]


def goal_of(details: Json) -> Goal:
    return validated(Goal, details["goal"], "tuning")


def tuned_rules(
    records: StockRecords, record: StudyRecord
) -> dict[str, tuple[str, str, dict[str, float]]]:
    """By removal: the rule's name in the trial, its text, and the parameters that the trial had changed."""
    trial, goal = (
        trial_of(records.study(TRIAL, record.details["trial"]).details),
        goal_of(record.details),
    )
    removals = trial.candidate(goal.candidate or trial.file.label).removals
    tuned = {name: removals[name] for name in (key.rpartition(".")[0] for key in goal.vary)}
    return {
        name: (own.rule, trial.rules[own.rule].text, own.parameters)
        for name, own in tuned.items()
        if own.rule
    }


def tuned_versions(records: StockRecords, record: StudyRecord) -> dict[str, RuleVersion | None]:
    """Each tuned removal has the version that it started from, or None for a ready rule or a file."""
    versions = versions_run(records, records.study(TRIAL, record.details["trial"]))
    return {
        removal: versions.get(name)
        for removal, (name, _, _) in tuned_rules(records, record).items()
    }


def tuned_text(records: StockRecords, record: StudyRecord, row: int, removal: str) -> str:
    """The rule with the parameters found. `row` counts the values of a sweep."""
    goal, found = goal_of(record.details), record.details["found"][row]
    _, text, parameters = tuned_rules(records, record)[removal]
    swept = (
        {goal.sweep: found["value"]} if goal.sweep and not isinstance(found["value"], str) else {}
    )
    for key, value in (swept | found["parameters"]).items():
        own, _, name = key.rpartition(".")
        if own == removal and (key in goal.vary or name not in Tuning.DEMAND_KEYS):
            parameters = parameters | {name: value}
    for name, value in parameters.items():
        text = with_parameter(text, name, float(value))
    return text


class TrialWork:
    def __init__(self, records: StockRecords, inputs: Json) -> None:
        self.study = study_from(records, inputs)
        self.name, self.count = self.study.trial.file.name, len(self.study.parts)

    def check(self) -> None:
        self.study.check()

    def part(self, number: int, progress: Progress) -> Json:
        candidate, block = self.study.parts[number]
        progress(0, f"Simulating {candidate}")
        summary = self.study.summary(
            self.study.trial.candidate(candidate), self.study.futures(block), in_detail=True
        )
        return dict(as_lists(summary))

    def finish(self, parts: Iterable[Json]) -> tuple[Json, Json]:
        in_order = iter(parts)
        results = self.study.result(lambda _: islice(in_order, len(self.study.sizes)))
        return {
            "warnings": results["warnings"],
            "simulated": self.study.model.file.simulated,
        }, results
