"""The working of a single case, and the one sentence that says why the result is what it is."""

import math
from dataclasses import dataclass
from functools import lru_cache, partial

from tacroom.notation import SPACE, exact, figure, fixed, listing
from tacroom.rules.binding import binding_limits, deciding_limit, limits_behind
from tacroom.rules.functions import FUNCTIONS
from tacroom.rules.gaps import RULE_NAMES, Gap, first_of
from tacroom.rules.outcome import Outcome, StepValue, plain_value
from tacroom.rules.rule import Rule
from tacroom.rules.syntax import Name, Node, Pick, Window, walk
from tacroom.rules.wording import formula_text, in_sentence, noun

# Code outside the rule language asks this module for every explanation.
__all__ = [
    "WorkingStep",
    "binding_limits",
    "deciding_limit",
    "formula_text",
    "function_notes",
    "gap_sentence",
    "in_sentence",
    "key_steps",
    "knots_on",
    "noun",
    "outputs",
    "shown_value",
    "why",
    "working",
]

_LONGEST_LIST = 12
_MOST_KEY_STEPS = 4


@dataclass(frozen=True)
class Input:
    """The values that a step takes from a series, by year. None is a year left out."""

    series: str
    values: dict[int, float | None]


@dataclass(frozen=True)
class WorkingStep:
    """A step as people follow it: its formula, then the same with numbers, then its value."""

    name: str
    label: str
    unit: str
    formula: str
    with_numbers: str
    value: StepValue
    inputs: list[Input]
    limits: list[str]
    shown: str  # the value with its unit, or blank for a window


def working(outcome: Outcome) -> list[WorkingStep]:
    rule = outcome.rule
    inputs = _inputs_by_step(outcome)
    steps = []
    for name, formula in rule.formulas.items():
        value = outcome.steps[name]
        if isinstance(value, dict):
            value = years_shown(value)
        step = WorkingStep(
            name=name,
            label=rule.label(name),
            unit=rule.unit(name),
            formula=_formula_texts(rule)[name],
            with_numbers=formula_text(formula, partial(_as_numbers, outcome)),
            value=value,
            inputs=inputs[name],
            limits=[_capitalised(limit.sentence) for limit in limits_behind(outcome, name)],
            shown=shown_value(rule, name, value),
        )
        steps.append(step)
    return steps


def _inputs_by_step(outcome: Outcome) -> dict[str, list[Input]]:
    inputs: dict[str, list[Input]] = {step: [] for step in outcome.rule.formulas}
    listed = set()
    for read in outcome.evaluation.reads:
        window = (read.step, read.series, read.years)
        if window not in listed:
            listed.add(window)
            rows = outcome.evaluation.trace[read.node].data.reshape(len(read.years), -1)
            values = {year: first_of(row) for year, row in zip(read.years, rows, strict=True)}
            inputs[read.step].append(Input(read.series, values))
    return inputs


@lru_cache(maxsize=256)
def _formula_texts(rule: Rule) -> dict[str, str]:
    return {step: formula_text(formula) for step, formula in rule.formulas.items()}


def _as_numbers(outcome: Outcome, node: Node) -> str | None:
    """Return the numbers that a name or a window stands for, and None for any other part."""
    evaluated = outcome.evaluation.trace.get(node)
    if evaluated is None or not isinstance(node, Name | Pick | Window):
        return None
    # An input is shown nearly as it was given, and a step to the usual four digits.
    digits = 4 if node.name in outcome.rule.formulas else 7
    value = plain_value(evaluated)
    if not isinstance(value, dict):
        return figure(value, digits)
    shown = [figure(in_year, digits) for in_year in years_shown(value).values()]
    if len(shown) > _LONGEST_LIST:
        shown = [*shown[:3], "…", *shown[-3:]]
    return f"[{', '.join(shown)}]"


def years_shown(window: dict[int, float | None]) -> dict[int, float | None]:
    """Drop the blanks from a long window that is mostly blank, where they would hide its values."""
    present: dict[int, float | None] = {}
    for year, value in window.items():
        if value is not None:
            present[year] = value
    if len(window) > _LONGEST_LIST and 0 < 3 * len(present) <= 2 * len(window):
        return present
    return window


def shown_value(rule: Rule, step: str, value: StepValue) -> str:
    """Write a step's value with its unit. An amount like the result gets the result's decimals."""
    if isinstance(value, dict) or value is None:
        return ""
    unit = rule.unit(step)
    if step in rule.file.further_results and math.isfinite(value):
        text = fixed(value, rule.decimals(step))
    elif unit == rule.file.unit and 100 <= abs(value) < math.inf:
        text = fixed(value, rule.file.decimals)
    else:
        text = figure(value)
    return f"{text}{SPACE}{unit}" if unit else text


def outputs(outcome: Outcome) -> list[tuple[str, str]]:
    """List the further figures that the rule names, each after its label."""
    rule = outcome.rule
    figures = []
    for step in rule.file.outputs:
        figures.append((rule.label(step), shown_value(rule, step, outcome.steps[step])))
    return figures


def why(outcome: Outcome) -> str:
    """Say in one sentence which limit decided the result, or else which steps it follows from."""
    limit = deciding_limit(outcome)
    if limit is not None:
        return _capitalised(limit.sentence)
    rule = outcome.rule
    drivers = []
    for step in key_steps(rule):
        value = first_of(outcome.evaluation.steps[step].data)
        drivers.append(f"{noun(rule, step)} ({figure(value)})")
    source = listing(drivers) or formula_text(rule.formulas[rule.file.result])
    return f"No limit applies: {noun(rule, rule.file.result)} follows from {source}."


def _capitalised(sentence: str) -> str:
    """Give a sentence its capital, unless it starts with a name from the rule."""
    if sentence.startswith("the "):
        return "The" + sentence.removeprefix("the")
    return sentence


@lru_cache(maxsize=256)
def key_steps(rule: Rule) -> list[str]:
    """Return the steps that sum up the data.

    They are those that the rule names, or else the first that all the data flow through, or else
    the first few that depend on the data.
    """
    if rule.file.plot_against:
        return rule.file.plot_against
    uses = {step: _names_in(formula) for step, formula in rule.formulas.items()}
    feeding_result = _behind_result(rule, uses) - {rule.file.result}
    candidates = []
    for step in rule.formulas:
        traits = rule.step_traits(step)
        if step in feeding_result and traits.uses_data and not traits.is_window:
            candidates.append(step)
    for step in candidates:
        if _behind_result(rule, uses, stop_at=step).isdisjoint(rule.data_series):
            return [step]
    return candidates[:_MOST_KEY_STEPS]


def _names_in(formula: Node) -> set[str]:
    return {node.name for node in walk(formula) if isinstance(node, Name | Pick | Window)}


def _behind_result(rule: Rule, uses: dict[str, set[str]], stop_at: str | None = None) -> set[str]:
    """Return every name that the result depends on, without looking behind the step `stop_at`."""
    names = {rule.file.result}
    for step in reversed(uses):  # a step uses only those above it, so one pass upwards is enough
        if step in names and step != stop_at:
            names |= uses[step]
    return names


def knots_on(outcome: Outcome, step: str) -> list[float]:
    """Return the values of a step at which a function of that step bends or jumps."""
    trace = outcome.evaluation.trace
    knots = []
    for call in outcome.rule.calls():
        first = call.arguments[0]
        if call in trace and isinstance(first, Name) and first.name == step:
            for knot in FUNCTIONS[call.name].knots(call):
                knots.append(first_of(trace[knot].data))
    return [knot for knot in knots if knot is not None]


def function_notes(rule: Rule) -> list[str]:
    """Return the sentences with which a paper explains the functions that the rule uses."""
    used = {call.name for call in rule.calls()}
    notes = []
    for function in FUNCTIONS.values():
        if function.name in used and function.note is not None:
            notes.append(function.note)
    notes.sort(key=lambda note: note.place)
    return [note.text for note in notes]


def gap_sentence(gap: Gap, label: str) -> str:
    """Say what was decided for a gap. `label` names its series."""
    sentence = f"{label}, {gap.year}: {_decision(gap)}"
    if gap.overrides_standing:
        sentence += f", in place of the standing rule {gap.standing}"
    return f"{sentence}."


def _decision(gap: Gap) -> str:
    if gap.observed is not None:
        replaced = f"the observed {exact(gap.observed)} is replaced by {exact(gap.value)}"
        return f"{replaced}, a departure from the rule"
    if gap.rule == "substitute":
        return f"agreed value {exact(gap.value)}"
    if gap.rule is None:
        return "not decided"
    decision = f"rule {gap.rule} ({RULE_NAMES[gap.rule]})"
    if gap.value is not None:
        decision += f", giving {figure(gap.value)} from {gap.from_year}"
    return decision
