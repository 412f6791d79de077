"""Everything that a review page draws, gathered so that its template holds no arithmetic."""

import math
from dataclasses import dataclass
from functools import cached_property

from tacroom.notation import figure
from tacroom.plots.chart import Chart
from tacroom.plots.rule_curves import curve_charts
from tacroom.plots.series import windows_chart
from tacroom.rules.comparison import Option, typical_value
from tacroom.rules.explain import WorkingStep, in_sentence, key_steps, working
from tacroom.rules.gaps import Gap
from tacroom.store.records import Recommendation
from tacroom.workflow.answers import Answer
from tacroom.workflow.recommendations import Flag, flag_for


@dataclass(frozen=True)
class Slider:
    field: str
    label: str
    actual: float | None
    chosen: float | None
    low: float
    high: float

    @property
    def step(self) -> float:
        return float(10.0 ** math.floor(math.log10((self.high - self.low) / 100))) if self.high > self.low else 1

    @property
    def position(self) -> float:
        return next((x for x in (self.chosen, self.actual) if x is not None), (self.low + self.high) / 2)


def _around(value: float) -> tuple[float, float]:
    return (2 * value, 0) if value < 0 else (0, 2 * value or 1)


@dataclass(frozen=True)
class ReviewView:
    answer: Answer
    recommendation: Recommendation | None = None  # set when the page shows what was adopted

    @property
    def headline(self) -> str:
        return self.answer.rule.amount(self.recommendation.result) if self.recommendation else self.answer.headline

    @property
    def flag(self) -> Flag | None:
        return flag_for(self.answer.review.records, self.recommendation) if self.recommendation else None

    @cached_property
    def key_steps(self) -> list[str]:
        return key_steps(self.answer.rule)

    def option_title(self, gap: Gap, option: Option) -> str:
        if option.rule == 1:
            return "Leave the year out"
        if option.rule == 2:
            return f"Repeat {option.from_year or 'the last value'}"
        companion = self.answer.rule.file.series[gap.series].companion
        return f"Follow {in_sentence(self.answer.review.label(companion))}" if companion else "Follow a companion"

    def option_steps(self, gap: Gap, option: Option) -> list[str]:
        rule = self.answer.rule
        own = [step for step in self.key_steps if gap.series in rule.step_traits(step).series]
        return [f"{rule.label(step)} {figure(option.steps[step])}" for step in own] if option.steps else []

    @property
    def series_charts(self) -> list[Chart]:
        answer = self.answer
        if answer.outcome is None:
            return []
        return [
            windows_chart(
                answer.outcome,
                name,
                answer.review.label(name),
                {y: x for (s, y), x in answer.choices.values.items() if s == name},
            )
            for name, observations in answer.review.observations.items()
            if observations
        ]

    @property
    def curve_charts(self) -> list[Chart]:
        return curve_charts(self.answer.illustration) if self.answer.illustration else []

    @property
    def working(self) -> list[WorkingStep]:
        outcome = self.answer.illustration
        return working(outcome) if outcome else []

    @property
    def parameter_sliders(self) -> list[Slider]:
        answer, sliders = self.answer, []
        for name, spec in answer.rule.file.parameters.items():
            low, high = _around(spec.value)
            low, high = low if spec.min is None else spec.min, high if spec.max is None else spec.max
            chosen = answer.choices.parameters.get(name)
            sliders.append(Slider(f"set.{name}", answer.rule.label(name), spec.value, chosen, low, high))
        if answer.rule.step_traits(answer.rule.file.result).uses_previous:
            actual = answer.review.previous.value if answer.review.previous else None
            sliders.append(
                Slider("previous", "Previous TAC", actual, answer.choices.previous_tac, *_around(actual or 1000))
            )
        return sliders

    @cached_property
    def value_sliders(self) -> dict[str, dict[int, Slider]]:
        answer, review = self.answer, self.answer.review
        sliders: dict[str, dict[int, Slider]] = {}
        for series, year in sorted({*(answer.outcome.cells if answer.outcome else []), *answer.choices.values}):
            cell = series, year
            span = _around(review.observed(cell) or typical_value(review.case, cell))
            slider = Slider(
                f"if.{series}.{year}", str(year), review.observed(cell), answer.choices.values.get(cell), *span
            )
            sliders.setdefault(series, {})[year] = slider
        return {series: sliders[series] for series in review.observations if series in sliders}
