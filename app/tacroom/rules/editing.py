"""Changing a rule's text from a form, keeping its comments and layout."""

from typing import Any

import tomlkit

from tacroom.errors import InputError, suggestion
from tacroom.rules.rule import parse_rule


def _written(value: float) -> float:
    return int(value) if value.is_integer() and abs(value) < 1e15 else value


def with_parameter(text: str, name: str, value: float) -> str:
    """Worked examples keep the old value, since their answers were worked out with it."""
    rule = parse_rule(text)
    if name not in rule.file.parameters:
        raise InputError(f"The rule has no parameter {name}. {suggestion(name, rule.file.parameters)}")
    document: Any = tomlkit.parse(rule.text)
    table = document["parameters"]
    if isinstance(table[name], dict):
        table[name]["value"] = _written(value)
    else:
        table[name] = _written(value)
    for example in document.get("examples", []):
        if "parameters" not in example:
            example["parameters"] = tomlkit.inline_table()
        if name not in example["parameters"]:
            example["parameters"][name] = _written(rule.file.parameters[name].value)
    return parse_rule(tomlkit.dumps(document)).text
