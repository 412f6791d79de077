"""Years that come with something more: a remark, as in "2021 (preliminary)", or a fraction.

A title or a catch can look the same, so these count as years only within a column of years.
"""

import re
from typing import NamedTuple

from tacroom.intake import words as vocabulary
from tacroom.intake.grid import Cell
from tacroom.intake.words import words
from tacroom.intake.years import year_in

_YEAR = r"\d{4}(?: ?[-/–] ?(?:\d{4}|\d\d))?"
_REMARK_AFTER = re.compile(rf"(?P<year>{_YEAR})[ _,:;/–—-]*(?P<remark>(?:[^\W\d_]|[(\[?+#°]).*)")
_REMARK_BEFORE = re.compile(rf"(?P<remark>\D*?)[ _:(\[-]*(?P<year>{_YEAR})[)\]]?")
_FRACTION = re.compile(r"(\d{4})[.,]\d*[1-9]\d*")
_FOUR_DIGITS = re.compile(r"(?<!\d)\d{4}(?!\d)")


class YearLabel(NamedTuple):
    year: str  # as it would be written alone
    remark: str  # blank for a decimal year


def is_decimal_year(text: str) -> bool:
    fraction = _FRACTION.fullmatch(text)
    return fraction is not None and year_in(fraction[1]) is not None


def year_label(cell: Cell) -> YearLabel | None:
    """Take apart a year and what comes with it. A plain year gives None, as does any other text."""
    text = cell.text
    if not _FOUR_DIGITS.search(text) or year_in(text):
        return None
    if is_decimal_year(text):
        return YearLabel(text[:4], "")

    after = _REMARK_AFTER.fullmatch(text)
    if after and year_in(after["year"]) and _is_remark(after["remark"]):
        return YearLabel(after["year"], _without_brackets(after["remark"]))
    # Other words before a year more often name something else, such as "Change since 2020".
    before = _REMARK_BEFORE.fullmatch(text)
    if not before or not vocabulary.PROVISIONAL.issuperset(words(before["remark"])):
        return None
    if not year_in(before["year"]):
        return None
    return YearLabel(before["year"], _without_brackets(before["remark"]) or text)


def years_mentioned(text: str) -> list[int]:
    return [int(digits) for digits in _FOUR_DIGITS.findall(text) if year_in(digits)]


def _is_remark(text: str) -> bool:
    """Tell a remark from the rest of a label such as "2021 total" or "2019 to 2021"."""
    remark_words = words(text)
    if text.startswith(("(", "[")):
        return not remark_words or not vocabulary.SUMMARY.issuperset(remark_words)
    return vocabulary.SUMMARY.isdisjoint(remark_words) and not years_mentioned(text)


def _without_brackets(text: str) -> str:
    bracketed = re.fullmatch(r"[(\[]([^()\[\]]*)[)\]]", text)
    return bracketed[1] if bracketed else text
