"""Trials. An entry pins the fit, and holds the trial, its rules' text, its history and its seed."""

from collections.abc import Iterable, Mapping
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
from tacroom.store.records import FIT, TRIAL, Procedure, RuleVersion, StockRecords, StudyRecord
from tacroom.toml_files import Fields, read_toml, validated
from tacroom.workflow import fits

Json = dict[str, Any]


def stored_rules(records: StockRecords) -> dict[str, RuleVersion]:
    """By what a trial calls them: the procedure and the version, as in midwater-tac/2."""
    return {f"{slug}/{own.number}": own for slug, procedure in records.procedures.items() for own in procedure.versions}


def version_behind(records: StockRecords, name: str, text: str) -> RuleVersion | None:
    """The stored version that a trial's rule is. One from a file or the library counts if its text is the same."""
    stored = stored_rules(records)
    alike = [own for own in (stored.get(name), *reversed(stored.values())) if own and own.details["text"] == text]
    return alike[0] if alike else None


def trial_of(details: Json) -> Trial:
    rules = {name: parse_rule(text) for name, text in details["rules"].items()}
    return Trial(read_toml(details["trial"], "trial", 1_000_000), rules, fits.unpinned(details["history"]))


def study_from(records: StockRecords, details: Json, trial: Trial | None = None) -> Study:
    fit = records.study(FIT, details["fit"]).details
    values = {name: own["values"] for name, own in fit["variants"].items()}
    return study_of(trial or trial_of(details), fits.model_of(fit), values)


def _series_needed(trial: Trial) -> list[str]:
    specs = [trial.candidate(name) for name in trial.candidates]
    names = [name for spec in specs for name in (*spec.removals, *spec.observations)]
    names += [own.resample_cv for spec in specs for own in spec.observations.values() if own.resample_cv]
    return list(dict.fromkeys([*names, *(name for rule in trial.rules.values() for name in rule.file.series)]))


def trial_inputs(trial: Trial, fit: int, origin: str, revisions: Mapping[str, int] | None = None) -> Json:
    names = [name for name in _series_needed(trial) if column_name(trial.history, name)]
    fields = trial.fields | {"model": "model.toml", "history": "history.csv"}
    return {
        "fit": fit,
        "trial": Trial(fields, {}, {}).text,
        "rules": {name: rule.text for name, rule in trial.rules.items()},
        "history": fits.pinned({name: own for name in names if (own := column(trial.history, name, "the trial"))}),
        "origin": origin,
        "series": dict(revisions or {}),
    }


def with_stock_rules(records: StockRecords, fields: Fields, files: Mapping[str, bytes], history: Columns) -> Trial:
    """Each rule is one of the stock's versions, a ready rule, or one of these files."""
    stored = stored_rules(records)

    def rule_named(name: str) -> Rule:
        return stored[name].rule if name in stored else rule_from(fits.uploaded(files), name)

    trial = with_rules(fields, rule_named, history)
    paths = [name for name in trial.rules if name not in stored and not name.startswith(READY)]
    if len({fits.base_name(path) for path in paths}) < len(paths):
        raise InputError("Two of the trial's rule files have the same name. Rename one, here and in the trial.")
    return trial


def on_stored_series(records: StockRecords, fit: int, trial: Trial) -> Json:
    """A stored rule reads the series that it is matched to, whatever they are called."""
    matched: dict[str, str] = {}
    for name, rule in trial.rules.items():
        version = version_behind(records, name, rule.text)
        for own, series in version.series.items() if version else ():
            if matched.setdefault(own, series) != series:
                raise InputError(f"The trial's rules match {own} to two series: {matched[own]} and {series}.")
    columns = fits.stored_columns(records)
    sources = {name: column_name(columns, matched.get(name, name)) for name in _series_needed(trial)}
    history = {name: columns[source] for name, source in sources.items() if source}
    revisions = fits.revisions_of(records, filter(None, sources.values()))
    return trial_inputs(Trial(trial.fields, trial.rules, history), fit, "the stock's series", revisions)


def from_files(records: StockRecords, fit: int, files: Mapping[str, bytes]) -> Json:
    """With no history file among them, the history is the stock's series."""
    fields = read_toml(fits.main_file(files, "removals", "trial"), "trial")
    name = fits.base_name(Trial(fields, {}, {}).file.history or "")
    if name not in files:
        trial = with_stock_rules(records, fields, files, {})
        inputs, model = on_stored_series(records, fit, trial), fits.model_of(records.study(FIT, fit).details).file
        read = {series for rule in trial.rules.values() for series in rule.file.series}
        if name and (absent := sorted(read - {*inputs["history"], *model.fleets, *model.indices})):
            raise InputError(f"{name} is needed too, because the stock has no series {absent[0]}.")
        return inputs
    history = columns_read(read_table(fits.uploaded(files), name))
    return trial_inputs(with_stock_rules(records, fields, files, history), fit, name)


def example(name: str, fit: int, simulations: int) -> Json:
    trial = read_trial(example_file(f"trial-{name}.toml").decode(), example_file, simulations=simulations)
    return trial_inputs(trial, fit, "the published data")


def tested_in(records: StockRecords, record: StudyRecord) -> list[tuple[str, str, RuleVersion]]:
    """Each candidate and removal whose rule is one of the stock's versions. The trial as written comes first."""
    trial = trial_of(record.details)
    return [
        (candidate, name, version)
        for candidate in trial.candidates
        for name, removal in trial.candidate(candidate).removals.items()
        if removal.rule and (version := version_behind(records, removal.rule, trial.rules[removal.rule].text))
    ]


def latest_trial(records: StockRecords, procedure: Procedure) -> tuple[StudyRecord, str, str] | None:
    """That has a version of this procedure's rule, with its candidate and removal. Made-up stocks do not count."""
    texts = {version.details["text"] for version in procedure.versions}
    for record in reversed(records.studies(TRIAL)):
        if not record.details["simulated"] and texts.intersection(record.details["rules"].values()):
            for candidate, removal, version in tested_in(records, record):
                if version.details["procedure"] == procedure.slug:
                    return record, candidate, removal
    return None


def trial_that_ran(
    records: StockRecords, rule: Rule, parameters: Mapping[str, float]
) -> tuple[StudyRecord, str, str] | None:
    """The latest with this very rule at these parameters, with its candidate and removal."""
    written = {name: own.value for name, own in rule.file.parameters.items()}
    for record in reversed(records.studies(TRIAL)):
        if not record.details["simulated"] and rule.text in record.details["rules"].values():
            trial = trial_of(record.details)
            for candidate, removal, version in tested_in(records, record):
                ran = written | trial.candidate(candidate).removals[removal].parameters
                if version.details["text"] == rule.text and ran == written | dict(parameters):
                    return record, candidate, removal
    return None


def rules_run(records: StockRecords, record: StudyRecord) -> list[str]:
    """What limited each candidate's catches, since their names are anyone's choice."""
    trial = trial_of(record.details)

    def limit(name: str, own: Removal) -> str:
        if not own.rule:
            return ""
        rule = trial.rules[own.rule]
        version = version_behind(records, own.rule, rule.text)
        title = f"{version.details['name']}, version {version.number}" if version else rule.file.name
        changed = "".join(f", with {key} = {exact(value)}" for key, value in own.parameters.items())
        return f"{name} is limited by {title}{changed}"

    limits = {name: [limit(*own) for own in trial.candidate(name).removals.items()] for name in trial.candidates}
    return [f"{name}: {'; '.join(filter(None, own)) or 'no rule'}." for name, own in limits.items()]


def goal_of(details: Json) -> Goal:
    return validated(Goal, details["goal"], "tuning")


def tuned_rules(records: StockRecords, record: StudyRecord) -> dict[str, tuple[str, str, dict[str, float]]]:
    """By removal: the rule's name in the trial, its text, and the parameters that the trial had changed."""
    trial, goal = trial_of(records.study(TRIAL, record.details["trial"]).details), goal_of(record.details)
    removals = trial.candidate(goal.candidate or trial.file.label).removals
    tuned = {name: removals[name] for name in (key.rpartition(".")[0] for key in goal.vary)}
    return {name: (own.rule, trial.rules[own.rule].text, own.parameters) for name, own in tuned.items() if own.rule}


def tuned_text(records: StockRecords, record: StudyRecord, row: int, removal: str) -> str:
    """The rule with the parameters found. `row` counts the values of a sweep."""
    goal, found = goal_of(record.details), record.details["found"][row]
    _, text, parameters = tuned_rules(records, record)[removal]
    swept = {goal.sweep: found["value"]} if goal.sweep and not isinstance(found["value"], str) else {}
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
        summary = self.study.summary(self.study.trial.candidate(candidate), self.study.futures(block), in_detail=True)
        return dict(as_lists(summary))

    def finish(self, parts: Iterable[Json]) -> tuple[Json, Json]:
        in_order = iter(parts)
        results = self.study.result(lambda _: islice(in_order, len(self.study.sizes)))
        return {"warnings": results["warnings"], "simulated": self.study.model.file.simulated}, results
