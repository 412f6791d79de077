"""The records that a model is fitted to, and why the others are not."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from tacroom.cpue.columns import Columns, Factor, named_in
from tacroom.cpue.spec import Spec
from tacroom.errors import InputError
from tacroom.intake.records import Records
from tacroom.notation import checked_year, year_spans
from tacroom.rules.values import Array, Mask

NO_CPUE = "no finite, non-negative CPUE"


@dataclass(frozen=True)
class Hauls:
    cpue: Array
    factors: dict[str, Factor]  # the year first
    covariates: dict[str, Array]
    read: int
    excluded: dict[str, int]
    notes: list[str]
    overlaps: list[str]  # in words, for each pair of files that hold the same records


def _between_files(
    files: Sequence[Records], used: Mask, year: Factor
) -> tuple[list[str], list[str]]:
    """Notes of shared years, and overlaps. Nothing is left out for these, since two real hauls can be written alike."""
    notes, overlaps = [], []
    ends = np.cumsum([len(file.rows) for file in files])[:-1]
    parts = [
        (file, own, np.unique(codes[own]))
        for file, own, codes in zip(
            files, np.split(used, ends), np.split(year.codes, ends), strict=True
        )
        if len(files) > 1
    ]
    for (one, _, years), (other, in_use, other_years) in combinations(parts, 2):
        if not (shared := [int(year.levels[code]) for code in np.intersect1d(years, other_years)]):
            continue
        if len(twice := np.flatnonzero(in_use & np.isin(other.fingerprints, one.fingerprints))):
            twin = one.rows[np.argmax(one.fingerprints == other.fingerprints[twice[0]])]
            overlaps.append(
                f"{one.name} and {other.name} have {len(twice):,} of the records used in common, counted twice: "
                f"row {twin + 1} of the first is row {other.rows[twice[0]] + 1} of the second. "
                "If they are the same hauls, leave out one file, or take them out of it."
            )
        else:
            notes.append(
                f"{one.name} and {other.name} both have records of {year_spans(shared)}. "
                "None is written alike in both, but make sure that they are different hauls."
            )
    return notes, overlaps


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
    unknown += [
        (named_in(spec.exclude[r]), np.isnan(own), f"cannot tell if {r}")
        for r, own in conditions.items()
    ]
    for names, where, reason in unknown:
        for source in columns.sources(names) if (used & where).any() else []:
            leave_out(f"blank {source}", where & (columns.factor(source).codes < 0))
        leave_out(reason, where)
    # No catch over a negative trawl time is minus zero, and no more a CPUE than any other negative.
    leave_out(NO_CPUE, np.signbit(cpue))
    every_year = factors[spec.year]
    factors = {name: _present(own, used) for name, own in factors.items()}
    for level in factors[spec.year].levels:
        checked_year(level, f"Each value of {spec.year}")
    counts = {
        reason: count for reason, count in excluded.items() if count or reason in spec.exclude
    }
    shared_years, overlaps = _between_files(files, used, every_year)
    notes = [note for file in files for note in file.notes] + shared_years + columns.notes
    covariates = {name: own[used] for name, own in covariates.items()}
    return Hauls(cpue[used], factors, covariates, columns.count, counts, notes, overlaps)


def require_records(hauls: Hauls) -> None:
    if not len(hauls.cpue):
        reasons = "; ".join(
            f"{count} for {reason}" for reason, count in hauls.excluded.items() if count
        )
        raise InputError(f"No record is left to fit. Left out: {reasons}.")
