"""What a what-if on a rule's parameters would do in the long term, while the slider is still in hand."""

import threading
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from tacroom.errors import InputError
from tacroom.recent import Recent
from tacroom.rules.rule import Rule
from tacroom.simulation.futures import Futures
from tacroom.simulation.study import Study, uncomputed_warnings
from tacroom.simulation.trial import Trial
from tacroom.store.entries.studies import TrialRun
from tacroom.store.records import StockRecords
from tacroom.workflow.reviews.reviews import Review
from tacroom.workflow.studies.rule_sources import latest_trial
from tacroom.workflow.studies.trials import study_from

SIMULATIONS = 1000
_TRIALS_KEPT, _ANSWERS_KEPT = 4, 200
_RULE = "the review's rule"
Figures = dict[str, Any]


@dataclass
class PreparedTrial:
    """A trial on its most pessimistic and most optimistic variants, with its history and random numbers kept."""

    study: Study
    futures: Futures
    _answers: dict[Any, Figures] = field(default_factory=dict)
    _lock: threading.Lock = field(default_factory=threading.Lock)

    def figures(
        self, candidate: str, removal: str, rule: Rule, parameters: Mapping[str, float]
    ) -> Figures:
        key = candidate, removal, rule.text, tuple(sorted(parameters.items()))
        with self._lock:  # the chair's page and the followers' ask for the same answer at once
            if key not in self._answers:
                if len(self._answers) >= _ANSWERS_KEPT:
                    self._answers.clear()
                trial, spec = self.study.trial, self.study.trial.candidate(candidate)
                own = spec.removals[removal].model_copy(
                    update={"rule": _RULE, "parameters": dict(parameters)}
                )
                spec = spec.model_copy(update={"removals": spec.removals | {removal: own}})
                study = replace(
                    self.study,
                    trial=Trial(trial.fields, {**trial.rules, _RULE: rule}, trial.history),
                )
                self._answers[key] = self.study.figures([study.summary(spec, self.futures)])
            return self._answers[key]


_prepared_trials = Recent[PreparedTrial](_TRIALS_KEPT)


def prepared_trial(records: StockRecords, record: TrialRun) -> PreparedTrial:
    if (prepared := _prepared_trials.get(record.entry.hash)) is None:
        study = study_from(records, record)
        study = replace(study, models=list(dict.fromkeys([study.models[0], study.models[-1]])))
        prepared = PreparedTrial(
            study, Futures(study.trial.file.seed, 0, min(SIMULATIONS, study.trial.file.simulations))
        )
        _prepared_trials.put(record.entry.hash, prepared)
    return prepared


class Compared(NamedTuple):
    """One statistic, under the rule as it was agreed and under the what-if."""

    agreed: float | None
    supposed: float | None


class VariantRow(NamedTuple):
    """How the rule performs on one variant of the stock model."""

    variant: str
    description: str
    mean_catch: Compared  # in tonnes
    risk: Compared  # the lowest 5th percentile of depletion, so higher is safer
    variability: Compared  # the yearly change in the limit, as a share


@dataclass(frozen=True)
class LongTerm:
    record: TrialRun
    removal: str
    prepared: PreparedTrial
    agreed: Figures = field(default_factory=dict)
    supposed: Figures = field(default_factory=dict)
    fault: str = ""

    @property
    def warnings(self) -> list[str]:
        usual = list(uncomputed_warnings(self.agreed))
        causes = [
            f"With {'either' if w in usual else 'the what-if'}, {w}"
            for w in uncomputed_warnings(self.supposed)
        ]
        return [*self.prepared.study.fit_warnings, *causes]

    @property
    def rows(self) -> list[VariantRow]:
        rows = []
        for variant, agreed in self.agreed["variants"].items():
            supposed = self.supposed["variants"][variant]
            agreed_removal = agreed["removals"][self.removal]
            supposed_removal = supposed["removals"][self.removal]
            row = VariantRow(
                variant,
                self.prepared.study.model.describe(variant),
                Compared(agreed_removal["mean_catch"], supposed_removal["mean_catch"]),
                Compared(agreed["risk"], supposed["risk"]),
                Compared(agreed_removal["variability"], supposed_removal["variability"]),
            )
            rows.append(row)
        return rows


def long_term(review: Review, parameters: Mapping[str, float]) -> LongTerm | None:
    """The review's rule as written and with these parameters, in the latest trial of any version of it."""
    if (found := latest_trial(review.records, review.procedure)) is None:
        return None
    record, candidate, removal = found.trial, found.candidate, found.removal
    prepared = prepared_trial(review.records, record)
    try:
        agreed, supposed = (
            prepared.figures(candidate, removal, review.rule, own) for own in ({}, parameters)
        )
    except InputError as error:
        return LongTerm(record, removal, prepared, fault=str(error))
    if any(own["removals"][removal]["uncomputed"] == 1 for own in supposed["variants"].values()):
        return LongTerm(
            record,
            removal,
            prepared,
            fault=f"The rule gives no result. {supposed['causes'][removal]}",
        )
    return LongTerm(record, removal, prepared, agreed, supposed)
