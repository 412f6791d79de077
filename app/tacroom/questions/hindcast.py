"""Which missing-data rule has done best? Each past observation is hidden in turn."""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from tacroom.errors import InputError
from tacroom.rules.case import Case, Decisions
from tacroom.rules.evaluator import Evaluation
from tacroom.rules.gaps import Filler, first_of
from tacroom.rules.outcome import Outcome
from tacroom.rules.rule import Rule
from tacroom.rules.values import Cell, Value

MAX_YEARS = 40
PreviousFor = Callable[[int], float | None]  # the previous TAC of a TAC year


@dataclass(frozen=True)
class Hidden:
    year: int
    tac_year: int
    result: float
    moves: dict[
        int, float
    ]  # by rule, as a share of the result; absent where the rule cannot be applied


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
        sizes = {
            rule: [abs(hidden.moves[rule]) for hidden in shared]
            for rule in (shared[0].moves if shared else ())
        }
        return [Score(rule, sum(own) / len(own), max(own)) for rule, own in sizes.items()]

    @property
    def best(self) -> list[int]:
        scores = self.scores
        return [
            score.rule
            for score in scores
            if score.mean <= min(other.mean for other in scores) + 1e-12
        ]


def hindcast(outcome: Outcome, series: str, previous_for: PreviousFor) -> Hindcast:
    """Each observation is hidden from the review in which it was the newest, under today's rule and data.

    Other gaps are left out, or follow the standing rule. Where the TAC before is not known, this year's stands in.
    """
    return hindcasts(outcome, [series], previous_for)[0]


def hindcasts(
    outcome: Outcome,
    names: Sequence[str],
    previous_for: PreviousFor,
    report: Callable[[float], None] | None = None,
) -> list[Hindcast]:
    """The hindcast of each series. `report` is told the share of the work that is done, from 0 to 1."""
    rule, now = outcome.rule, outcome.case
    decisions = Decisions(by_series=rule.standing_or_leave_out)
    to_hide = sorted(
        (tac_year, name, year) for name in names for year, tac_year in _years_to_hide(outcome, name)
    )
    hidden: dict[str, list[Hidden]] = {name: [] for name in names}
    past: _PastReview | None = None
    for done, (tac_year, name, year) in enumerate(to_hide):
        if report:
            report(done / len(to_hide))
        if past is None or past.case.year != tac_year:
            previous = previous_for(tac_year)
            start = now.previous_tac if previous is None else previous
            past = _PastReview(
                rule, Case(tac_year, now.series, start, now.parameters, decisions), len(names) > 1
            )
        try:
            results = past.with_and_without((name, year))
        except InputError:
            continue
        if results[0] and not math.isnan(results[0]):
            moves = {
                n: results[n] / results[0] - 1 for n in (1, 2, 3) if not math.isnan(results[n])
            }
            hidden[name].append(Hidden(year, tac_year, results[0], moves))
    return [Hindcast(name, years) for name, years in hidden.items()]


def _years_to_hide(outcome: Outcome, series: str) -> list[tuple[int, int]]:
    """Each year of observation, with the TAC year of the review in which it was the newest."""
    now = outcome.case
    recent = [
        year
        for read in outcome.evaluation.reads
        if read.series == series and read.recent
        for year in read.years
    ]
    observed = sorted(
        y for y, x in now.series[series].items() if x is not None and first_of(x) is not None
    )
    if not recent or not observed:
        return []
    # Before this year the recent window would reach back past the start of the series.
    first = observed[0] + (max(recent) - min(recent) if min(recent) > observed[0] else 1)
    years = [year for year in observed if first <= year <= max(recent)][-MAX_YEARS:]
    return [(year, year + now.year - max(recent)) for year in years]


class _PastReview:
    """A past year's case. If several series share it, its steps are worked out once for all of them."""

    def __init__(self, rule: Rule, case: Case, is_shared: bool) -> None:
        self.rule, self.case = rule, case
        self._steps: Mapping[str, Value] = {}
        if is_shared:
            with suppress(InputError):
                whole = Evaluation(rule, case)
                # A step that is taken as known brings no faults with it, so none may be taken from a case with one.
                self._steps = {} if whole.faults else whole.steps

    def _steps_untouched_by(self, series: str) -> dict[str, Value]:
        # Missing-data rule 3 fills a gap from its companion, so hiding the companion touches it too.
        touched = {series} | {
            name for name, spec in self.rule.file.series.items() if spec.companion == series
        }
        traits = self.rule.step_traits
        return {
            step: value
            for step, value in self._steps.items()
            if touched.isdisjoint(traits(step).series)
        }

    def with_and_without(self, cell: Cell) -> list[float]:
        """The result with the observation, and under rules 1, 2 and 3 without it."""
        series, year = cell
        hidden = self.case.with_values({cell: None})
        filler = Filler(self.rule, hidden)
        fills = [filler.bridge(cell, rule)[0][0] for rule in (2, 3)]
        values = np.array([self.case.series[series][year], np.nan, *fills], float)
        varied = Evaluation(
            self.rule, hidden.substituting({cell: values}), known=self._steps_untouched_by(series)
        )
        results = np.broadcast_to(varied.result, values.shape)
        return [
            math.nan if rule > 1 and math.isnan(values[rule]) else float(results[rule])
            for rule in range(4)
        ]
