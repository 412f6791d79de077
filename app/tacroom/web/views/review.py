"""Everything that a review page draws, gathered so that its template holds no arithmetic."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import cast

from tacroom.notation import figure
from tacroom.plots.chart import Chart
from tacroom.plots.rule_curves import curve_charts
from tacroom.plots.series import windows_chart
from tacroom.plots.trials import envelope_chart
from tacroom.rules.explain import WorkingStep, key_steps, working
from tacroom.store.entries.reviews import GapDecision, Recommendation, Verdict
from tacroom.web.views.gaps import GapTexts
from tacroom.web.views.sliders import Slider, parameter_sliders, value_sliders
from tacroom.web.views.slow_parts import SlowParts, slow_parts
from tacroom.workflow.meetings.dissent import Quoted, dissent_in_trail
from tacroom.workflow.meetings.screen import MAX_PINS, QUESTIONS, SECTIONS, Screen
from tacroom.workflow.reviews import circumstances, obstacles
from tacroom.workflow.reviews.answers import Answer
from tacroom.workflow.reviews.choices import Choices
from tacroom.workflow.reviews.faulty_rules import FaultReport, report_on_version
from tacroom.workflow.reviews.recommendations import adopted_answer
from tacroom.workflow.reviews.reviews import Review
from tacroom.workflow.reviews.revised_inputs import Flag, flag_for
from tacroom.workflow.reviews.schedules import ReviewOffer, review_offer, schedules_stated
from tacroom.workflow.reviews.seen import Seen


@dataclass(frozen=True)
class ReviewView:
    """A page is drawn again at each move of a slider, so nothing is worked out until it is used."""

    answer: Answer
    screen: Screen
    recommendation: Recommendation | None = None  # set when the page shows what was adopted

    @property
    def review(self) -> Review:
        return self.answer.review

    @property
    def year_before(self) -> int:
        return self.review.year - 1

    # The headline.

    @property
    def headline(self) -> str:
        """An adopted figure is shown as it was adopted, whatever the rule gives today."""
        if self.recommendation:
            return self.answer.rule.amount(self.recommendation.result)
        return self.answer.headline

    @property
    def change(self) -> str:
        if self.recommendation:
            adopted = self.recommendation.result
            return self.answer.change_to((adopted, adopted))
        return self.answer.change

    @property
    def further_figures(self) -> list[tuple[str, str]]:
        if self.recommendation:
            return self.recommendation.further_figures
        return self.answer.further_figures

    @property
    def further_notes(self) -> list[str]:
        if self.recommendation:
            return self.recommendation.further_notes
        return self.answer.share_notes

    @property
    def holds_until(self) -> int:
        if self.recommendation:
            return self.review.procedure.last_year_of(self.recommendation)
        return self.review.last_year

    @property
    def documents(self) -> dict[str, str]:
        """Each download has its label, under the end of its address."""
        review = self.review
        labels = {"pdf": "Paper (PDF)", "docx": "Paper (Word)"}
        if self.answer.result is not None:
            labels |= {"xlsx": "Excel workbook", "R": "R script"}
        query = ""
        if self.recommendation is None:
            choices = self.answer.choices.query
            query = f"?version={review.version.number}&basis={review.basis}&{choices}"
        return {f".{extension}{query}": label for extension, label in labels.items()}

    # Adoption.

    @cached_property
    def seen(self) -> Seen:
        return Seen.of_answer(self.answer)

    @cached_property
    def obstacle(self) -> str | None:
        return obstacles.obstacle_to_result(self.answer)

    @property
    def obstacle_to_any_figure(self) -> str | None:
        return obstacles.obstacle_to_any_figure(self.answer)

    @property
    def held_notice(self) -> str | None:
        return obstacles.held_notice(self.review)

    @cached_property
    def latest_recommendation(self) -> Recommendation | None:
        """This is the one that stands for the year, which need not be the one that is shown."""
        return self.review.procedure.recommendation(self.review.year)

    @property
    def other_recommendations(self) -> list[Recommendation]:
        of_the_year = self.review.procedure.adopted(self.review.year)
        return [adopted for adopted in of_the_year if adopted is not self.recommendation]

    @property
    def separately_reasoned(self) -> list[GapDecision]:
        """These adopted decisions have a reason of their own."""
        adopted = self.recommendation
        if adopted is None:
            return []
        return [decision for decision in adopted.gaps if decision.reason != adopted.reason]

    @property
    def dissent(self) -> list[Quoted]:
        if self.recommendation is None:
            return []
        return dissent_in_trail(self.review.records, self.recommendation)

    @property
    def flag(self) -> Flag | None:
        """A superseded figure does not stay as adopted, so it is not flagged."""
        standing = self.review.procedure.recommendation(self.review.year)
        if self.recommendation is None or self.recommendation is not standing:
            return None
        return flag_for(self.review.records, self.recommendation)

    @property
    def fault_report(self) -> FaultReport | None:
        shown = None if self.recommendation else self.answer
        return report_on_version(self.review.records, self.review.version, shown)

    # Exceptional circumstances.

    @cached_property
    def envelope_check(self) -> circumstances.EnvelopeCheck | None:
        return circumstances.check_envelopes(self.answer, self.recommendation)

    @cached_property
    def envelope_flags(self) -> list[str]:
        return self.envelope_check.flags if self.envelope_check else []

    @property
    def envelopes_key(self) -> Hashable:
        """This holds all that the drawing of the envelopes depends on."""
        check = self.envelope_check
        if check is None:
            return None
        adopted = self.recommendation.number if self.recommendation else 0
        return self.review.records.head, self.review.basis, check.result, check.is_what_if, adopted

    @property
    def envelope_charts(self) -> list[Chart]:
        if self.envelope_check is None:
            return []
        charts = []
        for position, series in enumerate(self.envelope_check.series):
            key = f"envelope-{position}"
            chart = envelope_chart(
                key, series.label, series.envelope, series.values, series.placed, self.review.year
            )
            charts.append(chart)
        return charts

    @property
    def verdicts(self) -> list[Verdict]:
        return circumstances.verdicts_on(self.review.procedure, self.review.year)

    @cached_property
    def verdict(self) -> Verdict | None:
        return self.review.procedure.verdict(self.review.year)

    @property
    def unjudged_flags(self) -> list[str]:
        """A verdict answers only the flags that were on the screen when it was recorded."""
        if self.recommendation:
            return []
        judged = self.verdict.flags if self.verdict else []
        return [flag for flag in self.envelope_flags if flag not in judged]

    @property
    def seen_for_verdict(self) -> Seen:
        return circumstances.seen_for_verdict(self.answer, self.envelope_flags, self.verdict)

    # The projector and the questions.

    @property
    def section(self) -> str:
        """This is the section that the projector shows."""
        if self.screen.section:
            return self.screen.section
        return "gaps" if self.answer.panels else "data"

    @property
    def sections_offered(self) -> dict[str, str]:
        """An empty section is not offered to the projector, unless it is showing already."""
        offered = dict(SECTIONS)
        if self.section != "scenarios" and not self.screen.pins:
            del offered["scenarios"]
        if self.section != "circumstances" and not (self.envelope_check or self.verdict):
            del offered["circumstances"]
        return offered

    @property
    def questions_offered(self) -> dict[str, str]:
        offered = dict(QUESTIONS)
        if self.screen.question != "gap" and not self.answer.panels:
            del offered["gap"]
        return offered

    @cached_property
    def slow(self) -> SlowParts:
        return slow_parts(self.answer, self.screen, self.recommendation is not None)

    # Pinned scenarios.

    @property
    def scenarios(self) -> list[Answer]:
        return [Answer(self.review, Choices.from_query(pin)) for pin in self.screen.pins]

    def key_step_figures(self, scenario: Answer) -> list[str]:
        if scenario.outcome is None or scenario.result is None:
            return [figure(None)] * len(self.key_steps)
        steps = scenario.outcome.steps
        # A key step is one number, and never a window.
        return [figure(cast(float, steps[step])) for step in self.key_steps]

    @cached_property
    def pins_with_this(self) -> str | None:
        """This is the field of pins with the page's choices added, if they can be pinned."""
        pins = self.screen.pins
        # A blank pin would be lost, so the rule with no choices at all is pinned as a dash.
        pin = self.answer.choices.query or "-"
        if pin in pins or len(pins) >= MAX_PINS or not self.answer.span:
            return None
        return "|".join([*pins, pin])

    def pins_without(self, position: int) -> str:
        pins = list(self.screen.pins)
        del pins[position]
        return "|".join(pins)

    # The gaps, the data and the rule.

    @cached_property
    def key_steps(self) -> list[str]:
        return key_steps(self.answer.rule)

    @cached_property
    def gap_texts(self) -> GapTexts:
        return GapTexts(self.review, self.key_steps)

    @property
    def schedules(self) -> list[str]:
        return schedules_stated(self.answer)

    @property
    def schedule_offer(self) -> ReviewOffer | None:
        return review_offer(self.answer)

    @cached_property
    def data_key(self) -> Hashable:
        """This holds all that the values read depend on. A parameter's slider seldom changes it."""
        outcome = self.answer.outcome
        windows = None
        if outcome:
            windows = tuple((read.series, read.years) for read in outcome.evaluation.reads)
        choices = replace(self.answer.choices, parameters={})
        if not self.review.rule.tac_series:
            choices = replace(choices, previous_tac=None)
        return self.review.records.head, self.review.basis, choices.query, windows

    @property
    def series_charts(self) -> list[Chart]:
        outcome = self.answer.outcome
        if outcome is None:
            return []
        charts = []
        for name, observations in self.review.observations.items():
            if observations:
                label = self.review.label(name)
                charts.append(windows_chart(outcome, name, label, self.answer.supposed(name)))
        return charts

    @staticmethod
    def window_key(charts: list[Chart]) -> dict[str, str]:
        """Label the shading and the dashes that these charts draw, by their class in the page."""
        drawn = set()
        levels: list[str] = []
        for chart in charts:
            for band in chart.bands:
                drawn.add("recent" if band.recent else "historical")
            drawn.update(line.style for line in chart.lines)
            levels.extend(chart.levels)

        key = {}
        if "historical" in drawn:
            key["historical"] = "Historical window"
        if "recent" in drawn:
            key["recent"] = "Recent window" if key else "Years that the rule reads"
        if "mean" in drawn:
            kinds_of_level = " or ".join(dict.fromkeys(levels))
            key["mean"] = f"{kinds_of_level.capitalize()} of the values used"
        return key

    @property
    def curve_charts(self) -> list[Chart]:
        outcome = self.answer.illustration
        return curve_charts(outcome) if outcome else []

    @property
    def working(self) -> list[WorkingStep]:
        outcome = self.answer.illustration
        return working(outcome) if outcome else []

    @property
    def parameter_sliders(self) -> list[Slider]:
        return parameter_sliders(self.answer)

    @cached_property
    def value_sliders(self) -> dict[str, dict[int, Slider]]:
        return value_sliders(self.answer)


def view_of(review: Review, screen: Screen) -> ReviewView:
    """Show what was adopted or, if nothing was or the screen asks for it, the open review."""
    recommendation = screen.adopted(review)
    if recommendation:
        return ReviewView(adopted_answer(review.records, recommendation), screen, recommendation)
    return ReviewView(Answer(review, screen.choices), screen)
