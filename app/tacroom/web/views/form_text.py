"""Writing a file's values as someone would have typed them into a form."""

from collections.abc import Iterable, Mapping
from typing import Any

from tacroom.notation import plain
from tacroom.toml_writing import value_text
from tacroom.web.forms.rows import ChangeRow

Option = tuple[str, str]  # what a choice in a list sends, and its label


def as_typed(value: Any) -> str:
    """Write a value as in TOML, except that text has no quotes."""
    if isinstance(value, str):
        return value
    return value_text(value)


def spaced(numbers: Iterable[float]) -> str:
    return " ".join(plain(number) for number in numbers)


def year_span(years: Iterable[int]) -> str:
    return "-".join(str(year) for year in years)


def change_rows(name: str, changes: Mapping[str, Any]) -> list[ChangeRow]:
    """A variant or a candidate that changes nothing still has a row, with its name alone."""
    if not changes:
        return [ChangeRow(name)]
    return [ChangeRow(name, key, as_typed(value)) for key, value in changes.items()]
