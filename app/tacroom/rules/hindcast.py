"""Which missing-data rule has done best? Each past observation is hidden in turn."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tacroom.errors import InputError
from tacroom.rules.case import Case, Decisions
from tacroom.rules.evaluator import evaluate
from tacroom.rules.gaps import Filler, first_of
from tacroom.rules.outcome import Outcome

MAX_YEARS = 40


@dataclass(frozen=True)
class Hidden:
    year: int
    tac_year: int
    result: float
    moves: dict[int, float]  # by rule, as a share of the result; absent where the rule cannot be applied


@dataclass(frozen=True)
class Score:
    rule: int
    mean: float
    worst: float


@dataclass(frozen=True)
class Hindcast:
    series: str
    hidden: list[Hidden]

    @property
    def shared(self) -> list[Hidden]:
        """The years in which every rule that ever applies does, so that the rules are compared on the same ones."""
        rules = {rule for hidden in self.hidden for rule in hidden.moves}
        return [hidden for hidden in self.hidden if rules and set(hidden.moves) == rules]

    @property
    def scores(self) -> list[Score]:
        shared = self.shared
        sizes = {rule: [abs(hidden.moves[rule]) for hidden in shared] for rule in (shared[0].moves if shared else ())}
        return [Score(rule, sum(own) / len(own), max(own)) for rule, own in sizes.items()]

    @property
    def best(self) -> list[int]:
        scores = self.scores
        return [score.rule for score in scores if score.mean <= min(other.mean for other in scores) + 1e-12]


def hindcast(outcome: Outcome, series: str, previous_for: Callable[[int], float | None]) -> Hindcast:
    """Each observation is hidden from the review in which it was the newest, under today's rule and data.

    Other gaps are left out, or follow the standing rule. Where the TAC before is not known, this year's stands in.
    """
    rule, now = outcome.rule, outcome.case
    recent = [year for read in outcome.evaluation.reads if read.series == series and read.recent for year in read.years]
    observed = sorted(y for y, x in now.series[series].items() if x is not None and first_of(x) is not None)
    if not recent or not observed:
        return Hindcast(series, [])
    decisions = Decisions(by_series=rule.standing_or_leave_out)
    # Before this year the recent window would reach back past the start of the series.
    first = observed[0] + (max(recent) - min(recent) if min(recent) > observed[0] else 1)
    found = []
    for year in [year for year in observed if first <= year <= max(recent)][-MAX_YEARS:]:
        tac_year, cell = year + now.year - max(recent), (series, year)
        previous = previous_for(tac_year)
        case = Case(tac_year, now.series, now.previous_tac if previous is None else previous, now.parameters, decisions)
        try:
            results = _with_and_without(outcome, case, cell)
        except InputError:
            continue
        if results[0] and not math.isnan(results[0]):
            moves = {n: results[n] / results[0] - 1 for n in (1, 2, 3) if not math.isnan(results[n])}
            found.append(Hidden(year, tac_year, results[0], moves))
    return Hindcast(series, found)


def _with_and_without(outcome: Outcome, case: Case, cell: tuple[str, int]) -> list[float]:
    """The result with the observation, and under rules 1, 2 and 3 without it."""
    hidden = case.with_values({cell: None})
    filler = Filler(outcome.rule, hidden)
    values = np.array([case.series[cell[0]][cell[1]], np.nan, *(filler.bridge(cell, n)[0][0] for n in (2, 3))], float)
    results = evaluate(outcome.rule, hidden.substituting({cell: values})).result
    return [math.nan if rule > 1 and math.isnan(values[rule]) else float(results[rule]) for rule in range(4)]
