"""What about next year? The results that a range of the observations to come would give."""

from dataclasses import dataclass

import numpy as np

from tacroom.questions.comparison import typical_value
from tacroom.rules.evaluator import evaluate
from tacroom.rules.outcome import Outcome, attempt
from tacroom.rules.values import Array, Cell

FACTORS = np.arange(0, 101) / 50  # from 0 to 2


@dataclass(frozen=True)
class Outlook:
    """Each array has a result for each of `FACTORS` times the latest observations."""

    latest: dict[Cell, float]  # for each value to come, the observation nearest to it
    together: Array  # with all series moving alike
    apart: dict[str, Array]  # one series at a time, with the others at their latest
    steady: Outcome  # with every series at its latest


def outlook(this_year: Outcome, next_year: Outcome) -> Outlook:
    """Work out next year's result over a range of the values that are still to come.

    `next_year` is next year's case on today's data. The values to come are those of its gaps that
    lie past this year's windows.
    """
    rule = next_year.rule
    case = next_year.case
    last_year_read = dict(this_year.cells)  # the cells are in order of year
    latest = {}
    for gap in next_year.gaps:
        if gap.observed is None and gap.year > last_year_read.get(gap.series, 0):
            latest[gap.cell] = typical_value(case, gap.cell)

    def results_varying(*varied: str) -> Array:
        values: dict[Cell, Array | float] = dict(latest)
        for (series, year), value in latest.items():
            if series in varied:
                values[series, year] = value * FACTORS
        results = evaluate(rule, case.with_values(values)).result
        return np.broadcast_to(results, FACTORS.shape)

    awaited = {series for series, _ in latest}
    names = [name for name in rule.file.series if name in awaited]
    steady = attempt(rule, case.with_values(latest))
    together = results_varying(*names)
    apart = {name: results_varying(name) for name in names}
    return Outlook(latest, together, apart, steady)
