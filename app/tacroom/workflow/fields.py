"""Checks on what people type."""

import re
from collections.abc import Container

from tacroom.errors import InputError
from tacroom.intake.words import words

# PostgreSQL, canonical JSON or Word's XML would refuse these. Tabs and line breaks are let through.
_UNWANTED = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f\ud800-\udfff\ufffe\uffff]")
_LONGEST_LINE = 200
_LONGEST_SLUG = 60


def prose(text: str, what: str, required: bool = True, longest: int = 10_000) -> str:
    """Check and trim a text of any number of lines. A refusal calls it `what`, as in "a reason"."""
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
    """Check a name or a label, and put it on one line with single spaces."""
    return prose(" ".join(text.split()), what, required, _LONGEST_LINE)


def free_slug(
    name: str, taken: Container[str], joiner: str = "-", otherwise: str = "unnamed"
) -> str:
    """Make a name that is fit for an address, with a number after it if need be."""
    joined = joiner.join(words(name))
    base = joined[:_LONGEST_SLUG].strip(joiner) or otherwise
    slug = base
    count = 1
    # An address that ends in "new" is the page for adding one.
    while slug in taken or slug == "new":
        count += 1
        slug = f"{base}{joiner}{count}"
    return slug


def whole_number(text: str, what: str) -> int:
    if not re.fullmatch(r"[0-9]{1,9}", text.strip()):
        raise InputError(f"{what} must be a whole number.")
    return int(text)


def split_basis(basis: str) -> tuple[int | None, str]:
    """Give how long the trail was when a page was drawn, and the hash of what the page showed."""
    length, _, shown = basis.partition("-")
    if length.isdecimal() and len(length) < 10:
        return int(length), shown
    return None, shown
