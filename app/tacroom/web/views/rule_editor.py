"""What the pages draw on which a rule is chosen, written and compared with another."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from tacroom.plots.chart import Chart, with_unit
from tacroom.plots.rule_curves import overlaid_curves
from tacroom.plots.series import by_year
from tacroom.questions.schedules import ScheduleOffer, schedule_offers
from tacroom.rules.functions import FUNCTIONS
from tacroom.rules.library import is_for_one_stock
from tacroom.rules.rule import Rule
from tacroom.rules.schedules import LONGEST_CYCLE_FOUND, Schedule
from tacroom.store.procedure import Procedure
from tacroom.store.records import StockRecords
from tacroom.workflow.reviews.drafts import RulePreview, preview_of_text, preview_of_version
from tacroom.workflow.reviews.offers import DataFit, Offer, offers
from tacroom.workflow.reviews.procedures import likely_matches, matches_as_saved
from tacroom.workflow.reviews.replay import Replay, replay
from tacroom.workflow.reviews.reviews import due_review
from tacroom.workflow.reviews.schedules import offer_sentence
from tacroom.workflow.series.matching import NEW_SERIES

_EVERY_YEAR = "1"
_ONE_STOCK = "Made for one stock, with its own values"
_OUTLINE = """format = 1
name = "My rule"
unit = "t"
result = "tac"
decimals = 0

[series]
{name} = {{}}

[parameters]
max_change = {{ value = 0.1, label = "Largest yearly change" }}

[steps]
# year is the year for which the TAC is set. A window includes both of its ends.
ratio = "mean({name}[year-3:year-2]) / mean({name}[year-6:year-4])"
tac = "previous_tac * clamp(ratio, 1 - max_change, 1 + max_change)"
"""


def outline(records: StockRecords) -> str:
    """Give a rule to start from. It reads the first series whose name can stand in a formula."""
    for name in records.series:
        if name.isascii() and name.isidentifier():
            return _OUTLINE.format(name=name)
    return _OUTLINE.format(name="index")


def completions() -> list[dict[str, str]]:
    """Describe the formula functions, under the keys that the editor's script expects."""
    return [
        {"label": name, "detail": function.usage, "info": function.meaning}
        for name, function in FUNCTIONS.items()
    ]


def stock_labels(records: StockRecords, matches: Mapping[str, str]) -> dict[str, str]:
    """Give the stock's label for each of a rule's series that is matched to one that exists."""
    labels = {}
    for name, stock_series in matches.items():
        if stock_series in records.series:
            labels[name] = records.series[stock_series].label
    return labels


@dataclass(frozen=True)
class OfferCard:
    offer: Offer
    needs: str
    would_read: str | None  # None unless the stock's data feed the rule by name

    @property
    def asks_for(self) -> str:
        rule = self.offer.rule
        return "; ".join(rule.label(name) for name in rule.asks_for)


class OfferGroup(NamedTuple):
    title: str
    cards: list[OfferCard]


def _card(records: StockRecords, offer: Offer) -> OfferCard:
    rule = offer.rule
    needs = "; ".join(spec.label for spec in rule.file.series.values()) or "no data"
    if offer.years:
        needs += f", over about {offer.years} years"
    if offer.fit != DataFit.FED_BY_NAME:
        return OfferCard(offer, needs, None)
    labels = stock_labels(records, likely_matches(records, rule))
    readings = [f"“{label}” as {rule.label(name)}" for name, label in labels.items()]
    return OfferCard(offer, needs, "; ".join(readings))


def offer_groups(records: StockRecords) -> list[OfferGroup]:
    """Group the ready rules by how well the stock's data can feed them.

    Another stock's procedure comes last, since it gives a wrong figure on any data that feed it.
    """
    titles = {
        DataFit.FED_BY_NAME: "Your data can feed these",
        DataFit.HAS_ENOUGH_SERIES: "You have enough series to try these",
        DataFit.NEEDS_MORE_DATA: "These need more data" if records.series else "Ready rules",
    }
    cards: dict[str, list[OfferCard]] = {title: [] for title in (*titles.values(), _ONE_STOCK)}
    for offer in offers(records):
        title = _ONE_STOCK if is_for_one_stock(offer.key) else titles[offer.fit]
        cards[title].append(_card(records, offer))
    return [OfferGroup(title, group) for title, group in cards.items() if group]


@dataclass(frozen=True)
class CheckedRule:
    """The editor's text, tried on the stock's data."""

    preview: RulePreview
    matches: dict[str, str]
    misnamed: list[str]  # the rule's labels that are not the stock's for the same series

    @property
    def series_choices(self) -> list[tuple[str, str]]:
        stored = self.preview.review.records.series_labels
        return [("", "Choose…"), *stored, (NEW_SERIES, "A new series, to be filled later")]

    @property
    def schedule_offers(self) -> list[tuple[ScheduleOffer, str]]:
        outcome = self.preview.answer.outcome
        offered = schedule_offers(outcome) if outcome else []
        return [(offer, offer_sentence(self.preview.review, offer)) for offer in offered]

    def schedule_code(self, series: str) -> str:
        schedule = self.preview.review.rule.file.series[series].cycle
        return schedule.code if schedule else _EVERY_YEAR

    def schedule_choices(self, series: str) -> list[tuple[str, str]]:
        """List each usual cycle by its latest year, and the series' own as it is written."""
        review = self.preview.review
        written = review.rule.file.series[series].cycle
        newest = review.newest_year(series) or review.year - 1
        schedules = [written] if written else []
        for every in range(2, LONGEST_CYCLE_FOUND + 1):
            for year in range(newest, newest - every, -1):
                if not (written and written.every == every and written.is_due(year)):
                    schedules.append(Schedule(every, year))
        schedules.sort(key=lambda schedule: schedule.every)
        choices = [(schedule.code, schedule.words.capitalize()) for schedule in schedules]
        return [(_EVERY_YEAR, "Every year"), *choices]


def checked_rule(
    records: StockRecords,
    slug: str,
    rule: Rule,
    chosen: Mapping[str, str],
    last_tac: tuple[int, float] | None,
) -> CheckedRule:
    """`chosen` has the matches that the page shows already. The others are guessed."""
    guessed = likely_matches(records, rule, records.procedures.get(slug))
    matches = matches_as_saved(records, rule, {**guessed, **chosen})
    misnamed = []
    for name, stock_label in stock_labels(records, matches).items():
        rule_label = rule.file.series[name].label
        if rule_label and rule_label != stock_label:
            misnamed.append(rule_label)
    preview = preview_of_text(records, slug, rule, matches, last_tac)
    return CheckedRule(preview, matches, misnamed)


@dataclass(frozen=True)
class VersionComparison:
    old: RulePreview
    new: RulePreview
    curves: list[Chart]
    replay: Replay
    replay_chart: Chart

    @property
    def title(self) -> str:
        return f"{_name(self.new)} against version {self.old.review.version.number}"


def _name(preview: RulePreview) -> str:
    return f"Version {preview.review.version.number}"


def _curves(old: RulePreview, new: RulePreview) -> list[Chart]:
    old_outcome = old.answer.illustration
    new_outcome = new.answer.illustration
    if old_outcome is None or new_outcome is None:
        return []
    return overlaid_curves((_name(old), old_outcome), (_name(new), new_outcome))


def _replay_chart(old: RulePreview, new: RulePreview, replayed: Replay) -> Chart:
    procedure = new.review.procedure
    tacs_set = {}
    for year in procedure.years:
        tac = procedure.tac(year)
        if tac:
            tacs_set[year] = tac.value
    old_results, new_results = replayed.results
    lines = [
        by_year(_name(old), old_results, "earlier"),
        by_year(_name(new), new_results, "observed"),
        by_year("Set", tacs_set, "marked"),
    ]
    axis_title = with_unit("TAC", new.review.rule.file.unit)
    return Chart("replay", "Replay", "Year", axis_title, lines, from_zero=False)


def version_comparison(
    records: StockRecords, procedure: Procedure, number: int
) -> VersionComparison:
    """Compare a version with that of the open review or, if it is that, with the one before."""
    version = procedure.version(number)
    other = due_review(records, procedure).version
    if other is version:
        other = procedure.version(max(number - 1, 1))
    old = preview_of_version(records, procedure, other)
    new = preview_of_version(records, procedure, version)
    replayed = replay([old.review, new.review])
    chart = _replay_chart(old, new, replayed)
    return VersionComparison(old, new, _curves(old, new), replayed, chart)
