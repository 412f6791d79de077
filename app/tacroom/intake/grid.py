"""A table of cells that remember where they stood in the file."""

import datetime as dt
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

from tacroom.errors import InputError
from tacroom.intake.reading import MAX_CELLS
from tacroom.notation import plain

Content = str | float | dt.date | None
_INVISIBLE = re.compile("[\x00-\x08\x0e-\x1f\u200b\u200e\u200f\u202a-\u202e\u2060\ufeff]")
_FIGURE = re.compile(r"\S{0,3}[\d#]|(?i:na|nan|n/a|\W+)$")
_FULL_WIDTH = {
    code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)
}  # as East Asian keyboards type them


def column_letter(index: int) -> str:
    return (column_letter(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)


@dataclass(frozen=True, slots=True)
class Cell:
    text: str
    row: int
    column: int
    typed: float | dt.date | None = None  # a spreadsheet's own number or date

    @property
    def place(self) -> str:
        return f"Row {self.row + 1}, column {column_letter(self.column)}"

    @property
    def at(self) -> str:
        """The place, for the middle of a sentence."""
        return "r" + self.place[1:]

    def refusal(self, cause: str) -> InputError:
        return InputError(f"{self.place}: “{self.text[:40]}” {cause}")


def tidy(text: str) -> str:
    return unicodedata.normalize(
        "NFC", " ".join(_INVISIBLE.sub("", text).translate(_FULL_WIDTH).split())
    )


def _cell(content: Content, row: int, column: int) -> Cell:
    if isinstance(content, dt.date):
        return Cell(content.isoformat()[:10], row, column, content)
    if isinstance(content, float):
        return Cell(plain(content), row, column, content)
    return Cell(tidy(content or ""), row, column)


def is_caption(row: list[Cell]) -> bool:
    """Words with no figure beside them."""
    first, *rest = (cell.text for cell in row if cell.text)
    return not (first[0].isdigit() and len(first) < 12) and not any(map(_FIGURE.match, rest))


@dataclass
class Grid:
    """Rows with no content are left out; each cell still knows its own row."""

    rows: list[list[Cell]]
    separator: str | None = None
    comments: list[tuple[int, str]] = field(default_factory=list)

    @classmethod
    def of(
        cls, rows: Iterable[tuple[int, Sequence[Content]]], separator: str | None = None
    ) -> "Grid":
        kept: list[list[Cell]] = []
        width = 0
        for number, contents in rows:
            last = len(contents)
            while last and contents[last - 1] in (None, ""):
                last -= 1
            if last:
                width = max(width, last)
                if width * (len(kept) + 1) > MAX_CELLS:
                    raise InputError(
                        f"The table has more than {MAX_CELLS:,} cells, the most for an index file."
                    )
                kept.append(
                    [
                        _cell(content, number, column)
                        for column, content in enumerate(contents[:last])
                    ]
                )
        for row in kept:
            row += [Cell("", row[0].row, column) for column in range(len(row), width)]
        return cls([row for row in kept if any(cell.text for cell in row)], separator)

    def cells(self) -> Iterator[Cell]:
        return (cell for row in self.rows for cell in row)

    def turned(self) -> list[list[Cell]]:
        """Columns as rows, without the titles and notes."""
        rows = [row for row in self.rows if not is_caption(row)]
        return [
            list(column) for column in zip(*rows, strict=True) if any(cell.text for cell in column)
        ]
