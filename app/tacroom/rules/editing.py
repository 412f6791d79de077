"""Changing a rule's text from a form, keeping its comments and layout."""

from collections.abc import Mapping
from typing import Any

import tomlkit
from tomlkit.items import Table

from tacroom.errors import InputError, suggestion
from tacroom.notation import exact
from tacroom.rules.examples import run_examples
from tacroom.rules.rule import Rule, parse_rule
from tacroom.rules.schedules import Schedule


def with_parameter(text: str, name: str, value: float) -> str:
    """Give a parameter another value.

    Worked examples keep the old value, since their answers were worked out with it.
    """
    rule = parse_rule(text)
    if name not in rule.file.parameters:
        hint = suggestion(name, rule.file.parameters)
        raise InputError(f"The rule has no parameter {name}. {hint}")
    _check_value(rule, name, value)
    old_value = rule.parameter_values.get(name)

    document: Any = tomlkit.parse(rule.text)
    parameters = document["parameters"]
    if isinstance(parameters[name], dict):
        parameters[name]["value"] = _as_written(value)
        parameters[name].pop("assumed", None)
    else:
        parameters[name] = _as_written(value)
    if old_value is None:
        return _checked_text(document)
    for example in document.get("examples", []):
        if "parameters" not in example:
            example["parameters"] = tomlkit.inline_table()
        if name not in example["parameters"]:
            example["parameters"][name] = _as_written(old_value)
    return _checked_text(document)


def _check_value(rule: Rule, name: str, value: float) -> None:
    spec = rule.file.parameters[name]
    if spec.whole and not value.is_integer():
        wanted = "a whole number"
    elif spec.admits(value):
        return
    else:
        wanted = spec.range_in_words
    raise InputError(f"{rule.label(name)}: give a value that is {wanted}, not {exact(value)}.")


def with_labels(text: str, labels: Mapping[str, str]) -> str:
    """Give series other labels. `labels` is keyed by the rule's name for each series."""
    document: Any = tomlkit.parse(parse_rule(text).text)
    for name, spec in document.get("series", {}).items():
        if name in labels:
            spec["label"] = labels[name]
    return _checked_text(document)


def with_schedule(text: str, name: str, schedule: Schedule | None) -> str:
    """Give a series a schedule or, with None, make it due every year.

    Missing-data rules 2 and 3 are let reach the survey before, unless the rule bars them.
    A worked example whose answer would change keeps the old schedule.
    """
    rule = parse_rule(text)
    if name not in rule.file.series:
        raise InputError(f"The rule reads no series {name}. {suggestion(name, rule.file.series)}")
    document: Any = tomlkit.parse(rule.text)
    written = document["series"][name]
    keys = {key: value for key, value in written.items() if key not in ("every", "in_year")}
    if schedule:
        keys |= {"every": schedule.every, "in_year": schedule.in_year}
        if 0 < rule.file.series[name].max_bridge < schedule.every:
            keys["max_bridge"] = schedule.every

    has_own_heading = isinstance(written, Table) and not written.is_super_table()
    if not has_own_heading:
        # In place, tomlkit spaces new keys unevenly, and cannot delete several dotted keys.
        pairs = [f"{key} = {tomlkit.item(value).as_string()}" for key, value in keys.items()]
        document["series"][name] = tomlkit.value(f"{{ {', '.join(pairs)} }}" if pairs else "{}")
    else:
        for key in written.keys() - keys.keys():
            del written[key]
        written.update(keys)

    old_schedule = rule.file.series[name].cycle
    runs_after = run_examples(parse_rule(tomlkit.dumps(document)))
    for position, run_before in enumerate(run_examples(rule)):
        if runs_after[position].fault and not run_before.fault:
            example = document["examples"][position]
            example.setdefault("schedules", tomlkit.inline_table())
            example["schedules"][name] = old_schedule.code if old_schedule else "1"
    return _checked_text(document)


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
    return _checked_text(document)


def _as_written(value: float) -> float:
    """Drop the ".0" of a whole number, which a person would not type."""
    if value.is_integer() and abs(value) < 1e15:
        return int(value)
    return value


def _checked_text(document: tomlkit.TOMLDocument) -> str:
    return parse_rule(tomlkit.dumps(document)).text
