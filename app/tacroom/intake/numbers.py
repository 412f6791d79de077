"""Numbers as people write them, and the marks for a missing one."""

import math
import re
import string
from collections.abc import Sequence
from dataclasses import dataclass, field

from tacroom.errors import InputError
from tacroom.intake.grid import Cell
from tacroom.intake.reading import QuestionError, Reading, ReadOptions

# The numbers that programs write in place of a missing value.
CODES = frozenset({-1.0, -9.0, -99.0, -999.0, -9999.0, -99999.0, -99.9, -999.9, -99.99, -999.99})
NOT_SURVEYED = frozenset({"not surveyed", "no survey"})
_MISSING = (
    NOT_SURVEYED
    | {"na", "n/a", "n.a.", "n.a", "<na>", "nan", "null", "none"}
    | {"nd", "n.d.", "n/d", "missing", "no data"}
    | {"", "-", "--", "---", "–", "—", "−", ".", "..", "...", "…"}
)

FOOTNOTE_MARK = r"[*†‡§¹²³⁰⁴-⁹ᵃᵇᶜᵈᵉ]+\)?|\([a-z]\)|\[[a-z0-9]\]"
_TRAILING_MARKS = re.compile(rf"(?: ?(?:{FOOTNOTE_MARK}))+$")
_POWER_OF_TEN = re.compile(r"(?:^|[x×*·] ?)10[¹²³⁰⁴-⁹]")
# Such as #DIV/0!, #N/A, #### or Err:502, in any language, or a formula in place of its value.
_SPREADSHEET_ERROR = re.compile(r"#[\w/¡¿ ]+[!?]|#N/?[AVD]|#+|Err:\d+|=.+")
# Such as <0.1, 12 t, O.85 with a letter for the zero, or Inf.
_DAMAGED_NUMBER = re.compile(r"[<>~≈+\-−(]? ?[.,]?\d|[OoIl][.,]?\d+$|[+-]?(?:(?i:inf|infinity)|∞)$")
_PLAIN_NUMBER = re.compile(r"[0-9]+(?:\.[0-9]+)?")  # the commonest kind, which is quick to read


def _number_pattern(decimal_mark: str, thousands_mark: str) -> re.Pattern[str]:
    # A number groups all its thousands with the same character.
    grouped = rf"[1-9]\d{{0,2}}(?P<group>[ '’{thousands_mark}])\d{{3}}(?:(?P=group)\d{{3}})*"
    with_whole_part = rf"(?:\d+|{grouped})(?:[{decimal_mark}]\d*)?"
    fraction_only = rf"[{decimal_mark}]\d+"
    exponent = r"[eE][+-]?\d+"
    return re.compile(rf"[+-]?(?:{with_whole_part}|{fraction_only})(?:{exponent})?", re.ASCII)


_NUMBER_PATTERNS = {"point": _number_pattern(".", ","), "comma": _number_pattern(",", ".")}


def split_marks(text: str) -> tuple[str, str]:
    """Split text from the footnote marks that follow it."""
    if text[-1:] in string.digits:  # as nearly every cell does
        return text, ""
    marks = _TRAILING_MARKS.search(text, max(0, len(text) - 12))
    # In 10³ or 2×10⁴ the raised digit is a power, not a footnote.
    if not marks or _POWER_OF_TEN.search(text):
        return text, ""
    return text[: marks.start()], marks[0].strip()


def _bare_text(cell: Cell) -> str:
    text, _ = split_marks(cell.text)
    return text.replace("−", "-").removesuffix("%").strip()


def _parse(text: str, decimal: str) -> float | None:
    match = _NUMBER_PATTERNS[decimal].fullmatch(text)
    if not match:
        return None
    if match["group"]:
        text = text.replace(match["group"], "")
    return float(text.replace(",", "."))


def number_in(cell: Cell, decimal: str) -> float | None:
    """Return the cell's number if the decimal mark is "point", or if it is "comma"."""
    if isinstance(cell.typed, float):
        return cell.typed
    if decimal == "point" and _PLAIN_NUMBER.fullmatch(cell.text):
        return float(cell.text)
    return _parse(_bare_text(cell), decimal)


def both_readings(cell: Cell) -> tuple[float | None, float | None]:
    """Return the cell's number with a decimal point, and its number with a decimal comma."""
    if isinstance(cell.typed, float):
        return cell.typed, cell.typed
    text = _bare_text(cell)
    return _parse(text, "point"), _parse(text, "comma")


def is_missing(cell: Cell) -> bool:
    text, _ = split_marks(cell.text)
    return text.casefold() in _MISSING


def is_number(cell: Cell) -> bool:
    return number_in(cell, "point") is not None or number_in(cell, "comma") is not None


def is_spreadsheet_error(cell: Cell) -> bool:
    return bool(_SPREADSHEET_ERROR.fullmatch(cell.text))


def looks_numeric(cell: Cell) -> bool:
    """Tell whether a cell holds a number, or what was surely meant as one."""
    return bool(_DAMAGED_NUMBER.match(cell.text)) or is_number(cell) or is_spreadsheet_error(cell)


def read_number(cell: Cell, decimal: str) -> float | None:
    """Return the cell's number, or None if it is marked as missing. Anything else is refused."""
    if is_missing(cell):
        return None
    if is_spreadsheet_error(cell):
        raise cell.refusal(
            "is a spreadsheet error or an uncalculated formula. Correct it, or leave it blank."
        )
    number = number_in(cell, decimal)
    if number is None:
        remedy = "Correct it, or leave it blank if the value is missing."
        if is_number(cell):
            raise cell.refusal(f"is not a number with a decimal {decimal}. {remedy}")
        raise cell.refusal(f"is not a number. {remedy}")
    if not math.isfinite(number):
        raise cell.refusal("is too large a number.")
    return number


@dataclass
class Numbers:
    """A column once it is read. A row with a fault has None for its value, and is no gap."""

    values: list[float | None] = field(default_factory=list)
    faults: dict[int, str] = field(default_factory=dict)  # each refusal, by its row

    def refuse(self, row: int, cell: Cell, cause: str) -> None:
        self.values[row] = None
        self.faults[row] = str(cell.refusal(cause))


@dataclass
class ColumnReader:
    """Reads columns of values once the decimal mark is known, and notes what it took as missing."""

    decimal: str
    options: ReadOptions
    reading: Reading

    def read(self, name: str, cells: Sequence[Cell]) -> Numbers:
        numbers = Numbers()
        for row, cell in enumerate(cells):
            try:
                numbers.values.append(read_number(cell, self.decimal))
            except InputError as fault:
                numbers.values.append(None)
                numbers.faults[row] = str(fault)
        numbers.values = self._without_codes(name, cells, numbers.values)
        return numbers

    def _without_codes(
        self, name: str, cells: Sequence[Cell], values: list[float | None]
    ) -> list[float | None]:
        blanks = []
        codes = []
        negatives = []
        for cell, value in zip(cells, values, strict=True):
            if value is None:
                if is_missing(cell):
                    blanks.append(cell)
            elif value in CODES:
                codes.append(cell)
            elif value < 0:
                negatives.append(value)

        self._note_blanks(blanks)
        if negatives:
            self.reading.note(
                f"{name} has negative values, such as {negatives[0]:g}, which were read as values."
            )
        if not codes:
            return values

        # Among anomalies or logs, -1 and -9 could well be real values.
        could_be_values = bool(negatives) and (-1 in values or -9 in values)
        if could_be_values and self.options.codes is None:
            raise _codes_question(name, codes[0])
        self.reading.understood["codes"] = self.options.codes or "missing"
        if self.options.codes == "values":
            return values
        for code in _distinct_texts(codes):
            self.reading.note(f"{code} in {name} was read as a code for missing.")
        return [None if value in CODES else value for value in values]

    def _note_blanks(self, blanks: Sequence[Cell]) -> None:
        for mark in _distinct_texts(blanks):
            if mark:
                self.reading.note(f"“{mark}” was read as missing.")
            else:
                self.reading.note("Blank cells were read as missing.")


def _distinct_texts(cells: Sequence[Cell]) -> list[str]:
    return list(dict.fromkeys(cell.text for cell in cells))


def _codes_question(name: str, code: Cell) -> QuestionError:
    return QuestionError(
        f"{code.place}: {name} has other negative values. Is {code.text} a code for missing?",
        "codes",
        {"missing": "It is a code for a missing value", "values": "It is a value"},
    )
