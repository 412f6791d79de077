"""The words on a review's panel for each gap."""

from dataclasses import dataclass

from tacroom.notation import exact, figure
from tacroom.questions.comparison import Option
from tacroom.rules.explain import in_sentence
from tacroom.rules.gaps import Gap
from tacroom.store.entries.procedures import RuleVersion
from tacroom.workflow.reviews.reviews import Review


def _source(version: RuleVersion, series: str) -> tuple[str | None, str | None]:
    """Name the stock's series, or else the kind of TAC, behind one of a rule's series."""
    return version.series.get(series), version.rule.tac_series.get(series)


@dataclass(frozen=True)
class GapTexts:
    review: Review
    key_steps: list[str]

    def option_title(self, gap: Gap, option: Option) -> str:
        if option.rule == 1:
            return "Leave the year out"
        if option.rule == 2:
            return f"Repeat {option.from_year or 'the last value'}"
        companion = self.review.rule.file.series[gap.series].companion
        if not companion:
            return "Follow a companion"
        return f"Follow {in_sentence(self.review.label(companion))}"

    def option_steps(self, gap: Gap, option: Option) -> list[str]:
        """Tell what the option makes of each key step that reads the gap's series."""
        if not option.steps:
            return []
        rule = self.review.rule
        steps = [step for step in self.key_steps if gap.series in rule.step_traits(step).series]
        return [f"{rule.label(step)} {figure(option.steps[step])}" for step in steps]

    def earlier_decision(self, gap: Gap) -> str:
        """A gap stays in the rule's window for years, so the group is told what it did before."""
        review = self.review
        procedure = review.procedure
        earlier = [adopted for adopted in procedure.recommendations if adopted.year < review.year]
        if not earlier:
            return ""
        last = max(earlier, key=lambda adopted: (adopted.year, adopted.number))

        # The two rule versions may have different names for the same series of the stock.
        version_then = procedure.version(last.version)
        for decision in last.gaps:
            is_same = _source(version_then, decision.series) == _source(review.version, gap.series)
            if not is_same or decision.year != gap.year:
                continue
            if decision.rule == "substitute":
                return f"The {last.year} review used the agreed value {exact(decision.value)}."
            return f"The {last.year} review used rule {decision.rule}."
        return ""
