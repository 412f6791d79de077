"""Carrying a ready rule's correction into a stock's copy of it.

What the library changed is changed in the copy, unless the stock had changed it too.
"""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import tomlkit

from tacroom.errors import InputError
from tacroom.rules.editing import with_parameter, without_example
from tacroom.rules.examples import run_examples
from tacroom.rules.library.faults import KnownFault, renamed
from tacroom.rules.rule import Rule, parse_rule
from tacroom.rules.syntax import Name, Pick, Window, parse_formula, walk
from tacroom.toml_files import Fields
from tacroom.toml_writing import as_inline

_TABLES = ("series", "parameters", "steps", "examples")


def mended(fault: KnownFault, rule: Rule, values: Mapping[str, float]) -> Rule:
    """Correct a rule that has the fault. `values` holds those that `fault.to_ask` lists."""
    return _mended(fault, rule, tuple(values.items()))


@lru_cache(maxsize=64)  # a review asks again at each move of a slider
def _mended(fault: KnownFault, rule: Rule, values: tuple[tuple[str, float], ...]) -> Rule:
    document: Any = tomlkit.parse(rule.text)
    released, ready, copied = map(_fields, (fault.withdrawn, fault.ready, rule))
    for key, value in _merged(released, ready, copied).items():
        if key not in _TABLES and value != copied.get(key):
            document[key] = as_inline(value)

    series_names = fault.series_names(rule)
    for name, spec in ready["series"].items():
        name_in_copy = series_names.get(name, name)
        if name_in_copy in rule.file.series:
            in_copy = copied["series"][name_in_copy]
            merged = _merged(released["series"][name], spec, in_copy)
            document["series"][name_in_copy] = as_inline(merged)

    parameters = document.setdefault("parameters", tomlkit.table())
    for name, spec in ready["parameters"].items():
        in_copy = copied.get("parameters", {}).get(name)
        if in_copy is None and name in released["parameters"]:
            continue  # the stock took it out
        merged = _merged(released["parameters"].get(name, {}), spec, in_copy or {})
        if in_copy:
            merged.pop("assumed", None)
            merged = {"value": in_copy["value"], **merged}
        parameters[name] = as_inline(merged)

    document["steps"] = _mended_steps(fault, rule)
    text = tomlkit.dumps(document)
    for name, value in values:
        text = with_parameter(text, name, value)
    return _with_examples(fault, parse_rule(text), series_names)


def _fields(rule: Rule) -> Fields:
    return rule.file.model_dump(exclude_unset=True)


def _merged(released: Fields, ready: Fields, copied: Fields) -> Fields:
    merged = dict(copied)
    for key, value in ready.items():
        if copied.get(key) == released.get(key):
            merged[key] = value
    return merged


def _mended_steps(fault: KnownFault, rule: Rule) -> Any:
    steps: dict[str, Fields] = _fields(rule)["steps"]
    series_names = fault.series_names(rule)
    for name, spec in _fields(fault.ready)["steps"].items():
        formula = renamed(spec["formula"], series_names)
        if name not in fault.withdrawn.formulas:
            if name in steps or name in rule.file.parameters or name in rule.file.series:
                raise InputError(f"The corrected rule needs the name {name}, which is taken.")
            steps[name] = {**spec, "formula": formula}
        elif fault.has_step_of(fault.withdrawn, rule, name):
            steps[name]["formula"] = formula
        elif name in fault.signs and not fault.borrowed:
            raise InputError(f"Step {name} has the fault, but was changed for this stock.")

    table = tomlkit.table()

    def add_after_its_inputs(name: str) -> None:
        spec = steps.pop(name)
        for node in walk(parse_formula(spec["formula"])):
            if isinstance(node, Name | Pick | Window) and node.name in steps:
                add_after_its_inputs(node.name)
        table[name] = as_inline(spec)

    while steps:
        add_after_its_inputs(next(iter(steps)))
    return table.add(tomlkit.nl())


def _with_examples(fault: KnownFault, rule: Rule, series_names: dict[str, str]) -> Rule:
    """Put the library's new examples for its old ones, and keep all that the rule still passes."""
    released = {example.name for example in fault.withdrawn.file.examples}
    text = rule.text
    for example in rule.file.examples:
        if example.name in released:
            text = without_example(text, example.name)

    for fields in _fields(fault.ready)["examples"]:
        series = fields["series"]
        fields["series"] = {series_names.get(name, name): series[name] for name in series}
        parameters = {**fault.ready.parameter_values, **fields.get("parameters", {})}
        fields["parameters"] = parameters
        lines = tomlkit.dumps({key: as_inline(value) for key, value in fields.items()})
        text = f"{text.rstrip()}\n\n[[examples]]\n{lines}"

    for run in run_examples(parse_rule(text)):
        if run.fault:
            text = without_example(text, run.name)
    return parse_rule(text)
