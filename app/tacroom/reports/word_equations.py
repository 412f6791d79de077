"""Equations in Word's own editable form, which is called OMML."""

from html import escape

from docx.oxml.ns import nsdecls

from tacroom.rules.boxes import Box

_LINE = 78  # characters
_SPACE = ["word", "\u00a0"]
_FONT = '<w:rFonts w:ascii="Cambria Math" w:hAnsi="Cambria Math"/>'
_FORMS = {
    "fraction": "<m:f><m:num>{}</m:num><m:den>{}</m:den></m:f>",
    "power": "<m:sSup><m:e>{}</m:e><m:sup>{}</m:sup></m:sSup>",
    "index": "<m:sSub><m:e>{}</m:e><m:sub>{}</m:sub></m:sSub>",
    "root": '<m:rad><m:radPr><m:degHide m:val="1"/></m:radPr><m:deg/><m:e>{}</m:e></m:rad>',
    "bar": '<m:bar><m:barPr><m:pos m:val="top"/></m:barPr><m:e>{}</m:e></m:bar>',
    "fence": '<m:d><m:dPr><m:begChr m:val="{}"/><m:endChr m:val="{}"/></m:dPr><m:e>{}</m:e></m:d>',
    "cases": "<m:m>" + "<m:mr><m:e>{}</m:e><m:e>{}</m:e></m:mr>" * 2 + "</m:m>",
}


def equation_lines(box: Box) -> list[str]:
    """Give the XML of each line of an equation."""
    opening = f"<m:oMathPara {nsdecls('m', 'w')}><m:oMath>"
    return [f"{opening}{_omml(line)}</m:oMath></m:oMathPara>" for line in _lines(box)]


def _omml(box: Box) -> str:
    kind, *parts = box
    if kind in ("name", "word", "number", "sign"):
        return _text_run(kind, parts[0])
    if kind == "fence":
        opening, closing, inside = parts
        return _FORMS["fence"].format(opening, closing, _omml(inside))
    inner = [_omml(part) for part in parts]
    if kind == "row":
        return "".join(inner)
    if kind == "cases":
        return _FORMS["fence"].format("{", "", _FORMS["cases"].format(*inner))
    return _FORMS[kind].format(*inner)


def _text_run(kind: str, text: str) -> str:
    # Without this, each letter of a name would be set as a variable of its own.
    as_text = "<m:rPr><m:nor/></m:rPr>" if kind in ("name", "word") else ""
    italic = "<w:i/>" if kind == "name" else ""
    font = f"<w:rPr>{_FONT}{italic}</w:rPr>"
    return f'<m:r>{as_text}{font}<m:t xml:space="preserve">{escape(text)}</m:t></m:r>'


def _lines(box: Box) -> list[Box]:
    """LibreOffice does not wrap an equation, so a wide one is broken after an operator."""
    if _width(box) <= _LINE:
        return [box]
    parts = _flattened(box)
    lines: list[Box] = [["row"]]
    for part, following in zip(parts, [*parts[1:], ["row"]], strict=True):
        line = lines[-1]
        line.append(part)
        if part[0] == "sign" and _width(line) + _width(following) > _LINE - 15:
            line.append(_SPACE)  # an operator needs something on its right
            lines.append(["row"])
    return lines


def _width(box: Box) -> int:
    """Estimate a box's width, in characters."""
    kind, *parts = box
    sizes = [len(part) if isinstance(part, str) else _width(part) for part in parts]
    return max(sizes) if kind == "fraction" else sum(sizes)


def _flattened(box: Box) -> list[Box]:
    """List the parts of a row. A wide fraction or bracket is opened up, so that it can break."""
    kind, *parts = box
    if kind == "row":
        leaves = []
        for part in parts:
            leaves += _flattened(part)
        return leaves
    if kind == "fraction" and _width(box) > _LINE:
        over, under = map(_flattened_operand, parts)
        return [*over, ["word", "\u00a0/\u00a0"], *under]
    if kind == "cases" and _width(box) > _LINE - 20:
        value, condition, other, otherwise = map(_flattened, parts)
        return [*value, _SPACE, *condition, ["sign", ";"], *other, _SPACE, *otherwise]
    if kind == "fence" and _width(box) > _LINE - 20:
        opening, closing, inside = parts
        return [["word", opening], *_flattened(inside), ["word", closing]]
    return [box]


def _flattened_operand(box: Box) -> list[Box]:
    if box[0] == "row":
        return _flattened(["fence", "(", ")", box])
    return _flattened(box)
