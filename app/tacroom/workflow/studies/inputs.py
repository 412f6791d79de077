"""What a fit, a trial or a tuning is run on.

Inputs hold or pin all that the work needs, so a series that is revised meanwhile changes nothing.
They wait as JSON in the `studies` table, and then become fields of the study's audit entry. A job
may outlive an upgrade, so a field that is added needs a default that keeps older inputs' meaning.
"""

from typing import Any, ClassVar

import msgspec
from msgspec import UNSET, UnsetType

from tacroom.store.entries.studies import FitRun, RuleSource, TrialRun, TuningRun
from tacroom.store.models import RunningStudy


class FitInputs(msgspec.Struct, frozen=True, kw_only=True):
    KIND: ClassVar[str] = FitRun.KIND

    model: str  # the text of its file
    data: dict[str, dict[int, float]]  # by column and year
    origin: str  # where the data are from, in words
    series: dict[str, int]  # the revision of each stored series among them


class TrialInputs(msgspec.Struct, frozen=True, kw_only=True):
    KIND: ClassVar[str] = TrialRun.KIND

    fit: int
    trial: str  # the text of its file
    rules: dict[str, str]  # the text of each rule, by the trial's name for it
    # A ready rule or a file has None for its source. Early inputs do not say.
    rule_sources: dict[str, RuleSource | None] | UnsetType = UNSET
    history: dict[str, dict[int, float]]  # the real values that the rules start from
    origin: str  # where the history is from, in words
    series: dict[str, int]  # the revision of each stored series in it


class TuningInputs(msgspec.Struct, frozen=True, kw_only=True):
    KIND: ClassVar[str] = TuningRun.KIND

    trial: int
    goal: dict[str, Any]  # as it was given: `simulation.tuning.Goal` checks and reads it


Inputs = FitInputs | TrialInputs | TuningInputs

# An entry repeats its inputs under the same names, so either serves to set the study up again.
FitSetup = FitInputs | FitRun
TrialSetup = TrialInputs | TrialRun
TuningSetup = TuningInputs | TuningRun

_INPUTS_BY_KIND: dict[str, type[Inputs]] = {
    FitInputs.KIND: FitInputs,
    TrialInputs.KIND: TrialInputs,
    TuningInputs.KIND: TuningInputs,
}


def as_stored(inputs: Inputs) -> dict[str, Any]:
    stored: dict[str, Any] = msgspec.to_builtins(inputs, str_keys=True)
    return stored


def inputs_of(run: RunningStudy) -> Inputs:
    inputs: Inputs = msgspec.convert(run.inputs, _INPUTS_BY_KIND[run.kind], str_keys=True)
    return inputs
