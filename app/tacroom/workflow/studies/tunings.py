"""Tunings of a saved trial: the work of running one, and the rules that it gives."""

from collections.abc import Iterable
from dataclasses import dataclass

from tacroom import __version__
from tacroom.assessment.results import Progress
from tacroom.notation import listing
from tacroom.rules.editing import with_parameter
from tacroom.simulation.goal import Goal
from tacroom.simulation.result_types import TuningPart, TuningResult, tuning_parts
from tacroom.simulation.tuning import Tuning, tuning_result
from tacroom.store.entries.procedures import RuleVersion
from tacroom.store.entries.studies import TunedParameters, TuningRun
from tacroom.store.records import StockRecords
from tacroom.toml_files import validated
from tacroom.workflow.studies.inputs import TuningInputs, TuningSetup
from tacroom.workflow.studies.trials import study_from, trial_of

_LONGEST_NAME = 200


@dataclass(frozen=True)
class TunedRule:
    """This is a rule that a tuning varied, as its trial had it."""

    name: str  # in the trial
    text: str
    parameters: dict[str, float]  # those that the trial had changed


def goal_of(tuning: TuningSetup) -> Goal:
    return validated(Goal, tuning.goal, "tuning")


def tuned_rules(records: StockRecords, tuning: TuningRun) -> dict[str, TunedRule]:
    """Give the rules that a tuning varied, by the removal that each limits."""
    trial = trial_of(records.trial(tuning.trial))
    goal = goal_of(tuning)
    candidate = trial.candidate(goal.candidate or trial.file.label)
    rules = {}
    for key in goal.vary:
        name = key.rpartition(".")[0]  # a key is REMOVAL.PARAMETER
        removal = candidate.removals[name]
        if removal.rule:
            text = trial.rules[removal.rule].text
            rules[name] = TunedRule(removal.rule, text, removal.parameters)
    return rules


def tuned_versions(records: StockRecords, tuning: TuningRun) -> dict[str, RuleVersion | None]:
    """Give the version that each tuned removal started from. A ready rule or a file has None."""
    versions = records.trial(tuning.trial).versions_run(records)
    rules = tuned_rules(records, tuning)
    return {removal: versions.get(rule.name) for removal, rule in rules.items()}


def tuned_text(records: StockRecords, tuning: TuningRun, row: int, removal: str) -> str:
    """Write the tuned parameters into a removal's rule. `row` counts the values of a sweep."""
    goal = goal_of(tuning)
    tuned = tuning.tuned[row]
    rule = tuned_rules(records, tuning)[removal]

    settings: dict[str, float] = {}
    # The one swept value that is text is "unlimited", which is a demand and no part of a rule.
    if goal.sweep and isinstance(tuned.value, int | float):
        settings[goal.sweep] = tuned.value
    settings.update(tuned.parameters or {})

    parameters = dict(rule.parameters)
    for key, value in settings.items():
        of_removal, _, name = key.rpartition(".")
        is_parameter = key in goal.vary or name not in Tuning.DEMAND_KEYS
        if of_removal == removal and is_parameter:
            parameters[name] = value

    text = rule.text
    for name, value in parameters.items():
        text = with_parameter(text, name, float(value))
    return text


class TuningWork:
    """A tuning has one part for each value of its sweep, or a single part if it has none."""

    def __init__(self, records: StockRecords, inputs: TuningInputs) -> None:
        self.inputs = inputs
        study = study_from(records, records.trial(inputs.trial))
        self.tuning = Tuning(study, goal_of(inputs))
        self.name = f"Tuning of {listing(self.tuning.goal.vary)}"[:_LONGEST_NAME]
        self.count = len(self.tuning.parts)

    def check(self) -> None:
        self.tuning.check()

    def part(self, number: int, progress: Progress) -> TuningPart:
        result = self.tuning.part(self.tuning.parts[number], progress)
        if not result["parameters"]:
            return result
        # These are frozen if the tuned rule is approved, since no trial will have run it.
        return result | {"envelopes": self.tuning.envelopes(result)}

    def finish(self, parts: Iterable[TuningPart]) -> TuningResult:
        return tuning_result(list(parts))

    def record(self, results: TuningResult, number: int, name: str, digest: str) -> TuningRun:
        tuned = []
        for result in tuning_parts(results):
            tuned.append(
                TunedParameters(
                    value=result["value"], parameters=result["parameters"], risk=result["risk"]
                )
            )
        return TuningRun(
            number=number,
            name=name,
            results=digest,
            software=__version__,
            simulated=self.tuning.whole.model.file.simulated,
            warnings=results["warnings"],
            trial=self.inputs.trial,
            goal=self.inputs.goal,
            tuned=tuned,
        )
