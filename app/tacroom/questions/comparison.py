"""Does a gap matter? Rules 1, 2 and 3 side by side, and the values that would leave the result as it is."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import islice, product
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
from tacroom.rules.values import Array, Cell

MAX_COMBINATIONS = 3**8
MAX_ROWS = 4 * MAX_COMBINATIONS  # evaluated for one page, in the server's own process
MAX_GAPS_COMPARED = 40
_FACTORS = np.unique(np.concatenate([np.linspace(0, 4, 81), np.geomspace(1e-9, 1e9, 73)]))
_SECTIONS = 64
Rows = NDArray[np.intp]


@dataclass(frozen=True)
class Option:
    """One missing-data rule for one gap. `low` and `high` differ only while other gaps are undecided."""

    rule: int
    value: float | None
    from_year: int | None
    unavailable: str | None = None
    low: float | None = None
    high: float | None = None
    steps: Mapping[str, float] | None = None

    @property
    def cause(self) -> str:
        """Why it is unavailable, for a place that already names the rule and the gap."""
        cause = (self.unavailable or "").split(": ", 1)[-1].replace(" (max_bridge)", "")
        return f"Not available: {cause}"


@dataclass(frozen=True)
class Interval:
    """None is no bound. Values are never negative."""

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
        intervals: dict[str, dict[str, Any]] = {}
        for (series, year), interval in self.unchanged.items():
            intervals.setdefault(series, {})[str(year)] = interval and vars(interval)
        rules = {
            str(n): {"unavailable": str(o.error)} if o.error else o.as_json()
            for n, o in self.outcomes.items()
        }
        return {"rules": rules, "unchanged": intervals}


def compare_rules(rule: Rule, case: Case) -> Comparison:
    """Each rule applied to all gaps, apart from those that have a decision of their own."""
    outcomes = {number: attempt(rule, case.deciding(everywhere=number)) for number in (1, 2, 3)}
    check_substitutes(outcomes[1])
    baseline = next((outcome for outcome in outcomes.values() if not outcome.error), None)
    if baseline is None:
        raise InputError(
            " ".join(dict.fromkeys(str(outcome.error) for outcome in outcomes.values()))
        )
    return Comparison(outcomes, baseline, unchanged(baseline))


def _fills(outcome: Outcome, cell: Cell) -> list[Option]:
    options = [Option(1, None, None)]
    for rule in (2, 3):
        value, origin, faults = outcome.evaluation.filler.bridge(cell, rule)
        options.append(Option(rule, first_of(value), origin, faults[0].message if faults else None))
    return options


def _filling(option: Option | Gap) -> float:
    return math.nan if option.value is None else option.value


def _evaluate_rows(
    outcome: Outcome, cells: Sequence[Cell], rows: Sequence[Sequence[float]] | Array
) -> Batch:
    columns = np.array(rows, dtype=float).reshape(len(rows), len(cells)).T
    return vary_gaps(outcome.evaluation, dict(zip(cells, columns, strict=True)))


def gap_options(outcome: Outcome) -> dict[Cell, list[Option]]:
    """What each rule gives for each gap, with the other gaps as decided or, if undecided, in every way open."""
    gaps = missing_gaps(outcome)
    fills = {gap.cell: _fills(outcome, gap.cell) for gap in gaps}
    open_ways = [[_filling(o) for o in fills[gap.cell] if not o.unavailable] for gap in gaps]
    ways = [
        open_way if gap.rule is None else [_filling(gap)]
        for gap, open_way in zip(gaps, open_ways, strict=True)
    ]
    if not gaps or len(gaps) > MAX_GAPS_COMPARED or math.prod(map(len, ways)) > MAX_COMBINATIONS:
        return fills
    combinations = np.array(list(product(*ways)), dtype=float)
    blocks = [combinations]
    members: dict[tuple[Cell, int], Rows] = {}  # the rows in which a gap takes a rule
    # Each other option of a decided gap needs every combination again.
    has_room = len(combinations) * (1 + 3 * sum(gap.rule is not None for gap in gaps)) <= MAX_ROWS
    for column, gap in enumerate(gaps):
        for option in fills[gap.cell]:
            if option.unavailable:
                continue
            filling, taken = _filling(option), combinations[:, column]
            rows = np.flatnonzero(np.isnan(taken) if math.isnan(filling) else taken == filling)
            if len(rows):
                members[gap.cell, option.rule] = rows
            elif has_room:
                members[gap.cell, option.rule] = len(blocks) * len(combinations) + np.arange(
                    len(combinations)
                )
                blocks.append(combinations.copy())
                blocks[-1][:, column] = filling
    batch = _evaluate_rows(outcome, list(fills), np.concatenate(blocks))
    for (cell, rule), rows in members.items():
        fills[cell][rule - 1] = _with_results(outcome, cell, fills[cell][rule - 1], batch, rows)
    return fills


def _with_results(
    outcome: Outcome, cell: Cell, option: Option, batch: Batch, members: Rows
) -> Option:
    results = batch.result[members]
    results = results[~np.isnan(results)]
    if len(results):
        steps = (
            {name: float(values[members[0]]) for name, values in batch.steps.items()}
            if len(members) == 1
            else None
        )
        low, high = float(results.min()), float(results.max())
        return Option(option.rule, option.value, option.from_year, None, low, high, steps)
    # The cause is this option's own only if the case has no result for some other reason, whatever the option.
    if np.isnan(batch.result).all():
        return option
    decisions = outcome.case.decisions
    undecided = {
        g.cell: 1 if _fills(outcome, g.cell)[1].unavailable else 2
        for g in outcome.gaps
        if g.rule is None
    }
    case = outcome.case.deciding(
        by_gap={**decisions.by_gap, **undecided, cell: option.rule},
        substitutes={
            other: value for other, value in decisions.substitutes.items() if other != cell
        },
    )
    return Option(
        option.rule, option.value, option.from_year, str(attempt(outcome.rule, case).error)
    )


def typical_value(case: Case, cell: Cell) -> float:
    """The nearest observation that is not zero: a scale for the values that the gap might have held."""
    values = case.series.get(cell[0], {})
    nearest = (
        first_of(values[year] or math.nan)
        for year in sorted(values, key=lambda y: abs(y - cell[1]))
    )
    return abs(next(filter(None, nearest), 1.0))


def results_over(outcome: Outcome, grids: Sequence[tuple[Cell, Array]]) -> list[Array]:
    """The result as each gap in turn runs over its grid, with the others as decided. One batch serves them all."""
    gaps = missing_gaps(outcome)
    cells = [gap.cell for gap in gaps]
    ends = np.cumsum([len(grid) for _, grid in grids])
    rows = np.tile([_filling(gap) for gap in gaps], (ends[-1], 1))
    for (cell, grid), end in zip(grids, ends, strict=True):
        rows[end - len(grid) : end, cells.index(cell)] = grid
    return np.split(_evaluate_rows(outcome, cells, rows).result, ends[:-1])


def unchanged(outcome: Outcome) -> dict[Cell, Interval | None]:
    """For each gap, the values that give this outcome's rounded result. None if no value does.

    A grid over 18 orders of magnitude finds the stretch nearest to a typical value; its ends are then narrowed.
    """
    target = outcome.required()
    gaps = list(islice(missing_gaps(outcome), MAX_GAPS_COMPARED))
    anchors = {
        gap.cell: typical_value(outcome.case, gap.cell) if gap.value is None else gap.value
        for gap in gaps
    }
    grids = {
        cell: np.union1d(_FACTORS * typical_value(outcome.case, cell), [max(anchor, 0)])
        for cell, anchor in anchors.items()
    }
    found: dict[Cell, Interval | None] = {}
    results = {cell: np.empty(0) for cell in grids}
    finer = dict(grids)
    grids = {cell: np.empty(0) for cell in grids}
    for _ in range(12):
        if not finer:
            break
        for (cell, grid), values in zip(
            finer.items(), results_over(outcome, list(finer.items())), strict=True
        ):
            grids[cell], order = np.unique(np.concatenate([grids[cell], grid]), return_index=True)
            results[cell] = np.concatenate([results[cell], values])[order]
        for cell in list(finer):
            found[cell], doubts = _stretch(grids[cell], results[cell], target, anchors[cell])
            scale = typical_value(outcome.case, cell)
            wide = [
                np.linspace(a, b, _SECTIONS)
                for a, b in doubts
                if b - a > 1e-10 * max(b, 1e-3 * scale)
            ]
            if wide:
                finer[cell] = np.concatenate(wide)
            else:
                del finer[cell]
    return found


def _stretch(
    grid: Array, results: Array, target: float, anchor: float
) -> tuple[Interval | None, list[Array]]:
    """The run of grid points that give the target, and the brackets within which its ends (or itself) lie."""
    hits = np.flatnonzero(results == target)
    if not len(hits):
        crossings = np.flatnonzero((results[:-1] - target) * (results[1:] - target) < 0)
        return None, [
            grid[at : at + 2] for at in sorted(crossings, key=lambda at: abs(grid[at] - anchor))[:2]
        ]
    centre = hits[np.argmin(np.abs(grid[hits] - anchor))]
    misses = np.flatnonzero(results != target)
    below, above = misses[misses < centre][-1:], misses[misses > centre][:1]
    interval = Interval(
        float(grid[below[0] + 1]) if len(below) else None,
        float(grid[above[0] - 1]) if len(above) else None,
    )
    return interval, [grid[at : at + 2] for at in (*below, *(above - 1))]


def unchanged_sentence(interval: Interval | None, result: str) -> str:
    if interval is None:
        return f"No observed value would have given {result}."
    low, high = interval.low, interval.high
    if low is None and high is None:
        return f"No value could have changed {result}."
    if low is None or high is None:
        side = f"above {figure(high, 3)}" if low is None else f"below {figure(low, 3)}"
        return f"The value would have had to be {side} to change {result}."
    if figure(low) == figure(high):
        return f"Only a value of about {figure(low)} gives {result}."
    return f"Any value from {figure(low)} to {figure(high)} gives {result}."
