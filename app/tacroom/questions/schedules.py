"""The schedules that a rule's data show, and what a schedule means for a result."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from math import lcm

from tacroom.notation import year_spans
from tacroom.questions.comparison import missing_gaps, typical_value
from tacroom.rules.case import Case, Decisions
from tacroom.rules.outcome import Outcome, attempt
from tacroom.rules.rule import Rule, parse_rule
from tacroom.rules.schedules import LONGEST_CYCLE, Pattern, pattern_in
from tacroom.rules.values import Cell


@dataclass(frozen=True)
class ScheduleOffer:
    """A series keeps to a cycle, and the rule expects it every year."""

    series: str
    pattern: Pattern
    gaps_removed: list[int]


def schedule_offers(outcome: Outcome) -> list[ScheduleOffer]:
    gaps = missing_gaps(outcome)
    offers = []
    for series in outcome.rule.data_series:
        pattern = pattern_in(outcome.case.observed_years(series))
        if outcome.rule.file.series[series].schedule or pattern is None:
            continue
        years = [gap.year for gap in gaps if gap.series == series]
        removed = [year for year in years if not pattern.schedule.is_due(year)]
        offers.append(ScheduleOffer(series, pattern, removed))
    return offers


def with_offers(rule: Rule, offers: Iterable[ScheduleOffer]) -> Rule:
    from tacroom.rules.editing import with_schedule  # its library is slow to load

    text = rule.text
    for offer in offers:
        text = with_schedule(text, offer.series, offer.pattern.schedule)
    return parse_rule(text)


def schedule_sentence(outcome: Outcome, series: str, label: str) -> str:
    """State a series' schedule, or give a blank if it has none.

    A window that takes any surveys has no gaps, so a survey that it missed is named here.
    """
    spec = outcome.rule.file.series[series]
    if not spec.schedule:
        return ""
    sentence = f"{label} is due {spec.schedule}, so no other year counts as missing."
    observed = outcome.case.observed_years(series)
    newest = max(observed, default=0)
    lacking = []
    for name, year in outcome.optional_cells:
        if name == series and year > newest and spec.is_due(year):
            lacking.append(year)
    if lacking and observed:
        sentence += f" It has no value for {year_spans(lacking)}, and the rule goes on without."
    return sentence


def years_without_result(rule: Rule, case: Case) -> Iterator[str]:
    """Warn if a window is too short for its survey's schedule in some year of the cycle."""
    cycle = min(lcm(*(spec.every for spec in rule.file.series.values())), LONGEST_CYCLE)
    if cycle == 1:
        return
    previous_tac = 1.0 if case.previous_tac is None else case.previous_tac
    for year in range(case.year, case.year + cycle, rule.file.holds_for):
        future = replace(case, year=year, previous_tac=previous_tac, decisions=Decisions(1))
        lacking = attempt(rule, future).cells
        lacking = [cell for cell in lacking if cell[1] not in case.observed_years(cell[0])]
        due = [cell for cell in lacking if rule.file.series[cell[0]].is_due(cell[1])]
        error = attempt(rule, _surveyed(future, due)).error
        if error and not attempt(rule, _surveyed(future, lacking)).error:
            yield (
                f"On this schedule the rule has no result for {year}, even if no survey is missed. "
                f"{error} Widen the window, or take the newest surveys with latest(window, n)."
            )
            return


def _surveyed(case: Case, cells: list[Cell]) -> Case:
    return case.supposing({cell: typical_value(case, cell) for cell in cells})
