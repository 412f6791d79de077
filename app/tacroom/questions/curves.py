"""The rule's curve: its result against the steps that sum up the data."""

from dataclasses import dataclass

import numpy as np

from tacroom.questions.comparison import typical_value
from tacroom.rules.evaluator import evaluate, vary_steps
from tacroom.rules.explain import deciding_limit, key_steps, knots_on
from tacroom.rules.gaps import first_of
from tacroom.rules.outcome import Outcome
from tacroom.rules.values import Array

POINTS = 161


@dataclass(frozen=True)
class Curve:
    against: str
    x: Array
    result: Array
    now: float
    overruled: tuple[str, Array] | None = None  # the figure that a limit set aside, with its label


def _grid(outcome: Outcome, step: str, now: float) -> Array:
    """Reach from zero to past this year's value and every corner that the rule puts on a step."""
    corners = knots_on(outcome, step)
    reaches = [1.25 * abs(corner) for corner in corners]
    reach = max([1.7 * abs(now), *reaches]) or 1.0
    start = -reach if min([now, *corners]) < 0 else 0
    return np.union1d(np.linspace(start, reach, POINTS), [now, *corners])


def curves(outcome: Outcome) -> list[Curve]:
    """Give a curve for each key step that depends on the data, with the others as they are."""
    rule = outcome.rule
    this_year = {}
    for step in key_steps(rule):
        if rule.step_traits(step).series:
            this_year[step] = first_of(outcome.evaluation.steps[step].data) or 0.0
    if not this_year:
        return _against_latest_value(outcome)

    # One batch holds the grids end to end. Where a step is NaN, it is worked out as usual.
    grids = {step: _grid(outcome, step, now) for step, now in this_year.items()}
    varied_step = np.repeat(list(grids), [len(grid) for grid in grids.values()])
    all_grids = np.concatenate(list(grids.values()))
    varied = {step: np.where(varied_step == step, all_grids, np.nan) for step in grids}
    batch = vary_steps(outcome.evaluation, varied)

    set_aside = _step_set_aside(outcome)
    drawn = []
    for step, grid in grids.items():
        rows = varied_step == step
        overruled = None
        if set_aside is not None and set_aside in batch.steps and set_aside not in grids:
            overruled = (rule.label(set_aside), batch.steps[set_aside][rows])
        drawn.append(Curve(rule.label(step), grid, batch.result[rows], this_year[step], overruled))
    return drawn


def _step_set_aside(outcome: Outcome) -> str | None:
    """Name the step that a limit overruled, if it can share an axis with the result."""
    limit = deciding_limit(outcome)
    if limit is None or limit.overruled is None or limit.overruled not in outcome.rule.formulas:
        return None
    unit = outcome.rule.file.unit
    if unit and outcome.rule.unit(limit.overruled) == unit:
        return limit.overruled
    return None


def _against_latest_value(outcome: Outcome) -> list[Curve]:
    filler = outcome.evaluation.filler
    present = {}
    for cell in outcome.cells:
        value = first_of(filler.used.get(cell, filler.observation(cell)))
        if value is not None and cell[0] not in outcome.rule.tac_series:
            present[cell] = value
    if not present:
        return []
    latest = max(present, key=lambda cell: cell[1])
    series, year = latest
    reach = 2 * typical_value(outcome.case, latest)
    grid = np.union1d(np.linspace(0, reach, POINTS), [present[latest]])
    results = evaluate(outcome.rule, outcome.case.substituting({latest: grid})).result
    return [Curve(f"{outcome.rule.label(series)}, {year}", grid, results, present[latest])]
