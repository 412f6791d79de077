"""Tables in HTML, which is what some databases export under the name of an Excel file."""

import re
from html.parser import HTMLParser

from tacroom.intake.grid import Grid
from tacroom.intake.merged_cells import Block, spread_merged

_Attributes = list[tuple[str, str | None]]
# A raised symbol is plainly a footnote's mark, and needs no brackets.
_BRACKETED_SYMBOL = re.compile(r"\[([*†‡§]+)\]")


def is_html(text: str) -> bool:
    return bool(re.match(r"\s*<", text) and re.search(r"(?i)<table\b", text))


def html_grid(text: str) -> Grid:
    parser = _TableParser()
    parser.feed(text)
    rows = []
    for number, cells in enumerate(parser.rows):
        rows.append((number, [_BRACKETED_SYMBOL.sub(r"\1", cell) for cell in cells]))
    grid = Grid.of(rows)
    spread_merged(grid, parser.merged)
    return grid


def _span(attributes: _Attributes, name: str) -> int:
    """Return a cell's colspan or rowspan. One of 100 or more is ignored, to bound the grid."""
    span = 1
    for key, text in attributes:
        if key == name and text and re.fullmatch("[1-9][0-9]?", text):
            span = int(text)
    return span


class _TableParser(HTMLParser):
    """Collects the text of each cell. A merged cell's text goes in its first row and column."""

    def __init__(self) -> None:
        super().__init__()
        self.rows: list[list[str]] = []
        self.merged: list[Block] = []
        # The rows and columns that a cell from a row above reaches down into.
        self._covered: set[tuple[int, int]] = set()
        self._open_column: int | None = None

    def handle_starttag(self, tag: str, attrs: _Attributes) -> None:
        if tag == "tr":
            self.rows.append([])
            self._open_column = None
        elif tag in ("td", "th") and self.rows:
            self._open_cell(attrs)
        elif tag == "sup":
            # A raised 2 after 1.5 must not make it 1.52.
            self.handle_data("[")
        elif tag in ("br", "p"):
            self.handle_data(" ")

    def handle_endtag(self, tag: str) -> None:
        if tag == "sup":
            self.handle_data("]")
        elif tag in ("td", "th", "tr"):
            self._open_column = None

    def handle_data(self, data: str) -> None:
        if self._open_column is not None:
            self.rows[-1][self._open_column] += data

    def _open_cell(self, attributes: _Attributes) -> None:
        row = self.rows[-1]
        row_number = len(self.rows)
        while (row_number, len(row)) in self._covered:
            row.append("")
        self._open_column = len(row)
        row += [""] * _span(attributes, "colspan")
        height = _span(attributes, "rowspan")
        columns = range(self._open_column, len(row))
        if height > 1 or len(columns) > 1:
            self.merged.append(Block(range(row_number - 1, row_number - 1 + height), columns))
        for below in range(row_number + 1, row_number + height):
            for column in columns:
                self._covered.add((below, column))
