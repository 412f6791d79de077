"""Writing models and trials as TOML, laid out as a person would."""

from typing import Any

import tomlkit

from tacroom.toml_files import Fields

_MOST_KEYS_INLINE = 8


def as_inline(value: Any) -> Any:
    if isinstance(value, dict):
        table = tomlkit.inline_table()
        table.update({key: as_inline(inner) for key, inner in value.items()})
        return table
    if isinstance(value, list):
        array = tomlkit.array()
        array.extend(map(as_inline, value))
        has_several_tables = len(value) > 1 and isinstance(value[0], dict)
        return array.multiline(has_several_tables)
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return int(value)
    return value


def value_text(value: Any) -> str:
    """Write one value on one line."""
    text = tomlkit.item(as_inline(value)).as_string()
    return " ".join(line.strip() for line in text.splitlines())


def _with_headings(table: Fields, depth: int) -> Fields:
    holds_only_tables = all(isinstance(value, dict) for value in table.values())
    gives_headings = depth == 0 or (depth == 1 and holds_only_tables)
    laid_out = {}
    for key, value in table.items():
        if isinstance(value, dict) and (gives_headings or len(value) > _MOST_KEYS_INLINE):
            laid_out[key] = _with_headings(value, depth + 1)
        else:
            laid_out[key] = as_inline(value)
    return laid_out


def toml_text(fields: Fields) -> str:
    """Write a file with a heading for each table, or for each table in a table of tables."""
    return tomlkit.dumps(_with_headings(fields, 0))
