"""The scale of a column of CVs or standard errors, and the CVs that it gives."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from statistics import median

from tacroom.intake.error_columns import ErrorColumn, ErrorKind
from tacroom.intake.grid import Cell, Percentage
from tacroom.intake.layout import Table
from tacroom.intake.numbers import ColumnReader, Numbers, number_in, split_marks
from tacroom.intake.reading import QuestionError
from tacroom.intake.words import words

# A CV above this is far more likely a percentage than a fraction.
_LARGEST_FRACTION = 3
# This is a CV of 90.
LARGEST_LOG_ERROR = 3
# An index is seldom known better than this, or worse, as a CV.
_USUAL_CVS = (0.01, 3)
# Means of these are known to a fraction of a percent.
_MEASUREMENTS = frozenset(words("length weight age size depth temperature temp salinity"))
# The half widths of intervals of 80%, 90%, 95% and 99%, in standard errors.
_HALF_WIDTHS = (1.282, 1.645, 1.96, 2.576)


@dataclass
class Errors:
    """A column of errors once it is read. The lists have an entry for each row of the table."""

    sizes: list[float | None]  # CVs are fractions, however they were written
    cvs: list[float | None]
    meaning: str
    faults: dict[int, str] = field(default_factory=dict)  # by row


def cv_from_log_error(log_error: float) -> float:
    """Return the CV of a lognormal value whose log has this standard error: sqrt(exp(σ²) - 1)."""
    return math.sqrt(math.expm1(log_error**2))


def read_error_column(
    table: Table,
    error: ErrorColumn,
    owner: int,
    name: str,
    values: list[float | None],
    reader: ColumnReader,
) -> Errors:
    """Read the errors of the column `owner`, which is the series `name` and has these values."""
    header = table.names[error.index]
    cells = table.column(error.index)
    written = reader.read(header, cells)
    for row, size in enumerate(written.values):
        if size is not None and size < 0:
            written.refuse(row, cells[row], "is negative, which a CV or standard error cannot be.")

    # A standard error in percent is relative to its value, unless that is a percentage too.
    is_relative = _is_in_percent(table, error.index) and not _is_in_percent(table, owner)
    if error.kind == ErrorKind.CV or (error.kind == ErrorKind.STANDARD_ERROR and is_relative):
        with_unit = f"{header} {table.units[error.index]}".strip()
        sizes, scale = _as_fractions(with_unit, cells, written.values, reader)
        cvs = _where_valued(sizes, values)
        return Errors(sizes, cvs, f"the CVs, {scale}, of {name}", written.faults)
    if error.kind == ErrorKind.OF_LOGS:
        meaning = f"the standard errors of {name}, which holds logs and so has no CVs"
        return Errors(written.values, [None] * len(values), meaning, written.faults)
    if _is_on_log_scale(table, error, name, values, written.values, reader):
        return _from_log_errors(name, values, cells, written)
    return _from_natural_errors(name, values, written)


def _is_in_percent(table: Table, index: int) -> bool:
    if re.search(r"(?i)(?<!\d)%|pct|percent", f"{table.names[index]} {table.units[index]}"):
        return True
    return any(_marked_fraction(cell, 1) for cell in table.column(index))


def _where_valued(sizes: list[float | None], values: list[float | None]) -> list[float | None]:
    """A value that is missing or zero has no CV."""
    return [size if value else None for size, value in zip(sizes, values, strict=True)]


def _from_log_errors(
    name: str, values: list[float | None], cells: Sequence[Cell], written: Numbers
) -> Errors:
    cvs: list[float | None] = [None] * len(values)
    for row, size in enumerate(written.values):
        if size is not None and size > LARGEST_LOG_ERROR:
            written.refuse(row, cells[row], "is too large for a standard error on the log scale.")
        elif size is not None and values[row]:
            cvs[row] = cv_from_log_error(size)
    meaning = (
        f"the standard errors of {name} on the log scale, "
        "and converted to CVs by sqrt(exp(se²) − 1)"
    )
    return Errors(written.values, cvs, meaning, written.faults)


def _from_natural_errors(name: str, values: list[float | None], written: Numbers) -> Errors:
    cvs: list[float | None] = [None] * len(values)
    for row, (size, value) in enumerate(zip(written.values, values, strict=True)):
        if size is not None and value:
            cvs[row] = size / abs(value)
    return Errors(written.values, cvs, f"the standard errors of {name}", written.faults)


def _is_on_log_scale(
    table: Table,
    error: ErrorColumn,
    name: str,
    values: list[float | None],
    sizes: list[float | None],
    reader: ColumnReader,
) -> bool:
    if error.kind != ErrorKind.STANDARD_ERROR:
        return error.kind == ErrorKind.LOG
    scale = reader.options.se or _error_scale(table, error, name, values, sizes, reader.decimal)
    reader.reading.understood["se"] = scale
    return scale == "log"


def _error_scale(
    table: Table,
    error: ErrorColumn,
    name: str,
    values: list[float | None],
    sizes: list[float | None],
    decimal: str,
) -> str:
    """Tell whether standard errors are "natural" or on the "log" scale, or else ask."""
    pairs = [(size, value) for size, value in zip(sizes, values, strict=True) if size and value]
    if not pairs or median(size for size, _ in pairs) > LARGEST_LOG_ERROR:
        return "natural"
    shown_by_limits = _scale_of_limits(table, error, sizes, decimal)
    if shown_by_limits:
        return shown_by_limits
    if error.is_beside_logs:
        return "log"

    least, most = _USUAL_CVS
    typical_cv = median(size / abs(value) for size, value in pairs)
    has_negatives = any(value < 0 for _, value in pairs)
    if least <= typical_cv <= most or has_negatives or _MEASUREMENTS.intersection(words(name)):
        return "natural"
    size, value = pairs[0]
    choices = {
        "log": f"On the log scale: a CV of {cv_from_log_error(min(size, LARGEST_LOG_ERROR)):.2g}",
        "natural": f"In the unit of {name}: a CV of {size / abs(value):.2g}",
    }
    question = (
        f"“{table.names[error.index]}” is {size:g} where {name} is {value:.12g}. "
        "On what scale are these standard errors?"
    )
    raise QuestionError(question, "se", choices)


def _scale_of_limits(
    table: Table, error: ErrorColumn, sizes: list[float | None], decimal: str
) -> str | None:
    """Return the one scale on which the errors give the width of the confidence interval."""
    if error.limits is None:
        return None
    half_widths: dict[str, list[float]] = {"natural": [], "log": []}
    for row, size in zip(table.rows, sizes, strict=True):
        lower, upper = (number_in(row[index], decimal) for index in error.limits)
        if size and lower and upper and 0 < lower < upper:
            half_widths["natural"].append((upper - lower) / (2 * size))
            half_widths["log"].append(math.log(upper / lower) / (2 * size))
    fitting = [scale for scale, widths in half_widths.items() if _is_one_usual_width(widths)]
    return fitting[0] if len(fitting) == 1 else None


def _is_one_usual_width(widths: list[float]) -> bool:
    for usual in _HALF_WIDTHS:
        # The figures are often rounded.
        close = [width for width in widths if math.isclose(width, usual, rel_tol=0.04)]
        if len(close) > 0.8 * len(widths):
            return True
    return False


def _marked_fraction(cell: Cell, number: float) -> float | None:
    """Return the fraction in a cell that shows a percent sign, or None for any other cell."""
    if isinstance(cell.typed, Percentage):
        return float(number)
    text, _ = split_marks(cell.text)
    return number / 100 if text.endswith("%") else None


def _as_fractions(
    header: str, cells: Sequence[Cell], written: list[float | None], reader: ColumnReader
) -> tuple[list[float | None], str]:
    """Return CVs as fractions, with the words for how they were written."""
    fractions: list[float | None] = [None] * len(written)
    unmarked = {}
    for row, cv in enumerate(written):
        if cv is None:
            continue
        fractions[row] = _marked_fraction(cells[row], cv)
        # 25 in a cell that was then formatted shows as 2500%, which nobody meant.
        if fractions[row] is None or (cells[row].typed and cv > 2 * _LARGEST_FRACTION):
            unmarked[row] = cv
    if not unmarked and any(fractions):
        reader.reading.understood["cv"] = "percent"
        return fractions, "in percent"

    scale = reader.options.cv or _cv_scale(header, cells, unmarked)
    reader.reading.understood["cv"] = scale
    for row, cv in unmarked.items():
        fractions[row] = cv / 100 if scale == "percent" else cv
    if scale != "percent":
        return fractions, "as fractions"
    small = [cells[row] for row, cv in unmarked.items() if 0 < cv < 1]
    if small:
        reader.reading.note(f"{small[0].place}: the CV {small[0].text} was read as under 1%.")
    return fractions, "in percent"


def _cv_scale(header: str, cells: Sequence[Cell], cv_by_row: dict[int, float]) -> str:
    """Tell whether CVs with no percent sign of their own are a "fraction" or in "percent"."""
    given = [cv for cv in cv_by_row.values() if cv]
    largest = max(given, default=0)
    has_signs = any(cell.text.endswith("%") for cell in cells)
    if has_signs or re.search(r"(?i)%|pct|percent", header):
        if not given or median(given) >= 1:
            return "percent"
        # A spreadsheet's CVs of 0.25 have lost their format, whatever the header says.
        if largest < 1 and all(cells[row].typed is not None for row in cv_by_row):
            return "fraction"
    elif largest <= _LARGEST_FRACTION:
        return "fraction"
    elif median(given) > _LARGEST_FRACTION:
        return "percent"
    choices = {"fraction": "Fractions: 0.25 is 25%", "percent": "Percentages: 25 is 25%"}
    raise QuestionError(f"Are the CVs in “{header}” fractions or percentages?", "cv", choices)
