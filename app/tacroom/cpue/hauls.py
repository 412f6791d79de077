"""The records that a model is fitted to, and why the others are not."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tacroom.cpue.columns import Columns, Factor, named_in
from tacroom.cpue.spec import Spec
from tacroom.errors import InputError
from tacroom.intake.records import Records
from tacroom.notation import checked_year
from tacroom.rules.values import Array, Mask

NO_CPUE = "no finite, non-negative CPUE"


@dataclass(frozen=True)
class Hauls:
    cpue: Array
    factors: dict[str, Factor]  # the year first
    covariates: dict[str, Array]
    read: int
    excluded: dict[str, int]


def _present(factor: Factor, used: Mask) -> Factor:
    codes = factor.codes[used]
    occurs = np.bincount(codes, minlength=len(factor.levels)) > 0
    levels = [level for level, own in zip(factor.levels, occurs, strict=True) if own]
    return Factor(levels, (np.cumsum(occurs, dtype=np.int32) - 1)[codes])


def select_hauls(files: Sequence[Records], spec: Spec) -> Hauls:
    """Each record left out is counted once, under the first reason that holds."""
    columns = Columns(files, spec)
    used = np.ones(columns.count, bool)
    excluded: dict[str, int] = {}

    def leave_out(reason: str, where: Mask) -> None:
        excluded[reason] = excluded.get(reason, 0) + int((used & where).sum())
        used[where] = False

    conditions = {reason: columns.evaluate(formula) for reason, formula in spec.exclude.items()}
    for reason, condition in conditions.items():
        leave_out(reason, np.abs(condition) > 0)
    cpue = columns.evaluate(spec.cpue)
    factors = {name: columns.factor(name) for name in (spec.year, *spec.factors)}
    covariates = {name: columns.numbers(name) for name in spec.covariates}
    unknown = [(named_in(spec.cpue), np.isnan(cpue), NO_CPUE)]
    unknown += [([name], own.codes < 0, f"no value for {name}") for name, own in factors.items()]
    unknown += [([name], np.isnan(own), f"no value for {name}") for name, own in covariates.items()]
    unknown += [(named_in(spec.exclude[r]), np.isnan(own), f"cannot tell if {r}") for r, own in conditions.items()]
    for names, where, reason in unknown:
        for source in columns.sources(names) if (used & where).any() else []:
            leave_out(f"blank {source}", where & (columns.factor(source).codes < 0))
        leave_out(reason, where)
    # No catch over a negative trawl time is minus zero, and no more a CPUE than any other negative.
    leave_out(NO_CPUE, np.signbit(cpue))
    factors = {name: _present(own, used) for name, own in factors.items()}
    for level in factors[spec.year].levels:
        checked_year(level, f"Each value of {spec.year}")
    counts = {reason: count for reason, count in excluded.items() if count or reason in spec.exclude}
    return Hauls(cpue[used], factors, {name: own[used] for name, own in covariates.items()}, columns.count, counts)


def require_records(hauls: Hauls) -> None:
    if not len(hauls.cpue):
        reasons = "; ".join(f"{count} for {reason}" for reason, count in hauls.excluded.items() if count)
        raise InputError(f"No record is left to fit. Left out: {reasons}.")
