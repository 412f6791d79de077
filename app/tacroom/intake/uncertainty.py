"""CV and standard-error columns: which series each belongs to, and on what scale it is."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import median

from tacroom.intake.grid import Cell
from tacroom.intake.reading import QuestionError, Reading, ReadOptions
from tacroom.intake.words import BOUND, words

# This is matched against a header's words, so that "c v" stands for C.V.
_ERROR_WORDS = re.compile(
    r"\b(?:(?P<cv>cv|c v|cvs|coefficient of variation)"
    r"|se|s e|stderr|std err(?:or)?|standard error)\b"
)
# Columns that stand between an estimate and its error.
_BESIDE_ESTIMATE = BOUND | {"n", "sd", "tows", "hauls", "stations", "samples"}
# A CV above this is far more likely a percentage than a fraction.
_LARGEST_FRACTION = 3


@dataclass(frozen=True)
class ErrorColumn:
    index: int
    is_cv: bool  # if not, it holds standard errors


def cv_from_log_error(log_error: float) -> float:
    """Return the CV of a lognormal value whose log has this standard error: sqrt(exp(σ²) - 1)."""
    return math.sqrt(math.expm1(log_error**2))


def error_columns(headers: Mapping[int, str]) -> dict[int, ErrorColumn]:
    """Return the column of errors for each column of values that has one, by their indices.

    A column of errors that matches no series stays a series of its own.
    """
    spellings = {index: _spelling(header) for index, header in headers.items()}
    se_is_south_east = _names_compass_points(list(spellings.values()))
    cvs = []
    standard_errors = []
    value_spellings = {}
    for index, spelling in spellings.items():
        match = _ERROR_WORDS.search(spelling)
        if not match or (match[0] == "se" and se_is_south_east):
            value_spellings[index] = spelling
        elif match["cv"]:
            cvs.append(ErrorColumn(index, is_cv=True))
        else:
            standard_errors.append(ErrorColumn(index, is_cv=False))

    value_columns = _ValueColumns(value_spellings, headers)
    errors = {}
    # CVs come last, so that they win over a standard error of the same series.
    for error in standard_errors + cvs:
        owner = value_columns.owner_of(error.index, _subject(spellings[error.index]))
        if owner is not None:
            errors[owner] = error
    return errors


def _spelling(header: str) -> str:
    return " ".join(words(header))


def _names_compass_points(spellings: list[str]) -> bool:
    for spelling in spellings:
        if {"ne", "nw", "sw"}.intersection(spelling.split()):
            return True
    return len({"north", "south", "east", "west"}.intersection(spellings)) > 1


def _subject(spelling: str) -> list[str]:
    """Return the words that say whose error it is: "cv of spring survey" gives spring, survey."""
    remaining = _ERROR_WORDS.sub("", spelling).split()
    return [word for word in remaining if word not in ("of", "pct", "percent")]


class _ValueColumns:
    """The columns that a column of errors could belong to."""

    def __init__(self, spellings: dict[int, str], headers: Mapping[int, str]) -> None:
        self._words = {index: set(spelling.split()) for index, spelling in spellings.items()}
        self._by_spelling = {spelling: index for index, spelling in spellings.items()}
        self._by_spelling_without_unit = {}
        for index in self._by_spelling.values():
            without_unit = re.sub(r"\(.*\)", "", headers[index])
            self._by_spelling_without_unit[_spelling(without_unit)] = index

    def owner_of(self, error_index: int, subject: list[str]) -> int | None:
        """Return the column that the subject names or, failing that, the one before the error."""
        spelling = " ".join(subject)
        if spelling in self._by_spelling:
            return self._by_spelling[spelling]
        if spelling in self._by_spelling_without_unit:
            return self._by_spelling_without_unit[spelling]

        distinct = list(self._by_spelling.values())
        previous = self._estimate_before(error_index)
        if not subject:
            if previous is None and len(distinct) == 1:
                return distinct[0]
            return previous

        # Part of a name is enough for the column just before, if no other name has that part.
        if previous is None or not self._words[previous].issuperset(subject):
            return None
        sharing = [index for index in distinct if self._words[index].issuperset(subject)]
        if len(sharing) == 1:
            return previous
        return None

    def _estimate_before(self, error_index: int) -> int | None:
        before = [index for index in self._words if index < error_index]
        for index in reversed(before):
            if _BESIDE_ESTIMATE.isdisjoint(self._words[index]):
                return index
        return max(before, default=None)


def cv_divisor(
    header: str,
    cells: Sequence[Cell],
    cvs: Sequence[float | None],
    options: ReadOptions,
    reading: Reading,
) -> int:
    """Return 100 for a column of CVs in percent, and 1 for one of fractions."""
    if options.cv in ("fraction", "percent"):
        scale: str = options.cv
    else:
        scale = _cv_scale(header, cells, cvs)
    reading.understood["cv"] = scale
    return 100 if scale == "percent" else 1


def _cv_scale(header: str, cells: Sequence[Cell], cvs: Sequence[float | None]) -> str:
    if any(cell.text.endswith("%") for cell in cells):
        return "percent"
    given = [cv for cv in cvs if cv]
    largest = max(given, default=0)
    # A spreadsheet holds 25% as 0.25, whatever its header says.
    is_formatted_as_percent = bool(cells[0].typed) and largest < 1
    if re.search(r"(?i)%|pct|percent", header) and not is_formatted_as_percent:
        return "percent"
    if largest <= _LARGEST_FRACTION:
        return "fraction"
    if median(given) > _LARGEST_FRACTION:
        return "percent"
    choices = {"fraction": "Fractions: 0.25 is 25%", "percent": "Percentages: 25 is 25%"}
    raise QuestionError(f"Are the CVs in “{header}” fractions or percentages?", "cv", choices)
