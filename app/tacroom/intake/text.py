"""Bytes to text, and delimited, space-aligned or HTML text to a grid."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from html.parser import HTMLParser
from itertools import islice

from tacroom.errors import InputError
from tacroom.intake.grid import Grid
from tacroom.intake.reading import QuestionError
from tacroom.intake.years import year_in

SEPARATORS = {"tab": "\t", "semicolon": ";", "bar": "|", "comma": ",", "space": " "}
CODE_PAGES = {
    "cp1252": "Western European",
    "cp1250": "Central European",
    "cp1251": "Cyrillic",
    "cp1253": "Greek",
    "cp1254": "Turkish",
    "cp1257": "Baltic",
    "cp932": "Japanese",
    "gbk": "Chinese",
    "cp949": "Korean",
}
_MARKED = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
Rows = list[tuple[int, list[str]]]


def decode(content: bytes, encoding: str | None = None) -> tuple[str, str]:
    """The text with plain line ends, and the encoding used."""
    marked = next((name for mark, name in _MARKED if content.startswith(mark)), None)
    sample = content[:2000]
    if not marked and sample.count(0) > len(sample) / 5:
        marked = "utf-16-le" if sample[1::2].count(0) > sample[::2].count(0) else "utf-16-be"
    for name in [encoding] if encoding else [marked] if marked else ["utf-8", "cp1252", "latin-1"]:
        try:
            text = content.decode(name)
            text.encode()
        except (LookupError, ValueError):
            continue
        if "\x00" not in text:
            return re.sub(r"\r{1,2}\n|\r", "\n", text).lstrip("\ufeff").rstrip(
                "\x1a"
            ), name.removesuffix("-sig")
    if encoding:
        raise InputError(f"The file cannot be read in the encoding “{encoding}”.")
    raise InputError("This is not a text file or a workbook. Save the table as CSV or XLSX.")


def check_western(content: bytes) -> None:
    """Western text seldom has three accented letters in a row, or pairs that are one letter in UTF-8."""
    doubt = re.search(rb"[\x80-\xff]{3}|(?:[\x81-\xff][@-~]){3}|[\xc3-\xd1][\x80-\xbf]", content)
    if doubt is None:
        return
    start = max(content.rfind(mark, 0, doubt.start()) for mark in (b"\n", b",", b";", b"\t")) + 1
    sample = re.split(rb"[\r\n,;\t]", content[start : start + 40])[0]
    choices = {
        name: f"{label}: {sample.decode(name, 'replace')}" for name, label in CODE_PAGES.items()
    }
    raise QuestionError(
        "The file is not Unicode. Which encoding reads its text rightly?", "encoding", choices
    )


def _delimited(text: str, separator: str, strict: bool = False) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=SEPARATORS[separator], skipinitialspace=True)
    line = 0
    try:
        for row in reader:
            if strict and any(re.search(r"\n\W?\d{4}\b.*\d", cell) for cell in row):
                raise InputError(
                    f"Row {line + 1} opens a quotation mark that swallows the rows below it. Close it."
                )
            yield line, row
            line = reader.line_num
    except csv.Error:
        if strict:
            raise InputError(
                f"Row {line + 1} has a very long cell, or a quotation mark that is not closed."
            ) from None


def _guess_separator(text: str) -> str:
    """The first separator that sets apart about as many years as the best one does."""
    years = {}
    for name in SEPARATORS:
        rows = islice(_delimited(text[:300_000], name), 400)
        years[name] = sum(
            year_in(cell.strip()) is not None for _, row in rows if len(row) > 1 for cell in row
        )
    if not any(years.values()):
        return max(list(SEPARATORS)[:-1], key=lambda name: text.count(SEPARATORS[name]))
    return next(name for name, count in years.items() if count and count >= max(years.values()) / 3)


def _is_data(cells: list[str]) -> bool:
    return any(year_in(cell) for cell in cells) and not any(cell.endswith(":") for cell in cells)


def _aligned(text: str) -> Rows:
    """Cells lie between spaces. A row with too few is placed by where its cells stand under the full rows."""
    lines = [
        (number, line.expandtabs()) for number, line in enumerate(text.split("\n")) if line.strip()
    ]
    narrow, wide = re.compile(r'"[^"]*"|[^ ]+'), re.compile(r'"[^"]*"|[^ ]+(?: [^ ]+)*')
    numeric = [
        line
        for _, line in lines
        if _is_data(line.split()) and len(re.findall(r"[^\W\d]{3}", line)) < 3
    ]
    numeric = numeric or [
        line for _, line in lines if _is_data(wide.findall(line))
    ]  # each row has a long name
    # Where wide gaps part the columns, a single space is inside a name or a number such as 267 400.
    in_wide_cells = [cell for line in numeric for cell in wide.findall(line)]
    parted = re.compile(r"[\d.,]+ [-\d.,]")
    grouped = re.compile(r"\d{1,3}( \d{3})+([.,]\d+)?\W?")
    is_wide = bool(numeric) and not any(
        parted.match(c) and not grouped.fullmatch(c) for c in in_wide_cells
    )
    pattern = (
        wide
        if is_wide and all(len(wide.findall(line.strip())) > 1 for line in numeric[:1])
        else narrow
    )
    found = [(number, line, list(pattern.finditer(line))) for number, line in lines]
    data = [cells for _, _, cells in found if _is_data([cell[0] for cell in cells])]
    counts = Counter(len(cells) for cells in data)
    width = max(counts, key=lambda count: (counts[count], count), default=0)
    first_data = next((number for number, _, cells in found if data and cells is data[0]), 0)
    rows: Rows = []
    guides: list[list[re.Match[str]]] = []
    for number, line, cells in found:
        if number < first_data:
            cells = next(
                (c for p in (pattern, wide, narrow) if len(c := list(p.finditer(line))) == width),
                cells,
            )
            if (
                len(cells) > width
                and cells[0][0].lower() == "year"
                and number == first_data - 1
                and is_wide
            ):
                width = len(cells)
        guides.append(cells)
    width = max(
        [
            width,
            *(
                len(cells)
                for cells in data
                if year_in(cells[0][0]) and re.match(r"[-\d]", cells[-1][0])
            ),
        ]
    )
    full = [cells for cells in guides if len(cells) == width]
    spans = [(min(c[i].start() for c in full), max(c[i].end() for c in full)) for i in range(width)]
    for (number, line, _), cells in zip(found, guides, strict=True):
        texts = [cell[0].strip('"') for cell in cells]
        if len(cells) < width and len(cells) > 1 and (placed := _placed(cells, spans)) and is_wide:
            texts = placed
        elif 1 < len(cells) < width and number >= first_data and year_in(texts[0]):
            raise InputError(
                f"Row {number + 1} has too few values to tell which is missing. Write NA in its place."
            )
        elif (
            len(cells) != width
            and not _is_data(texts[:2])
            and not re.search(r"(?i)\b(year|yr)$", texts[0])
        ):
            texts = [line.strip()]
        rows.append((number, texts))
    return rows


def _placed(cells: list[re.Match[str]], spans: list[tuple[int, int]]) -> list[str] | None:
    texts = [""] * len(spans)
    for cell in cells:
        under = [
            index
            for index, (start, end) in enumerate(spans)
            if cell.start() < end and cell.end() > start
        ]
        if len(under) != 1 or texts[under[0]]:
            return None
        texts[under[0]] = cell[0]
    return texts


class _HtmlTable(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.rows: list[list[str]] = []
        self._spanned: set[tuple[int, int]] = set()
        self._column: int | None = None

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag == "tr":
            self.rows.append([])
            self._column = None
        elif tag in ("td", "th") and self.rows:
            row, here = self.rows[-1], len(self.rows)
            while (here, len(row)) in self._spanned:
                row.append("")
            sizes = {
                key: min(int(value), 100)
                for key, value in attrs
                if value and re.fullmatch("[1-9][0-9]?", value)
            }
            self._column = len(row)
            row += [""] * sizes.get("colspan", 1)
            below = range(here + 1, here + sizes.get("rowspan", 1))
            self._spanned |= {(r, c) for r in below for c in range(self._column, len(row))}
        elif tag in ("br", "p", "sup"):
            # A raised 2 after 1.5 must not make it 1.52.
            self.handle_data("[" if tag == "sup" else " ")

    def handle_endtag(self, tag: str) -> None:
        if tag == "sup":
            self.handle_data("]")
        elif tag in ("td", "th", "tr"):
            self._column = None

    def handle_data(self, data: str) -> None:
        if self._column is not None:
            self.rows[-1][self._column] += data


def text_grid(text: str, separator: str | None = None) -> Grid:
    if re.match(r"\s*<", text) and re.search(r"(?i)<table\b", text):
        parser = _HtmlTable()
        parser.feed(text)
        return Grid.of(
            (n, [re.sub(r"\[([*†‡§]+)\]", r"\1", c) for c in row])
            for n, row in enumerate(parser.rows)
        )
    lines = text.split("\n")
    if declared := re.fullmatch(r'"?sep=(.)"?', lines[0]):
        separator = separator or next(
            (name for name, mark in SEPARATORS.items() if mark == declared[1]), None
        )
        lines[0] = ""
    comments = []
    for number, line in enumerate(lines):
        if re.match(r'\s*"?(#(?![A-Z/0]+[!?]|N/A)|//)', line):
            comments.append((number, line.strip().lstrip('#/" _')))
            lines[number] = ""
        elif re.fullmatch(r"[\s|:+]*[-=_]{3}[-=_\s|:+]*", line):
            lines[number] = ""
    text = "\n".join(lines)
    separator = separator or _guess_separator(text)
    rows = (
        _aligned(text) if separator == "space" else list(_delimited(text, separator, strict=True))
    )
    if separator == "tab":
        _split_spaced_header(rows)
    if separator == "comma":
        _check_row_lengths(rows)
    grid = Grid.of(rows, separator)
    grid.comments = comments
    return grid


def _split_spaced_header(rows: Rows) -> None:
    """A typed header often has spaces where its rows have a tab."""
    width = max((len(cells) for _, cells in rows), default=0)
    for _, cells in rows[:20]:
        if (
            0 < len(cells) < width
            and len(parts := re.split(r"\t| {2,}", "\t".join(cells).strip())) == width
        ):
            cells[:] = parts


def _check_row_lengths(rows: Rows) -> None:
    """An unquoted decimal comma splits a value in two, and moves every later value one column on."""
    start = next(
        (index for index, (_, cells) in enumerate(rows) if any(year_in(c.strip()) for c in cells)),
        0,
    )
    header = max((len(cells) for _, cells in rows[:start]), default=0)
    if header < 2:
        return
    for number, cells in rows[start:]:
        if (
            len(cells) > header
            and year_in(cells[0].strip())
            and any(cell.strip() for cell in cells[header:])
        ):
            raise InputError(
                f"Row {number + 1} has {len(cells)} cells but the header has {header}. "
                "If a number holds a comma, put it in quotes or write it with a point."
            )
