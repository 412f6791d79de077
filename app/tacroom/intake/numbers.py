"""Numbers as people write them, and the marks for a missing one."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

from tacroom.intake.grid import Cell
from tacroom.intake.reading import QuestionError, Reading, ReadOptions

CODES = frozenset({-1.0, -9.0, -99.0, -999.0, -9999.0, -99999.0, -99.9, -999.9, -99.99, -999.99})
NOT_SURVEYED = frozenset({"not surveyed", "no survey"})
_MISSING = NOT_SURVEYED | {
    *(
        "",
        "na",
        "n/a",
        "n.a.",
        "n.a",
        "nan",
        "null",
        "none",
        "nd",
        "n.d.",
        "n/d",
        "missing",
        "no data",
        "<na>",
    ),
    *("-", "--", "---", "–", "—", "−", ".", "..", "...", "…"),
}
_MARKS = re.compile(r"(?: ?(?:[*†‡§¹²³⁰⁴-⁹ᵃᵇᶜᵈᵉ]+\)?|\([a-z]\)|\[[a-z0-9]\]))+$")
_SHAPES = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?P<group>[ '’{other}])\d{{3}}(?:(?P=group)\d{{3}})*)(?:[{own}]\d*)?"
        rf"|[{own}]\d+)(?:[eE][+-]?\d+)?",
        re.ASCII,
    )
    for mark, own, other in (("point", ".", ","), ("comma", ",", "."))
}


def split_marks(text: str) -> tuple[str, str]:
    """The text, and the footnote marks that follow it."""
    found = _MARKS.search(text, max(0, len(text) - 12))
    # In 10³ or 2×10⁴ the raised digit is a power, not a footnote.
    if not found or re.search(r"(?:^|[x×*·] ?)10[¹²³⁰⁴-⁹]", text):
        return text, ""
    return text[: found.start()], found[0].strip()


def _bare(cell: Cell) -> str:
    return split_marks(cell.text)[0].replace("−", "-").removesuffix("%").strip()


def is_missing(cell: Cell) -> bool:
    return split_marks(cell.text)[0].casefold() in _MISSING


def _as(text: str, decimal: str) -> float | None:
    shape = _SHAPES[decimal].fullmatch(text)
    return float(text.replace(shape["group"] or " ", "").replace(",", ".")) if shape else None


def readings(cell: Cell) -> tuple[float | None, float | None]:
    """The cell's number with a decimal point, and with a decimal comma."""
    if isinstance(cell.typed, float):
        return cell.typed, cell.typed
    text = _bare(cell)
    return _as(text, "point"), _as(text, "comma")


def is_number(cell: Cell) -> bool:
    return isinstance(cell.typed, float) or readings(cell) != (None, None)


def is_spreadsheet_error(cell: Cell) -> bool:
    return bool(re.fullmatch(r"#[\w/¡¿ ]+[!?]|#N/?[AVD]|#+|Err:\d+|=.+", cell.text))


def looks_numeric(cell: Cell) -> bool:
    """A number, or what was surely meant as one."""
    damaged = re.match(r"[<>~≈+\-−(]? ?[.,]?\d|[OoIl][.,]?\d+$|[+-]?(?i:inf)$", cell.text)
    return is_number(cell) or is_spreadsheet_error(cell) or bool(damaged)


def _decimal_question(cell: Cell) -> QuestionError:
    point, comma = readings(cell)
    choices = {"point": f"{point:.12g} (decimal point)", "comma": f"{comma:.12g} (decimal comma)"}
    return QuestionError(
        f"{cell.place}: is “{cell.text}” {point:.12g} or {comma:.12g}?", "decimal", choices
    )


def choose_decimal(columns: Sequence[Sequence[Cell]], separator: str | None) -> str:
    """Settle the decimal mark from the numbers that can be read in one way only."""
    evidence: dict[str, Cell] = {}
    doubtful: list[tuple[Cell, Sequence[Cell]]] = []
    for column in columns:
        for cell in column:
            point, comma = readings(cell)
            if point == comma:
                continue
            if comma is None or (
                point is not None and separator == "comma" and "," not in cell.text
            ):
                evidence.setdefault("point", cell)
            elif point is None:
                evidence.setdefault("comma", cell)
            else:
                doubtful.append((cell, column))
    if len(evidence) == 2:
        first, second = sorted(
            evidence, key=lambda mark: (evidence[mark].row, evidence[mark].column)
        )
        other = evidence[first]
        raise evidence[second].refusal(
            f"has a decimal {second}, but “{other.text}” ({other.at}) has a decimal {first}. Use one mark."
        )
    if doubtful and not evidence:
        raise _decimal_question(doubtful[0][0])
    decimal = next(iter(evidence), "point")
    side, grouping = (0, ",") if decimal == "point" else (1, ".")
    # "1,850" among 1.09 and 0.91 is more likely a slip of the finger than a thousandfold jump.
    for column in {
        id(column): column for cell, column in doubtful if grouping in cell.text
    }.values():
        ungrouped = [
            x
            for cell in column
            if grouping not in cell.text and (x := readings(cell)[side]) and x > 0
        ]
        if ungrouped and max(ungrouped) < 100:
            raise _decimal_question(
                next(cell for cell, own in doubtful if own is column and grouping in cell.text)
            )
    # Likewise "12.500" beside 950, in a column where every mark could group thousands.
    for column in {
        id(column): column for cell, column in doubtful if grouping not in cell.text
    }.values():
        pairs = [
            (point, comma)
            for point, comma in map(readings, column)
            if (point, comma) != (None, None)
        ]
        marked = [pair[side] or 0 for pair in pairs if pair[0] != pair[1]]
        whole = [pair[side] or 0 for pair in pairs if pair[0] == pair[1]]
        if all(None not in pair for pair in pairs) and max(whole, default=0) > 10 * max(marked):
            raise _decimal_question(next(cell for cell, own in doubtful if own is column))
    return decimal


@dataclass
class Numbers:
    """Reads columns of values once the decimal mark is known."""

    decimal: str
    options: ReadOptions
    reading: Reading

    def one(self, cell: Cell) -> float | None:
        if is_missing(cell):
            return None
        if is_spreadsheet_error(cell):
            raise cell.refusal(
                "is a spreadsheet error or an uncalculated formula. Correct it, or leave it blank."
            )
        value = readings(cell)[self.decimal == "comma"]
        if value is None:
            cause = (
                f"is not a number with a decimal {self.decimal}."
                if is_number(cell)
                else "is not a number."
            )
            raise cell.refusal(f"{cause} Correct it, or leave it blank if the value is missing.")
        if not math.isfinite(value):
            raise cell.refusal("is too large a number.")
        return value

    def column(self, name: str, cells: Sequence[Cell]) -> list[float | None]:
        values = [self.one(cell) for cell in cells]
        for mark in dict.fromkeys(
            c.text for c, value in zip(cells, values, strict=True) if value is None
        ):
            self.reading.note(
                f"“{mark}” was read as missing." if mark else "Blank cells were read as missing."
            )
        codes = [cell for cell, value in zip(cells, values, strict=True) if value in CODES]
        negatives = [
            value for value in values if value is not None and value < 0 and value not in CODES
        ]
        if negatives:
            self.reading.note(
                f"{name} has negative values, such as {negatives[0]:g}, which were read as values."
            )
        if not codes:
            return values
        if self.options.codes is None and negatives and any(v in (-1, -9) for v in values):
            raise QuestionError(
                f"{codes[0].place}: {name} has other negative values. Is {codes[0].text} a code for missing?",
                "codes",
                {"missing": "It is a code for a missing value", "values": "It is a value"},
            )
        self.reading.understood["codes"] = self.options.codes or "missing"
        if self.options.codes == "values":
            return values
        for code in dict.fromkeys(cell.text for cell in codes):
            self.reading.note(f"{code} in {name} was read as a code for missing.")
        return [None if value in CODES else value for value in values]
