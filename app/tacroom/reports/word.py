"""A document as Word, with its equations in Word's own editable form."""

import io
from html import escape
from typing import Any

import docx
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls
from docx.shared import Cm, Pt, RGBColor

from tacroom.intake.grid import tidy
from tacroom.reports.document import Document
from tacroom.rules.mathematics import Box

_WIDTH = 16.6
_LINE = 78
_BLUE = RGBColor(0x0B, 0x5C, 0x8A)
_FORMS = {
    "fraction": "<m:f><m:num>{}</m:num><m:den>{}</m:den></m:f>",
    "power": "<m:sSup><m:e>{}</m:e><m:sup>{}</m:sup></m:sSup>",
    "index": "<m:sSub><m:e>{}</m:e><m:sub>{}</m:sub></m:sSub>",
    "root": '<m:rad><m:radPr><m:degHide m:val="1"/></m:radPr><m:deg/><m:e>{}</m:e></m:rad>',
    "bar": '<m:bar><m:barPr><m:pos m:val="top"/></m:barPr><m:e>{}</m:e></m:bar>',
    "fence": '<m:d><m:dPr><m:begChr m:val="{}"/><m:endChr m:val="{}"/></m:dPr><m:e>{}</m:e></m:d>',
    "cases": "<m:m><m:mr><m:e>{}</m:e><m:e>{}</m:e></m:mr><m:mr><m:e>{}</m:e><m:e>{}</m:e></m:mr></m:m>",
}


def _omml(box: Box) -> str:
    kind, *parts = box
    if kind in ("name", "word", "number", "sign"):
        as_text = "<m:rPr><m:nor/></m:rPr>" if kind in ("name", "word") else ""
        font = f'<w:rPr><w:rFonts w:ascii="Cambria Math" w:hAnsi="Cambria Math"/>{"<w:i/>" * (kind == "name")}</w:rPr>'
        return f'<m:r>{as_text}{font}<m:t xml:space="preserve">{escape(parts[0])}</m:t></m:r>'
    if kind == "fence":
        return _FORMS[kind].format(*parts[:2], _omml(parts[2]))
    inner = [_omml(part) for part in parts]
    if kind == "cases":
        return _FORMS["fence"].format("{", "", _FORMS[kind].format(*inner))
    return "".join(inner) if kind == "row" else _FORMS[kind].format(*inner)


def _width(box: Box) -> int:
    """Roughly, in characters."""
    sizes = [len(part) if isinstance(part, str) else _width(part) for part in box[1:]]
    return max(sizes) if box[0] == "fraction" else sum(sizes)


def _flattened(box: Box) -> list[Box]:
    """The parts of a row, with a wide fraction or bracket opened up so that it can be broken."""
    if box[0] == "row":
        return [leaf for part in box[1:] for leaf in _flattened(part)]
    if box[0] == "fraction" and _width(box) > _LINE:
        over, under = (["fence", "(", ")", part] if part[0] == "row" else part for part in box[1:])
        return [*_flattened(over), ["word", "\u00a0/\u00a0"], *_flattened(under)]
    if box[0] == "cases" and _width(box) > _LINE - 20:
        value, condition, other, otherwise = map(_flattened, box[1:])
        return [
            *value,
            ["word", "\u00a0"],
            *condition,
            ["sign", ";"],
            *other,
            ["word", "\u00a0"],
            *otherwise,
        ]
    if box[0] == "fence" and _width(box) > _LINE - 20:
        return [["word", box[1]], *_flattened(box[3]), ["word", box[2]]]
    return [box]


def _lines(box: Box) -> list[Box]:
    """LibreOffice does not wrap an equation, so a wide one is broken after an operator."""
    if _width(box) <= _LINE:
        return [box]
    parts = _flattened(box)
    lines: list[Box] = [["row"]]
    for part, following in zip(parts, [*parts[1:], ["row"]], strict=True):
        lines[-1].append(part)
        if part[0] == "sign" and _width(lines[-1]) + _width(following) > _LINE - 15:
            lines[-1].append(["word", "\u00a0"])  # an operator needs something on its right
            lines.append(["row"])
    return lines


def _legal(text: str) -> str:
    """XML cannot hold control characters, which a rule file's labels may."""
    return text if text.replace("\u00a0", " ").replace("\n", " ").isprintable() else tidy(text)


def _run(paragraph: Any, text: str, size: float | None = None, bold: bool = False) -> Any:
    run = paragraph.add_run(_legal(text))
    run.font.size, run.bold = size and Pt(size), bold or None
    return run


def _table(file: Any, block: dict[str, Any]) -> None:
    table = file.add_table(0, len(block["header"]))
    table.autofit = False
    widths = [Cm(_WIDTH * width / sum(block["widths"])) for width in block["widths"]]
    for column, width in zip(table.columns, widths, strict=True):
        column.width = width
    for number, (texts, shades) in enumerate(
        zip([block["header"], *block["rows"]], [None, *block["shades"]], strict=True)
    ):
        row = table.add_row()
        row._tr.get_or_add_trPr().append(
            parse_xml(f"<w:{'cantSplit' if number else 'tblHeader'} {nsdecls('w')}/>")
        )
        for index, (cell, text) in enumerate(zip(row.cells, texts, strict=True)):
            paragraph, properties = cell.paragraphs[0], cell._tc.get_or_add_tcPr()
            _run(paragraph, text, 8.5, bold=not number)
            paragraph.paragraph_format.space_after = paragraph.paragraph_format.space_before = Pt(2)
            paragraph.paragraph_format.keep_with_next = not number
            paragraph.alignment = WD_ALIGN_PARAGRAPH.RIGHT if index in block["right"] else None
            rule = (
                f'<w:bottom w:val="single" w:sz="4" w:color="{"D9DDE0" if number else "000000"}"/>'
            )
            properties.append(parse_xml(f"<w:tcBorders {nsdecls('w')}>{rule}</w:tcBorders>"))
            if shades and shades[index]:
                properties.append(
                    parse_xml(f'<w:shd {nsdecls("w")} w:val="clear" w:fill="{shades[index]}"/>')
                )
    file.add_paragraph().paragraph_format.space_after = Pt(0)


def _figures(file: Any, block: dict[str, Any], pictures: list[bytes]) -> None:
    row = file.add_table(1, 1 if block["wide"] else 2).rows[0]
    row._tr.get_or_add_trPr().append(parse_xml(f"<w:cantSplit {nsdecls('w')}/>"))
    for cell, figure in zip(row.cells, block["figures"], strict=False):
        width = Cm(_WIDTH / len(row.cells) - 0.5)
        cell.paragraphs[0].add_run().add_picture(io.BytesIO(pictures[figure["picture"]]), width)
        _run(cell.add_paragraph(), figure["caption"], 8.5)


def _styled() -> Any:
    file = docx.Document()
    page = file.sections[0]
    page.page_width, page.page_height = Cm(21), Cm(29.7)
    page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = Cm(2.2)
    for name, size in (("Normal", 10.5), ("Title", 20), ("Heading 1", 13), ("Heading 2", 11)):
        style = file.styles[name]
        style.element.get_or_add_rPr()._remove_rFonts()  # the theme's font would win over the one named here
        style.font.name, style.font.size = "Times New Roman", Pt(size)
        if name != "Normal":
            style.font.color.rgb = _BLUE
    file.styles["Normal"].paragraph_format.space_after = Pt(6)
    file.styles["Normal"].paragraph_format.line_spacing = 1
    return file


def as_word(document: Document) -> bytes:
    file = _styled()
    file.core_properties.title, file.core_properties.author = (
        _legal(document.title)[:250],
        "tacroom",
    )
    file.core_properties.comments = ""
    _run(file.sections[0].header.paragraphs[0], document.mark, 9, bold=True)
    footer = file.sections[0].footer.paragraphs[0]
    footer.alignment = WD_ALIGN_PARAGRAPH.RIGHT
    footer._p.append(
        parse_xml(
            f'<w:fldSimple {nsdecls("w")} w:instr="PAGE"><w:r><w:t>1</w:t></w:r></w:fldSimple>'
        )
    )
    file.add_heading(_legal(document.title), 0)
    _run(file.add_paragraph(), document.subtitle)
    styles = {
        "heading": "Heading 1",
        "subheading": "Heading 2",
        "quote": "Quote",
        "bullet": "List Bullet",
    }
    for block in document.blocks:
        kind = block["kind"]
        if kind == "table":
            _table(file, block)
        elif kind == "figures":
            _figures(file, block, document.pictures)
        else:
            paragraph = file.add_paragraph(style=styles.get(kind))
            size = {"headline": 20, "small": 9, "equation": 9, "code": 9}.get(kind)
            run = _run(paragraph, block["text"], size, bold=kind == "headline")
            if kind == "code":
                run.font.name = "Consolas"
            if kind == "equation":
                (
                    paragraph.paragraph_format.keep_with_next,
                    paragraph.paragraph_format.space_after,
                ) = True, Pt(1)
                for line in _lines(block["box"]):
                    formula = f"<m:oMathPara {nsdecls('m', 'w')}><m:oMath>{_omml(line)}</m:oMath></m:oMathPara>"
                    file.add_paragraph()._p.append(parse_xml(formula))
    file.save(out := io.BytesIO())
    return out.getvalue()
