"""The records that a model is fitted to, and why the others are not."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tacroom.cpue.columns import Columns
from tacroom.cpue.evaluation import evaluate
from tacroom.cpue.factors import Factor, check_spellings
from tacroom.cpue.formulas import columns_named
from tacroom.cpue.missing_codes import code_notes
from tacroom.cpue.overlaps import compare_files
from tacroom.cpue.spec import Spec
from tacroom.cpue.years import check_years, with_seasons_as_years
from tacroom.errors import InputError
from tacroom.intake.records import Records
from tacroom.rules.values import Array, Mask

NO_CPUE = "no finite, non-negative CPUE"


@dataclass(frozen=True)
class Hauls:
    """The records that are used. Each array has an entry for each of them."""

    cpue: Array
    factors: dict[str, Factor]  # the year first
    covariates: dict[str, Array]
    read: int  # the number of records before any was left out
    excluded: dict[str, int]  # the number left out for each reason
    notes: list[str]
    overlaps: list[str]  # in words, for each pair of files that hold the same records
    codes: list[str]  # in words, for each number in use that looks like a code for missing


class _Selection:
    """Which records are still in use. Each that is left out counts once, under its first reason."""

    def __init__(self, columns: Columns) -> None:
        self._columns = columns
        self.used = np.ones(columns.count, bool)
        self.excluded: dict[str, int] = {}
        # The records that would be left out even if each cell that cannot be read were put right.
        self.surely_unused = np.zeros(columns.count, bool)

    def leave_out(self, reason: str, records: Mask) -> None:
        self.surely_unused |= records
        self._count_out(reason, records)

    def _count_out(self, reason: str, records: Mask) -> None:
        newly_left_out = int((self.used & records).sum())
        self.excluded[reason] = self.excluded.get(reason, 0) + newly_left_out
        self.used[records] = False

    def leave_out_unknown(self, reason: str, records: Mask, made_from: Sequence[str]) -> None:
        """Leave out records that lack a value, and blame a blank in the files if there is one."""
        if (self.used & records).any():
            for source in self._columns.sources(made_from):
                self._count_out(f"blank {source}", records & self._columns.factor(source).blanks)
        self._count_out(reason, records)
        self.surely_unused |= records & ~self._columns.faulty(made_from)


def select_hauls(files: Sequence[Records], spec: Spec) -> Hauls:
    """Work out each record's CPUE and terms, and leave out those excluded or incomplete."""
    columns = Columns(files, spec)
    for name, formula in spec.derived.items():
        columns.derived[name] = evaluate(formula, columns)
    conditions = {reason: evaluate(formula, columns) for reason, formula in spec.exclude.items()}
    cpue = evaluate(spec.cpue, columns)
    factors = {name: columns.factor(name) for name in [spec.year, *spec.factors]}
    factors[spec.year] = with_seasons_as_years(factors[spec.year], spec)
    covariates = {name: columns.numbers(name) for name in spec.covariates}

    selection = _Selection(columns)
    for reason, condition in conditions.items():
        selection.leave_out(reason, np.abs(condition) > 0)
    selection.leave_out_unknown(NO_CPUE, np.isnan(cpue), columns_named(spec.cpue))
    for name, factor in factors.items():
        selection.leave_out_unknown(f"no value for {name}", factor.blanks, [name])
    for name, covariate in covariates.items():
        selection.leave_out_unknown(f"no value for {name}", np.isnan(covariate), [name])
    for reason, condition in conditions.items():
        made_from = columns_named(spec.exclude[reason])
        selection.leave_out_unknown(f"cannot tell if {reason}", np.isnan(condition), made_from)
    # No catch over a negative trawl time is minus zero, and no more a CPUE than any other negative.
    selection.leave_out(NO_CPUE, np.signbit(cpue) & ~np.isnan(cpue))
    used = selection.used
    names_read = [*columns_named(spec.cpue), *factors, *covariates]
    for formula in spec.exclude.values():
        names_read += columns_named(formula)
    columns.refuse_faults(names_read, ~selection.surely_unused)

    used_factors = {name: _used_levels(name, factors[name], used, spec) for name in factors}
    check_years(used_factors[spec.year], spec)
    # The user's own reasons are shown even with a count of 0, which may reveal a wrong condition.
    excluded = {}
    for reason, count in selection.excluded.items():
        if count or reason in spec.exclude:
            excluded[reason] = count
    comparison = compare_files(files, used, used_factors[spec.year])
    codes = code_notes(columns, columns.sources(names_read), used)
    notes = list(codes)
    for file in files:
        notes += file.notes

    return Hauls(
        cpue=cpue[used],
        factors=used_factors,
        covariates={name: covariate[used] for name, covariate in covariates.items()},
        read=columns.count,
        excluded=excluded,
        notes=notes + comparison.shared_years + columns.notes,
        overlaps=comparison.overlaps,
        codes=codes,
    )


def _used_levels(name: str, factor: Factor, used: Mask, spec: Spec) -> Factor:
    factor = factor.among(used)
    if name in spec.bands or name in spec.derived:
        return factor
    if name in spec.factors:
        check_spellings(name, factor.levels)
    # A word in a record that is left out must not keep 7 and 07 apart, or put 10 before them.
    return factor.renamed(factor.levels)


def require_records(hauls: Hauls) -> None:
    if len(hauls.cpue) > 0:
        return
    reasons = [f"{count} for {reason}" for reason, count in hauls.excluded.items() if count]
    raise InputError(f"No record is left to fit. Left out: {'; '.join(reasons)}.")
