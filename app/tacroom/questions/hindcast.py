"""Which missing-data rule has done best? Each past observation is hidden in turn."""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from tacroom.errors import InputError
from tacroom.rules.case import Case, Decisions
from tacroom.rules.evaluator import Evaluation
from tacroom.rules.gaps import Filler
from tacroom.rules.outcome import Outcome
from tacroom.rules.rule import Rule
from tacroom.rules.values import Cell, Value

MAX_YEARS = 40
PreviousFor = Callable[[int], float | None]  # the previous TAC of a TAC year


@dataclass(frozen=True)
class Hidden:
    """This is what hiding one year's observation does to the review in which it was the newest."""

    year: int
    tac_year: int
    result: float  # with the observation
    # By missing-data rule, as a share of the result. A rule that cannot be applied is absent.
    moves: dict[int, float]


@dataclass(frozen=True)
class Score:
    """The mean and the worst are of the sizes of a missing-data rule's moves."""

    rule: int
    mean: float
    worst: float


@dataclass(frozen=True)
class Hindcast:
    series: str
    hidden: list[Hidden]

    @property
    def shared(self) -> list[Hidden]:
        """The rules are compared on these years, in which every rule that ever applies does."""
        rules: set[int] = set()
        for hidden in self.hidden:
            rules.update(hidden.moves)
        if not rules:
            return []
        return [hidden for hidden in self.hidden if set(hidden.moves) == rules]

    @property
    def scores(self) -> list[Score]:
        shared = self.shared
        if not shared:
            return []
        scores = []
        for rule in shared[0].moves:
            sizes = [abs(hidden.moves[rule]) for hidden in shared]
            scores.append(Score(rule, mean=sum(sizes) / len(sizes), worst=max(sizes)))
        return scores

    @property
    def best(self) -> list[int]:
        """Several rules are best if they tie."""
        scores = self.scores
        lowest = min((score.mean for score in scores), default=0)
        return [score.rule for score in scores if score.mean <= lowest + 1e-12]


class _Hiding(NamedTuple):
    tac_year: int
    series: str
    year: int


def hindcast(outcome: Outcome, series: str, previous_for: PreviousFor) -> Hindcast:
    """Hide each observation from the review in which it was the newest.

    That review is held under today's rule and data. Its other gaps follow the standing rule, or are
    left out. Where the TAC before it is not known, this year's previous TAC stands in.
    """
    return hindcasts(outcome, [series], previous_for)[0]


def hindcasts(
    outcome: Outcome,
    names: Sequence[str],
    previous_for: PreviousFor,
    report: Callable[[float], None] | None = None,
) -> list[Hindcast]:
    """Hindcast each series. `report` is told the share of the work that is done, from 0 to 1."""
    hidings = []
    for name in names:
        hidings += _hidings(outcome, name)
    hidings.sort()  # so that those of one past review come together

    hidden: dict[str, list[Hidden]] = {name: [] for name in names}
    past: _PastReview | None = None
    for done, (tac_year, series, year) in enumerate(hidings):
        if report:
            report(done / len(hidings))
        if past is None or past.case.year != tac_year:
            case = _past_case(outcome, tac_year, previous_for(tac_year))
            past = _PastReview(outcome.rule, case, is_shared=len(names) > 1)
        try:
            result, *without = past.with_and_without((series, year))
        except InputError:
            continue
        if result == 0 or math.isnan(result):
            continue
        moves = {}
        for rule, result_without in enumerate(without, start=1):
            if not math.isnan(result_without):
                moves[rule] = result_without / result - 1
        hidden[series].append(Hidden(year, tac_year, result, moves))
    return [Hindcast(name, years) for name, years in hidden.items()]


def _past_case(outcome: Outcome, tac_year: int, recorded_tac: float | None) -> Case:
    today = outcome.case
    previous_tac = today.previous_tac if recorded_tac is None else recorded_tac
    decisions = Decisions(by_series=outcome.rule.standing_or_leave_out)
    return replace(today, year=tac_year, previous_tac=previous_tac, decisions=decisions)


def _hidings(outcome: Outcome, series: str) -> list[_Hiding]:
    """Pair each year of observation with the review in which it was the newest."""
    recent: list[int] = []
    for read in outcome.evaluation.reads:
        if read.series == series and read.recent and read.node not in outcome.rule.sparse_windows:
            recent.extend(read.years)
    observed = outcome.case.observed_years(series)
    if not recent or not observed:
        return []

    start = min(observed)
    newest = max(recent)
    first = start + 1
    if min(recent) > start:
        # Before this year, the recent window would reach back past the start of the series.
        first = start + newest - min(recent)
    # To hide a survey that was not due would leave no gap for a missing-data rule to fill.
    is_due = outcome.rule.file.series[series].is_due
    years = sorted(year for year in observed if first <= year <= newest and is_due(year))
    lag = outcome.case.year - newest
    return [_Hiding(year + lag, series, year) for year in years[-MAX_YEARS:]]


class _PastReview:
    """If several series share a past year's case, its steps are worked out once for all of them."""

    def __init__(self, rule: Rule, case: Case, is_shared: bool) -> None:
        self.rule = rule
        self.case = case
        self._steps: Mapping[str, Value] = {}
        if is_shared:
            with suppress(InputError):
                whole = Evaluation(rule, case)
                # A step that is taken as known would leave its faults behind.
                if not whole.faults:
                    self._steps = whole.steps

    def _steps_untouched_by(self, series: str) -> dict[str, Value]:
        touched = {series}
        # Missing-data rule 3 fills a series from its companion, so hiding that touches it too.
        for name, declared in self.rule.file.series.items():
            if declared.companion == series:
                touched.add(name)
        untouched = {}
        for step, value in self._steps.items():
            if touched.isdisjoint(self.rule.step_traits(step).series):
                untouched[step] = value
        return untouched

    def with_and_without(self, cell: Cell) -> list[float]:
        """Give the result with the observation, and then under rules 1, 2 and 3 without it."""
        series, year = cell
        hidden = self.case.with_values({cell: None})
        filler = Filler(self.rule, hidden)
        fills = [filler.bridge(cell, rule)[0][0] for rule in (2, 3)]
        values = np.array([self.case.series[series][year], np.nan, *fills], float)
        known = self._steps_untouched_by(series)
        varied = Evaluation(self.rule, hidden.substituting({cell: values}), known=known)
        results: list[float] = np.broadcast_to(varied.result, values.shape).tolist()
        for rule in (2, 3):
            # A rule that has no filling was worked out as if it left the value out. And a filling
            # was given the CV of the hidden value, although it would have none.
            if math.isnan(values[rule]) or series in self.rule.series_with_cvs:
                results[rule] = math.nan
        return results
