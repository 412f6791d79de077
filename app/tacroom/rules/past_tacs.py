"""Series that are a procedure's own earlier TACs, and how they agree with `previous_tac`."""

from collections.abc import Mapping
from dataclasses import replace

from tacroom.errors import InputError
from tacroom.notation import exact
from tacroom.rules.case import Case, Quantity
from tacroom.rules.rule import Rule


def with_last_tac(rule: Rule, case: Case) -> Case:
    """Make last year's value of a series of TACs and `previous_tac` one figure.

    `previous_tac` comes first, since that is what a what-if or a trial changes.
    """
    names = rule.series_ending_in_previous
    if not names:
        return case
    last_year = case.year - 1
    last_tac = case.previous_tac
    for name in names:
        if last_tac is None:
            last_tac = case.series.get(name, {}).get(last_year)
    if last_tac is None:
        return case
    case = case.with_values({(name, last_year): last_tac for name in names})
    return replace(case, previous_tac=last_tac)


def following(rule: Rule, case: Case, results: Mapping[int, Quantity | None]) -> Case:
    """Return the case as if these results, by year, had been recommended and then set."""
    values = {}
    for name in rule.tac_series:
        for year, result in results.items():
            values[name, year] = result
    return case.with_values(values)


def check_given_tacs(rule: Rule, case: Case) -> None:
    """Refuse a file's TACs if one is negative, or if last year's is given as two figures."""
    for name in rule.tac_series:
        for year, tac in case.series.get(name, {}).items():
            if tac is not None and tac < 0:
                raise InputError(
                    f"{name} has {exact(float(tac))} for {year}, and a TAC is never negative. "
                    "Leave an unknown TAC blank."
                )
    last_year = case.year - 1
    previous = with_last_tac(rule, case).previous_tac
    for name in rule.series_ending_in_previous:
        tac = case.series.get(name, {}).get(last_year)
        if tac is not None and previous is not None and tac != previous:
            raise InputError(
                f"{name} has {exact(float(tac))} for {last_year}, but the previous TAC is "
                f"{exact(float(previous))}. They are the same TAC: correct one, or leave one out."
            )
