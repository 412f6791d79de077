"""Warnings about a rule that parses, but may not do what its author means."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from tacroom.errors import InputError
from tacroom.notation import year_spans
from tacroom.questions.comparison import typical_value
from tacroom.rules.case import Case, Decisions
from tacroom.rules.evaluator import Evaluation, Read, evaluate
from tacroom.rules.outcome import attempt
from tacroom.rules.rule import Rule
from tacroom.rules.syntax import Name, Pick, Window, walk
from tacroom.rules.values import Cell

_FACTORS = np.geomspace(0.05, 20, 121)


def _unused(rule: Rule) -> Iterator[str]:
    used = {rule.file.result, *rule.file.outputs}
    for step, formula in reversed(list(rule.formulas.items())):
        if step in used:
            used |= {node.name for node in walk(formula) if isinstance(node, Name | Pick | Window)}
    used |= {
        spec.companion for name, spec in rule.file.series.items() if name in used and spec.companion
    }
    for kind, names in (
        ("series", rule.file.series),
        ("parameter", rule.file.parameters),
        ("step", rule.formulas),
    ):
        yield from (
            f"The {kind} {name} is not used for the result." for name in names if name not in used
        )


def _future(reads: list[Read], year: int) -> Iterator[str]:
    for read in reads:
        if late := [own for own in read.years if own >= year]:
            yield f"Step {read.step} reads {read.series} for {year_spans(late)}, which cannot exist before {year}."


def _before_the_data(reads: list[Read], case: Case) -> Iterator[str]:
    for read in reads:
        first = min(case.series.get(read.series, {}), default=0)
        if read.years[0] < first:
            yield f"Step {read.step} reads {read.series} from {read.years[0]}, but it starts in {first}."


def _filled(case: Case, cells: set[Cell]) -> dict[Cell, Any]:
    return {(s, y): case.series.get(s, {}).get(y) or typical_value(case, (s, y)) for s, y in cells}


def _probe(case: Case, values: dict[Cell, Any]) -> Case:
    """One that has a result, even before a TAC is recorded."""
    return replace(
        case.with_values(values), previous_tac=case.previous_tac or 1000.0, decisions=Decisions(1)
    )


def _behaviour(rule: Rule, case: Case, reads: list[Read]) -> Iterator[str]:
    """Probed by varying each series' newest value, with gaps filled by the nearest observation."""
    cells = {(read.series, year) for read in reads for year in read.years}
    values = _filled(case, cells)
    case = _probe(case, values)
    newest = dict(sorted(cells))
    rising = {
        cell: values[cell] * _FACTORS
        for cell in newest.items()
        if rule.file.series[cell[0]].abundance
    }
    for (series, year), grid in rising.items():
        results = evaluate(rule, case.with_values({(series, year): grid})).result
        if (np.diff(results[~np.isnan(results)]) < 0).any():
            yield (
                f"The result falls as {series} rises in {year}. "
                f"If {series} does not measure abundance, say so with abundance = false."
            )
    thriving = case.with_values({cell: grid[-1] for cell, grid in rising.items()})
    from_zero, from_more = evaluate(
        rule, replace(thriving, previous_tac=np.array([0, case.previous_tac]))
    ).result
    if from_zero == 0 < from_more:
        yield "If the TAC is ever zero, no rise in the stock can lift it again: it moves only by a share of itself."


def _out_of_scale(rule: Rule, case: Case, reads: list[Read]) -> Iterator[str]:
    """From each year on in turn, since scaling every year at once leaves a ratio as it was."""
    cells = {
        (read.series, year)
        for read in reads
        for year in read.years
        if rule.file.series[read.series].abundance
    }
    if not cells or not all(any(case.series.get(series, {}).values()) for series, _ in cells):
        return
    years = sorted({year for _, year in cells})
    starts, factors = np.repeat(years, 2), np.tile([0.1, 10], len(years))
    case = _probe(
        case,
        {
            cell: x * np.where(cell[1] >= starts, factors, 1)
            for cell, x in _filled(case, cells).items()
        },
    )
    # A TAC that is fixed for the year does not move without its limits either.
    if (
        np.ptp(evaluate(rule, case).result)
        == 0
        < np.ptp(Evaluation(rule, case, unlimited=True).unrounded)
    ):
        yield "The result stays the same if the indices fall or rise tenfold. Are the parameters on the data's scale?"


def check_rule(rule: Rule, case: Case) -> list[str]:
    """`case` gives the year, and whatever data there are."""
    found = list(_unused(rule))
    try:
        reads = attempt(rule, case).evaluation.reads
        found += [
            *_future(reads, case.year),
            *_before_the_data(reads, case),
            *_behaviour(rule, case, reads),
        ]
        found += _out_of_scale(rule, case, reads)
    except InputError as error:
        found.append(str(error))
    return list(dict.fromkeys(found))
