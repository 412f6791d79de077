"""Warnings that a result may not rest on the values that people think it does."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np

from tacroom.notation import figure, year_spans
from tacroom.rules.evaluator import Evaluation
from tacroom.rules.functions import FUNCTIONS
from tacroom.rules.gaps import first_of
from tacroom.rules.kalman import roughest_smooth
from tacroom.rules.syntax import Call, Name, Node, walk
from tacroom.rules.wording import formula_text
from tacroom.rules.years import window_of_series


def newer_values(evaluation: Evaluation) -> Iterator[str]:
    """A value that is newer than the rule reads may mean a wrong TAC year, or a wrong lag."""
    last_years_read: dict[str, int] = {}
    for read in evaluation.reads:
        last_years_read[read.series] = max(read.years[-1], last_years_read.get(read.series, 0))
    for series, last_read in last_years_read.items():
        if series in evaluation.rule.tac_series:
            continue
        newer = [year for year in evaluation.case.observed_years(series) if year > last_read]
        if newer:
            values = "a value" if len(newer) == 1 else "values"
            yield (
                f"{evaluation.rule.label(series)} has {values} for {year_spans(newer)}, which the "
                f"rule does not use: for {evaluation.case.year} it reads up to {last_read}."
            )


def rival_smooths(evaluation: Evaluation) -> Iterator[str]:
    """A group that checks `random_walk` against rema should know when the two will differ."""
    for call, smooth in evaluation.trace.items():
        if not isinstance(call, Call) or call.name != "random_walk" or smooth.faults:
            continue
        (window,) = call.arguments
        series = evaluation.rule.traits[window].measures or ""
        years = smooth.years or ()
        cvs = window_of_series(evaluation.filler.cv, series, years).data
        rival = roughest_smooth(evaluation.trace[window].data[:, :1], cvs[:, :1])
        if not np.allclose(rival, smooth.data[:, :1], rtol=1e-6, atol=0):
            yield (
                f"Two smooths fit {evaluation.rule.label(series)}. The likelier is used, and gives "
                f"{figure(smooth.data[-1, 0])} for {years[-1]}. NOAA's rema tends to stop at the "
                f"other, which follows the surveys more closely and gives {figure(rival[-1, 0])}."
            )


@dataclass(frozen=True)
class _SummedUp:
    """A window that a call sums up in one number."""

    call: Call
    step: str
    series: frozenset[str]
    years: tuple[int, ...]
    lost: frozenset[int]  # for want of a value, and not by the rule's own choice
    has_gap: bool  # some of them were due


def uneven_windows(evaluation: Evaluation) -> Iterator[str]:
    """Find figures from the same years that lost different ones, as in mean(w * x) / mean(w).

    Separate steps on separate series are not meant: that is what missing-data rule 1 is for.
    """
    if not any(value.left_out for value in evaluation.trace.values()):
        return
    behind: dict[str, dict[object, _SummedUp]] = {}
    told = set()
    for step, formula in evaluation.rule.formulas.items():
        # Windows that are alike in all that matters count once, however many calls there are.
        windows = behind[step] = {}
        for node in walk(formula):
            if isinstance(node, Name):
                windows |= behind.get(node.name, {})
            window = _summed_up(evaluation, step, node)
            if window is not None:
                windows[window.series, window.years, window.lost] = window
        shortened = [window for window in windows.values() if window.lost]
        for first, second in product(shortened, windows.values()):
            if first.years not in told and _are_uneven(first, second):
                told.add(first.years)
                yield _uneven_sentence(step, first, second)


def _summed_up(evaluation: Evaluation, step: str, node: Node) -> _SummedUp | None:
    traits = evaluation.rule.traits
    if not isinstance(node, Call) or node not in evaluation.trace or traits[node].is_window:
        return None
    argument = node.arguments[0]
    window = evaluation.trace[argument]
    if window.years is None or FUNCTIONS[node.name].chart_line is None:
        return None

    filler = evaluation.filler
    missing = []
    for cell in window.left_out:
        if cell in filler.used and first_of(filler.used[cell]) is None:
            missing.append(cell)
    lost = set()
    if missing:
        lost = set(np.array(window.years)[np.isnan(window.data[:, 0])].tolist())
    has_gap = bool(lost) and any(cell in filler.gaps for cell in missing)
    return _SummedUp(node, step, traits[argument].series, window.years, frozenset(lost), has_gap)


def _are_uneven(first: _SummedUp, second: _SummedUp) -> bool:
    if first.years != second.years or first.lost == second.lost or first.series == second.series:
        return False
    if first.series & second.series:
        return True
    return first.step == second.step and (first.has_gap or second.has_gap)


def _uneven_sentence(step: str, first: _SummedUp, second: _SummedUp) -> str:
    clauses = []
    for window in (first, second):
        lost = year_spans(window.lost) or "no year"
        clauses.append(f"{formula_text(window.call)} leaves out {lost}")
    sentence = f"Step {step} combines windows that lost different years: "
    sentence += f"{clauses[0]}, and {clauses[1]}."
    if first.series & second.series:
        sentence += " For a weighted mean, write wmean(values, weights)."
    return sentence
