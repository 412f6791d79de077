"""The options for one gap, and how much the choice between them matters."""

from collections.abc import Mapping
from dataclasses import dataclass

from tacroom.questions.comparison import Interval, Option, unchanged_sentence
from tacroom.rules.gaps import Gap
from tacroom.rules.outcome import Outcome
from tacroom.rules.rule import Rule
from tacroom.rules.values import Cell
from tacroom.workflow.reviews.reviews import Review


@dataclass(frozen=True)
class GapPanel:
    gap: Gap
    label: str  # of its series
    options: list[Option]  # one for each missing-data rule
    verdict: str  # how much the choice matters


def gap_panel(
    review: Review,
    gap: Gap,
    options: list[Option],
    illustration: Outcome | None,
    intervals: Mapping[Cell, Interval | None],
) -> GapPanel:
    """`intervals` hold the values of each gap that would leave the illustration's result alone."""
    sentences = []
    comparison = _rules_compared(review.rule, options)
    if comparison:
        sentences.append(comparison)
    if illustration and gap.cell in intervals:
        result = review.rule.amount(illustration.required())
        sentences.append(unchanged_sentence(intervals[gap.cell], result))
    elif review.case.cv_lender(gap.cell) is not None:
        sentences.append(
            "A value in its place would have no CV, and the rule reads this series' CVs. "
            "A what-if can suppose a value, with the CV of the nearest survey."
        )
    return GapPanel(gap, review.label(gap.series), options, " ".join(sentences))


def _rules_compared(rule: Rule, options: list[Option]) -> str:
    results = []
    for option in options:
        if option.low is None:
            continue
        # While another gap is undecided each option gives a range, and ranges are not compared.
        if option.low != option.high:
            return ""
        results.append(option.low)
    if len(results) < 2:
        return ""
    spread = max(results) - min(results)
    if spread:
        decimals = max(rule.file.decimals, 0)
        return f"The rules differ by {rule.amount(round(spread, decimals))}."
    further_results = [option.further_results for option in options if option.low is not None]
    if any(other != further_results[0] for other in further_results):
        return f"The rules all give {rule.amount(results[0])}, but differ in the further results."
    if len(results) == 3:
        return "All three give the same result."
    return "Both available rules give the same result."
