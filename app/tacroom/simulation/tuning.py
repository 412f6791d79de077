"""Finding a rule's parameters that give a target risk, on the same random numbers throughout."""

from collections.abc import Iterable, Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from tacroom.assessment.dynamics import Array
from tacroom.assessment.results import Progress
from tacroom.errors import InputError, suggestion
from tacroom.notation import exact, figure, listing, typed_number, year_spans
from tacroom.simulation.futures import Futures
from tacroom.simulation.schema import TrialFile
from tacroom.simulation.search import Point, most_catch, roots
from tacroom.simulation.statistics import Result
from tacroom.simulation.study import Study, uncomputed_warnings
from tacroom.toml_files import Fields, Span, Table, validated

MAX_SIMULATIONS = 100_000
UNLIMITED = "unlimited"
COLLAPSED = 0.005  # a risk below this is zero for any purpose
_NEAR = 0.002
_BLOCKS_KEPT = 3
_TIE_WEIGHT = 0.01  # the first years' catch is often the same over a wide range of settings


class Goal(Table):
    vary: dict[str, Annotated[list[float], Field(min_length=2, max_length=2)]] = Field(
        min_length=1, max_length=6
    )
    risk: float | None = None
    baseline: str | None = None  # a candidate, or REMOVAL=CATCH for a constant catch taken in full
    candidate: str | None = None
    variant: str | None = None
    catch_years: Span | None = None
    catch_variants: list[str] = []
    sweep: str | None = None  # REMOVAL.KEY
    sweep_values: list[float | str] = Field(default=[], max_length=25)


class UnreachableError(InputError):
    def __init__(self, target: float, risks: Sequence[float], ranges: str) -> None:
        side = (
            "It is safer than the target throughout."
            if min(risks) > target
            else "Widen the range or the target."
        )
        super().__init__(
            f"A risk of {figure(target, 3)} cannot be reached. With {ranges}, the lowest 5th percentile of depletion "
            f"runs from {min(risks):.3f} to {max(risks):.3f}. {side}"
        )


def sweep_values(texts: Sequence[str]) -> list[float | str]:
    words = [text.strip().lower() for text in texts if text.strip()]
    return [
        word if word == UNLIMITED else typed_number(word, "A value of the sweep") for word in words
    ]


def _of_removal(fields: Fields, name: str) -> Fields:
    if name not in fields["removals"]:
        raise InputError(f"The trial has no removal {name}. {suggestion(name, fields['removals'])}")
    return fields["removals"][name]


def with_constant(fields: Fields, removal: str, catch: float) -> Fields:
    return {
        "removals": {
            **fields["removals"],
            removal: {"fleet": _of_removal(fields, removal)["fleet"], "constant": catch},
        }
    }


@dataclass(frozen=True, eq=False)
class Tuning:
    whole: Study
    goal: Goal
    DEMAND_KEYS: ClassVar = (
        "scale",
        "constant",
        "previous_tac",
    )  # any other swept key is a rule's parameter

    @cached_property
    def variant(self) -> str:
        return self.goal.variant or self.whole.models[0].name

    @cached_property
    def catch_variants(self) -> list[str]:
        everything = (
            [own.name for own in self.whole.models] if len(self.goal.vary) > 1 else [self.variant]
        )
        return self.goal.catch_variants or everything

    @cached_property
    def study(self) -> Study:
        """Only the variants that the search needs."""
        known, needed = (
            [own.name for own in self.whole.models],
            {self.variant, *self.catch_variants},
        )
        for name in needed - set(known):
            raise InputError(f"The trial has no variant {name}. {suggestion(name, known)}")
        return replace(self.whole, models=[own for own in self.whole.models if own.name in needed])

    @cached_property
    def fields(self) -> Fields:
        return self.whole.trial.candidate_fields(self.goal.candidate or self.whole.trial.file.label)

    @cached_property
    def _kept(self) -> list[Futures]:
        return [
            self.study.futures(block) for block in range(min(len(self.study.sizes), _BLOCKS_KEPT))
        ]

    def _figures(self, fields: Fields) -> Result:
        spec, study = validated(TrialFile, fields, "trial"), self.study
        futures = (
            self._kept[at] if at < len(self._kept) else study.futures(at)
            for at in range(len(study.sizes))
        )
        return study.figures(study.summary(spec, own) for own in futures)

    def _baseline(self) -> Fields:
        name, trial = self.goal.baseline or "", self.whole.trial
        if name in trial.candidates or "=" not in name:
            return trial.candidate_fields(name)
        removal, _, catch = name.rpartition("=")
        return self.fields | with_constant(
            self.fields, removal, typed_number(catch, "The baseline's catch")
        )

    @cached_property
    def target(self) -> float:
        if self.goal.risk is not None:
            return self.goal.risk
        risk = self._figures(self._baseline())["variants"][self.variant]["risk"]
        if risk < COLLAPSED:
            raise InputError(
                f"The stock collapses under the baseline on {self.variant}: its risk is zero, which any rule meets. "
                "Choose another variant or another baseline."
            )
        return risk

    def swept(self, value: float | str | None) -> Fields:
        if value is None:
            return self.fields
        name, _, key = (self.goal.sweep or "").rpartition(".")
        removal = dict(_of_removal(self.fields, name))
        if value == UNLIMITED:
            removal = {
                own: x for own, x in removal.items() if own not in ("constant", "resample", "scale")
            }
        elif key in self.DEMAND_KEYS:
            removal[key] = value
        else:
            removal["parameters"] = removal.get("parameters", {}) | {key: value}
        return self.fields | {"removals": self.fields["removals"] | {name: removal}}

    @property
    def parts(self) -> list[float | str | None]:
        return list(self.goal.sweep_values) or [None]

    def check(self) -> None:
        goal, trial = self.goal, self.whole.trial
        if goal.risk is None and goal.baseline is None:
            raise InputError(
                "Give a target: a risk such as 0.2, or a baseline whose risk is to be matched."
            )
        if goal.risk is not None and goal.baseline is not None:
            raise InputError("Give the target as a risk or as a baseline, and not as both.")
        if goal.risk is not None and not 0 < goal.risk <= 1:
            cause = (
                "A target of zero is met by a stock that has collapsed."
                if goal.risk <= 0
                else "Write 20% as 0.2."
            )
            raise InputError(
                f"The target risk must be above 0 and at most 1, not {exact(goal.risk)}. {cause}"
            )
        if trial.file.simulations > MAX_SIMULATIONS:
            raise InputError(
                f"Tuning takes at most {MAX_SIMULATIONS:,} simulations, not {trial.file.simulations:,}."
            )
        if bool(goal.sweep) != bool(goal.sweep_values) or goal.sweep in goal.vary:
            raise InputError("A sweep needs values, and something to sweep that is not also tuned.")
        for name, (low, high) in goal.vary.items():
            removal, _, parameter = name.rpartition(".")
            if not (
                rule := trial.rules.get(_of_removal(self.fields, removal or name).get("rule", ""))
            ):
                raise InputError(f"{removal or name} has no rule to tune.")
            if (own := rule.file.parameters.get(parameter)) is None:
                raise InputError(
                    f"The rule has no parameter {parameter}. {suggestion(parameter, rule.file.parameters)}"
                )
            if not (low < high and own.admits(low) and own.admits(high)):
                allowed = f", within the rule's own {exact(own.min)} to {exact(own.max)}" * (
                    (own.min, own.max) != (None, None)
                )
                raise InputError(
                    f"The range of {name} must go from a lower value to a higher{allowed}."
                )
        years = self.study.years
        if (
            goal.catch_years
            and not years[0] <= goal.catch_years[0] <= goal.catch_years[1] <= years[-1]
        ):
            raise InputError(f"The years of the catch must lie within {year_spans(years)}.")
        for fields in (
            *map(self.swept, self.parts),
            self._baseline() if goal.baseline else self.fields,
        ):
            self.study.summary(validated(TrialFile, fields, "trial"), Futures(0, 0, 5))

    @cached_property
    def removals(self) -> list[str]:
        return list(dict.fromkeys(name.rpartition(".")[0] for name in self.goal.vary))

    def _set(self, fields: Fields, values: Iterable[float]) -> Fields:
        fields = deepcopy(fields)
        for name, value in zip(self.goal.vary, values, strict=True):
            removal, _, parameter = name.rpartition(".")
            fields["removals"][removal].setdefault("parameters", {})[parameter] = value
        return fields

    def envelopes(self, part: Result) -> Result:
        """As the trial would give them, on all of its variants, with the parameters that were found."""
        study = self.whole
        spec = validated(
            TrialFile, self._set(self.swept(part["value"]), part["parameters"].values()), "trial"
        )
        blocks = (
            study.summary(spec, study.futures(at), in_detail=True) for at in range(len(study.sizes))
        )
        return dict(study.figures(blocks)["envelopes"])

    def _point(self, fields: Fields, values: Sequence[float]) -> Point:
        figures, years = (
            self._figures(self._set(fields, values)),
            self.goal.catch_years or self.study.years,
        )
        removals = [
            figures["variants"][v]["removals"][name]
            for v in self.catch_variants
            for name in self.removals
        ]
        catches = [
            own["mean_catch_by_year"][str(y)]
            for own in removals
            for y in range(years[0], years[-1] + 1)
        ]
        catch, overall = (
            float(np.mean(own)) * len(self.removals)
            for own in (catches, [own["mean_catch"] for own in removals])
        )
        merit = catch + _TIE_WEIGHT * overall
        return Point(
            tuple(values), figures["variants"][self.variant]["risk"], catch, merit, figures
        )

    def _uncomputed(self, figures: Result) -> float:
        return max(
            own["removals"][name]["uncomputed"]
            for own in figures["variants"].values()
            for name in self.removals
        )

    def tune(
        self, swept: float | str | None = None, progress: Progress = lambda *_: None
    ) -> Result:
        fields, (low, high) = self.swept(swept), np.array(list(self.goal.vary.values())).T
        usual, tried = (
            min(self._uncomputed(self._figures(fields)), 0.5),
            dict[tuple[float, ...], Point | None](),
        )
        expected = 20 if len(low) == 1 else 100 * len(low)

        def attempt(place: Array) -> Point | None:
            """None where the rule breaks down. Its limit would then stay as it was, which is no tuning."""
            values = tuple(float(f"{x:.6g}") for x in low + np.clip(place, 0, 1) * (high - low))
            if values not in tried:
                progress(min(len(tried) / expected, 0.95), f"Tuning: {len(tried)} settings tried")
                try:
                    point = self._point(fields, values)
                    tried[values] = (
                        point if self._uncomputed(point.figures) <= usual + 0.1 else None
                    )
                except InputError:
                    tried[values] = None
            return tried[values]

        found = (roots if len(low) == 1 else most_catch)(attempt, self.target, len(low))
        best = max(found, key=lambda point: point.merit, default=None)
        points = [point for point in tried.values() if point]
        ranges = listing(
            f"{name} from {exact(a)} to {exact(b)}" for name, (a, b) in self.goal.vary.items()
        )
        if not points:
            raise InputError(f"With {ranges}, the rule gives no result.")
        if best is None or min(point.risk for point in points) > self.target + _NEAR:
            raise UnreachableError(self.target, [point.risk for point in points], ranges)
        warnings = [
            *self.study.fit_warnings,
            *(text[0].upper() + text[1:] for text in uncomputed_warnings(best.figures)),
        ]
        if (year := best.figures["variants"][self.variant]["risk_year"]) == self.study.years[0]:
            warnings.append(
                f"The stock is at its lowest in {year}, before any rule acts, so no setting is safer."
            )
        if abs(best.risk - self.target) > _NEAR:
            why = (
                "the risk jumps past the target"
                if len(low) == 1
                else "the most catch is had at a safer setting"
            )
            warnings.append(
                f"The risk reached is {best.risk:.3f}, not {self.target:.3f}, because {why}."
            )
        return {
            "parameters": dict(zip(self.goal.vary, best.values, strict=True)),
            "risk": best.risk,
            "catch": best.catch,
            "variants": best.figures["variants"],
            "tried": [
                [*point.values, point.risk, point.catch]
                for point in sorted(points, key=lambda own: own.values)
            ],
            "warnings": warnings,
        }

    def part(self, swept: float | str | None, progress: Progress = lambda *_: None) -> Result:
        """In a sweep, a value at which the target is out of reach is a finding and not a failure."""
        found = {
            "value": swept,
            "target": self.target,
            "variant": self.variant,
            "varied": list(self.goal.vary),
        }
        try:
            return self.tune(swept, progress) | found
        except UnreachableError as error:
            if swept is None:
                raise
            return found | {
                "parameters": None,
                "risk": None,
                "unreachable": str(error),
                "warnings": [],
            }


def tuning_result(parts: Sequence[Result]) -> Result:
    if parts[0]["value"] is None:
        return parts[0]
    warnings = list(dict.fromkeys(warning for part in parts for warning in part["warnings"]))
    return {"sweep": list(parts), "warnings": warnings} | {
        key: parts[0][key] for key in ("target", "variant", "varied")
    }
