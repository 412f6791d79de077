"""Warnings about a rule that parses, but may not do what its author means."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from tacroom.errors import InputError
from tacroom.notation import year_spans
from tacroom.questions.comparison import typical_value
from tacroom.questions.schedules import years_without_result
from tacroom.rules.case import Case, Decisions
from tacroom.rules.data_warnings import uneven_windows
from tacroom.rules.evaluator import Evaluation, Read, evaluate
from tacroom.rules.outcome import attempt
from tacroom.rules.rule import Rule
from tacroom.rules.syntax import Name, Pick, Window, walk
from tacroom.rules.values import Array, Cell

_FACTORS = np.geomspace(0.05, 20, 121)
_STAND_IN_TAC = 1000.0


def _names_used(rule: Rule) -> set[str]:
    used = {rule.file.result, *rule.file.further_results, *rule.file.outputs, *rule.step_warnings}
    # A step names only steps above it, so one pass from the bottom finds them all.
    for step, formula in reversed(list(rule.formulas.items())):
        if step not in used:
            continue
        for node in walk(formula):
            if isinstance(node, Name | Pick | Window):
                used.add(node.name)
    companions = set()
    for name, series in rule.file.series.items():
        if name in used and series.companion:
            companions.add(series.companion)
    return used | companions


def _unused(rule: Rule) -> Iterator[str]:
    used = _names_used(rule)
    declared = {
        "series": list(rule.file.series),
        "parameter": list(rule.file.parameters),
        "step": list(rule.formulas),
    }
    for kind, names in declared.items():
        for name in names:
            if name not in used:
                yield f"The {kind} {name} is not used for the result."


def _future(reads: list[Read], tac_year: int) -> Iterator[str]:
    for read in reads:
        too_late = [year for year in read.years if year >= tac_year]
        if too_late:
            yield (
                f"Step {read.step} reads {read.series} for {year_spans(too_late)}, "
                f"which cannot exist before {tac_year}."
            )


def _before_the_data(reads: list[Read], case: Case) -> Iterator[str]:
    for read in reads:
        first = min(case.series.get(read.series, {}), default=0)
        if read.years[0] < first:
            yield (
                f"Step {read.step} reads {read.series} from {read.years[0]}, "
                f"but it starts in {first}."
            )


def _values_read(case: Case, reads: list[Read]) -> dict[Cell, float | Array]:
    """Give every value that is read, with the nearest observation in place of a gap or a zero."""
    values: dict[Cell, float | Array] = {}
    for read in reads:
        observations = case.series.get(read.series, {})
        for year in read.years:
            cell = (read.series, year)
            is_taken = year in read.required or observations.get(year) is not None
            if is_taken and cell not in values:
                values[cell] = observations.get(year) or typical_value(case, cell)
    return values


def _with_stand_in_tacs(rule: Rule, case: Case, reads: list[Read]) -> Case:
    """Put the previous TAC in place of each earlier one that is unknown, or was a closure."""
    stand_ins = {}
    for read in reads:
        if read.series not in rule.tac_series:
            continue
        for year in read.years:
            if not case.series.get(read.series, {}).get(year):
                stand_ins[read.series, year] = case.previous_tac or _STAND_IN_TAC
    return case.with_values(stand_ins)


def _probe(case: Case, values: Mapping[Cell, float | Array]) -> Case:
    """Make a case with these values that has a result, even before any TAC is recorded."""
    previous_tac = case.previous_tac or _STAND_IN_TAC
    leave_out = Decisions(everywhere=1)
    return replace(case.with_values(values), previous_tac=previous_tac, decisions=leave_out)


def _behaviour(rule: Rule, case: Case, reads: list[Read]) -> Iterator[str]:
    """Vary the newest value of each index of abundance, and see whether the result follows."""
    values = _values_read(case, reads)
    case = _probe(case, values)
    newest_years = dict(sorted(values))  # by series
    highest = {}
    for series, year in newest_years.items():
        if not rule.file.series[series].is_index:
            continue
        rising = values[series, year] * _FACTORS
        highest[series, year] = rising[-1]
        results = evaluate(rule, case.with_values({(series, year): rising})).result
        changes = np.diff(results[~np.isnan(results)])
        if (changes < 0).any():
            yield (
                f"The result falls as {series} rises in {year}. "
                f"If {series} does not measure abundance, say so with abundance = false."
            )

    for (series, year), value in values.items():
        if series in rule.tac_series:
            highest[series, year] = np.array([0, value])
    thriving = replace(case.with_values(highest), previous_tac=np.array([0, case.previous_tac]))
    from_zero, from_more = evaluate(rule, thriving).result
    if from_zero == 0 and from_more > 0:
        yield (
            "If the TAC is ever zero, no rise in the stock can lift it again: "
            "it moves only by a share of itself."
        )


def _uneven_if_missed(rule: Rule, case: Case, reads: list[Read]) -> Iterator[str]:
    """Leave out the newest value of each series in turn, and see whether windows fall apart."""
    values = _values_read(case, reads)
    complete = _probe(case, values)
    for series, year in dict(sorted(values)).items():
        missed = Evaluation(rule, complete.with_values({(series, year): None}))
        for warning in uneven_windows(missed):
            yield f"If {series} is left out in {year}: {warning}"
            return


def _out_of_scale(rule: Rule, case: Case, reads: list[Read]) -> Iterator[str]:
    """Make the indices fall and rise tenfold, and see whether limits keep the result still."""
    reads = [read for read in reads if rule.file.series[read.series].is_index]
    values = _values_read(case, reads)
    if not values:
        return
    for read in reads:
        if not any(case.series.get(read.series, {}).values()):
            return

    # They are scaled from each year on in turn, since scaling every year leaves a ratio as it was.
    years = sorted({year for _, year in values})
    starts = np.repeat(years, 2)
    factors = np.tile([0.1, 10], len(years))
    scaled = {}
    for (series, year), value in values.items():
        scaled[series, year] = value * np.where(year >= starts, factors, 1)
    case = _probe(case, scaled)
    stays_the_same = np.ptp(evaluate(rule, case).result) == 0
    # A TAC that is fixed for the year does not move without its limits either.
    if stays_the_same and np.ptp(Evaluation(rule, case, unlimited=True).unrounded) > 0:
        yield (
            "The result stays the same if the indices fall or rise tenfold. "
            "Are the parameters on the data's scale?"
        )


def check_rule(rule: Rule, case: Case) -> list[str]:
    """List the warnings about a rule. `case` gives the year, and whatever data there are."""
    warnings = list(_unused(rule))
    try:
        reads = attempt(rule, case).evaluation.reads
        warnings += [*_future(reads, case.year), *_before_the_data(reads, case)]
        case = _with_stand_in_tacs(rule, case, reads)
        warnings += [*_behaviour(rule, case, reads), *_uneven_if_missed(rule, case, reads)]
        warnings += years_without_result(rule, case)
        warnings += _out_of_scale(rule, case, reads)
    except InputError as error:
        warnings.append(str(error))
    return list(dict.fromkeys(warnings))
