"""A document as plain blocks, which the PDF and Word writers both set. No text in it is ever read as markup."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from tacroom.plots.chart import Chart
from tacroom.plots.picture import picture
from tacroom.reports.seal import Seal


@dataclass
class Document:
    title: str
    subtitle: str
    mark: str = ""  # on every page, such as DRAFT
    blocks: list[dict[str, Any]] = field(default_factory=list)
    pictures: list[bytes] = field(default_factory=list)
    _sections: int = 0

    def add(self, kind: str, text: str = "", **more: Any) -> None:
        """Kinds with text alone: heading, subheading, headline, paragraph, quote, small, code and bullet."""
        self.blocks.append({"kind": kind, "text": text, **more})

    def section(self, title: str) -> None:
        self._sections += 1
        self.add("heading", f"{self._sections}. {title}")

    def bullets(self, items: Iterable[str]) -> None:
        for item in items:
            self.add("bullet", item)

    def table(
        self,
        header: Sequence[str],
        rows: Iterable[Sequence[str]],
        widths: Sequence[float],
        right: Iterable[int] = (),
        shades: Sequence[Sequence[str]] = (),
    ) -> None:
        """`widths` are relative. `shades` has a colour such as "dbe7ee", or a blank, for each cell."""
        body = [list(row) for row in rows]
        shading = [list(row) for row in shades] or [[""] * len(header) for _ in body]
        self.add(
            "table",
            header=list(header),
            rows=body,
            widths=list(widths),
            right=list(right),
            shades=shading,
        )

    def figures(self, charts: Sequence[Chart], wide: bool = False) -> None:
        """Two to a row, unless they are wide."""
        for start in range(0, len(charts), 1 if wide else 2):
            row = []
            for chart in charts[start : start + (1 if wide else 2)]:
                self.pictures.append(picture(chart, wide))
                caption = ". ".join(
                    filter(None, [chart.title, *chart.caption.removesuffix(".").split("\n")])
                )
                row.append(
                    {
                        "picture": len(self.pictures) - 1,
                        "caption": f"Figure {len(self.pictures)}. {caption}.",
                    }
                )
            self.add("figures", figures=row, wide=wide)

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
