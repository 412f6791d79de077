"""Simulation trials: their inputs, and the work of running one."""

from collections.abc import Iterable, Mapping
from itertools import islice
from typing import Any

from tacroom import __version__
from tacroom.assessment.model import Columns, column, column_name, columns_read, read_table
from tacroom.assessment.results import Progress
from tacroom.bundled import example_file
from tacroom.errors import InputError
from tacroom.rules.library import READY
from tacroom.rules.rule import Rule, parse_rule
from tacroom.rules.stock_values import LackingValuesError
from tacroom.simulation.result_types import TrialResult
from tacroom.simulation.stand_ins import stand_ins
from tacroom.simulation.statistics import as_lists
from tacroom.simulation.study import Study, study_of
from tacroom.simulation.summaries import Summary
from tacroom.simulation.trial import Trial, read_trial, rule_from, with_rules
from tacroom.store.entries.procedures import RuleVersion
from tacroom.store.entries.studies import RuleSource, TrialRun
from tacroom.store.recorded_tacs import tacs_on_record
from tacroom.store.records import StockRecords
from tacroom.toml_files import Fields, read_toml
from tacroom.workflow.studies.chosen_files import base_name, by_base_name, main_file
from tacroom.workflow.studies.fits import model_of
from tacroom.workflow.studies.inputs import TrialInputs, TrialSetup
from tacroom.workflow.studies.stored_series import ORIGIN, revisions_of, stored_columns

_LARGEST_STORED = 1_000_000  # characters in a trial's text


def trial_of(setup: TrialSetup) -> Trial:
    rules = {name: parse_rule(text) for name, text in setup.rules.items()}
    fields = read_toml(setup.trial, "trial", _LARGEST_STORED)
    return Trial(fields, rules, setup.history)


def study_from(records: StockRecords, setup: TrialSetup) -> Study:
    """Set a trial on the parameters that its fit estimated. Nothing is fitted again."""
    fit = records.fit(setup.fit)
    estimates = {name: variant.values for name, variant in fit.variants.items()}
    return study_of(trial_of(setup), model_of(fit), estimates)


def sources_of(
    rule_names: Iterable[str], versions: Mapping[str, RuleVersion]
) -> dict[str, RuleSource | None]:
    """Say which of the stock's versions each rule is. A ready rule or a file has None."""
    sources: dict[str, RuleSource | None] = {}
    for name in rule_names:
        if name in versions:
            sources[name] = RuleSource(versions[name].procedure, versions[name].number)
        else:
            sources[name] = None
    return sources


def _series_needed(trial: Trial) -> list[str]:
    """List, once each, the series whose past values the trial could use."""
    candidates = [trial.candidate(name) for name in trial.candidates]
    names: list[str] = []
    for candidate in candidates:
        names.extend(candidate.removals)
        names.extend(candidate.observations)
    for candidate in candidates:
        for observation in candidate.observations.values():
            if observation.resample_cv:
                names.append(observation.resample_cv)
    for rule in trial.rules.values():
        names.extend(rule.file.series)
        names.extend(f"{series}_cv" for series in sorted(rule.series_with_cvs))
    return list(dict.fromkeys(names))


def _history_used(trial: Trial) -> dict[str, dict[int, float]]:
    history = {}
    for name in _series_needed(trial):
        if not column_name(trial.history, name):
            continue
        values = column(trial.history, name, "the trial")
        if values:
            history[name] = values
    return history


def _inputs(
    trial: Trial,
    versions: Mapping[str, RuleVersion],
    fit: int,
    origin: str,
    revisions: Mapping[str, int],
) -> TrialInputs:
    """`versions` has the stock's version behind each name that the trial may give a rule."""
    # A trial's download holds files with these names, so that the command line can run it again.
    fields = trial.fields | {"model": "model.toml", "history": "history.csv"}
    return TrialInputs(
        fit=fit,
        trial=Trial(fields, {}, {}).text,
        rules={name: rule.text for name, rule in trial.rules.items()},
        rule_sources=sources_of(trial.rules, versions),
        history=_history_used(trial),
        origin=origin,
        series=dict(revisions),
    )


def _with_stock_rules(
    records: StockRecords, fields: Fields, files: Mapping[str, bytes], history: Columns
) -> Trial:
    """Find each rule that a trial names: one of the stock's versions, a ready rule, or a file."""
    versions = records.versions_by_name

    def rule_named(name: str) -> Rule:
        if name in versions:
            return versions[name].rule
        return rule_from(by_base_name(files), name)

    trial = with_rules(fields, rule_named, history)
    file_names = []
    for name in trial.rules:
        if name not in versions and not name.startswith(READY):
            file_names.append(base_name(name))
    if len(set(file_names)) < len(file_names):
        raise InputError(
            "Two of the trial's rule files have the same name. Rename one, here and in the trial."
        )
    return trial


def _matched_series(records: StockRecords, trial: Trial) -> dict[str, str]:
    """Give the stock's series behind each name that the trial's stored rules read."""
    versions = records.versions_by_name
    matched: dict[str, str] = {}
    for rule_name in trial.rules:
        if rule_name not in versions:
            continue
        for name, series in versions[rule_name].series.items():
            if name in matched and matched[name] != series:
                raise InputError(
                    f"The trial's rules match {name} to two series: {matched[name]} and {series}."
                )
            matched[name] = series
    # A series' CVs are matched with it, unless a rule reads a series of that very name.
    cvs = {f"{name}_cv": f"{series}_cv" for name, series in matched.items()}
    return cvs | matched


def _recorded_tacs(records: StockRecords, trial: Trial) -> dict[str, dict[int, float]]:
    """Give the TACs on record behind each name under which a stored rule reads its own."""
    versions = records.versions_by_name
    columns: dict[str, dict[int, float]] = {}
    for rule_name in trial.rules:
        if rule_name not in versions:
            continue
        procedure = records.procedure(versions[rule_name].procedure)
        for name, kind in versions[rule_name].rule.tac_series.items():
            tacs = {tac.year: tac.value for tac in tacs_on_record(procedure, kind)}
            is_also_data = any(name in rule.data_series for rule in trial.rules.values())
            if is_also_data or columns.setdefault(name, tacs) != tacs:
                raise InputError(
                    f"The trial's rules mean different things by {name}. Rename it in one of them."
                )
    return columns


def _on_stored_series(records: StockRecords, fit: int, trial: Trial) -> TrialInputs:
    """A stored rule reads the series that it is matched to, whatever they are called."""
    matched = _matched_series(records, trial)
    columns = stored_columns(records)
    history: dict[str, Mapping[int, float | None]] = dict(_recorded_tacs(records, trial))
    columns_used = []
    for name in _series_needed(trial):
        stored_name = column_name(columns, matched.get(name, name))
        if stored_name and name not in history:
            history[name] = columns[stored_name]
            columns_used.append(stored_name)
    with_history = Trial(trial.fields, trial.rules, history)
    revisions = revisions_of(records, columns_used)
    return _inputs(with_history, records.versions_by_name, fit, ORIGIN, revisions)


def _refuse_stand_ins(trial: Trial) -> None:
    """A form asks for the stock's own values, so only a file may leave them out."""
    for candidate in trial.candidates:
        for name, removal in trial.candidate(candidate).removals.items():
            if not removal.rule:
                continue
            rule = trial.rules[removal.rule]
            lacking = list(stand_ins(removal, rule, trial.file.last_year))
            if lacking:
                way_out = f"Give each among the parameters of the removal {name}."
                raise LackingValuesError(rule, lacking, way_out)


def from_fields(
    records: StockRecords, fit: int, fields: Fields, earlier: TrialSetup | None, keep_history: bool
) -> TrialInputs:
    """A trial that is changed from an earlier one may use its rule files, and keep its history."""
    files = {}
    history = {}
    if earlier is not None:
        for name, text in earlier.rules.items():
            files[base_name(name)] = text.encode()
        history = earlier.history
    trial = _with_stock_rules(records, fields, files, history)
    _refuse_stand_ins(trial)
    if earlier is not None and keep_history:
        return _inputs(trial, records.versions_by_name, fit, earlier.origin, earlier.series)
    return _on_stored_series(records, fit, trial)


def _series_lacking(records: StockRecords, trial: Trial, inputs: TrialInputs) -> list[str]:
    """List the series that a rule reads, and that neither the history nor the model has."""
    model = model_of(records.fit(inputs.fit)).file
    read_by_rules: set[str] = set()
    for rule in trial.rules.values():
        read_by_rules.update(rule.data_series)
    return sorted(read_by_rules - {*inputs.history, *model.fleets, *model.indices})


def from_files(records: StockRecords, fit: int, files: Mapping[str, bytes]) -> TrialInputs:
    """With no history file among the files, the history is the stock's series."""
    fields = read_toml(main_file(files, "removals", "trial"), "trial")
    history_file = base_name(Trial(fields, {}, {}).file.history or "")
    if history_file in files:
        history = columns_read(read_table(by_base_name(files), history_file))
        trial = _with_stock_rules(records, fields, files, history)
        return _inputs(trial, records.versions_by_name, fit, history_file, {})

    trial = _with_stock_rules(records, fields, files, {})
    inputs = _on_stored_series(records, fit, trial)
    lacking = _series_lacking(records, trial, inputs)
    if history_file and lacking:
        raise InputError(
            f"{history_file} is needed too, because the stock has no series {lacking[0]}."
        )
    return inputs


def example(name: str, fit: int, simulations: int) -> TrialInputs:
    """Give the inputs of the bundled trial "midwater" or "bycatch"."""
    text = example_file(f"trial-{name}.toml").decode()
    trial = read_trial(text, example_file, simulations=simulations)
    return _inputs(trial, {}, fit, "the published data", {})


class TrialWork:
    """A trial has one part for each candidate and each block of simulations."""

    def __init__(self, records: StockRecords, inputs: TrialInputs) -> None:
        self.inputs = inputs
        self.study = study_from(records, inputs)
        self.name = self.study.trial.file.name
        self.count = len(self.study.parts)

    def check(self) -> None:
        self.study.check()

    def part(self, number: int, progress: Progress) -> dict[str, Any]:
        """Give a block's `Summary`, with its arrays as lists so that it can wait as JSON."""
        candidate, block = self.study.parts[number]
        progress(0, f"Simulating {candidate}")
        spec = self.study.trial.candidate(candidate)
        summary = self.study.summary(spec, self.study.futures(block), in_detail=True)
        return dict(as_lists(summary))

    def finish(self, parts: Iterable[Summary]) -> TrialResult:
        # The parts come candidate by candidate, which is the order in which they are asked for.
        remaining = iter(parts)

        def blocks_of(candidate: str) -> Iterable[Summary]:
            return islice(remaining, len(self.study.sizes))

        return self.study.result(blocks_of)

    def record(self, results: TrialResult, number: int, name: str, digest: str) -> TrialRun:
        return TrialRun(
            number=number,
            name=name,
            results=digest,
            software=__version__,
            simulated=self.study.model.file.simulated,
            warnings=results["warnings"],
            fit=self.inputs.fit,
            trial=self.inputs.trial,
            rules=self.inputs.rules,
            rule_sources=self.inputs.rule_sources,
            history=self.inputs.history,
            origin=self.inputs.origin,
            series=self.inputs.series,
        )
