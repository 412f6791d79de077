"""Checks on what people type."""

import re
from collections.abc import Container

from tacroom.errors import InputError
from tacroom.intake.words import words

_UNWANTED = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f\ud800-\udfff\ufffe\uffff]")


def prose(text: str, what: str, required: bool = True, longest: int = 10_000) -> str:
    text = text.replace("\r\n", "\n").strip()
    if required and not text:
        raise InputError(f"Give {what}.")
    if len(text) > longest:
        raise InputError(
            f"Shorten {what}: it has {len(text):,} characters, and may have {longest:,}."
        )
    if _UNWANTED.search(text):
        raise InputError(f"There is a control character in {what}. Retype it as plain text.")
    return text


def line(text: str, what: str, required: bool = True) -> str:
    return prose(" ".join(text.split()), what, required, 200)


def free_slug(
    name: str, taken: Container[str], joiner: str = "-", otherwise: str = "unnamed"
) -> str:
    """A name fit for an address, with a number after it if need be."""
    slug = base = joiner.join(words(name))[:60].strip(joiner) or otherwise
    count = 1
    while slug in taken or slug == "new":
        count += 1
        slug = f"{base}{joiner}{count}"
    return slug


def whole_number(text: str, what: str) -> int:
    if not re.fullmatch(r"[0-9]{1,9}", text.strip()):
        raise InputError(f"{what} must be a whole number.")
    return int(text)


def split_basis(basis: str) -> tuple[int | None, str]:
    """How long the trail was when a page was drawn, and the hash of what the page showed."""
    length, _, shown = basis.partition("-")
    return int(length) if length.isdecimal() and len(length) < 10 else None, shown
