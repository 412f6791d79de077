"""What a what-if on a rule's parameters would do in the long term, while the slider is in hand."""

import threading
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from tacroom.errors import InputError
from tacroom.recent import Recent
from tacroom.rules.rule import Rule
from tacroom.simulation.futures import Futures
from tacroom.simulation.result_types import CandidateFigures
from tacroom.simulation.study import Study, uncomputed_warnings
from tacroom.simulation.trial import Trial
from tacroom.store.entries.studies import TrialRun
from tacroom.store.records import StockRecords
from tacroom.workflow.reviews.reviews import Review
from tacroom.workflow.studies.rule_sources import latest_trial
from tacroom.workflow.studies.trials import study_from

SIMULATIONS = 1000  # at most, so that the answer comes within a moment
_TRIALS_KEPT = 4
_ANSWERS_KEPT = 200  # for each trial
_RULE = "the review's rule"  # its name among the trial's own rules


@dataclass
class PreparedTrial:
    """A trial whose history and random numbers are kept from one what-if to the next."""

    study: Study
    futures: Futures
    _answers: dict[Hashable, CandidateFigures] = field(default_factory=dict)
    _lock: threading.Lock = field(default_factory=threading.Lock)

    def figures(
        self, candidate: str, removal: str, rule: Rule, parameters: Mapping[str, float]
    ) -> CandidateFigures:
        """Give a candidate's statistics, with this rule and these parameters limiting a removal."""
        key = (candidate, removal, rule.text, tuple(sorted(parameters.items())))
        # The chair's page and the followers' ask for the same answer at once.
        with self._lock:
            if key not in self._answers:
                if len(self._answers) >= _ANSWERS_KEPT:
                    self._answers.clear()
                self._answers[key] = self._simulate(candidate, removal, rule, parameters)
            return self._answers[key]

    def _simulate(
        self, candidate: str, removal: str, rule: Rule, parameters: Mapping[str, float]
    ) -> CandidateFigures:
        trial = self.study.trial
        spec = trial.candidate(candidate)
        changes = {"rule": _RULE, "parameters": dict(parameters)}
        removals = dict(spec.removals)
        removals[removal] = removals[removal].model_copy(update=changes)
        spec = spec.model_copy(update={"removals": removals})

        rules = {**trial.rules, _RULE: rule}
        study = replace(self.study, trial=Trial(trial.fields, rules, trial.history))
        return self.study.figures([study.summary(spec, self.futures)])


_prepared_trials = Recent[PreparedTrial](_TRIALS_KEPT)


def prepared_trial(records: StockRecords, record: TrialRun) -> PreparedTrial:
    """Prepare a stored trial on only its most pessimistic and most optimistic variants."""
    prepared = _prepared_trials.get(record.entry.hash)
    if prepared is not None:
        return prepared
    study = study_from(records, record)
    # A study's variants are in order, from the worst.
    if len(study.models) > 2:
        study = replace(study, models=[study.models[0], study.models[-1]])
    trial_file = study.trial.file
    futures = Futures(trial_file.seed, 0, min(SIMULATIONS, trial_file.simulations))
    return _prepared_trials.put(record.entry.hash, PreparedTrial(study, futures))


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


def _no_figures() -> CandidateFigures:
    return {"variants": {}, "causes": {}, "envelopes": {}}


@dataclass(frozen=True)
class LongTerm:
    """The rule as agreed and as supposed, in the same simulations. A `fault` leaves both empty."""

    record: TrialRun
    removal: str
    prepared: PreparedTrial
    agreed: CandidateFigures = field(default_factory=_no_figures)
    supposed: CandidateFigures = field(default_factory=_no_figures)
    fault: str = ""

    @property
    def warnings(self) -> list[str]:
        warnings = list(self.prepared.study.fit_warnings)
        of_agreed = list(uncomputed_warnings(self.agreed))
        for warning in uncomputed_warnings(self.supposed):
            which = "either" if warning in of_agreed else "the what-if"
            warnings.append(f"With {which}, {warning}")
        return warnings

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
    """Run the review's rule as written and with these parameters, if its procedure has a trial.

    The latest trial of any of its versions serves.
    """
    tested = latest_trial(review.records, review.procedure)
    if tested is None:
        return None
    removal = tested.removal
    prepared = prepared_trial(review.records, tested.trial)
    try:
        agreed = prepared.figures(tested.candidate, removal, review.rule, {})
        supposed = prepared.figures(tested.candidate, removal, review.rule, parameters)
    except InputError as error:
        return LongTerm(tested.trial, removal, prepared, fault=str(error))
    for variant in supposed["variants"].values():
        # This is the share of simulated years in which the rule had no result.
        if variant["removals"][removal]["uncomputed"] == 1:
            fault = f"The rule gives no result. {supposed['causes'][removal]}"
            return LongTerm(tested.trial, removal, prepared, fault=fault)
    return LongTerm(tested.trial, removal, prepared, agreed, supposed)
