"""Everything that a review page draws, gathered so that its template holds no arithmetic."""

import math
from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property

from tacroom.notation import exact, figure
from tacroom.plots.chart import Chart
from tacroom.plots.rule_curves import curve_charts
from tacroom.plots.series import windows_chart
from tacroom.plots.trials import envelope_chart
from tacroom.questions.comparison import Option, typical_value
from tacroom.rules.explain import WorkingStep, in_sentence, key_steps, working
from tacroom.rules.gaps import Gap
from tacroom.store.entries.reviews import Recommendation, Verdict
from tacroom.web.views.slow_parts import SlowParts, slow_parts
from tacroom.workflow.meetings.dissent import Quoted, dissent_in_trail
from tacroom.workflow.meetings.screen import MAX_PINS, Screen
from tacroom.workflow.reviews.answers import Answer
from tacroom.workflow.reviews.choices import Choices
from tacroom.workflow.reviews.circumstances import (
    EnvelopeCheck,
    check_envelopes,
    seen_for_verdict,
    verdicts_on,
)
from tacroom.workflow.reviews.recommendations import Flag, adopted_answer, flag_for
from tacroom.workflow.reviews.reviews import Review
from tacroom.workflow.reviews.seen import Seen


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
        return (
            float(10.0 ** math.floor(math.log10((self.high - self.low) / 100)))
            if self.high > self.low
            else 1
        )

    @property
    def position(self) -> float:
        return next(
            (x for x in (self.chosen, self.actual) if x is not None), (self.low + self.high) / 2
        )


def _around(value: float) -> tuple[float, float]:
    return (2 * value, 0) if value < 0 else (0, 2 * value or 1)


@dataclass(frozen=True)
class ReviewView:
    answer: Answer
    screen: Screen
    recommendation: Recommendation | None = None  # set when the page shows what was adopted

    @property
    def headline(self) -> str:
        return (
            self.answer.rule.amount(self.recommendation.result)
            if self.recommendation
            else self.answer.headline
        )

    @property
    def change(self) -> str:
        return (
            self.answer.change_to((self.recommendation.result,) * 2)
            if self.recommendation
            else self.answer.change
        )

    @cached_property
    def slow(self) -> SlowParts:
        return slow_parts(self.answer, self.screen, self.recommendation is not None)

    @cached_property
    def watch(self) -> EnvelopeCheck | None:
        return check_envelopes(self.answer, self.recommendation)

    @property
    def verdicts(self) -> list[Verdict]:
        return verdicts_on(self.answer.review.procedure, self.answer.review.year)

    @property
    def unjudged_flags(self) -> list[str]:
        """A verdict answers only the flags that were on the screen when it was recorded."""
        judged = self.verdicts[-1].details["flags"] if self.verdicts else []
        flags = self.watch.flags if self.watch else []
        return [flag for flag in flags if flag not in judged]

    @cached_property
    def seen(self) -> Seen:
        return Seen.of_answer(self.answer)

    @property
    def seen_for_verdict(self) -> Seen:
        flags = self.watch.flags if self.watch else []
        return seen_for_verdict(self.answer, flags, self.verdicts[-1] if self.verdicts else None)

    @property
    def dissent(self) -> list[Quoted]:
        return (
            dissent_in_trail(self.answer.review.records, self.recommendation)
            if self.recommendation
            else []
        )

    @property
    def envelope_charts(self) -> list[Chart]:
        series, year = self.watch.series if self.watch else [], self.answer.review.year
        return [
            envelope_chart(f"envelope-{at}", own.label, own.envelope, own.values, own.placed, year)
            for at, own in enumerate(series)
        ]

    @property
    def flag(self) -> Flag | None:
        return (
            flag_for(self.answer.review.records, self.recommendation)
            if self.recommendation
            else None
        )

    @property
    def section(self) -> str:
        """What the projector shows."""
        return self.screen.section or ("gaps" if self.answer.panels else "data")

    @property
    def scenarios(self) -> list[Answer]:
        return [Answer(self.answer.review, Choices.from_query(pin)) for pin in self.screen.pins]

    @property
    def pins_with_this(self) -> str | None:
        """None if it cannot be pinned. The rule with no choices at all is pinned as a dash."""
        pin, pins = self.answer.choices.query or "-", self.screen.pins
        return (
            None
            if pin in pins or len(pins) >= MAX_PINS or not self.answer.span
            else "|".join([*pins, pin])
        )

    def pins_without(self, index: int) -> str:
        return "|".join(pin for at, pin in enumerate(self.screen.pins) if at != index)

    @cached_property
    def key_steps(self) -> list[str]:
        return key_steps(self.answer.rule)

    def option_title(self, gap: Gap, option: Option) -> str:
        if option.rule == 1:
            return "Leave the year out"
        if option.rule == 2:
            return f"Repeat {option.from_year or 'the last value'}"
        companion = self.answer.rule.file.series[gap.series].companion
        return (
            f"Follow {in_sentence(self.answer.review.label(companion))}"
            if companion
            else "Follow a companion"
        )

    def earlier_decision(self, gap: Gap) -> str:
        """A gap stays in the rule's window for years, and the group will want to know what it did last time."""
        review = self.answer.review
        earlier = (own for own in review.procedure.recommendations if own.year < review.year)
        last = max(earlier, key=lambda own: (own.year, own.number), default=None)
        if last is None:
            return ""
        series, theirs = (
            review.version.series[gap.series],
            review.procedure.version(last.details["version"]).series,
        )
        for own in last.details["gaps"]:
            if (theirs[own["series"]], own["year"]) == (series, gap.year):
                used = (
                    f"the agreed value {exact(own['value'])}"
                    if own["rule"] == "substitute"
                    else f"rule {own['rule']}"
                )
                return f"The {last.year} review used {used}."
        return ""

    def option_steps(self, gap: Gap, option: Option) -> list[str]:
        rule = self.answer.rule
        own = [step for step in self.key_steps if gap.series in rule.step_traits(step).series]
        return (
            [f"{rule.label(step)} {figure(option.steps[step])}" for step in own]
            if option.steps
            else []
        )

    @cached_property
    def data_key(self) -> Hashable:
        """All that the values read depend on. Moving a parameter's slider seldom changes it."""
        answer, review = self.answer, self.answer.review
        reads = (
            tuple((read.series, read.years) for read in answer.outcome.evaluation.reads)
            if answer.outcome
            else None
        )
        choices = replace(answer.choices, parameters={}, previous_tac=None).query
        return review.records.head, review.basis, choices, reads

    @property
    def series_charts(self) -> list[Chart]:
        answer = self.answer
        if answer.outcome is None:
            return []
        return [
            windows_chart(answer.outcome, name, answer.review.label(name), answer.supposed(name))
            for name, observations in answer.review.observations.items()
            if observations
        ]

    @staticmethod
    def window_key(charts: list[Chart]) -> dict[str, str]:
        """The key to the shading and the dashes, with only what these charts draw."""
        drawn = {
            "recent" if band.recent else "historical" for chart in charts for band in chart.bands
        }
        drawn |= {line.style for chart in charts for line in chart.lines}
        recent = "Recent window" if "historical" in drawn else "Years that the rule reads"
        levels = " or ".join(
            dict.fromkeys(level for chart in charts for level in chart.levels)
        ).capitalize()
        key = {
            "historical": "Historical window",
            "recent": recent,
            "mean": f"{levels} of the values used",
        }
        return {kind: label for kind, label in key.items() if kind in drawn}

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
            low, high = (
                low if spec.min is None else spec.min,
                high if spec.max is None else spec.max,
            )
            chosen = answer.choices.parameters.get(name)
            sliders.append(
                Slider(f"set.{name}", answer.rule.label(name), spec.value, chosen, low, high)
            )
        if answer.rule.step_traits(answer.rule.file.result).uses_previous:
            actual = answer.review.previous.value if answer.review.previous else None
            sliders.append(
                Slider(
                    "previous",
                    "Previous TAC",
                    actual,
                    answer.choices.previous_tac,
                    *_around(actual or 1000),
                )
            )
        return sliders

    @cached_property
    def value_sliders(self) -> dict[str, dict[int, Slider]]:
        answer, review = self.answer, self.answer.review
        sliders: dict[str, dict[int, Slider]] = {}
        for series, year in sorted(
            {*(answer.outcome.cells if answer.outcome else []), *answer.choices.values}
        ):
            cell = series, year
            span = _around(review.observed(cell) or typical_value(review.case, cell))
            slider = Slider(
                f"if.{series}.{year}",
                str(year),
                review.observed(cell),
                answer.choices.values.get(cell),
                *span,
            )
            sliders.setdefault(series, {})[year] = slider
        return {series: sliders[series] for series in review.observations if series in sliders}


def view_of(review: Review, screen: Screen) -> ReviewView:
    if recommendation := screen.adopted(review):
        return ReviewView(adopted_answer(review.records, recommendation), screen, recommendation)
    return ReviewView(Answer(review, screen.choices), screen)
