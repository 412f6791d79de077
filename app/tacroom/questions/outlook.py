"""What about next year? The result that would follow from a range of the observations still to come."""

from dataclasses import dataclass

import numpy as np

from tacroom.questions.comparison import typical_value
from tacroom.rules.evaluator import evaluate
from tacroom.rules.outcome import Outcome, attempt
from tacroom.rules.values import Array, Cell

FACTORS = np.arange(0, 101) / 50


@dataclass(frozen=True)
class Outlook:
    """Results over `FACTORS` times the latest observation."""

    latest: dict[Cell, float]  # for each value to come, the observation nearest to it
    together: Array
    apart: dict[str, Array]  # one series at a time, with the others at their latest
    steady: Outcome  # with every series at its latest


def outlook(this_year: Outcome, next_year: Outcome) -> Outlook:
    """`next_year` is next year's case on today's data. Its gaps past this year's windows are the values to come."""
    reach = dict(this_year.cells)
    case = next_year.case
    coming = [
        gap.cell
        for gap in next_year.gaps
        if gap.observed is None and gap.year > reach.get(gap.series, 0)
    ]
    latest = {cell: typical_value(case, cell) for cell in coming}

    def results(*varied: str) -> Array:
        values = {cell: x * (FACTORS if cell[0] in varied else 1) for cell, x in latest.items()}
        return np.broadcast_to(
            evaluate(next_year.rule, case.with_values(values)).result, FACTORS.shape
        )

    names = [name for name in next_year.rule.file.series if name in dict(coming)]
    steady = attempt(next_year.rule, case.with_values(latest))
    return Outlook(latest, results(*names), {name: results(name) for name in names}, steady)
