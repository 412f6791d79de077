"""A document as plain blocks, which the PDF and Word writers both set.

No text in it is ever read as markup. templates/reports/document.typ reads the blocks' fields.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Literal

from tacroom.plots.chart import Chart
from tacroom.plots.picture import picture
from tacroom.reports.seal import Seal
from tacroom.rules.boxes import Box

TextKind = Literal[
    "heading", "subheading", "headline", "paragraph", "quote", "small", "code", "bullet"
]


@dataclass(frozen=True)
class Text:
    kind: TextKind
    text: str


@dataclass(frozen=True)
class Equation:
    text: str  # stands above it
    box: Box
    kind: Literal["equation"] = "equation"


@dataclass(frozen=True)
class Table:
    header: list[str]
    rows: list[list[str]]
    widths: list[float]  # relative
    right: list[int]  # the columns that are aligned to the right, from 0
    shades: list[list[str]]  # a colour such as "dbe7ee", or a blank, for each cell of the rows
    kind: Literal["table"] = "table"


@dataclass(frozen=True)
class Figure:
    picture: int  # its place among the document's pictures
    caption: str


@dataclass(frozen=True)
class FigureRow:
    figures: list[Figure]
    wide: bool
    kind: Literal["figures"] = "figures"


@dataclass
class Document:
    title: str
    subtitle: str
    mark: str = ""  # on every page, such as DRAFT
    blocks: list[Text | Equation | Table | FigureRow] = field(default_factory=list)
    pictures: list[bytes] = field(default_factory=list)  # PNG files
    _sections: int = 0

    def add(self, kind: TextKind, text: str) -> None:
        self.blocks.append(Text(kind, text))

    def section(self, title: str) -> None:
        self._sections += 1
        self.add("heading", f"{self._sections}. {title}")

    def bullets(self, texts: Iterable[str]) -> None:
        for text in texts:
            self.add("bullet", text)

    def equation(self, label: str, box: Box) -> None:
        self.blocks.append(Equation(label, box))

    def table(
        self,
        header: Sequence[str],
        rows: Iterable[Sequence[str]],
        widths: Sequence[float],
        right: Iterable[int] = (),
        shades: Sequence[Sequence[str]] = (),
    ) -> None:
        """`Table` explains the arguments."""
        body = [list(row) for row in rows]
        shading = [list(row) for row in shades]
        if not shading:
            shading = [[""] * len(header) for _ in body]
        self.blocks.append(Table(list(header), body, list(widths), list(right), shading))

    def figures(self, charts: Sequence[Chart], wide: bool = False) -> None:
        """They go two to a row, unless they are wide."""
        per_row = 1 if wide else 2
        for start in range(0, len(charts), per_row):
            figures = [self._figure(chart, wide) for chart in charts[start : start + per_row]]
            self.blocks.append(FigureRow(figures, wide))

    def _figure(self, chart: Chart, wide: bool) -> Figure:
        self.pictures.append(picture(chart, wide))
        number = len(self.pictures)
        lines = [chart.title, *chart.caption.removesuffix(".").split("\n")]
        caption = ". ".join(line for line in lines if line)
        return Figure(number - 1, f"Figure {number}. {caption}.")

    def seals(self, seals: Sequence[Seal]) -> None:
        self.section("Checking this document")
        self.add(
            "small",
            "Keep this page. Give these to tacroom verify as --head and --fingerprint, "
            "and the stock's audit bundle shows whether its record has been rewritten since.",
        )
        for seal in seals:
            for label, value in seal.rows:
                self.add("small", f"{seal.stock}. {label}:")
                self.add("code", value)
