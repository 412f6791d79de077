"""Why did it change? From last year's TAC to this year's, in parts that sum exactly."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from decimal import Decimal

from tacroom.errors import InputError
from tacroom.notation import exact, plain
from tacroom.questions.attribution import shapley
from tacroom.rules.case import Case, Decisions
from tacroom.rules.evaluator import Evaluation
from tacroom.rules.explain import binding_limits
from tacroom.rules.outcome import Outcome, attempt
from tacroom.store.records import StockRecords
from tacroom.workflow.reviews.answers import Answer
from tacroom.workflow.reviews.recommendations import adopted_answer
from tacroom.workflow.reviews.reviews import Review, review_under

Data = dict[str, Mapping[int, float | None]]  # by the stock's name for the series
METHOD = (
    "The parts compare last year's calculation with this year's, so a what-if on this year alone may give other "
    "figures. Each cause is measured before the limits, and averaged over every order in which they could be counted."
)


@dataclass(frozen=True)
class Part:
    name: str
    meaning: str
    size: Decimal

    @property
    def text(self) -> str:
        return "+" * (self.size > 0) + exact(float(self.size))


@dataclass(frozen=True)
class Waterfall:
    start: float
    parts: list[Part]
    end: float
    caveat: str


@dataclass(frozen=True)
class _Year:
    review: Review
    outcome: Outcome
    data: Data


def _year(review: Review, outcome: Outcome, records: StockRecords) -> _Year:
    data: Data = {
        name: series.revisions[-1].values
        for name, series in records.series.items()
        if series.revisions
    }
    for name, own in review.version.series.items():
        data[own] = {
            year: None if x is None else float(x) for year, x in outcome.case.series[name].items()
        }
    return _Year(review, outcome, data)


def _last_year(now: _Year) -> tuple[_Year, str]:
    records, procedure, year = now.review.records, now.review.procedure, now.review.year - 1
    if recommendation := procedure.holding(year):
        adopted = adopted_answer(records, recommendation)
        if adopted.outcome is None or adopted.result is None:
            raise InputError(
                f"The rule gave no result for {recommendation.year}, so there is none to compare with."
            )
        return _year(
            adopted.review, adopted.outcome, records.up_to(recommendation.entry.number)
        ), ""
    review = review_under(records, procedure, year, procedure.in_force(year) or now.review.version)
    caveat = f"No recommendation for {year} is recorded, so it is worked out again from today's data, with gaps left out"
    case = review.case.deciding(by_series=review.rule.standing_or_leave_out)
    if review.previous is None:
        case = replace(case, previous_tac=now.outcome.case.previous_tac)
    outcome = attempt(review.rule, case)
    if outcome.result is None:
        raise InputError(
            f"No recommendation for {year} is recorded, and the rule gives none for it: {outcome.error}"
        )
    if review.previous is None and outcome.evaluation.needs_previous:
        caveat += f" and the TAC of {year - 1} taken to equal that of {year}"
    return _year(review, outcome, records), f"{caveat}."


def _mixed(then: _Year, now: _Year, changed: frozenset[str]) -> float:
    """The result before limits, with these causes as they are this year and the others as they were last year."""
    start, dated, past, ruled = (
        now if cause in changed else then for cause in ("start", "new", "revised", "rule")
    )
    reach = {then.review.version.series[name]: year for name, year in then.outcome.cells}
    series = {}
    for name, own in ruled.review.version.series.items():
        old, new = (source.data.get(own) or now.data.get(own, {}) for source in (past, dated))
        last = reach.get(own, -1)
        series[name] = {y: x for y, x in old.items() if y <= last} | {
            y: x for y, x in new.items() if y > last
        }
    gaps = [gap for year in (then, now, dated) for gap in year.outcome.gaps if gap.series in series]
    substitutes = {
        gap.cell: gap.value
        for gap in dated.outcome.gaps
        if gap.rule == "substitute" and gap.value is not None and gap.series in series
    }
    decisions = Decisions(
        1, by_gap={g.cell: g.rule for g in gaps if isinstance(g.rule, int)}, substitutes=substitutes
    )
    previous = next(
        (
            y.outcome.case.previous_tac
            for y in (start, now, then)
            if y.outcome.case.previous_tac is not None
        ),
        None,
    )
    case = Case(dated.review.year, series, previous, ruled.outcome.case.parameters, decisions)
    evaluation = Evaluation(ruled.review.rule, case, unlimited=True)
    return math.nan if evaluation.faults else float(evaluation.unrounded[0])


def _causes(then: _Year, now: _Year) -> list[tuple[str, str, float]]:
    rule = now.review.rule
    total = float(now.outcome.evaluation.unrounded[0] - then.outcome.evaluation.unrounded[0])
    try:
        shares = shapley(
            ("start", "new", "revised", "rule"), lambda changed: _mixed(then, now, changed)
        )
    except InputError:
        shares = {"new": math.nan}
    if any(map(math.isnan, shares.values())):
        return [
            (
                "Data, rule and limits",
                "These cannot be told apart: some mixes of the two years have no result.",
                total,
            )
        ]
    limits = " ".join(
        f"In {year.review.year}, {limit.sentence}"
        for year in (then, now)
        for limit in binding_limits(year.outcome)
    )
    starts = [rule.amount(float(year.outcome.case.previous_tac or 0)) for year in (now, then)]
    return [
        (
            "Starting TAC",
            "The rule starts from {} this year, and started from {}.".format(*starts),
            shares["start"],
        ),
        (
            "New values",
            "The year and the windows move on, with this year's decisions on gaps.",
            shares["new"],
        ),
        (
            "Revised past values",
            "Values within reach of last year's review have changed since.",
            shares["revised"],
        ),
        ("Changed rule", "Another version of the rule, or other parameters.", shares["rule"]),
        (
            "Limits",
            limits or "How much more, or less, the rule's limits hold back.",
            total - sum(shares.values()),
        ),
    ]


def waterfall(answer: Answer, outcome: Outcome) -> Waterfall:
    """Raises `InputError` where last year gives nothing to compare with."""
    if answer.previous is None:
        raise InputError(
            f"No TAC is recorded for {answer.review.year - 1}, so there is no change to explain."
        )
    now = _year(answer.review, outcome, answer.review.records)
    then, caveat = _last_year(now)
    start, end, ruled = (
        Decimal(plain(x)) for x in (answer.previous, outcome.required(), then.outcome.required())
    )
    unit = Decimal(1).scaleb(-max(answer.rule.file.decimals, 0))
    meaning = (
        f"The rule {'would have given' if caveat else 'gave'} {answer.rule.amount(float(ruled))} for "
        f"{then.review.year}, which was not the TAC. The causes below are counted from that figure."
    )
    parts = [Part("Last year's difference", meaning, ruled - start)]
    parts += [
        Part(name, text, round(Decimal(size) / unit) * unit)
        for name, text, size in _causes(then, now)
    ]
    parts.append(
        Part(
            "Rounding",
            "Of the two results, and of these parts.",
            end - start - sum(p.size for p in parts),
        )
    )
    return Waterfall(
        float(start),
        [part for part in parts if part.size or part.name == "New values"],
        float(end),
        caveat,
    )
