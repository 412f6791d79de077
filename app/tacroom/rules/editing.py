"""Changing a rule's text from a form, keeping its comments and layout."""

from collections.abc import Mapping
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
        raise InputError(
            f"The rule has no parameter {name}. {suggestion(name, rule.file.parameters)}"
        )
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


def with_labels(text: str, labels: Mapping[str, str]) -> str:
    """By the rule's name for each series."""
    document: Any = tomlkit.parse(parse_rule(text).text)
    for name, spec in document.get("series", {}).items():
        if name in labels:
            spec["label"] = labels[name]
    return parse_rule(tomlkit.dumps(document)).text


def without_example(text: str, name: str) -> str:
    rule = parse_rule(text)
    names = [example.name for example in rule.file.examples]
    if name not in names:
        raise InputError(f"The rule has no worked example “{name}”.")
    document: Any = tomlkit.parse(rule.text)
    if len(names) == 1:
        del document["examples"]
    else:
        del document["examples"][names.index(name)]
    return parse_rule(tomlkit.dumps(document)).text
