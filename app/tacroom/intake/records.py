"""Tables with a row for each record, such as hauls.

They can run to millions of rows. So they are streamed, and each column keeps each distinct text
once, with a code for each record.
"""

import io
import re
from collections.abc import Callable, Collection
from dataclasses import dataclass
from itertools import islice
from operator import itemgetter
from typing import IO

import numpy as np
from numpy.typing import NDArray

from tacroom.errors import InputError
from tacroom.intake.decimal_mark import choose_decimal
from tacroom.intake.grid import Cell, TextRow, tidy
from tacroom.intake.numbers import read_number
from tacroom.intake.reading import ReadOptions
from tacroom.intake.record_rows import CHUNK_ROWS, find_header, in_chunks, open_rows, records_only
from tacroom.notation import listing

MAX_RECORDS = 5_000_000
MAX_RECORD_BYTES = 1_000_000_000
_REPORT_EVERY = 80 * CHUNK_ROWS
# The header is looked for among this many rows.
_TOP_ROWS = 30
_MOST_ROWS_NAMED = 5
_UNDECODED = re.compile("[\udc80-\udcff]")


@dataclass(frozen=True)
class Column:
    texts: list[str]  # each distinct text, in the order of its first record
    codes: NDArray[np.int32]  # for each record, its place in `texts`
    position: int  # among the file's columns


@dataclass(frozen=True)
class Values:
    """A column as numbers. A cell that cannot be read matters only if its record is used."""

    numbers: NDArray[np.float64]  # for each record, with NaN for a blank or a fault
    faults: dict[int, str]  # what is wrong with a text, by its code, as in "is not a number."


@dataclass(frozen=True)
class Records:
    """The records of one file. Each array has an entry for each record."""

    name: str
    header: list[str]
    columns: dict[str, Column]
    rows: NDArray[np.int32]  # where each record stood in the file
    separator: str | None
    decimal: str | None
    # A hash of each whole record. Hashes can be compared only within one process.
    fingerprints: NDArray[np.int64]
    skipped: dict[str, list[int]]  # the rows that are not records, by what they hold
    sheet_notes: list[str]  # on a workbook's hidden, struck-out and merged cells

    @property
    def notes(self) -> list[str]:
        notes = [f"In {self.name}: {note}" for note in self.sheet_notes]
        if self.decimal:
            notes.append(f"{self.name} was read with a decimal {self.decimal}, as chosen.")
        return notes + [self._skipped_note(kind, rows) for kind, rows in self.skipped.items()]

    def _skipped_note(self, kind: str, rows: list[int]) -> str:
        if len(rows) == 1:
            return f"In {self.name}, row {rows[0] + 1} holds {kind}, and is not counted."
        named = [str(row + 1) for row in rows[:_MOST_ROWS_NAMED]]
        if len(rows) > _MOST_ROWS_NAMED:
            named.append(f"{len(rows) - _MOST_ROWS_NAMED:,} more")
        return f"In {self.name}, rows {listing(named)} hold {kind}, and are not counted."

    def column(self, name: str) -> Column | None:
        """Return the column of this name, or else the only one whose name differs just in case."""
        if name in self.columns:
            return self.columns[name]
        alike = [heading for heading in self.columns if heading.casefold() == name.casefold()]
        return self.columns[alike[0]] if len(alike) == 1 else None

    def cell(self, column: Column, record: int) -> Cell:
        text = column.texts[column.codes[record]]
        return Cell(tidy(text), int(self.rows[record]), column.position)

    def numbers(self, name: str) -> NDArray[np.float64]:
        """Return a column's number for each record, with NaN for a blank. Any fault is refused."""
        column = self.columns[name]
        values = self.values(column)
        for code, cause in values.faults.items():
            raise self.cell(column, int(np.argmax(column.codes == code))).refusal(cause)
        return values.numbers

    def values(self, column: Column) -> Values:
        """Read a column as numbers. None is a code for missing, since a longitude can be -9."""
        if self._has_decimal_points():
            distinct_numbers = _plain_numbers(column.texts)
            if distinct_numbers is not None:
                return Values(distinct_numbers[column.codes], {})
        return self._values_cell_by_cell(column)

    def _has_decimal_points(self) -> bool:
        if self.decimal:
            return self.decimal != "comma"
        return self.separator in ("comma", None)

    def _values_cell_by_cell(self, column: Column) -> Values:
        _, first_records = np.unique(column.codes, return_index=True)
        cells = []
        for text, row in zip(column.texts, self.rows[first_records], strict=True):
            cells.append(Cell(tidy(text), int(row), column.position))
        decimal = self.decimal or choose_decimal([cells], self.separator)
        numbers: list[float | None] = []
        faults = {}
        for code, cell in enumerate(cells):
            try:
                numbers.append(read_number(cell, decimal))
            except InputError as error:
                numbers.append(None)
                # The cause is kept without its cell, since a later record may be the one in use.
                faults[code] = str(error).removeprefix(str(cell.refusal("")))
        return Values(np.array(numbers, dtype=float)[column.codes], faults)


def _plain_numbers(texts: list[str]) -> NDArray[np.float64] | None:
    """Convert a column at once, or return None unless it has only ordinary numbers and blanks."""
    is_missing = [text in ("", "NA") for text in texts]
    numerals = ["0" if text in ("", "NA") else text for text in texts]
    try:
        numbers = np.array(numerals, dtype=float)
    except ValueError:
        return None
    # NumPy also takes inf, nan and 1_000, which must be judged cell by cell.
    if not np.isfinite(numbers).all() or "_" in "".join(texts):
        return None
    return np.where(is_missing, np.nan, numbers)


def is_blank(text: str) -> bool:
    """Tell whether a record has no value here. "none" or "ND" may well be a level, so is not."""
    return tidy(text) in ("", "NA", "N/A", "n/a", "NaN", "-", "–", "—", ".")


class _ColumnBuilder:
    """Codes one column, a chunk of rows at a time."""

    def __init__(self, position: int) -> None:
        self._position = position
        self._code_of: dict[str, int] = {}
        self._chunks: list[NDArray[np.int32]] = []

    def add(self, chunk: list[TextRow]) -> None:
        code_of = self._code_of
        position = self._position
        # A text that is new gets the next free code.
        codes = [code_of.setdefault(texts[position], len(code_of)) for _, texts in chunk]
        self._chunks.append(np.array(codes, np.int32))

    def column(self) -> Column:
        return Column(list(self._code_of), np.concatenate(self._chunks), self._position)


def _no_progress(count: int) -> None:
    pass


def read_records(
    source: IO[bytes],
    name: str,
    wanted: Collection[str] | None = None,
    options: ReadOptions | None = None,
    most: int | None = None,
    progress: Callable[[int], object] = _no_progress,
) -> Records:
    """Read the `wanted` columns, or all, of at `most` that many records, or all.

    `source` must be seekable. `progress` is told now and then how many records have been read.
    """
    options = options or ReadOptions()
    if source.seek(0, io.SEEK_END) > MAX_RECORD_BYTES:
        raise InputError("A file of records may be at most 1 GB.")
    rows, separator, sheet_notes = open_rows(source, options)
    top_rows = list(islice(rows, _TOP_ROWS))
    header_index = find_header(top_rows)
    _, header = top_rows[header_index]
    wanted_in_any_case = {column_name.casefold() for column_name in wanted or ()}

    def is_wanted(column_name: str) -> bool:
        return wanted is None or column_name.casefold() in wanted_in_any_case

    positions = _column_positions(header, is_wanted)
    builders = {}
    for column_name, position in positions.items():
        if is_wanted(column_name):
            builders[column_name] = _ColumnBuilder(position)
    # Cells are hashed in order of their names, so that the order of the columns does not matter.
    names_in_order = sorted(positions, key=str.casefold)
    in_order_of_name = itemgetter(*[positions[column_name] for column_name in names_in_order])

    skipped: dict[str, list[int]] = {}
    records = records_only(header, top_rows[header_index + 1 :], islice(rows, most), skipped)
    row_numbers = []
    fingerprints = []
    count = 0
    for chunk in in_chunks(islice(records, most)):
        _check_widths(chunk, len(header))
        count += len(chunk)
        if count > MAX_RECORDS:
            raise InputError(f"A file may hold at most {MAX_RECORDS:,} records.")
        row_numbers.append(np.array([number for number, _ in chunk], np.int32))
        hashes = [hash(in_order_of_name(texts)) for _, texts in chunk]
        fingerprints.append(np.array(hashes, np.int64))
        for builder in builders.values():
            builder.add(chunk)
        if count % _REPORT_EVERY == 0:
            progress(count)
    if not count:
        raise InputError("The file has a header, but no records.")
    progress(count)

    table = Records(
        name=name,
        header=list(positions),
        columns={column_name: builder.column() for column_name, builder in builders.items()},
        rows=np.concatenate(row_numbers),
        separator=separator,
        decimal=options.decimal,
        fingerprints=np.concatenate(fingerprints),
        skipped=skipped,
        sheet_notes=sheet_notes,
    )
    _check_decoded(table)
    return table


def _column_positions(header: list[str], is_wanted: Callable[[str], bool]) -> dict[str, int]:
    """Return the position of each column that has a name. Only a wanted one needs its own."""
    positions: dict[str, int] = {}
    for position, name in enumerate(map(tidy, header)):
        if name in positions and is_wanted(name):
            raise InputError(f"Two columns are both named “{name}”. Rename one.")
        if name:
            positions.setdefault(name, position)
    return positions


def _check_decoded(records: Records) -> None:
    """Refuse bytes that the file's encoding lacks, but only in the columns that were read."""
    for column in records.columns.values():
        for code, text in enumerate(column.texts):
            if not text.isascii() and _UNDECODED.search(text):
                place = records.cell(column, int(np.argmax(column.codes == code))).place
                raise InputError(
                    f"{place} is in another encoding than the file's start. Save it as UTF-8."
                )


def _check_widths(chunk: list[TextRow], width: int) -> None:
    for number, texts in chunk:
        if len(texts) == width:
            continue
        # Blank cells at the end of a row do no harm.
        if len(texts) < width or any(texts[width:]):
            raise InputError(
                f"Row {number + 1} has {len(texts)} cells, but the header has {width}."
            )
