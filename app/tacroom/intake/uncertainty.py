"""CV and standard-error columns: which series each belongs to, and on what scale it is."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import median

from tacroom.intake.grid import Cell
from tacroom.intake.reading import QuestionError, Reading, ReadOptions
from tacroom.intake.words import BOUND, words

_KIND = re.compile(
    r"\b(?:(cv|c v|cvs|coefficient of variation)|se|s e|stderr|std err(?:or)?|standard error)\b"
)
# Columns that stand between an estimate and its error.
_BESIDE = BOUND | {"n", "sd", "tows", "hauls", "stations", "samples"}


@dataclass(frozen=True)
class ErrorColumn:
    index: int
    is_cv: bool


def error_columns(names: Mapping[int, str]) -> dict[int, ErrorColumn]:
    """By the index of the value column. A column that matches no series stays a series of its own."""
    spelt = {index: " ".join(words(name)) for index, name in names.items()}
    compass = any({"ne", "nw", "sw"} & set(name.split()) for name in spelt.values())
    compass |= len({"north", "south", "east", "west"} & set(spelt.values())) > 1
    kinds = {index: _KIND.search(name) for index, name in spelt.items()}
    kinds = {
        index: None if kind and compass and kind[0] == "se" else kind
        for index, kind in kinds.items()
    }
    series = {spelt[index]: index for index, kind in kinds.items() if not kind}
    bare = {
        " ".join(words(re.sub(r"\(.*\)", "", names[index]))): index for index in series.values()
    }
    found: dict[int, ErrorColumn] = {}
    # CVs come last, so that they win over a standard error of the same series.
    for index, kind in sorted(
        ((i, k) for i, k in kinds.items() if k), key=lambda pair: bool(pair[1][1])
    ):
        rest = [
            word
            for word in _KIND.sub("", spelt[index]).split()
            if word not in ("of", "pct", "percent")
        ]
        before = [other for other, other_kind in kinds.items() if other < index and not other_kind]
        before = [other for other in before if _BESIDE.isdisjoint(spelt[other].split())] or before
        owner = series.get(" ".join(rest), bare.get(" ".join(rest)))
        if owner is None and before and set(rest) <= set(spelt[before[-1]].split()):
            sharing = [other for other in series.values() if set(rest) <= set(spelt[other].split())]
            owner = before[-1] if not rest or len(sharing) == 1 else None
        if owner is None and not rest and len(series) == 1:
            (owner,) = series.values()
        if owner is not None:
            found[owner] = ErrorColumn(index, bool(kind[1]))
    return found


def cv_divisor(
    header: str,
    cells: Sequence[Cell],
    values: Sequence[float | None],
    options: ReadOptions,
    reading: Reading,
) -> int:
    """100 for percentages, 1 for fractions."""
    present = [value for value in values if value]
    in_text = any(cell.text.endswith("%") for cell in cells)
    # A spreadsheet holds 25% as 0.25, whatever its header says.
    said = re.search(r"(?i)%|pct|percent", header) and not (
        cells[0].typed and max(present, default=0) < 1
    )
    if options.cv in ("fraction", "percent"):
        scale = options.cv
    elif in_text or said or (present and median(present) > 3):
        scale = "percent"
    elif max(present, default=0) <= 3:
        scale = "fraction"
    else:
        choices = {"fraction": "Fractions: 0.25 is 25%", "percent": "Percentages: 25 is 25%"}
        raise QuestionError(f"Are the CVs in “{header}” fractions or percentages?", "cv", choices)
    reading.understood["cv"] = scale
    return 100 if scale == "percent" else 1
