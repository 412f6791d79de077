"""A document as Word. What python-docx cannot set is added as XML."""

import io
from typing import Any

import docx
from docx.document import Document as WordFile
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls
from docx.shared import Cm, Pt, RGBColor
from docx.table import _Cell, _Row
from docx.text.paragraph import Paragraph
from docx.text.run import Run

from tacroom.intake.grid import tidy
from tacroom.reports.document import Document, Equation, FigureRow, Table, Text
from tacroom.reports.word_equations import equation_lines

_WIDTH = 16.6  # cm, between the margins
_BLUE = RGBColor(0x0B, 0x5C, 0x8A)
_W = nsdecls("w")
_STYLES = {
    "heading": "Heading 1",
    "subheading": "Heading 2",
    "quote": "Quote",
    "bullet": "List Bullet",
}
_POINTS = {"headline": 20, "small": 9, "code": 9}  # where the size is not the style's


def as_word(document: Document) -> bytes:
    file = _styled_file()
    # Word limits the length of a property.
    file.core_properties.title = _legal(document.title)[:250]
    file.core_properties.author = "tacroom"
    file.core_properties.comments = ""
    _add_header_and_footer(file, document.mark)
    file.add_heading(_legal(document.title), 0)
    _add_run(file.add_paragraph(), document.subtitle)
    for block in document.blocks:
        if isinstance(block, Table):
            _add_table(file, block)
        elif isinstance(block, FigureRow):
            _add_figures(file, block, document.pictures)
        elif isinstance(block, Equation):
            _add_equation(file, block)
        else:
            _add_text(file, block)
    out = io.BytesIO()
    file.save(out)
    return out.getvalue()


def _styled_file() -> WordFile:
    file = docx.Document()
    page = file.sections[0]
    page.page_width = Cm(21)
    page.page_height = Cm(29.7)
    page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = Cm(2.2)
    for name, points in (("Normal", 10.5), ("Title", 20), ("Heading 1", 13), ("Heading 2", 11)):
        style: Any = file.styles[name]
        # The theme's font would win over the one named here.
        style.element.get_or_add_rPr()._remove_rFonts()
        style.font.name = "Times New Roman"
        style.font.size = Pt(points)
        if name == "Normal":
            style.paragraph_format.space_after = Pt(6)
            style.paragraph_format.line_spacing = 1
        else:
            style.font.color.rgb = _BLUE
    return file


def _add_header_and_footer(file: WordFile, mark: str) -> None:
    page = file.sections[0]
    _add_run(page.header.paragraphs[0], mark, 9, bold=True)
    footer = page.footer.paragraphs[0]
    footer.alignment = WD_ALIGN_PARAGRAPH.RIGHT
    page_number = f'<w:fldSimple {_W} w:instr="PAGE"><w:r><w:t>1</w:t></w:r></w:fldSimple>'
    footer._p.append(parse_xml(page_number))


def _add_text(file: WordFile, block: Text) -> None:
    paragraph = file.add_paragraph(style=_STYLES.get(block.kind))
    run = _add_run(paragraph, block.text, _POINTS.get(block.kind), bold=block.kind == "headline")
    if block.kind == "code":
        run.font.name = "Consolas"


def _add_equation(file: WordFile, block: Equation) -> None:
    label = file.add_paragraph()
    _add_run(label, block.text, 9)
    label.paragraph_format.keep_with_next = True
    label.paragraph_format.space_after = Pt(1)
    for line in equation_lines(block.box):
        file.add_paragraph()._p.append(parse_xml(line))


def _add_table(file: WordFile, block: Table) -> None:
    table = file.add_table(0, len(block.header))
    table.autofit = False
    for column, share in zip(table.columns, block.widths, strict=True):
        column.width = Cm(_WIDTH * share / sum(block.widths))
    header = table.add_row()
    _mark_row(header, "tblHeader")  # repeated on each page
    for index, (cell, text) in enumerate(zip(header.cells, block.header, strict=True)):
        _fill_cell(cell, text, is_right=index in block.right, is_header=True)
    for texts, shades in zip(block.rows, block.shades, strict=True):
        row = table.add_row()
        _mark_row(row, "cantSplit")
        for index, (cell, text) in enumerate(zip(row.cells, texts, strict=True)):
            _fill_cell(cell, text, is_right=index in block.right, is_header=False)
            if shades[index]:
                shading = f'<w:shd {_W} w:val="clear" w:fill="{shades[index]}"/>'
                cell._tc.get_or_add_tcPr().append(parse_xml(shading))
    file.add_paragraph().paragraph_format.space_after = Pt(0)


def _mark_row(row: _Row, mark: str) -> None:
    row._tr.get_or_add_trPr().append(parse_xml(f"<w:{mark} {_W}/>"))


def _fill_cell(cell: _Cell, text: str, is_right: bool, is_header: bool) -> None:
    paragraph = cell.paragraphs[0]
    _add_run(paragraph, text, 8.5, bold=is_header)
    paragraph.paragraph_format.space_after = Pt(2)
    paragraph.paragraph_format.space_before = Pt(2)
    paragraph.paragraph_format.keep_with_next = is_header
    if is_right:
        paragraph.alignment = WD_ALIGN_PARAGRAPH.RIGHT
    colour = "000000" if is_header else "D9DDE0"
    border = f'<w:bottom w:val="single" w:sz="4" w:color="{colour}"/>'
    cell._tc.get_or_add_tcPr().append(parse_xml(f"<w:tcBorders {_W}>{border}</w:tcBorders>"))


def _add_figures(file: WordFile, block: FigureRow, pictures: list[bytes]) -> None:
    columns = 1 if block.wide else 2
    row = file.add_table(1, columns).rows[0]
    _mark_row(row, "cantSplit")
    width = Cm(_WIDTH / columns - 0.5)
    # The last row of figures may be half full.
    for cell, figure in zip(row.cells, block.figures, strict=False):
        cell.paragraphs[0].add_run().add_picture(io.BytesIO(pictures[figure.picture]), width)
        _add_run(cell.add_paragraph(), figure.caption, 8.5)


def _add_run(
    paragraph: Paragraph, text: str, points: float | None = None, bold: bool = False
) -> Run:
    """What is not asked for is left to the paragraph's style."""
    run = paragraph.add_run(_legal(text))
    run.font.size = Pt(points) if points else None
    run.bold = bold or None
    return run


def _legal(text: str) -> str:
    """XML cannot hold control characters, which a rule file's labels may."""
    if text.replace("\u00a0", " ").replace("\n", " ").isprintable():
        return text
    return tidy(text)
