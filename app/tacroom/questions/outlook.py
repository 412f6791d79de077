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


def _cells_to_come(this_year: Outcome, next_year: Outcome) -> list[Cell]:
    """List next year's missing surveys that are due, and lie past this year's windows."""
    last_year_read = dict(this_year.cells)  # the cells are in order of year
    missing = {gap.cell for gap in next_year.gaps if gap.observed is None}
    for series, year in next_year.optional_cells:
        is_observed = next_year.case.series.get(series, {}).get(year) is not None
        if next_year.rule.file.series[series].is_due(year) and not is_observed:
            missing.add((series, year))
    to_come = []
    for series, year in sorted(missing):
        is_survey = series not in next_year.rule.tac_series
        if is_survey and year > last_year_read.get(series, 0):
            to_come.append((series, year))
    return to_come


def outlook(this_year: Outcome, next_year: Outcome) -> Outlook:
    """Work out next year's result over a range of the values that are still to come.

    `next_year` is next year's case on today's data. The values to come are the surveys that are
    due after this year's windows. Each is given the CV of the nearest survey.
    """
    rule = next_year.rule
    to_come = _cells_to_come(this_year, next_year)
    case = next_year.case
    latest = {cell: typical_value(case, cell) for cell in to_come}

    def results_varying(*varied: str) -> Array:
        values: dict[Cell, Array | float] = dict(latest)
        for (series, year), value in latest.items():
            if series in varied:
                values[series, year] = value * FACTORS
        results = evaluate(rule, case.supposing(values)).result
        return np.broadcast_to(results, FACTORS.shape)

    awaited = {series for series, _ in latest}
    names = [name for name in rule.file.series if name in awaited]
    steady = attempt(rule, case.supposing(latest))
    together = results_varying(*names)
    apart = {name: results_varying(name) for name in names}
    return Outlook(latest, together, apart, steady)
