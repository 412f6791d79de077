"""A table of cells that remember where they stood in the file."""

import datetime as dt
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from tacroom.errors import InputError
from tacroom.intake.reading import MAX_CELLS
from tacroom.intake.words import SERIES_KEY, identifier
from tacroom.notation import plain

Content = str | float | dt.date | None
# The cells of a row of text, after that row's number in the file, which counts from 0.
TextRow = tuple[int, list[str]]

# Control characters, and the marks of zero width or direction that come with pasted text.
_INVISIBLE = re.compile("[\x00-\x08\x0e-\x1f\u200b\u200e\u200f\u202a-\u202e\u2060\ufeff]")
# East Asian keyboards type wide forms of the ASCII characters.
_FULL_WIDTH_TO_ASCII = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
# What starts like a number or a spreadsheet's error, or is a mark for a missing value.
_FIGURE = re.compile(r"\S{0,3}[\d#]|(?i:na|nan|n/a|\W+)$")


class Percentage(float):
    """A number that a spreadsheet shows as a percentage. It is 0.25 where the cell shows 25%."""


_STARTS_AS_YEAR = re.compile(r"(?:19|20)\d\d\b")


def tidy(text: str) -> str:
    """Return text as it looks to a reader, so that two texts that look alike are equal."""
    if text.isascii() and text.isprintable():
        return " ".join(text.split())
    visible = _INVISIBLE.sub("", text).translate(_FULL_WIDTH_TO_ASCII)
    single_spaced = " ".join(visible.split())
    return unicodedata.normalize("NFC", single_spaced)


def column_letter(index: int) -> str:
    """Return a spreadsheet's name for a column: A for 0, Z for 25, AA for 26."""
    letter = chr(ord("A") + index % 26)
    if index < 26:
        return letter
    return column_letter(index // 26 - 1) + letter


@dataclass(frozen=True, slots=True)
class Cell:
    """A cell's text, with its row and column in the file. Both count from 0."""

    text: str
    row: int = 0
    column: int = 0
    typed: float | dt.date | None = None  # a spreadsheet's own number or date

    @property
    def place(self) -> str:
        return f"Row {self.row + 1}, column {column_letter(self.column)}"

    @property
    def place_in_sentence(self) -> str:
        return f"row {self.row + 1}, column {column_letter(self.column)}"

    @property
    def address(self) -> str:
        return f"{column_letter(self.column)}{self.row + 1}"

    def refusal(self, cause: str) -> InputError:
        return InputError(f"{self.place}: “{self.text[:40]}” {cause}")


Row = list[Cell]


class Comment(NamedTuple):
    row: int
    text: str


def has_text(cells: Iterable[Cell]) -> bool:
    return any(cell.text for cell in cells)


def is_caption(row: Row) -> bool:
    """Tell whether a row holds words with no figure beside them, as a title or a note does."""
    first, *others = [cell.text for cell in row if cell.text]
    # A title can start with a digit too, but is longer than a year or a date.
    if first[0].isdigit() and len(first) < 12:
        return False
    return not any(map(_FIGURE.match, others))


def _names_repeats(row: Row, above: Row) -> bool:
    """Tell whether words tell a year's columns apart, as Spring and Autumn do under 2019, 2019."""
    years = [cell for cell in above if _STARTS_AS_YEAR.match(cell.text)]
    has_repeats = len({year.text for year in years}) < len(years)
    return has_repeats and all(row[year.column].text for year in years)


def _names_fleets(row: Row, above: Row) -> bool:
    """Tell whether a row headed "fleet", or the like, labels each figure in the row above it."""
    first, *labels = [cell for cell in row if cell.text]
    figures = [cell.column for cell in above if cell.text[:1].isdigit()]
    if len(labels) < 2 or figures != [label.column for label in labels]:
        return False
    return identifier(first.text) in SERIES_KEY


def _cell(content: Content, row: int, column: int) -> Cell:
    if isinstance(content, dt.date):
        return Cell(content.isoformat()[:10], row, column, content)
    if isinstance(content, float):
        return Cell(plain(content), row, column, content)
    return Cell(tidy(content or ""), row, column)


def _without_trailing_blanks(contents: Sequence[Content]) -> Sequence[Content]:
    end = len(contents)
    while end and contents[end - 1] in (None, ""):
        end -= 1
    return contents[:end]


@dataclass
class Grid:
    """Rows of equal length. Empty rows are left out, but each cell still knows its own row."""

    rows: list[Row]
    separator: str | None = None
    comments: list[Comment] = field(default_factory=list)
    # What the cells' text does not show, such as that a row is hidden.
    notes: list[str] = field(default_factory=list)
    # Gives those of the notes that are about formatting, for any part of this grid.
    formatting_notes: Callable[["Grid"], list[str]] | None = field(default=None, compare=False)

    def notes_within(self, part: "Grid") -> list[str]:
        """Leave out what is said of rows and columns that are not in `part`."""
        if part is self or self.formatting_notes is None:
            return self.notes
        of_whole = self.formatting_notes(self)
        return self.formatting_notes(part) + [note for note in self.notes if note not in of_whole]

    @classmethod
    def of(
        cls, numbered_rows: Iterable[tuple[int, Sequence[Content]]], separator: str | None = None
    ) -> "Grid":
        rows: list[Row] = []
        width = 0
        for number, written in numbered_rows:
            contents = _without_trailing_blanks(written)
            if not contents:
                continue
            # This is checked row by row, since a small workbook can repeat a row a million times.
            width = max(width, len(contents))
            if width * (len(rows) + 1) > MAX_CELLS:
                raise InputError(
                    f"The table has more than {MAX_CELLS:,} cells, the most for an index file."
                )
            rows.append([_cell(content, number, column) for column, content in enumerate(contents)])

        for row in rows:
            for column in range(len(row), width):
                row.append(Cell("", row[0].row, column))
        return cls(list(filter(has_text, rows)), separator)

    def cells(self) -> Iterator[Cell]:
        for row in self.rows:
            yield from row

    def captions(self) -> list[Row]:
        """Return the titles and notes around a table whose years run across."""
        captions = []
        for above, row in pairwise([[], *self.rows]):
            if is_caption(row) and not _names_repeats(row, above) and not _names_fleets(row, above):
                captions.append(row)
        return captions

    def turned(self) -> list[Row]:
        """Return the columns as rows, without the titles and notes."""
        captions = {row[0].row for row in self.captions()}
        rows = [row for row in self.rows if row[0].row not in captions]
        return [list(column) for column in zip(*rows, strict=True) if has_text(column)]
