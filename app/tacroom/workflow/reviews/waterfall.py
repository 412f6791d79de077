"""Why did it change? From last year's TAC to this year's, in parts that sum exactly.

Four causes separate the two years' calculations: the starting TAC, the new values, the revised
past values and the rule. Each gets its Shapley value, which is its effect averaged over every
order in which the four could be switched from last year to this. The limits get what is left.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import partial
from typing import NamedTuple

from tacroom.errors import InputError
from tacroom.intake.reading import cvs_of
from tacroom.notation import exact, plain
from tacroom.questions.attribution import shapley
from tacroom.rules.case import Case, Decisions, Quantity
from tacroom.rules.evaluator import Evaluation
from tacroom.rules.explain import binding_limits
from tacroom.rules.gaps import first_of
from tacroom.rules.outcome import Outcome, attempt
from tacroom.store.entries.reviews import Recommendation
from tacroom.store.recorded_tacs import tacs_on_record
from tacroom.store.records import StockRecords
from tacroom.workflow.reviews.answers import Answer
from tacroom.workflow.reviews.recommendations import adopted_answer
from tacroom.workflow.reviews.reviews import Review, review_under

METHOD = (
    "The parts compare last year's calculation with this year's, so a what-if on this year alone "
    "may give other figures. Each cause is measured before the limits, and averaged over every "
    "order in which they could be counted."
)
_CAUSES = ("start", "new", "revised", "rule")
_NEW_VALUES = "New values"

_ValuesByYear = Mapping[int, float | None]


@dataclass(frozen=True)
class Part:
    name: str
    meaning: str
    size: Decimal  # in the result's unit, and decimal so that the parts as printed add up

    @property
    def text(self) -> str:
        sign = "+" if self.size > 0 else ""
        return sign + exact(float(self.size))


@dataclass(frozen=True)
class Waterfall:
    start: float
    parts: list[Part]
    end: float
    caveat: str  # blank if last year's calculation was on record


class _Cause(NamedTuple):
    name: str
    meaning: str
    size: float  # before rounding


@dataclass(frozen=True)
class _Calculation:
    """One year's review, with its outcome and with all the stock's values as they then stood."""

    review: Review
    outcome: Outcome
    values: dict[str, _ValuesByYear]  # by the stock's name for the series
    cvs: dict[str, _ValuesByYear]  # likewise
    caveat: str = ""

    @property
    def unrounded(self) -> float:
        return float(self.outcome.evaluation.unrounded[0])


def _as_floats(by_year: Mapping[int, Quantity | None]) -> _ValuesByYear:
    return {year: None if value is None else float(value) for year, value in by_year.items()}


def _calculation(
    review: Review, outcome: Outcome, records: StockRecords, caveat: str = ""
) -> _Calculation:
    # The other year's rule may read series that this year's does not.
    values: dict[str, _ValuesByYear] = {}
    cvs: dict[str, _ValuesByYear] = {}
    for series in records.series.values():
        if series.revisions:
            values[series.name] = series.revisions[-1].values
            cvs[series.name] = cvs_of(series.observations)
    # The case has any supposed values in it too.
    for name, stock_series in review.version.series.items():
        values[stock_series] = _as_floats(outcome.case.series[name])
        cvs[stock_series] = cvs_of(review.observations[name])
        if name in outcome.case.cvs:
            cvs[stock_series] = _as_floats(outcome.case.cvs[name])
    return _Calculation(review, outcome, values, cvs, caveat)


def _as_adopted(records: StockRecords, recommendation: Recommendation) -> _Calculation:
    adopted = adopted_answer(records, recommendation)
    if adopted.outcome is None or adopted.result is None:
        raise InputError(
            f"The rule gave no result for {recommendation.year}, so there is none to compare with."
        )
    records_then = records.up_to(recommendation.entry.number)
    return _calculation(adopted.review, adopted.outcome, records_then)


def _worked_out_again(year: int, now: _Calculation) -> _Calculation:
    records = now.review.records
    procedure = now.review.procedure
    version = procedure.in_force(year) or now.review.version
    review = review_under(records, procedure, year, version)
    case = review.case.deciding(by_series=review.rule.standing_or_leave_out)
    if review.previous is None:
        case = replace(case, previous_tac=now.outcome.case.previous_tac)
    outcome = attempt(review.rule, case)

    unrecorded = f"No calculation for {year} is on record"
    if outcome.result is None:
        raise InputError(f"{unrecorded}, and the rule gives none for it: {outcome.error}")
    caveat = f"{unrecorded}, so it is worked out again from today's data, with gaps left out"
    reads_previous = outcome.evaluation.needs_previous or any(
        map(review.is_previous_tac, outcome.cells)
    )
    if review.previous is None and reads_previous:
        caveat += f" and the TAC of {year - 1} taken to equal that of {year}"
    return _calculation(review, outcome, records, f"{caveat}.")


def _last_year(now: _Calculation) -> _Calculation:
    year = now.review.year - 1
    recommendation = now.review.procedure.holding(year)
    if recommendation:
        return _as_adopted(now.review.records, recommendation)
    return _worked_out_again(year, now)


def _spliced(
    past: Mapping[str, _ValuesByYear],
    new: Mapping[str, _ValuesByYear],
    series: str,
    last_past_year: int,
) -> _ValuesByYear:
    up_to = {year: value for year, value in past.get(series, {}).items() if year <= last_past_year}
    after = {year: value for year, value in new.get(series, {}).items() if year > last_past_year}
    return up_to | after


def _earlier_tacs(start: _Calculation, name: str, kind: str, tac_year: int) -> _ValuesByYear:
    """Give the TACs that a calculation started from, as they would lie behind another TAC year.

    They move with the year, as the previous TAC does, except where the rule names fixed years.
    """
    review = start.review
    tacs: dict[int, float | None] = {}
    if review.rule.tac_series.get(name) == kind:
        filler = start.outcome.evaluation.filler
        for year in start.outcome.case.series[name]:
            tacs[year] = first_of(filler.observation((name, year)))
        for (series, year), value in filler.used.items():
            if series == name:
                tacs[year] = first_of(value)
    else:
        tacs = {tac.year: tac.value for tac in tacs_on_record(review.procedure, kind)}

    moved = {year + tac_year - review.year: tac for year, tac in tacs.items()}
    for read in start.outcome.evaluation.reads:
        if read.series == name and not read.recent:
            moved |= {year: tacs.get(year) for year in read.years}
    return moved


def _mixed_result(then: _Calculation, now: _Calculation, changed: frozenset[str]) -> float:
    """Give the result before limits, with the `changed` causes as now and the others as then.

    It is NaN where that mix has no result.
    """
    source = dict.fromkeys(_CAUSES, then) | dict.fromkeys(changed, now)

    # The cells are in order of year, so each series is left with the last that was read.
    last_year_read = {}
    for name, year in then.outcome.cells:
        if name in then.review.version.series:
            last_year_read[then.review.version.series[name]] = year

    series = {}
    cvs = {}
    for name, stock_series in source["rule"].review.version.series.items():
        # A series that had no values last year has this year's in both.
        past = source["revised"] if source["revised"].values.get(stock_series) else now
        new = source["new"] if source["new"].values.get(stock_series) else now
        last_past_year = last_year_read.get(stock_series, -1)
        series[name] = _spliced(past.values, new.values, stock_series, last_past_year)
        cvs[name] = _spliced(past.cvs, new.cvs, stock_series, last_past_year)

    # A gap that both years decided follows the year under review. One that neither did is left out.
    rules = {}
    for calculation in (then, now, source["new"]):
        for gap in calculation.outcome.gaps:
            if gap.series in series and isinstance(gap.rule, int):
                rules[gap.cell] = gap.rule
    substitutes = {}
    for gap in source["new"].outcome.gaps:
        if gap.series in series and gap.rule == "substitute" and gap.value is not None:
            substitutes[gap.cell] = gap.value
    decisions = Decisions(everywhere=1, by_gap=rules, substitutes=substitutes)

    # The earlier TACs belong to the start, and their gaps are already filled.
    for name, kind in source["rule"].review.rule.tac_series.items():
        series[name] = _earlier_tacs(source["start"], name, kind, source["new"].review.year)

    # Only one of the two rules may have needed a previous TAC.
    previous = None
    for calculation in (source["start"], now, then):
        previous = calculation.outcome.case.previous_tac
        if previous is not None:
            break
    # A series of TACs has its own last value, even where that was a gap.
    under_rule = source["rule"].outcome
    if under_rule.rule.series_ending_in_previous and not under_rule.evaluation.needs_previous:
        previous = source["start"].outcome.case.previous_tac

    parameters = source["rule"].outcome.case.parameters
    case = Case(source["new"].review.year, series, previous, parameters, decisions, cvs)
    evaluation = Evaluation(source["rule"].review.rule, case, unlimited=True)
    if evaluation.faults:
        return math.nan
    return float(evaluation.unrounded[0])


def _shares(then: _Calculation, now: _Calculation) -> Mapping[str, float] | None:
    """Give each cause's share of the change, unless some mix of the two years has no result."""
    try:
        shares = shapley(_CAUSES, partial(_mixed_result, then, now))
    except InputError:
        return None
    if any(math.isnan(share) for share in shares.values()):
        return None
    return shares


def _limits_in_words(then: _Calculation, now: _Calculation) -> str:
    sentences = []
    for calculation in (then, now):
        for limit in binding_limits(calculation.outcome):
            sentences.append(f"In {calculation.review.year}, {limit.sentence}")
    return " ".join(sentences) or "How much more, or less, the rule's limits hold back."


def _causes(then: _Calculation, now: _Calculation) -> list[_Cause]:
    total = now.unrounded - then.unrounded
    shares = _shares(then, now)
    if shares is None:
        meaning = "These cannot be told apart: some mixes of the two years have no result."
        return [_Cause("Data, rule and limits", meaning, total)]

    rule = now.review.rule
    start_now = rule.amount(float(now.outcome.case.previous_tac or 0))
    start_then = rule.amount(float(then.outcome.case.previous_tac or 0))
    meaning = f"The rule starts from {start_now} this year, and started from {start_then}."
    start = _Cause("Starting TAC", meaning, shares["start"])
    if rule.tac_series or then.review.rule.tac_series:
        meaning = "The rule reads its earlier TACs, which are not those that it read last time."
        start = _Cause("Earlier TACs", meaning, shares["start"])
    return [
        start,
        _Cause(
            _NEW_VALUES,
            "The year and the windows move on, with this year's decisions on gaps.",
            shares["new"],
        ),
        _Cause(
            "Revised past values",
            "Values within reach of last year's review have changed since.",
            shares["revised"],
        ),
        _Cause("Changed rule", "Another version of the rule, or other parameters.", shares["rule"]),
        _Cause("Limits", _limits_in_words(then, now), total - sum(shares.values())),
    ]


def waterfall(answer: Answer, outcome: Outcome) -> Waterfall:
    """Explain the change, or raise `InputError` where last year gives nothing to compare with."""
    review = answer.review
    if answer.previous is None:
        raise InputError(
            f"No TAC is recorded for {review.year - 1}, so there is no change to explain."
        )
    now = _calculation(review, outcome, review.records)
    then = _last_year(now)
    start = Decimal(plain(answer.previous))
    end = Decimal(plain(outcome.required()))
    last_result = Decimal(plain(then.outcome.required()))

    gave = "would have given" if then.caveat else "gave"
    meaning = (
        f"The rule {gave} {answer.rule.amount(float(last_result))} for {then.review.year}, "
        "which was not the TAC. The causes below are counted from that figure."
    )
    parts = [Part("Last year's difference", meaning, last_result - start)]

    last_digit = Decimal(1).scaleb(-max(answer.rule.file.decimals, 0))
    for cause in _causes(then, now):
        rounded = round(Decimal(cause.size) / last_digit) * last_digit
        parts.append(Part(cause.name, cause.meaning, rounded))
    remainder = end - start - sum(part.size for part in parts)
    parts.append(Part("Rounding", "Of the two results, and of these parts.", remainder))

    # That the new values changed nothing is worth saying.
    shown = [part for part in parts if part.size or part.name == _NEW_VALUES]
    return Waterfall(float(start), shown, float(end), then.caveat)
