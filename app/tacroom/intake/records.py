"""Tables with a row for each record, such as hauls. They are streamed, and each distinct text is kept once."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from itertools import chain, islice
from operator import itemgetter
from typing import IO

import numpy as np
from numpy.typing import NDArray

from tacroom.errors import InputError
from tacroom.intake.grid import Cell, tidy
from tacroom.intake.numbers import Numbers, choose_decimal, is_missing, is_number
from tacroom.intake.reading import MAX_BYTES, QuestionError, Reading, ReadOptions
from tacroom.intake.text import SEPARATORS, decode
from tacroom.intake.workbooks import Workbook, is_workbook
from tacroom.notation import listing

MAX_RECORDS = 5_000_000
MAX_RECORD_BYTES = 1_000_000_000
_CHUNK = 250  # few enough rows to stay in the cache while each column is taken from them
_REPORT_EVERY = 80 * _CHUNK
_TOTAL = re.compile(
    r"(?:(?:19|20)\d\d )?(?:grand |sub-? ?)?(?:totals?|totaal|totalt|sum|summe|suma|gesamt|mean|average)"
    r"(?: (?:19|20)\d\d)?:?",
    re.IGNORECASE,
)
_LABELLED = 3  # the label of a row of totals stands in one of the first columns
Row = tuple[int, list[str]]


@dataclass(frozen=True)
class Column:
    texts: list[str]
    codes: NDArray[np.int32]  # for each record, its place in `texts`
    position: int


@dataclass(frozen=True)
class Records:
    name: str
    header: list[str]
    columns: dict[str, Column]
    rows: NDArray[np.int32]  # where each record stood in the file
    separator: str | None
    decimal: str | None
    fingerprints: NDArray[
        np.int64
    ]  # of each whole record. They can be compared only within one process
    skipped: dict[str, list[int]]  # the rows that are not records, by what they hold

    @property
    def notes(self) -> list[str]:
        found = []
        for kind, rows in self.skipped.items():
            shown = [str(row + 1) for row in rows[:5]] + [f"{len(rows) - 5:,} more"] * (
                len(rows) > 5
            )
            which = f"row {shown[0]} holds" if len(rows) == 1 else f"rows {listing(shown)} hold"
            found.append(
                f"In {self.name}, {which} {kind}, and {'is' if len(rows) == 1 else 'are'} not counted."
            )
        return found

    def cell(self, name: str, code: int) -> Cell:
        """The first cell that holds one of a column's texts, for a message."""
        column = self.columns[name]
        return Cell(
            tidy(column.texts[code]),
            int(self.rows[np.argmax(column.codes == code)]),
            column.position,
        )

    def numbers(self, name: str) -> NDArray[np.float64]:
        """NaN is a blank. No number is a code for missing here, since a longitude can be -9."""
        column = self.columns[name]
        if self.decimal != "comma" and (self.decimal or self.separator in ("comma", None)):
            plain = _plain_numbers(column.texts)
            if plain is not None:
                return plain[column.codes]
        first = self.rows[np.unique(column.codes, return_index=True)[1]]
        cells = [
            Cell(tidy(text), int(row), column.position)
            for text, row in zip(column.texts, first, strict=True)
        ]
        reader = Numbers(
            self.decimal or choose_decimal([cells], self.separator), ReadOptions(), Reading()
        )
        return np.array([reader.one(cell) for cell in cells], dtype=float)[column.codes]


def _plain_numbers(texts: list[str]) -> NDArray[np.float64] | None:
    """The quick way, for a column of nothing but ordinary numbers and blanks."""
    blanks = [text in ("", "NA") for text in texts]
    try:
        values = np.array(
            ["0" if blank else text for text, blank in zip(texts, blanks, strict=True)], dtype=float
        )
    except ValueError:
        return None
    return (
        np.where(blanks, np.nan, values)
        if np.isfinite(values).all() and "_" not in "".join(texts)
        else None
    )


def _sheet_rows(content: bytes, options: ReadOptions) -> Iterator[Row]:
    if len(content) > MAX_BYTES:
        raise InputError("A workbook may be at most 20 MB. Save larger tables as CSV.")
    book = Workbook(content)
    names = [n for n in book.names if n == options.sheet] or [
        n for n in book.names if book.grid(n).rows
    ]
    if len(names) != 1 or options.sheet not in (None, names[0]):
        raise QuestionError(
            "Which sheet of the workbook is to be read?", "sheet", {name: name for name in names}
        )
    return ((row[0].row, [cell.text for cell in row]) for row in book.grid(names[0]).rows)


def _gives_a_header(sample: str, mark: str) -> bool:
    """Whether most rows split into as many cells, and the first that does has no number between any separators."""
    try:
        rows = [
            row
            for row in islice(csv.reader(io.StringIO(sample, newline=""), delimiter=mark), 50)
            if row
        ]
    except csv.Error:
        return False
    width, count = Counter(map(len, rows)).most_common(1)[0]
    first = next(row for row in rows if len(row) == width)
    parts = re.split("[,;|\t]", mark.join(first))
    return (
        width > 1
        and 2 * count > len(rows)
        and not any(is_number(Cell(tidy(part), 0, 0)) for part in parts)
    )


def _separator(sample: str) -> str:
    """The commonest that gives a header. Remarks can hold more semicolons than the table has commas."""
    counts = {
        name: sample.count(SEPARATORS[name]) * (1 if name == "comma" else 3)
        for name in list(SEPARATORS)[:-1]
    }
    found = sorted((name for name in counts if counts[name]), key=lambda name: -counts[name])
    return next(
        (name for name in found if _gives_a_header(sample, SEPARATORS[name])),
        found[0] if found else "space",
    )


def _text_rows(source: IO[bytes], start: bytes, options: ReadOptions) -> tuple[Iterator[Row], str]:
    whole_lines = start if len(start) < 2**18 or 0 in start else start[: start.rfind(b"\n") + 1]
    sample, encoding = decode(whole_lines, options.encoding)
    separator = options.separator or _separator(sample)

    def rows() -> Iterator[Row]:
        lines = io.TextIOWrapper(
            source, "utf-8-sig" if encoding == "utf-8" else encoding, newline=""
        )
        reader = csv.reader(
            lines, delimiter=SEPARATORS[separator], skipinitialspace=True, strict=True
        )
        try:
            yield from ((reader.line_num - 1, row) for row in reader if any(row))
        except csv.Error as error:
            raise InputError(
                f"Row {reader.line_num} cannot be read: {error}. Check its quotation marks."
            ) from None
        except UnicodeError:
            raise InputError(
                f"After row {reader.line_num} the file is not {encoding}. Save it as UTF-8."
            ) from None
        finally:
            if not source.closed:
                lines.detach()

    return rows(), separator


def _header(top: list[Row]) -> int:
    """The first row that is as full as those below it."""
    filled = [0 if row[0].startswith("#") else sum(map(bool, row)) for _, row in top]
    at = next((at for at, count in enumerate(filled) if count >= max(max(filled) - 1, 2)), None)
    if at is None or any(is_number(Cell(text, 0, 0)) for text in top[at][1]):
        raise InputError("No header was found. The table needs a row that names its columns.")
    return at


def _is_totals(row: list[str]) -> bool:
    """A label such as "Total" or "2012 total", and beside it nothing but numbers and blanks."""
    if not any(_TOTAL.fullmatch(text.strip()) for text in row[:_LABELLED]):
        return False
    cells = [Cell(tidy(text), 0, 0) for text in row]
    return (
        sum(
            not (is_missing(cell) or is_number(cell) or cell.text.startswith("=")) for cell in cells
        )
        == 1
    )


def _is_units(row: list[str], below: list[Row]) -> bool:
    """No number, date or time, and a word over a column of numbers."""
    cells = [Cell(tidy(text), 0, 0) for text in row]
    if any(is_number(cell) or re.match(r"\d+[-/.:]\d", cell.text) for cell in cells):
        return False
    return any(
        is_number(Cell(under, 0, 0)) and not is_missing(cell)
        for _, other in below
        for cell, under in zip(cells, other, strict=False)
    )


def _records_only(
    header: list[str], top: list[Row], rest: Iterator[Row], skipped: dict[str, list[int]]
) -> Iterator[Row]:
    """The rows under the header, but for units, totals and the header again, which go in `skipped`."""
    if top and _is_units(top[0][1], top[1:]):
        skipped["units"], top = [top[0][0]], top[1:]
    is_level = sum(_is_totals(row) for _, row in top) > max(
        2, len(top) / 3
    )  # as in a table of catch by species
    rows = chain(top, rest)
    while chunk := list(islice(rows, _CHUNK)):
        labels = " ".join({text for _, row in chunk for text in row[:_LABELLED]}).lower()
        may_hold_totals = not is_level and any(
            word in labels for word in ("tota", "sum", "gesamt", "mean", "average")
        )
        for number, row in chunk:
            if row == header:
                skipped.setdefault("the header again", []).append(number)
            elif may_hold_totals and _is_totals(row):
                skipped.setdefault("totals or means", []).append(number)
            else:
                yield number, row


def read_records(
    source: IO[bytes],
    name: str,
    wanted: Collection[str] | None = None,
    options: ReadOptions | None = None,
    most: int | None = None,
    progress: Callable[[int], object] = int,
) -> Records:
    """Keeps the `wanted` columns, or all; and with `most`, only that many records. `source` must be seekable."""
    options = options or ReadOptions()
    if source.seek(0, io.SEEK_END) > MAX_RECORD_BYTES:
        raise InputError("A file of records may be at most 1 GB.")
    source.seek(0)
    start = source.read(2**18)
    source.seek(0)
    separator = None
    if is_workbook(start):
        rows = _sheet_rows(source.read(MAX_BYTES + 1), options)
    else:
        rows, separator = _text_rows(source, start, options)
    top = list(islice(rows, 30))
    at = _header(top)
    header = [tidy(text) for text in top[at][1]]
    if twice := [own for own in header if own and header.count(own) > 1]:
        raise InputError(f"Two columns are both named “{twice[0]}”. Rename one.")
    kept = {
        own: index for index, own in enumerate(header) if own and (wanted is None or own in wanted)
    }
    known: dict[str, dict[str, int]] = {own: {} for own in kept}
    codes: dict[str, list[NDArray[np.int32]]] = {own: [] for own in kept}
    skipped: dict[str, list[int]] = {}
    body = islice(_records_only(top[at][1], top[at + 1 :], islice(rows, most), skipped), most)
    by_name = itemgetter(*(header.index(own) for own in sorted(filter(None, header))))
    places, prints, count = [], [], 0
    while chunk := list(islice(body, _CHUNK)):
        for number, row in chunk:
            if len(row) != len(header) and (len(row) < len(header) or any(row[len(header) :])):
                raise InputError(
                    f"Row {number + 1} has {len(row)} cells, but the header has {len(header)}."
                )
        if (count := count + len(chunk)) > MAX_RECORDS:
            raise InputError(f"A file may hold at most {MAX_RECORDS:,} records.")
        places.append(np.array([number for number, _ in chunk], np.int32))
        prints.append(np.array([hash(by_name(row)) for _, row in chunk], np.int64))
        for own, index in kept.items():
            seen = known[own]
            codes[own].append(
                np.array([seen.setdefault(row[index], len(seen)) for _, row in chunk], np.int32)
            )
        if count % _REPORT_EVERY == 0:
            progress(count)
    if not count:
        raise InputError("The file has a header, but no records.")
    progress(count)
    columns = {
        own: Column(list(known[own]), np.concatenate(codes[own]), index)
        for own, index in kept.items()
    }
    named, fingerprints = list(filter(None, header)), np.concatenate(prints)
    return Records(
        name,
        named,
        columns,
        np.concatenate(places),
        separator,
        options.decimal,
        fingerprints,
        skipped,
    )


def is_blank(text: str) -> bool:
    """Words such as "none" or "ND" are not: in a record they may well be a level."""
    return tidy(text) in ("", "NA", "N/A", "n/a", "NaN", "-", "–", "—", ".")
