"""Whether two files hold the same hauls, which would then be counted twice.

Nothing is left out for this, since two real hauls can be written alike.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from tacroom.cpue.factors import Factor
from tacroom.intake.records import Records
from tacroom.notation import year_spans
from tacroom.rules.values import Mask


@dataclass(frozen=True)
class FileComparison:
    """A sentence for each pair of files that share records, and each that share only years."""

    overlaps: list[str]
    shared_years: list[str]


@dataclass(frozen=True)
class _UsedFile:
    records: Records
    used: Mask
    years: set[int]  # of the records used


def compare_files(files: Sequence[Records], used: Mask, year: Factor) -> FileComparison:
    """Compare each pair of files. `used` is for all records, end to end, and `year` for those."""
    comparison = FileComparison(overlaps=[], shared_years=[])
    if len(files) < 2:
        return comparison
    for first, second in combinations(_used_files(files, used, year), 2):
        shared_years = first.years & second.years
        if not shared_years:
            continue
        overlap = _overlap(first, second)
        if overlap:
            comparison.overlaps.append(overlap)
        else:
            comparison.shared_years.append(
                f"{first.records.name} and {second.records.name} both have records of "
                f"{year_spans(shared_years)}. "
                "None is written alike in both, but make sure that they are different hauls."
            )
    return comparison


def _used_files(files: Sequence[Records], used: Mask, year: Factor) -> list[_UsedFile]:
    used_files = []
    start = 0
    used_before = 0
    for records in files:
        end = start + len(records.rows)
        used_here = used[start:end]
        used_so_far = used_before + int(used_here.sum())
        year_codes = np.unique(year.codes[used_before:used_so_far])
        years = {int(year.levels[code]) for code in year_codes}
        used_files.append(_UsedFile(records, used_here, years))
        start = end
        used_before = used_so_far
    return used_files


def _overlap(first: _UsedFile, second: _UsedFile) -> str | None:
    is_in_first = np.isin(second.records.fingerprints, first.records.fingerprints)
    repeated = np.flatnonzero(second.used & is_in_first)
    if len(repeated) == 0:
        return None
    example = repeated[0]
    twin = np.argmax(first.records.fingerprints == second.records.fingerprints[example])
    return (
        f"{first.records.name} and {second.records.name} have {len(repeated):,} of the records "
        f"used in common, counted twice: row {first.records.rows[twin] + 1} of the first is "
        f"row {second.records.rows[example] + 1} of the second. "
        "If they are the same hauls, leave out one file, or take them out of it."
    )
