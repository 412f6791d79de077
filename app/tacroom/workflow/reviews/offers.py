"""The ready rules, ranked by how well a stock's data can feed them."""

from dataclasses import dataclass
from enum import IntEnum
from functools import cache

from tacroom.questions.schedules import schedule_offers, with_offers, years_without_result
from tacroom.rules.editing import with_parameter
from tacroom.rules.examples import case_of
from tacroom.rules.library import ready_rules
from tacroom.rules.outcome import attempt
from tacroom.rules.rule import Rule, parse_rule
from tacroom.store.records import StockRecords
from tacroom.store.series import Series
from tacroom.workflow.reviews.drafts import preview_of_text
from tacroom.workflow.reviews.procedures import likely_matches

# Both are shares: of the years that the rule spans, and of the values that it reads.
_FEWEST_YEARS_OBSERVED = 0.7
_MOST_GAPS = 0.3


class DataFit(IntEnum):
    NEEDS_MORE_DATA = 0
    HAS_ENOUGH_SERIES = 1  # but their names do not say which is which, or they have many gaps
    FED_BY_NAME = 2


@dataclass(frozen=True)
class Offer:
    key: str
    rule: Rule
    years: int  # how far back its windows reach
    fit: DataFit


def _years_spanned(rule: Rule) -> int:
    """Every ready rule has a worked example, which shows the years that it reads."""
    outcome = attempt(rule, case_of(rule.file.examples[0]))
    years = [year for _, year in outcome.cells]
    if not years:
        return 0
    return max(years) - min(years) + 1


def _years_covered(series: Series) -> int:
    """A survey on a schedule stands for the years until the next."""
    covered = len(series.observed_years)
    if series.pattern:
        covered += (series.pattern.schedule.every - 1) * len(series.pattern.kept)
    return covered


@cache
def _with_example_values(rule: Rule) -> Rule:
    """These stand in for the stock's own, to find the years read. No figure of theirs is shown."""
    values = {**rule.parameter_values, **rule.file.examples[0].parameters}
    text = rule.text
    for name in rule.asks_for:
        if name in values:
            text = with_parameter(text, name, values[name])
    return parse_rule(text)


def _data_fit(records: StockRecords, rule: Rule, years: int) -> DataFit:
    long_enough = 0
    for series in records.series.values():
        if _years_covered(series) >= _FEWEST_YEARS_OBSERVED * years:
            long_enough += 1
    if long_enough < len(rule.data_series):
        return DataFit.NEEDS_MORE_DATA

    rule = _with_example_values(rule)
    answer = preview_of_text(records, "", rule, likely_matches(records, rule)).answer
    cvs = answer.review.case.cvs
    for name in rule.series_with_cvs:
        if name not in cvs or not any(cvs[name].values()):
            return DataFit.HAS_ENOUGH_SERIES
    if answer.outcome and schedule_offers(answer.outcome):
        scheduled = with_offers(rule, schedule_offers(answer.outcome))
        answer = preview_of_text(records, "", scheduled, likely_matches(records, rule)).answer
        if any(years_without_result(scheduled, answer.review.case)):
            return DataFit.HAS_ENOUGH_SERIES
    cells = answer.outcome.cells if answer.outcome else []
    if cells and not answer.empty_series and len(answer.gaps) <= _MOST_GAPS * len(cells):
        return DataFit.FED_BY_NAME
    return DataFit.HAS_ENOUGH_SERIES


def _rank(offer: Offer) -> tuple[int, int]:
    """Among the rules that the data feed, those that use more of the series come first."""
    if offer.fit == DataFit.FED_BY_NAME:
        return -offer.fit, -len(offer.rule.file.series)
    return -offer.fit, 0


def offers(records: StockRecords) -> list[Offer]:
    """List the ready rules, with those that the stock's data can feed first."""
    unranked = []
    for key, rule in ready_rules().items():
        years = _years_spanned(rule)
        unranked.append(Offer(key, rule, years, _data_fit(records, rule, years)))
    return sorted(unranked, key=_rank)
