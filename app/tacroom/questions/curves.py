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
    """From zero to past this year's value and every corner that the rule puts on this step."""
    corners = knots_on(outcome, step)
    reach = max([1.7 * abs(now), *(1.25 * abs(corner) for corner in corners)]) or 1.0
    return np.union1d(
        np.linspace(-reach if min([now, *corners]) < 0 else 0, reach, POINTS), [now, *corners]
    )


def curves(outcome: Outcome) -> list[Curve]:
    rule = outcome.rule
    steps = {step: first_of(outcome.evaluation.steps[step].data) or 0.0 for step in key_steps(rule)}
    steps = {step: now for step, now in steps.items() if rule.step_traits(step).series}
    if not steps:
        return _against_latest_value(outcome)
    grids = {step: _grid(outcome, step, now) for step, now in steps.items()}
    owner = np.repeat(list(grids), [len(grid) for grid in grids.values()])
    x = np.concatenate(list(grids.values()))
    batch = vary_steps(
        outcome.evaluation, {step: np.where(owner == step, x, np.nan) for step in grids}
    )
    limit = deciding_limit(outcome)
    aside = limit.overruled if limit and limit.overruled in batch.steps else None
    comparable = (
        aside is not None and aside not in grids and rule.unit(aside) == rule.file.unit != ""
    )
    return [
        Curve(
            rule.label(step),
            grid,
            batch.result[owner == step],
            steps[step],
            (rule.label(aside), batch.steps[aside][owner == step])
            if aside and comparable
            else None,
        )
        for step, grid in grids.items()
    ]


def _against_latest_value(outcome: Outcome) -> list[Curve]:
    used = {cell: first_of(outcome.evaluation.filler.used[cell]) for cell in outcome.cells}
    present = {cell: value for cell, value in used.items() if value is not None}
    if not present:
        return []
    cell = max(present, key=lambda cell: cell[1])
    grid = np.union1d(
        np.linspace(0, 2 * typical_value(outcome.case, cell), POINTS), [present[cell]]
    )
    result = evaluate(outcome.rule, outcome.case.substituting({cell: grid})).result
    return [Curve(f"{outcome.rule.label(cell[0])}, {cell[1]}", grid, result, present[cell])]
