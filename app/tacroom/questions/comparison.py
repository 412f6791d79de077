"""Does a gap matter?

This sets missing-data rules 1, 2 and 3 side by side, and finds the values that would leave the
result as it is.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tacroom.errors import InputError
from tacroom.notation import figure
from tacroom.rules.case import Case
from tacroom.rules.evaluator import Batch, vary_gaps
from tacroom.rules.gaps import Gap, first_of
from tacroom.rules.outcome import Outcome, attempt, check_substitutes
from tacroom.rules.rule import Rule
from tacroom.rules.values import Array, Cell, round_half_away

MAX_COMBINATIONS = 3**8
MAX_ROWS = 4 * MAX_COMBINATIONS  # evaluated for one page, in the server's own process
MAX_GAPS_COMPARED = 40
# These multiples of a typical value lie close together up to 4, and span 18 orders of magnitude.
_FACTORS = np.unique(np.concatenate([np.linspace(0, 4, 81), np.geomspace(1e-9, 1e9, 73)]))
_SECTIONS = 64  # points put into a bracket to narrow it
_MOST_NARROWINGS = 12
Rows = NDArray[np.intp]


@dataclass(frozen=True)
class Option:
    """An option is one missing-data rule for one gap.

    The results `low` and `high` differ only while other gaps are undecided.
    """

    rule: int
    value: float | None
    from_year: int | None
    unavailable: str | None = None
    low: float | None = None
    high: float | None = None
    steps: Mapping[str, float] | None = None
    further_results: Mapping[str, tuple[float, float]] = field(default_factory=dict)  # low, high

    @property
    def cause(self) -> str:
        """Say why it is unavailable, for a place that already names the rule and the gap."""
        cause = (self.unavailable or "").split(": ", 1)[-1].replace(" (max_bridge)", "")
        return f"Not available: {cause}"


@dataclass(frozen=True)
class Interval:
    """An end that is None is no bound. Values are never negative."""

    low: float | None
    high: float | None


def missing_gaps(outcome: Outcome) -> list[Gap]:
    return [gap for gap in outcome.gaps if gap.observed is None]


@dataclass(frozen=True)
class Comparison:
    outcomes: dict[int, Outcome]
    baseline: Outcome  # under rule 1, or the first rule available
    unchanged: dict[Cell, Interval | None]

    def as_json(self) -> dict[str, Any]:
        rules: dict[str, object] = {}
        for number, outcome in self.outcomes.items():
            if outcome.error:
                rules[str(number)] = {"unavailable": str(outcome.error)}
            else:
                rules[str(number)] = outcome.as_json()
        intervals: dict[str, dict[str, object]] = {}
        for (series, year), interval in self.unchanged.items():
            by_year = intervals.setdefault(series, {})
            by_year[str(year)] = None if interval is None else asdict(interval)
        return {"rules": rules, "unchanged": intervals}


def compare_rules(rule: Rule, case: Case) -> Comparison:
    """Apply each missing-data rule to all gaps that have no decision of their own."""
    outcomes = {number: attempt(rule, case.deciding(everywhere=number)) for number in (1, 2, 3)}
    check_substitutes(outcomes[1])
    for outcome in outcomes.values():
        if not outcome.error:
            return Comparison(outcomes, outcome, unchanged(outcome))
    causes = dict.fromkeys(str(outcome.error) for outcome in outcomes.values())
    raise InputError(" ".join(causes))


def _fills(outcome: Outcome, cell: Cell) -> list[Option]:
    """List what rules 1, 2 and 3 would put in a gap, with no results yet."""
    options = [Option(1, None, None)]
    for rule in (2, 3):
        value, from_year, faults = outcome.evaluation.filler.bridge(cell, rule)
        unavailable = faults[0].message if faults else None
        options.append(Option(rule, first_of(value), from_year, unavailable))
    return options


def _filling(option: Option | Gap) -> float:
    """In a batch, NaN stands for a value that is left out."""
    return math.nan if option.value is None else option.value


def _evaluate_rows(outcome: Outcome, cells: Sequence[Cell], rows: Array) -> Batch:
    """Work out a result for each row. `rows` has a column of fillings for each cell."""
    return vary_gaps(outcome.evaluation, dict(zip(cells, rows.T, strict=True)))


def _possible_fillings(gap: Gap, options: list[Option]) -> list[float]:
    if gap.rule is not None:
        return [_filling(gap)]
    return [_filling(option) for option in options if not option.unavailable]


def gap_options(outcome: Outcome) -> dict[Cell, list[Option]]:
    """Work out what each missing-data rule gives for each gap.

    The other gaps are filled as decided or, if they are undecided, in every way that is open.
    Where that makes too many combinations, the options come without results.
    """
    gaps = missing_gaps(outcome)
    options = {gap.cell: _fills(outcome, gap.cell) for gap in gaps}
    fillings = [_possible_fillings(gap, options[gap.cell]) for gap in gaps]
    count = math.prod(map(len, fillings))
    if not gaps or len(gaps) > MAX_GAPS_COMPARED or count > MAX_COMBINATIONS:
        return options

    combinations = np.array(list(product(*fillings)), dtype=float)  # shape (count, gaps)
    table, rows_by_option = _rows_for_options(gaps, options, combinations)
    batch = _evaluate_rows(outcome, list(options), table)
    for (cell, rule), rows in rows_by_option.items():
        bare = options[cell][rule - 1]
        options[cell][rule - 1] = _with_results(outcome, cell, bare, batch, rows)
    return options


def _rows_for_options(
    gaps: list[Gap], options: dict[Cell, list[Option]], combinations: Array
) -> tuple[Array, dict[tuple[Cell, int], Rows]]:
    """Give the rows to evaluate and, by gap and rule, those in which the gap takes that rule."""
    count = len(combinations)
    # The combinations fill a decided gap in one way only. Each other option needs them all again.
    decided = sum(gap.rule is not None for gap in gaps)
    has_room = count * (1 + 3 * decided) <= MAX_ROWS
    blocks = [combinations]
    rows_by_option: dict[tuple[Cell, int], Rows] = {}
    for column, gap in enumerate(gaps):
        taken = combinations[:, column]
        for option in options[gap.cell]:
            if option.unavailable:
                continue
            filling = _filling(option)
            takes_it = np.isnan(taken) if math.isnan(filling) else taken == filling
            rows = np.flatnonzero(takes_it)
            if len(rows):
                rows_by_option[gap.cell, option.rule] = rows
            elif has_room:
                rows_by_option[gap.cell, option.rule] = len(blocks) * count + np.arange(count)
                block = combinations.copy()
                block[:, column] = filling
                blocks.append(block)
    return np.concatenate(blocks), rows_by_option


def _ends(values: Array) -> tuple[float, float]:
    return float(values.min()), float(values.max())


def _with_results(outcome: Outcome, cell: Cell, option: Option, batch: Batch, rows: Rows) -> Option:
    rows_with_result = rows[~np.isnan(batch.result[rows])]
    results = batch.result[rows_with_result]
    if len(results):
        steps = None
        if len(rows) == 1:
            steps = {name: float(values[rows[0]]) for name, values in batch.steps.items()}
        further_results = {}
        for step, spec in outcome.rule.file.further_results.items():
            rounded = round_half_away(batch.steps[step][rows_with_result], spec.decimals)
            further_results[step] = _ends(rounded)
        low, high = _ends(results)
        return replace(option, low=low, high=high, steps=steps, further_results=further_results)
    if np.isnan(batch.result).all():
        return option  # no option gives a result, so this one is not to blame
    return replace(option, unavailable=_why_no_result(outcome, cell, option.rule))


def _why_no_result(outcome: Outcome, cell: Cell, rule: int) -> str:
    """A batch does not say why a row has no result, so one such case is worked out alone."""
    decisions = outcome.case.decisions
    by_gap = dict(decisions.by_gap)
    for gap in outcome.gaps:
        if gap.rule is None:
            carrying_forward = _fills(outcome, gap.cell)[1]
            by_gap[gap.cell] = 1 if carrying_forward.unavailable else 2
    by_gap[cell] = rule
    substitutes = dict(decisions.substitutes)
    substitutes.pop(cell, None)
    case = outcome.case.deciding(by_gap=by_gap, substitutes=substitutes)
    return str(attempt(outcome.rule, case).error)


def typical_value(case: Case, cell: Cell) -> float:
    """Give a scale for what a gap might have held: the nearest observation that is not zero."""
    series, gap_year = cell
    values = case.series.get(series, {})
    for year in sorted(values, key=lambda year: abs(year - gap_year)):
        observed = first_of(values[year] or math.nan)
        if observed:
            return abs(observed)
    return 1.0


def results_over(outcome: Outcome, grids: Sequence[tuple[Cell, Array]]) -> list[Array]:
    """Give the results as each gap in turn runs over its grid, with the others as decided."""
    gaps = missing_gaps(outcome)
    cells = [gap.cell for gap in gaps]
    # One batch serves all the grids, which lie in it end to end.
    ends = np.cumsum([len(grid) for _, grid in grids])
    rows = np.tile([_filling(gap) for gap in gaps], (ends[-1], 1))
    for (cell, grid), end in zip(grids, ends, strict=True):
        rows[end - len(grid) : end, cells.index(cell)] = grid
    results = _evaluate_rows(outcome, cells, rows).result
    return np.split(results, ends[:-1])


@dataclass
class _Search:
    """This is the search, for one gap, for the values that give a target result."""

    target: float
    scale: float  # a typical value of the series
    anchor: float  # of several stretches that give the target, the nearest to this is taken
    tried: Array = field(default_factory=lambda: np.empty(0))  # in rising order
    results: Array = field(default_factory=lambda: np.empty(0))  # of each value tried
    interval: Interval | None = None

    def first_values(self) -> Array:
        return np.union1d(_FACTORS * self.scale, [max(self.anchor, 0)])

    def narrow(self, values: Array, results: Array) -> Array | None:
        """Take in more results, and give the values to try next, or None if the ends are sharp."""
        self.tried, order = np.unique(np.concatenate([self.tried, values]), return_index=True)
        self.results = np.concatenate([self.results, results])[order]
        self.interval, bracket_starts = self._stretch()
        finer = []
        for start in bracket_starts:
            low, high = self.tried[start : start + 2]
            if high - low > 1e-10 * max(high, 1e-3 * self.scale):
                finer.append(np.linspace(low, high, _SECTIONS))
        return np.concatenate(finer) if finer else None

    def _stretch(self) -> tuple[Interval | None, list[int]]:
        """Find the run of values tried that give the target, and the brackets around its ends.

        A bracket is two neighbours among the values tried, and is given by the first's position.
        """
        distances = np.abs(self.tried - self.anchor)
        hits = np.flatnonzero(self.results == self.target)
        if len(hits) == 0:
            # A stretch may yet lie between two values whose results fall either side of the target.
            excess = self.results - self.target
            crossings = np.flatnonzero(excess[:-1] * excess[1:] < 0).tolist()
            return None, sorted(crossings, key=lambda start: distances[start])[:2]

        centre = hits[np.argmin(distances[hits])]
        misses = np.flatnonzero(self.results != self.target)
        below = misses[misses < centre]
        above = misses[misses > centre]
        low = high = None
        bracket_starts = []
        if len(below):
            low = float(self.tried[below[-1] + 1])
            bracket_starts.append(below[-1])
        if len(above):
            high = float(self.tried[above[0] - 1])
            bracket_starts.append(above[0] - 1)
        return Interval(low, high), bracket_starts


def unchanged(outcome: Outcome) -> dict[Cell, Interval | None]:
    """Find, for each gap, the values that give this outcome's rounded result, if any do.

    A wide grid finds the stretch that is nearest to the gap's filling or to a typical value, and
    finer grids then narrow its ends.
    """
    target = outcome.required()
    searches = {}
    for gap in missing_gaps(outcome)[:MAX_GAPS_COMPARED]:
        scale = typical_value(outcome.case, gap.cell)
        anchor = scale if gap.value is None else gap.value
        searches[gap.cell] = _Search(target, scale, anchor)

    to_try = [(cell, search.first_values()) for cell, search in searches.items()]
    for _ in range(_MOST_NARROWINGS):
        if not to_try:
            break
        to_try_next = []
        for (cell, values), results in zip(to_try, results_over(outcome, to_try), strict=True):
            finer = searches[cell].narrow(values, results)
            if finer is not None:
                to_try_next.append((cell, finer))
        to_try = to_try_next
    intervals = {}
    for cell, search in searches.items():
        # Nothing can be said of a value that the rule refuses for want of a CV.
        lacks_cv = outcome.case.cv_lender(cell) is not None and np.isnan(search.results).all()
        if not lacks_cv:
            intervals[cell] = search.interval
    return intervals


def unchanged_sentence(interval: Interval | None, result: str) -> str:
    if interval is None:
        return f"No observed value would have given {result}."
    low = interval.low
    high = interval.high
    if low is None and high is None:
        return f"No value could have changed {result}."
    if low is None:
        return f"The value would have had to be above {figure(high, 3)} to change {result}."
    if high is None:
        return f"The value would have had to be below {figure(low, 3)} to change {result}."
    if figure(low) == figure(high):
        return f"Only a value of about {figure(low)} gives {result}."
    return f"Any value from {figure(low)} to {figure(high)} gives {result}."
