"""Reading the lists of rows in a form, and the numbers typed in them."""

import re
from typing import Any

from tacroom.errors import InputError
from tacroom.notation import checked_year, typed_number
from tacroom.toml_files import read_toml
from tacroom.web.forms.posted import Fields

_CHOSEN = ("fleet", "kind")  # from a list that has no blank


def filled_rows(form: Fields, *names: str) -> list[tuple[str, ...]]:
    """Those that are not blank. Each row's fields are posted under the same names, in order."""
    posted = zip(*([text.strip() for text in form.all(name)] for name in names), strict=False)
    return [row for row in posted if any(row)]


def rows(form: Fields, prefix: str, *names: str) -> list[dict[str, str]]:
    """Those with a name, which is their first field. Any other must have nothing typed in it."""
    found = [
        dict(zip(names, row, strict=True))
        for row in filled_rows(form, *(f"{prefix}_{own}" for own in names))
    ]
    for row in (row for row in found if not row[names[0]]):
        if typed := [text for key, text in row.items() if text and key not in _CHOSEN]:
            raise InputError(
                f"The row with “{typed[0][:40]}” has its first field blank. Fill that in, or remove it."
            )
    return [row for row in found if row[names[0]]]


def named_rows(form: Fields, prefix: str, *names: str) -> dict[str, dict[str, str]]:
    found: dict[str, dict[str, str]] = {}
    for row in rows(form, prefix, "name", *names):
        if found.setdefault(row["name"], row) is not row:
            raise InputError(f"Two rows are both named {row['name']}. Rename one.")
    return found


def given(**fields: Any) -> dict[str, Any]:
    """Without what was left blank."""
    return {
        key: value
        for key, value in fields.items()
        if value is not None and value not in ("", [], {})
    }


def number(text: str, what: str) -> float | None:
    return typed_number(text, what) if text.strip() else None


def whole(text: str, what: str) -> int | None:
    if (value := number(text, what)) is not None and not value.is_integer():
        raise InputError(f"{what} must be a whole number.")
    return None if value is None else int(value)


def numbers(text: str, what: str) -> list[float]:
    """Also as R or TOML write them. A comma alone parts numbers only where it cannot be a decimal comma."""
    words = re.split(r"[,;]?\s+|;", text.strip().removeprefix("c(").strip("[]()"))
    if any(word.count(",") > 1 or {",", "."} <= set(word) for word in words) and len(words) == 1:
        words = words[0].split(",")
    return [typed_number(word, what) for word in words if word]


def span(text: str, what: str) -> list[int]:
    """Two years, as in 1968-1999."""
    years = re.findall(r"[0-9]+", text)
    if text.strip() and len(years) != 2:
        raise InputError(f"{what}: write two years, such as 1968-1999.")
    return [checked_year(year, what) for year in years]


def changes(form: Fields, prefix: str) -> dict[str, dict[str, Any]]:
    """Variants or candidates, from rows of a name, a dotted path and its value."""
    found: dict[str, dict[str, Any]] = {}
    for row in rows(form, prefix, "name", "key", "value"):
        own, text = found.setdefault(row["name"], {}), row["value"]
        if bool(row["key"]) != bool(text) or row["key"] in own:
            raise InputError(
                f"{row['name']}: each change needs both a key and a value, and a key comes once."
            )
        if text.startswith(("[", "{", '"')) or text in ("true", "false"):
            own[row["key"]] = read_toml(f"value = {text}", f"value of {row['key']}")["value"]
        elif text[:1].isalpha():
            own[row["key"]] = text
        elif text:
            value = typed_number(text, row["key"])
            own[row["key"]] = int(value) if value.is_integer() else value
    return found
