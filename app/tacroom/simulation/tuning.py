"""Tuning finds a rule's parameters that give a target risk, on the same futures throughout."""

from collections.abc import Iterable, Iterator, Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from tacroom.assessment.population import Array
from tacroom.assessment.results import Progress, ignore_progress
from tacroom.errors import InputError, suggestion
from tacroom.notation import figure, typed_number, year_spans
from tacroom.simulation.futures import Futures
from tacroom.simulation.goal import UNLIMITED, Goal, check_goal, removal_fields
from tacroom.simulation.result_types import CandidateFigures, Envelopes, TuningPart, TuningResult
from tacroom.simulation.schema import TrialFile
from tacroom.simulation.search import Point, most_catch, roots
from tacroom.simulation.study import Study, uncomputed_warnings
from tacroom.simulation.summaries import Summary
from tacroom.toml_files import Fields, validated

COLLAPSED = 0.005  # a risk below this is zero for any purpose
_NEAR = 0.002  # a risk further than this from the target is remarked on
_BLOCKS_KEPT = 3  # the futures of later blocks are drawn again each time, to bound the memory
_TIE_WEIGHT = 0.01  # the first years' catch is often the same over a wide range of settings


class UnreachableError(InputError):
    def __init__(self, target: float, risks: Sequence[float], ranges: str) -> None:
        advice = "Widen the range or the target."
        if min(risks) > target:
            advice = "It is safer than the target throughout."
        super().__init__(
            f"A risk of {figure(target, 3)} cannot be reached. With {ranges}, the lowest 5th "
            f"percentile of depletion runs from {min(risks):.3f} to {max(risks):.3f}. {advice}"
        )


def _with_removal(fields: Fields, name: str, removal: Fields) -> Fields:
    removals = fields["removals"] | {name: removal}
    return fields | {"removals": removals}


@dataclass(frozen=True, eq=False)
class Tuning:
    whole: Study  # with all of the trial's variants
    goal: Goal
    # A sweep changes these in the removal itself. Any other key is a parameter of its rule.
    DEMAND_KEYS: ClassVar = ("scale", "constant", "previous_tac")

    @cached_property
    def variant(self) -> str:
        """The risk counts on this variant, by default the most pessimistic."""
        return self.goal.variant or self.whole.models[0].name

    @cached_property
    def catch_variants(self) -> list[str]:
        """The catch counts on these. A single parameter is set by the risk, and needs no others."""
        if self.goal.catch_variants:
            return self.goal.catch_variants
        if len(self.goal.vary) == 1:
            return [self.variant]
        return [model.name for model in self.whole.models]

    @cached_property
    def study(self) -> Study:
        """This has only the variants that the search needs."""
        known = [model.name for model in self.whole.models]
        needed = [self.variant, *self.catch_variants]
        for name in needed:
            if name not in known:
                raise InputError(f"The trial has no variant {name}. {suggestion(name, known)}")
        models = [model for model in self.whole.models if model.name in needed]
        return replace(self.whole, models=models)

    @cached_property
    def fields(self) -> Fields:
        """These are the fields of the candidate that is tuned."""
        trial = self.whole.trial
        return trial.candidate_fields(self.goal.candidate or trial.file.label)

    @cached_property
    def removals(self) -> list[str]:
        """These removals have a parameter that is varied."""
        names = [name.rpartition(".")[0] for name in self.goal.vary]
        return list(dict.fromkeys(names))

    @property
    def parts(self) -> list[float | str | None]:
        """Each value of the sweep is tuned apart. Without a sweep the only part is None."""
        return list(self.goal.sweep_values) or [None]

    @cached_property
    def _kept_futures(self) -> list[Futures]:
        blocks = min(len(self.study.sizes), _BLOCKS_KEPT)
        return [self.study.futures(block) for block in range(blocks)]

    def _summaries(self, spec: TrialFile) -> Iterator[Summary]:
        for futures in self._kept_futures:
            yield self.study.summary(spec, futures)
        for block in range(_BLOCKS_KEPT, len(self.study.sizes)):
            yield self.study.summary(spec, self.study.futures(block))

    def figures(self, fields: Fields) -> CandidateFigures:
        spec = validated(TrialFile, fields, "trial")
        return self.study.figures(self._summaries(spec))

    def _baseline_fields(self) -> Fields:
        baseline = self.goal.baseline or ""
        trial = self.whole.trial
        if baseline in trial.candidates or "=" not in baseline:
            return trial.candidate_fields(baseline)
        removal, _, typed_catch = baseline.rpartition("=")
        catch = typed_number(typed_catch, "The baseline's catch")
        fleet = removal_fields(self.fields, removal)["fleet"]
        return _with_removal(self.fields, removal, {"fleet": fleet, "constant": catch})

    @cached_property
    def target(self) -> float:
        if self.goal.risk is not None:
            return self.goal.risk
        risk = self.figures(self._baseline_fields())["variants"][self.variant]["risk"]
        if risk < COLLAPSED:
            raise InputError(
                f"The stock collapses under the baseline on {self.variant}: its risk is zero, "
                "which any rule meets. Choose another variant or another baseline."
            )
        return risk

    def swept(self, value: float | str | None) -> Fields:
        """Give the candidate's fields at one value of the sweep."""
        if value is None:
            return self.fields
        name, _, key = (self.goal.sweep or "").rpartition(".")
        removal = dict(removal_fields(self.fields, name))
        if value == UNLIMITED:
            for demand_key in ("constant", "resample", "scale"):
                removal.pop(demand_key, None)
        elif key in self.DEMAND_KEYS:
            removal[key] = value
        else:
            removal["parameters"] = removal.get("parameters", {}) | {key: value}
        return _with_removal(self.fields, name, removal)

    def check(self) -> None:
        """Refuse at once what would fail. A few simulations meet most faults."""
        check_goal(self.goal, self.whole.trial)
        years = self.study.years
        if self.goal.catch_years:
            first, last = self.goal.catch_years
            if not years[0] <= first <= last <= years[-1]:
                raise InputError(f"The years of the catch must lie within {year_spans(years)}.")
        to_run = [self.swept(value) for value in self.parts]
        if self.goal.baseline:
            to_run.append(self._baseline_fields())
        else:
            to_run.append(self.fields)
        for fields in to_run:
            self.study.summary(validated(TrialFile, fields, "trial"), Futures(0, 0, 5))

    def _with_parameters(self, fields: Fields, values: Iterable[float]) -> Fields:
        fields = deepcopy(fields)
        for name, value in zip(self.goal.vary, values, strict=True):
            removal, _, parameter = name.rpartition(".")
            fields["removals"][removal].setdefault("parameters", {})[parameter] = value
        return fields

    def envelopes(self, part: TuningPart) -> Envelopes:
        """Give those of the whole trial, on all its variants, with the tuned parameters."""
        assert part["parameters"] is not None
        study = self.whole
        fields = self._with_parameters(self.swept(part["value"]), part["parameters"].values())
        spec = validated(TrialFile, fields, "trial")
        all_futures = map(study.futures, range(len(study.sizes)))
        blocks = (study.summary(spec, futures, in_detail=True) for futures in all_futures)
        return study.figures(blocks)["envelopes"]

    def point(self, fields: Fields, values: tuple[float, ...]) -> Point:
        """Run the trial with these values of the varied parameters."""
        figures = self.figures(self._with_parameters(fields, values))
        years = self.goal.catch_years or self.study.years
        in_chosen_years = []
        in_all_years = []
        for variant in self.catch_variants:
            for name in self.removals:
                removal = figures["variants"][variant]["removals"][name]
                in_all_years.append(removal["mean_catch"])
                for year in range(years[0], years[-1] + 1):
                    in_chosen_years.append(removal["mean_catch_by_year"][str(year)])
        # The catch is summed over the removals, and averaged over variants and years.
        catch = float(np.array(in_chosen_years).mean()) * len(self.removals)
        long_term_catch = float(np.mean(in_all_years)) * len(self.removals)
        risk = figures["variants"][self.variant]["risk"]
        return Point(values, risk, catch, catch + _TIE_WEIGHT * long_term_catch, figures)

    def _warnings(self, best: Point) -> list[str]:
        warnings = list(self.study.fit_warnings)
        for warning in uncomputed_warnings(best.figures):
            warnings.append(warning[0].upper() + warning[1:])
        year = best.figures["variants"][self.variant]["risk_year"]
        if year == self.study.years[0]:
            warnings.append(
                f"The stock is at its lowest in {year}, before any rule acts, "
                "so no setting is safer."
            )
        if abs(best.risk - self.target) > _NEAR:
            reason = "the most catch is had at a safer setting"
            if len(self.goal.vary) == 1:
                reason = "the risk jumps past the target"
            warnings.append(
                f"The risk reached is {best.risk:.3f}, not {self.target:.3f}, because {reason}."
            )
        return warnings

    def _tune(self, swept: float | str | None, progress: Progress) -> TuningPart:
        target = self.target
        attempts = _Attempts(self, self.swept(swept), progress)
        if len(self.goal.vary) == 1:
            on_target = roots(attempts.at, target)
        else:
            on_target = most_catch(attempts.at, target, len(self.goal.vary))
        points = [point for point in attempts.tried.values() if point]
        if not points:
            raise InputError(f"With {self.goal.ranges_text}, the rule gives no result.")
        risks = [point.risk for point in points]
        if not on_target or min(risks) > target + _NEAR:
            raise UnreachableError(target, risks, self.goal.ranges_text)
        best = max(on_target, key=lambda point: point.merit)
        points.sort(key=lambda point: point.values)
        return {
            "parameters": dict(zip(self.goal.vary, best.values, strict=True)),
            "risk": best.risk,
            "catch": best.catch,
            "variants": best.figures["variants"],
            "tried": [[*point.values, point.risk, point.catch] for point in points],
            "warnings": self._warnings(best),
            "value": swept,
            "target": target,
            "variant": self.variant,
            "varied": list(self.goal.vary),
        }

    def part(self, swept: float | str | None, progress: Progress = ignore_progress) -> TuningPart:
        """In a sweep, a target that is out of reach at one value is a finding and no failure."""
        try:
            return self._tune(swept, progress)
        except UnreachableError as error:
            if swept is None:
                raise
            return {
                "value": swept,
                "target": self.target,
                "variant": self.variant,
                "varied": list(self.goal.vary),
                "parameters": None,
                "risk": None,
                "unreachable": str(error),
                "warnings": [],
            }


class _Attempts:
    """This runs the settings that a search asks for, and remembers each."""

    def __init__(self, tuning: Tuning, fields: Fields, progress: Progress) -> None:
        self.tried: dict[tuple[float, ...], Point | None] = {}
        self._tuning = tuning
        self._fields = fields
        self._progress = progress
        self._low, self._high = np.array(list(tuning.goal.vary.values())).T
        parameters = len(tuning.goal.vary)
        self._expected_count = 20 if parameters == 1 else 100 * parameters
        # Missed surveys leave a rule without a result now and then, whatever its parameters.
        as_written = self._uncomputed(tuning.figures(fields))
        self._most_uncomputed = min(as_written, 0.5) + 0.1

    def _uncomputed(self, figures: CandidateFigures) -> float:
        shares = []
        for variant in figures["variants"].values():
            shares += [variant["removals"][name]["uncomputed"] for name in self._tuning.removals]
        return max(shares)

    def _run(self, values: tuple[float, ...]) -> Point | None:
        """Where the rule breaks down its limit stays as it was, which is no tuning."""
        try:
            point = self._tuning.point(self._fields, values)
        except InputError:
            return None
        if self._uncomputed(point.figures) > self._most_uncomputed:
            return None
        return point

    def at(self, place: Sequence[float] | Array) -> Point | None:
        unrounded = self._low + np.clip(place, 0, 1) * (self._high - self._low)
        # Six figures can be written into a rule, which then has exactly the risk that was found.
        values = tuple(float(f"{value:.6g}") for value in unrounded)
        if values not in self.tried:
            count = len(self.tried)
            share_done = min(count / self._expected_count, 0.95)
            self._progress(share_done, f"Tuning: {count} settings tried")
            self.tried[values] = self._run(values)
        return self.tried[values]


def tuning_result(parts: Sequence[TuningPart]) -> TuningResult:
    first = parts[0]
    if first["value"] is None:
        return first
    warnings = []
    for part in parts:
        warnings += part["warnings"]
    return {
        "sweep": list(parts),
        "warnings": list(dict.fromkeys(warnings)),
        "target": first["target"],
        "variant": first["variant"],
        "varied": first["varied"],
    }
