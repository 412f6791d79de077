"""The rows of a file of records: its header, its records, and the rows that are neither."""

import csv
import datetime as dt
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import chain, islice
from typing import IO, NamedTuple

from tacroom.errors import InputError
from tacroom.intake.delimited import SEPARATORS, SEPARATORS_BUT_SPACE
from tacroom.intake.grid import Cell, TextRow, tidy
from tacroom.intake.numbers import is_missing, is_number
from tacroom.intake.reading import MAX_BYTES, ReadOptions
from tacroom.intake.text import decode
from tacroom.intake.workbooks import Workbook, is_workbook, sheet_question

# Rows are handled a chunk at a time: few enough to stay in the processor's cache while each
# column is taken from them.
CHUNK_ROWS = 250
# The encoding and the separator are judged from this much of a file's start.
_SAMPLE_BYTES = 2**18

_TOTAL_LABEL = re.compile(
    r"(?:(?:19|20)\d\d )?(?:grand |sub-? ?)?"
    r"(?:totals?|totaal|totalt|sum|summe|suma|gesamt|mean|average)"
    r"(?: (?:19|20)\d\d)?:?",
    re.IGNORECASE,
)
# Every such label holds one of these.
_TOTAL_STEMS = ("tota", "sum", "gesamt", "mean", "average")
# The label of a row of totals stands in one of the first columns.
_LABEL_COLUMNS = 3
# A comment, a code fence, or a sentence such as a source line.
_REMARK = re.compile(r"#|```|\D\S*:\s|\D\S*(?:\s+\S+){3}")
_DATE_OR_TIME = re.compile(r"\d+[-/.:]\d")


class OpenedRows(NamedTuple):
    rows: Iterator[TextRow]  # those that are not empty
    separator: str | None  # None for a workbook
    sheet_notes: list[str]  # on hidden, struck-out and merged cells


def open_rows(source: IO[bytes], options: ReadOptions) -> OpenedRows:
    source.seek(0)
    start = source.read(_SAMPLE_BYTES)
    source.seek(0)
    if is_workbook(start):
        return _sheet_rows(source.read(MAX_BYTES + 1), options)

    # A sample that ends inside a character would not decode, so it is cut at a line's end.
    # UTF-16, which shows by its zero bytes, would be spoilt by a cut after an odd byte.
    if len(start) >= _SAMPLE_BYTES and 0 not in start:
        start = start[: start.rfind(b"\n") + 1]
    sample, encoding = decode(start, options.encoding)
    separator = options.separator or _guess_separator(sample)
    return OpenedRows(_text_rows(source, encoding, separator), separator, [])


def _sheet_rows(content: bytes, options: ReadOptions) -> OpenedRows:
    if len(content) > MAX_BYTES:
        raise InputError("A workbook may be at most 20 MB. Save larger tables as CSV.")
    workbook = Workbook(content)
    grid = workbook.grid(_chosen_sheet(workbook, options))
    rows = ((row[0].row, [_text_with_time(cell) for cell in row]) for row in grid.rows)
    return OpenedRows(rows, None, grid.notes)


def _text_with_time(cell: Cell) -> str:
    """Keep a date's time of day, which a cell's own text leaves out."""
    if not isinstance(cell.typed, dt.datetime) or cell.typed.time() == dt.time():
        return cell.text
    # A spreadsheet holds a share of a day, which can fall just short of the second.
    rounded = cell.typed + dt.timedelta(milliseconds=500)
    return rounded.strftime("%Y-%m-%d %H:%M:%S")


def _chosen_sheet(workbook: Workbook, options: ReadOptions) -> str:
    if options.sheet is not None and options.sheet in workbook.names:
        return options.sheet
    filled_sheets = [name for name in workbook.names if workbook.grid(name).rows]
    if options.sheet is None and len(filled_sheets) == 1:
        return filled_sheets[0]
    raise sheet_question(filled_sheets)


def _text_rows(source: IO[bytes], encoding: str, separator: str) -> Iterator[TextRow]:
    codec = "utf-8-sig" if encoding == "utf-8" else encoding
    # A stray byte far down the file is kept, since it may be in a column that is not used.
    lines = io.TextIOWrapper(source, codec, errors="surrogateescape", newline="")
    reader = csv.reader(lines, delimiter=SEPARATORS[separator], skipinitialspace=True, strict=True)
    try:
        for cells in reader:
            if any(cells):
                yield reader.line_num - 1, cells
    except csv.Error as error:
        raise InputError(
            f"Row {reader.line_num} cannot be read: {error}. Check its quotation marks."
        ) from None
    except UnicodeError:
        raise InputError(
            f"After row {reader.line_num} the file is not {encoding}. Save it as UTF-8."
        ) from None
    finally:
        # The wrapper would otherwise close the caller's file.
        if not source.closed:
            lines.detach()


def _guess_separator(sample: str) -> str:
    """Return the commonest separator that gives a header.

    The commonest alone is not enough: remarks can hold more semicolons than the table has commas.
    """
    scores = {}
    for name in SEPARATORS_BUT_SPACE:
        count = sample.count(SEPARATORS[name])
        if count:
            # A comma counts for less, since it may be a decimal mark.
            scores[name] = count if name == "comma" else 3 * count
    if not scores:
        return "space"
    commonest_first = sorted(scores, key=lambda name: -scores[name])
    for name in commonest_first:
        if _gives_a_header(sample, SEPARATORS[name]):
            return name
    return commonest_first[0]


def _gives_a_header(sample: str, delimiter: str) -> bool:
    """Tell whether most rows split into equally many cells, and the first such has no number."""
    reader = csv.reader(io.StringIO(sample, newline=""), delimiter=delimiter)
    try:
        rows = list(islice(filter(any, reader), 50))
    except csv.Error:
        return False
    if not rows:
        return False
    width, count = Counter(map(len, rows)).most_common(1)[0]
    if width < 2 or count <= len(rows) / 2:
        return False
    first = next(cells for cells in rows if len(cells) == width)
    # It is split at every separator, since a wrong one would hide the numbers in longer cells.
    parts = re.split("[,;|\t]", delimiter.join(first))
    return not any(map(is_number, _tidy_cells(parts)))


def find_header(top_rows: list[TextRow]) -> int:
    """Return the index of the first row that is about as full as the fullest."""
    filled_counts = []
    for _, texts in top_rows:
        if texts[0].startswith("#"):
            filled_counts.append(0)
        else:
            filled_counts.append(sum(map(bool, texts)))
    # One name may be blank, as above R's row numbers.
    enough = max(max(filled_counts, default=0) - 1, 2)
    for index, (_, texts) in enumerate(top_rows):
        if filled_counts[index] >= enough:
            if any(is_number(Cell(text)) for text in texts):
                break
            return index
    raise InputError("No header was found. The table needs a row that names its columns.")


def records_only(
    header: list[str],
    top_rows: list[TextRow],
    later_rows: Iterator[TextRow],
    skipped: dict[str, list[int]],
) -> Iterator[TextRow]:
    """Yield the rows under the header, but for units, totals, remarks and the header again.

    The numbers of those go in `skipped`, by what they hold.
    """
    if top_rows:
        number, texts = top_rows[0]
        if _is_units(texts, below=top_rows[1:]):
            skipped["units"] = [number]
            top_rows = top_rows[1:]
    # Where many rows say "total" it is a level, as in a table of catch by species.
    totals_at_top = sum(_is_totals(texts) for _, texts in top_rows)
    total_is_a_level = totals_at_top > max(2, len(top_rows) / 3)

    for chunk in in_chunks(chain(top_rows, later_rows)):
        may_hold_totals = not total_is_a_level and _mentions_totals(chunk)
        for number, texts in chunk:
            if texts == header:
                skipped.setdefault("the header again", []).append(number)
            elif len(texts) == 1 and _REMARK.match(texts[0]):
                skipped.setdefault("a remark", []).append(number)
            elif may_hold_totals and _is_totals(texts):
                skipped.setdefault("totals or means", []).append(number)
            else:
                yield number, texts


def in_chunks(rows: Iterator[TextRow]) -> Iterator[list[TextRow]]:
    while chunk := list(islice(rows, CHUNK_ROWS)):
        yield chunk


def _tidy_cells(texts: list[str]) -> list[Cell]:
    return [Cell(tidy(text)) for text in texts]


def _mentions_totals(chunk: list[TextRow]) -> bool:
    """Look through a whole chunk at once, which is far quicker than testing each of its rows."""
    labels: set[str] = set()
    for _, texts in chunk:
        labels.update(texts[:_LABEL_COLUMNS])
    all_labels = " ".join(labels).lower()
    return any(stem in all_labels for stem in _TOTAL_STEMS)


def _is_totals(texts: list[str]) -> bool:
    """Tell whether a row has a label such as "2012 total", and else only numbers and blanks."""
    if not any(_TOTAL_LABEL.fullmatch(text.strip()) for text in texts[:_LABEL_COLUMNS]):
        return False
    labels = 0
    for cell in _tidy_cells(texts):
        is_formula = cell.text.startswith("=")
        if not (is_missing(cell) or is_number(cell) or is_formula):
            labels += 1
    return labels == 1


def _is_units(texts: list[str], below: list[TextRow]) -> bool:
    """Tell whether a row has no number, date or time, and has a word over a column of numbers."""
    cells = _tidy_cells(texts)
    if any(is_number(cell) or _DATE_OR_TIME.match(cell.text) for cell in cells):
        return False
    for _, lower_texts in below:
        for cell, lower_text in zip(cells, lower_texts, strict=False):
            if not is_missing(cell) and is_number(Cell(lower_text)):
                return True
    return False
