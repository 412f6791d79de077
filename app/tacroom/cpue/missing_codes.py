"""Numbers such as -9 and 9999, which databases write where nothing was recorded.

They stay in the fit, since a longitude can be -9. So each is named, with the way to leave it out.
"""

import re

import numpy as np

from tacroom.cpue.columns import Columns
from tacroom.intake.grid import Cell, tidy
from tacroom.intake.numbers import both_readings
from tacroom.notation import plain
from tacroom.rules.values import Array, Mask

# Such as -9, -99.9, -9.99 and -888, but not -9.9, which is as likely a position.
_NEGATIVE_CODE = re.compile(r"-(9|9\.99+|99+(\.9+)?|888+|777+)")
_POSITIVE_CODE = re.compile(r"999+(\.9+)?|99\.99*")


def code_notes(columns: Columns, names: list[str], used: Mask) -> list[str]:
    """Write a sentence for each code that the used records have in these columns of the files."""
    notes = []
    for name in names:
        numbers = _numbers_in(columns, name)[used]
        distinct, counts = np.unique(numbers[~np.isnan(numbers)], return_counts=True)
        for place in _places_of_codes(distinct):
            notes.append(_note(name, plain(distinct[place]), int(counts[place])))
    return notes


def _numbers_in(columns: Columns, name: str) -> Array:
    if name in columns.numbers_read:
        return columns.numbers_read[name]
    # A factor's levels are text, of which some may be numbers.
    factor = columns.factor(name)
    of_levels = []
    for level in factor.levels:
        with_point, with_comma = both_readings(Cell(tidy(level)))
        of_levels.append(with_comma if with_point is None else with_point)
    # A blank's code is -1, and so takes the last.
    return np.array([*of_levels, None], dtype=float)[factor.codes]


def _places_of_codes(distinct: Array) -> list[int]:
    """Find the codes among a column's distinct numbers, which are in rising order."""
    negative_count = int((distinct < 0).sum())
    places = []
    for place in range(negative_count):
        if _NEGATIVE_CODE.fullmatch(plain(distinct[place])):
            places.append(place)
    # Among other negative numbers, -1 is one more of them.
    if negative_count == len(places) + 1:
        places += np.flatnonzero(distinct == -1).tolist()
    # A row of nines is a code only where it stands far above the rest.
    for place in range(len(distinct) - 1, max(negative_count, len(distinct) - 4), -1):
        is_apart = distinct[place] > 2 * distinct[place - 1]
        if is_apart and _POSITIVE_CODE.fullmatch(plain(distinct[place])):
            places.append(place)
    return places


def _note(name: str, code: str, count: int) -> str:
    in_formula = name if name.isidentifier() else f"`{name}`"
    return (
        f"{name} is {code} in {count:,} of the records used, and was taken as a value. "
        f"If it is a code for missing, add the exclusion {in_formula} == {code}."
    )
