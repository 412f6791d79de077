"""Tables whose columns are set apart by spaces, as in a model's output or text from a PDF.

Such a table has no mark for an empty cell. So a row with too few cells is placed by where they
stand under the cells of the full rows, and is refused if that does not tell.
"""

import re
from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

from tacroom.errors import InputError
from tacroom.intake.grid import TextRow
from tacroom.intake.year_labels import is_decimal_year
from tacroom.intake.years import year_in

# A cell where any space parts the columns, and one where it takes two or more.
_CELL_WITHOUT_SPACES = re.compile(r'"[^"]*"|\d{4} \([^()\d]+\)|[^ ]+')
_CELL_WITH_SPACES = re.compile(r'"[^"]*"|[^ ]+(?: [^ ]+)*')

_YEAR_HEADER = re.compile(r"(?i)\s*(?:year|yr)\s+\S")
_THREE_LETTERS = re.compile(r"[^\W\d]{3}")
_TWO_NUMBERS = re.compile(r"[\d.,]+ [-\d.,]")
_GROUPED_NUMBER = re.compile(r"\d{1,3}( \d{3})+([.,]\d+)?\W?")  # such as 267 400


@dataclass
class _Line:
    number: int
    text: str
    cells: list[re.Match[str]]  # as matches, which know where in the line they stand

    @property
    def texts(self) -> list[str]:
        return [cell[0] for cell in self.cells]


class _Span(NamedTuple):
    """The characters of a line that a column takes up."""

    start: int
    end: int


def aligned_rows(text: str) -> list[TextRow]:
    """Split each line at its spaces. A title or a note stays whole, as one cell."""
    written = {}
    for number, line_text in enumerate(text.split("\n")):
        if line_text.strip():
            written[number] = line_text.expandtabs()
    return [row for block in _blocks(written) for row in _block_rows(block)]


def _blocks(written: dict[int, str]) -> list[dict[int, str]]:
    """Part the lines where an empty one leads to a new header, whose columns may differ."""
    blocks: list[dict[int, str]] = [{}]
    has_data = False
    for number, line in written.items():
        if has_data and number - 1 not in written:
            next_lines = [written.get(number + step, "") for step in range(3)]
            if any(map(_YEAR_HEADER.match, next_lines)):
                blocks.append({})
                has_data = False
        blocks[-1][number] = line
        has_data = has_data or _is_data(line.split()[:1])
    return blocks


def _block_rows(written: dict[int, str]) -> list[TextRow]:
    samples = _lines_of_numbers(list(written.values()))
    has_wide_gaps = _has_wide_gaps(samples)
    pattern = _CELL_WITHOUT_SPACES
    if has_wide_gaps and len(_CELL_WITH_SPACES.findall(samples[0].strip())) > 1:
        pattern = _CELL_WITH_SPACES
    lines = []
    for number, line_text in written.items():
        lines.append(_Line(number, line_text, list(pattern.finditer(line_text))))

    data = [line for line in lines if _is_data(line.texts)]
    first_data = data[0].number if data else 0
    width = _commonest_width(data)
    for line in lines:
        if line.number < first_data:
            _split_to_width(line, width)
        # A header can have more cells than most rows, where those have gaps.
        if line.number == first_data - 1 and has_wide_gaps and line.texts[0].lower() == "year":
            width = max(width, len(line.cells))
    for line in filter(_is_year_and_numbers, data):
        width = max(width, len(line.cells))

    spans = _column_spans(lines, width)
    return [(line.number, _cells(line, spans, first_data, has_wide_gaps)) for line in lines]


def _is_data(texts: list[str]) -> bool:
    # "Updated: 2012" holds a year, but is a label.
    has_label = any(text.endswith(":") for text in texts)
    has_year = any(map(year_in, texts)) or any(map(is_decimal_year, texts[:1]))
    return has_year and not has_label


def _is_year_and_numbers(line: _Line) -> bool:
    texts = line.texts
    return bool(year_in(texts[0]) and re.match(r"[-\d]", texts[-1]))


def _lines_of_numbers(lines: list[str]) -> list[str]:
    """Return the lines that are surely data, from which the spacing can be judged."""
    with_few_letters = []
    for line in lines:
        if _is_data(line.split()) and len(_THREE_LETTERS.findall(line)) < 3:
            with_few_letters.append(line)
    if with_few_letters:
        return with_few_letters
    # In a long table, every row may hold a long name.
    return [line for line in lines if _is_data(_CELL_WITH_SPACES.findall(line))]


def _has_wide_gaps(lines: list[str]) -> bool:
    """Tell whether a single space only ever stands inside a name or a number such as 267 400."""
    if not lines:
        return False
    for line in lines:
        for cell in _CELL_WITH_SPACES.findall(line):
            if _TWO_NUMBERS.match(cell) and not _GROUPED_NUMBER.fullmatch(cell):
                return False
    return True


def _commonest_width(data: list[_Line]) -> int:
    """Return the number of cells that most rows have. A tie goes to the larger."""
    counts = Counter(len(line.cells) for line in data)
    return max(counts, key=lambda width: (counts[width], width), default=0)


def _split_to_width(line: _Line, width: int) -> None:
    """Split a line above the data anew if that makes it fit. A header's spacing can differ."""
    if len(line.cells) == width:
        return
    for pattern in (_CELL_WITH_SPACES, _CELL_WITHOUT_SPACES):
        cells = list(pattern.finditer(line.text))
        if len(cells) == width:
            line.cells = cells
            return


def _column_spans(lines: list[_Line], width: int) -> list[_Span]:
    full_rows = [line.cells for line in lines if len(line.cells) == width]
    spans = []
    for column in zip(*full_rows, strict=True):
        start = min(cell.start() for cell in column)
        end = max(cell.end() for cell in column)
        spans.append(_Span(start, end))
    return spans


def _cells(line: _Line, spans: list[_Span], first_data: int, has_wide_gaps: bool) -> list[str]:
    texts = [text.strip('"') for text in line.texts]
    if len(texts) == len(spans):
        return texts

    if 1 < len(texts) < len(spans):
        placed = _placed_under_columns(line, spans)
        if placed and has_wide_gaps:
            return placed
        if line.number >= first_data and year_in(texts[0]):
            raise InputError(
                f"Row {line.number + 1} has too few values to tell which is missing. "
                "Write NA in its place."
            )

    is_header = re.search(r"(?i)\b(year|yr)$", texts[0])
    if is_header or _is_data(texts[:2]):
        return texts
    return [line.text.strip()]


def _placed_under_columns(line: _Line, spans: list[_Span]) -> list[str] | None:
    """Return a text for each column, or None unless each cell has one column to itself."""
    texts = [""] * len(spans)
    for cell in line.cells:
        columns = []
        for index, span in enumerate(spans):
            if cell.start() < span.end and cell.end() > span.start:
                columns.append(index)
        if len(columns) != 1 or texts[columns[0]]:
            return None
        texts[columns[0]] = cell[0]
    return texts
