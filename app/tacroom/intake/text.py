"""From a file's bytes to its text, whatever its encoding and line ends."""

import codecs
import re

from tacroom.errors import InputError
from tacroom.intake.reading import QuestionError

# The encodings in which Windows saves text that is not Unicode.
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
# UTF-32 comes first, since one of its marks starts with a mark of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Bytes that Western European text seldom has.
_NOT_WESTERN = re.compile(
    rb"[\x80-\xff]{3}"  # three accented letters in a row
    rb"|(?:[\x81-\xff][@-~]){3}"  # three East Asian characters of two bytes each
    rb"|[\xc3-\xd1][\x80-\xbf]"  # a pair that is one letter in UTF-8
)
_DOS_END_OF_FILE = "\x1a"


def decode(content: bytes, encoding: str | None = None) -> tuple[str, str]:
    """Return the text with plain line ends, and the name of the encoding that read it."""
    candidates = [encoding] if encoding else _likely_encodings(content)
    for candidate in candidates:
        try:
            text = content.decode(candidate)
            # Some codecs give halves of characters, which could not be stored.
            text.encode()
        except (LookupError, ValueError):
            continue
        if "\x00" in text:
            continue
        text = re.sub(r"\r{1,2}\n|\r", "\n", text)
        text = text.lstrip("\ufeff").rstrip(_DOS_END_OF_FILE)
        return text, candidate.removesuffix("-sig")
    if encoding:
        raise InputError(f"The file cannot be read in the encoding “{encoding}”.")
    raise InputError("This is not a text file or a workbook. Save the table as CSV or XLSX.")


def _likely_encodings(content: bytes) -> list[str]:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return [encoding]
    # In UTF-16, one of the two bytes of each digit or Latin letter is zero.
    sample = content[:2000]
    if sample.count(0) > len(sample) / 5:
        if sample[1::2].count(0) > sample[::2].count(0):
            return ["utf-16-le"]
        return ["utf-16-be"]
    return ["utf-8", "cp1252", "latin-1"]


def check_western(content: bytes) -> None:
    """Ask for the encoding if the bytes are unlikely to be Western European text."""
    doubt = _NOT_WESTERN.search(content)
    if doubt is None:
        return
    # Each choice shows the doubtful cell in that encoding, so that the user can see which is right.
    separators = [content.rfind(mark, 0, doubt.start()) for mark in (b"\n", b",", b";", b"\t")]
    cell_start = max(separators) + 1
    cell = re.split(rb"[\r\n,;\t]", content[cell_start : cell_start + 40])[0]
    choices = {}
    for encoding, language in CODE_PAGES.items():
        choices[encoding] = f"{language}: {cell.decode(encoding, 'replace')}"
    raise QuestionError(
        "The file is not Unicode. Which encoding reads its text rightly?", "encoding", choices
    )
