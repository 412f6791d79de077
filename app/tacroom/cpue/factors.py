"""Factors: columns whose records each fall in one of a few levels, such as months or areas."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from tacroom.errors import InputError
from tacroom.intake.grid import tidy
from tacroom.intake.records import is_blank
from tacroom.notation import plain
from tacroom.rules.functions import at_or_above
from tacroom.rules.values import Array, Mask

BLANK = -1
_WHOLE_NUMBER = re.compile(r"-?\d{1,15}(\.0*)?")


@dataclass(frozen=True)
class Factor:
    levels: list[str]
    codes: NDArray[np.int32]  # for each record, the index of its level, or BLANK

    @property
    def blanks(self) -> Mask:
        blanks: Mask = self.codes == BLANK
        return blanks

    def among(self, records: Mask) -> "Factor":
        """Return the factor for some records, none blank, with only the levels that they have."""
        codes = self.codes[records]
        occurs = np.bincount(codes, minlength=len(self.levels)) > 0
        levels = [self.levels[code] for code in np.flatnonzero(occurs)]
        new_codes = np.cumsum(occurs, dtype=np.int32) - 1
        return Factor(levels, new_codes[codes])

    def renamed(self, texts: list[str]) -> "Factor":
        """Give each level a new text. Levels that are then alike become one."""
        levels, code_of_text = levels_of_texts(texts)
        # A blank's code is -1, and so takes the last.
        new_codes = [*(code_of_text[text] for text in texts), BLANK]
        return Factor(levels, np.array(new_codes, np.int32)[self.codes])

    def code_of(self, text: str) -> int | None:
        """Return the code of the level that a formula quotes, or None if there is no such level."""
        spellings = [text, tidy(text)]
        if _WHOLE_NUMBER.fullmatch(text):
            spellings.append(plain(float(text)))
        for spelling in spellings:
            if spelling in self.levels:
                return self.levels.index(spelling)
        return None


def factor_of_numbers(values: Array) -> Factor:
    """Make each distinct number a level."""
    is_missing = np.isnan(values)
    distinct = np.unique(values[~is_missing])
    codes = np.where(is_missing, BLANK, np.searchsorted(distinct, values))
    return Factor([plain(number) for number in distinct], codes.astype(np.int32))


def factor_of_bands(values: Array, edges: list[float]) -> Factor:
    """Cut numbers into bands. An edge belongs to the band above it."""
    labels = [plain(edge) for edge in edges]
    levels = [f"under {labels[0]}"]
    for lower, upper in pairwise(labels):
        levels.append(f"{lower} to {upper}")
    levels.append(f"{labels[-1]} and over")

    # A record's band is the number of edges that it reaches.
    codes = np.zeros(len(values), np.int32)
    for edge in edges:
        codes += at_or_above(values, np.array(edge))
    codes[np.isnan(values)] = BLANK
    return Factor(levels, codes)


def levels_of_texts(texts: Iterable[str]) -> tuple[list[str], dict[str, int]]:
    """Return the levels in order, and the code of each text that is not blank."""
    level_of = {text: tidy(text) for text in texts if not is_blank(text)}
    if all(map(_WHOLE_NUMBER.fullmatch, level_of.values())):
        # 7, 07 and 7.0 are one month, and it comes before 10.
        level_of = {text: plain(float(level)) for text, level in level_of.items()}
        levels = sorted(set(level_of.values()), key=float)
    else:
        levels = sorted(set(level_of.values()))
    code_of_level = {level: code for code, level in enumerate(levels)}
    return levels, {text: code_of_level[level] for text, level in level_of.items()}


def check_spellings(name: str, levels: list[str]) -> None:
    """Refuse two levels that differ only in case or a final stop, which are surely meant as one."""
    first_spellings: dict[str, str] = {}
    for level in levels:
        first = first_spellings.setdefault(level.casefold().rstrip("."), level)
        # A lone letter's case may be its meaning, as in survey codes.
        if first != level and len(level) > 2:
            raise InputError(
                f"{name} has both “{first}” and “{level}”. Spell one level in one way."
            )
