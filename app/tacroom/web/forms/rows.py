"""Reading the lists of rows in a form, and the numbers typed in them.

Wherever a function takes `what`, that names the field in a message about it.
"""

import dataclasses
import re
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any, TypeVar

from tacroom.errors import InputError
from tacroom.notation import checked_year, typed_number
from tacroom.toml_files import read_toml
from tacroom.web.forms.posted import Fields

# These may be chosen from a list that has no blank, so even an untouched row has them.
_NEVER_BLANK = ("fleet", "kind")


@dataclass(frozen=True)
class Row:
    """A row holds the text in each of its fields, and serves both to draw a form and to read it.

    In the form, a field's name has its list's prefix, as in removal_fleet. A name that is one of
    Python's keywords ends in an underscore here.
    """


@dataclass(frozen=True)
class NamedRow(Row):
    name: str = ""


@dataclass(frozen=True)
class ChangeRow(NamedRow):
    """This is one change that a variant makes to a model, or a candidate to a trial."""

    key: str = ""  # a dotted path
    value: str = ""


AnyRow = TypeVar("AnyRow", bound=Row)
AnyNamedRow = TypeVar("AnyNamedRow", bound=NamedRow)


def filled_rows(form: Fields, *names: str) -> list[tuple[str, ...]]:
    """Give the rows that are not blank. Every row posts its fields under the same names."""
    columns = []
    for name in names:
        columns.append([text.strip() for text in form.all(name)])
    return [row for row in zip_longest(*columns, fillvalue="") if any(row)]


def rows(form: Fields, prefix: str, row_type: type[AnyRow]) -> list[AnyRow]:
    """Give the rows whose first field is filled in. Any other must have nothing typed in it."""
    keys = [field.name.rstrip("_") for field in dataclasses.fields(row_type)]
    names = [f"{prefix}_{key}" for key in keys]
    filled = []
    for texts in filled_rows(form, *names):
        if texts[0]:
            filled.append(row_type(*texts))
            continue
        for key, text in zip(keys, texts, strict=True):
            if text and key not in _NEVER_BLANK:
                raise InputError(
                    f"The row with “{text[:40]}” has its first field blank. "
                    "Fill that in, or remove it."
                )
    return filled


def named_rows(form: Fields, prefix: str, row_type: type[AnyNamedRow]) -> list[AnyNamedRow]:
    """Give the rows of a list in which each must have a name of its own."""
    filled = rows(form, prefix, row_type)
    names = set()
    for row in filled:
        if row.name in names:
            raise InputError(f"Two rows are both named {row.name}. Rename one.")
        names.add(row.name)
    return filled


def changes(form: Fields, prefix: str) -> dict[str, dict[str, Any]]:
    """Read variants or candidates: for each name, the new value at each dotted path."""
    changes_by_name: dict[str, dict[str, Any]] = {}
    for row in rows(form, prefix, ChangeRow):
        changed = changes_by_name.setdefault(row.name, {})
        if bool(row.key) != bool(row.value) or row.key in changed:
            raise InputError(
                f"{row.name}: each change needs both a key and a value, and a key comes once."
            )
        # A name alone is a variant or a candidate that changes nothing.
        if row.key:
            changed[row.key] = _changed_value(row.key, row.value)
    return changes_by_name


def _changed_value(key: str, text: str) -> Any:
    """A value is written as in TOML, but a word needs no quotes and a number is as people type."""
    if text.startswith(("[", "{", '"')) or text in ("true", "false"):
        return read_toml(f"value = {text}", f"value of {key}")["value"]
    if text[0].isalpha():
        return text
    amount = typed_number(text, key)
    if amount.is_integer():
        return int(amount)
    return amount


def given(**fields: Any) -> dict[str, Any]:
    """Leave out what is blank, so that its default applies. Zero and False are not blank."""
    return {key: value for key, value in fields.items() if value not in (None, "", [], {})}


def number(text: str, what: str) -> float | None:
    if not text.strip():
        return None
    return typed_number(text, what)


def whole(text: str, what: str) -> int | None:
    amount = number(text, what)
    if amount is None:
        return None
    if not amount.is_integer():
        raise InputError(f"{what} must be a whole number.")
    return int(amount)


def numbers(text: str, what: str) -> list[float]:
    """Read a list of numbers, which may also be written as in R or TOML."""
    bare = text.strip().removeprefix("c(").strip("[]()")
    words = re.split(r"[,;]?\s+|;", bare)
    if len(words) == 1 and _has_commas_between_numbers(words[0]):
        words = words[0].split(",")
    return [typed_number(word, what) for word in words if word]


def _has_commas_between_numbers(word: str) -> bool:
    """A comma with no space after it parts numbers only where it cannot be a decimal comma."""
    return word.count(",") > 1 or ("," in word and "." in word)


def span(text: str, what: str) -> list[int]:
    """Read two years, as in 1968-1999. Blank text gives none."""
    years = re.findall(r"[0-9]+", text)
    if text.strip() and len(years) != 2:
        raise InputError(f"{what}: write two years, such as 1968-1999.")
    return [checked_year(year, what) for year in years]
