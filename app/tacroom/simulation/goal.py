"""A tuning's goal says what to vary and which risk to meet. It is checked against its trial."""

from collections.abc import Sequence
from typing import Annotated

from pydantic import Field

from tacroom.errors import InputError, suggestion
from tacroom.notation import exact, listing, typed_number
from tacroom.simulation.trial import Trial
from tacroom.toml_files import Fields, Span, Table

MAX_SIMULATIONS = 100_000
UNLIMITED = "unlimited"  # as a value of a sweep, it lifts the demand

LowAndHigh = Annotated[list[float], Field(min_length=2, max_length=2)]


class Goal(Table):
    vary: dict[str, LowAndHigh] = Field(min_length=1, max_length=6)  # by REMOVAL.PARAMETER
    risk: float | None = None
    baseline: str | None = None  # a candidate, or REMOVAL=CATCH for a constant catch taken in full
    candidate: str | None = None
    variant: str | None = None
    catch_years: Span | None = None
    catch_variants: list[str] = []
    sweep: str | None = None  # REMOVAL.KEY
    sweep_values: list[float | str] = Field(default=[], max_length=25)

    @property
    def ranges_text(self) -> str:
        ranges = []
        for name, (low, high) in self.vary.items():
            ranges.append(f"{name} from {exact(low)} to {exact(high)}")
        return listing(ranges)


def sweep_values(texts: Sequence[str]) -> list[float | str]:
    """Read the values of a sweep as they were typed. Blanks are passed over."""
    values: list[float | str] = []
    for text in texts:
        word = text.strip().lower()
        if word == UNLIMITED:
            values.append(word)
        elif word:
            values.append(typed_number(word, "A value of the sweep"))
    return values


def removal_fields(fields: Fields, name: str) -> Fields:
    removals = fields["removals"]
    if name not in removals:
        raise InputError(f"The trial has no removal {name}. {suggestion(name, removals)}")
    return removals[name]


def _check_target(goal: Goal) -> None:
    if goal.risk is None and goal.baseline is None:
        raise InputError(
            "Give a target: a risk such as 0.2, or a baseline whose risk is to be matched."
        )
    if goal.risk is not None and goal.baseline is not None:
        raise InputError("Give the target as a risk or as a baseline, and not as both.")
    if goal.risk is None or 0 < goal.risk <= 1:
        return
    fault = f"The target risk must be above 0 and at most 1, not {exact(goal.risk)}."
    if goal.risk <= 0:
        raise InputError(f"{fault} A target of zero is met by a stock that has collapsed.")
    raise InputError(f"{fault} Write 20% as 0.2.")


def _check_range(trial: Trial, fields: Fields, name: str, low: float, high: float) -> None:
    removal, _, parameter_name = name.rpartition(".")
    if not removal:
        removal = name  # it has no dot
    rule = trial.rules.get(removal_fields(fields, removal).get("rule", ""))
    if rule is None:
        raise InputError(f"{removal} has no rule to tune.")
    parameter = rule.file.parameters.get(parameter_name)
    if parameter is None:
        advice = suggestion(parameter_name, rule.file.parameters)
        raise InputError(f"The rule has no parameter {parameter_name}. {advice}")
    if low < high and parameter.admits(low) and parameter.admits(high):
        return
    fault = f"The range of {name} must go from a lower value to a higher"
    if parameter.min is not None or parameter.max is not None:
        fault += f", within the rule's own {exact(parameter.min)} to {exact(parameter.max)}"
    raise InputError(f"{fault}.")


def check_goal(goal: Goal, trial: Trial) -> None:
    _check_target(goal)
    if trial.file.simulations > MAX_SIMULATIONS:
        raise InputError(
            f"Tuning takes at most {MAX_SIMULATIONS:,} simulations, not {trial.file.simulations:,}."
        )
    if bool(goal.sweep) != bool(goal.sweep_values) or goal.sweep in goal.vary:
        raise InputError("A sweep needs values, and something to sweep that is not also tuned.")
    fields = trial.candidate_fields(goal.candidate or trial.file.label)
    for name, (low, high) in goal.vary.items():
        _check_range(trial, fields, name, low, high)
