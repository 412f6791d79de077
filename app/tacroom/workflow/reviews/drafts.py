"""Trying a rule on a stock before it is saved or approved."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from tacroom.errors import ConflictError, InputError
from tacroom.questions.rule_warnings import check_rule
from tacroom.rules.examples import ExampleRun, case_of, run_examples
from tacroom.rules.library import ready_rules
from tacroom.rules.outcome import attempt
from tacroom.rules.rule import Rule, parse_rule
from tacroom.store.chain import sha256
from tacroom.store.entries.procedures import RuleVersion
from tacroom.store.entries.reviews import PreviousTac
from tacroom.store.procedure import Procedure
from tacroom.store.records import StockRecords
from tacroom.workflow.reviews.answers import Answer
from tacroom.workflow.reviews.choices import Choices
from tacroom.workflow.reviews.procedures import Confirmation, likely_matches
from tacroom.workflow.reviews.reviews import (
    Review,
    due_year,
    previous_tac,
    review_under,
)

MAX_REPLAYED = 40


@dataclass(frozen=True)
class Rehearsal:
    review: Review

    @cached_property
    def answer(self) -> Answer:
        return Answer(self.review, Choices())

    @property
    def examples(self) -> list[ExampleRun]:
        return run_examples(self.review.rule)

    @property
    def warnings(self) -> list[str]:
        return check_rule(self.review.rule, self.review.case)

    @property
    def basis(self) -> str:
        """This is a hash of the figure and of all that it was worked out from."""
        review = self.review
        return sha256(
            repr([review.rule.text, review.year, review.pins().as_json(), self.answer.headline])
        )[:16]


def rehearsal_of_version(
    records: StockRecords, procedure: Procedure, version: RuleVersion
) -> Rehearsal:
    return Rehearsal(review_under(records, procedure, due_year(records, procedure), version))


def rehearsal_of_text(
    records: StockRecords,
    slug: str,
    rule: Rule,
    matches: Mapping[str, str],
    last_tac: tuple[int, float] | None = None,
) -> Rehearsal:
    """As a version that is in no trail. `last_tac` is a year and a figure that are not recorded yet either."""
    version = RuleVersion(
        procedure=slug,
        procedure_name=rule.file.name,
        number=0,
        text=rule.text,
        series={name: matches.get(name, "") for name in rule.file.series},
        reason="",
    )
    procedure = records.procedures.get(slug) or Procedure("", rule.file.name, (version,))
    if last_tac is None:
        return rehearsal_of_version(records, procedure, version)
    review = review_under(records, procedure, last_tac[0] + 1, version)
    return Rehearsal(replace(review, previous=PreviousTac(last_tac[1], rule.file.previous, 0)))


def as_shown(
    basis: str, slug: str, text: str, last_tac: tuple[int, float] | None = None
) -> Confirmation | None:
    """A save must give the rehearsal that has this basis. One that carries no basis is not held to any."""

    def confirm(records: StockRecords, matches: Mapping[str, str]) -> None:
        rehearsal = rehearsal_of_text(records, slug, parse_rule(text), matches, last_tac)
        if rehearsal.basis != basis:
            raise ConflictError(
                "Nothing was saved, because the rule or the stock's data changed after the result was shown. "
                "Check the new result, and save again.",
                [f"On this stock's data, {rehearsal.review.year}: {rehearsal.answer.headline}"],
            )

    return confirm if basis else None


@dataclass(frozen=True)
class Offer:
    key: str
    rule: Rule
    years: int  # how far back its windows reach
    fit: int  # 2: the stock's data feed it by name; 1: it has enough series to try; 0: it needs other data


def _offer(records: StockRecords, key: str, rule: Rule) -> Offer:
    read = [year for _, year in attempt(rule, case_of(rule.file.examples[0])).cells]
    years = max(read) - min(read) + 1 if read else 0
    long_enough = [
        series for series in records.series.values() if len(series.observed_years) >= 0.7 * years
    ]
    if len(long_enough) < len(rule.file.series):
        return Offer(key, rule, years, 0)
    answer = rehearsal_of_text(records, "", rule, likely_matches(records, rule)).answer
    cells = answer.outcome.cells if answer.outcome else []
    return Offer(
        key,
        rule,
        years,
        2 if cells and not answer.empty_series and len(answer.gaps) <= 0.3 * len(cells) else 1,
    )


def offers(records: StockRecords) -> list[Offer]:
    """The ready rules, with those that the stock's data can feed first."""
    found = [_offer(records, key, rule) for key, rule in ready_rules().items()]
    return sorted(
        found, key=lambda offer: (-offer.fit, -len(offer.rule.file.series) * (offer.fit == 2))
    )


@dataclass(frozen=True)
class Replay:
    start: float | None  # the TAC that both begin from
    is_start_recorded: bool
    results: list[dict[int, float | None]]


def _result(review: Review, year: int, previous: float | None) -> float | None:
    """None until the recent windows lie within the data."""
    case = replace(review.case, year=year, previous_tac=previous).deciding(
        by_series=review.rule.standing_or_leave_out
    )
    try:
        outcome = attempt(review.rule, case)
    except InputError:
        return None
    reads = (read for read in outcome.evaluation.reads if read.recent)
    is_early = any(
        read.years[0] < min(review.observations[read.series], default=year) for read in reads
    )
    return None if is_early else outcome.result


def replay(reviews: list[Review]) -> Replay:
    """Each version follows its own TACs from a common start, on today's data, with gaps left out."""
    procedure, last = reviews[0].procedure, reviews[0].year
    recorded = (previous_tac(procedure, reviews[0].rule, year + 1) for year in procedure.years)
    stand_in = next((own.value for own in recorded if own), None)
    earliest = min(
        (min(years) + 1 for r in reviews for years in r.observations.values() if years),
        default=last,
    )
    candidates = range(max(earliest, last - MAX_REPLAYED + 1), last + 1)
    first = next(
        (y for y in candidates if all(_result(r, y, stand_in) is not None for r in reviews)),
        last + 1,
    )
    known = previous_tac(procedure, reviews[0].rule, first)
    start, results = known.value if known else stand_in, []
    for review in reviews:
        own: dict[int, float | None] = {}
        latest = start
        for year in range(first, last + 1):
            is_due = (year - first) % review.rule.file.holds_for == 0
            own[year] = _result(review, year, latest) if is_due else own[year - 1]
            latest = latest if own[year] is None else own[year]
        results.append(own)
    return Replay(start, known is not None, results)
