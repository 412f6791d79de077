"""The working of a single case, and the one sentence that says why the result is what it is."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from tacroom.notation import SPACE, exact, figure, fixed, listing
from tacroom.rules.evaluator import unlimited_argument
from tacroom.rules.functions import at_or_above
from tacroom.rules.gaps import RULE_NAMES, Gap, first_of
from tacroom.rules.outcome import Outcome, StepValue, plain_value
from tacroom.rules.rule import Rule
from tacroom.rules.syntax import (
    Call,
    Chain,
    Name,
    Node,
    Number,
    Pick,
    Unary,
    Window,
    children,
    walk,
)

_LEVELS = {"or": 1, "and": 2, "not": 3, "+": 5, "-": 5, "*": 6, "/": 6, "^": 8}
_SIGNS = {"*": "×", "-": "−", "<=": "≤", ">=": "≥", "==": "=", "!=": "≠"}
_LONGEST_LIST = 12


def precedence(node: Node) -> int:
    if isinstance(node, Chain):
        return _LEVELS.get(node.operators[0], 4)
    if isinstance(node, Unary):
        return 3 if node.operator == "not" else 7
    return 9


def formula_text(node: Node, replace: Callable[[Node], str | None] = lambda _: None) -> str:
    """A formula set for reading. `replace` may give other text for a node."""

    def inner(child: Node) -> str:
        text = formula_text(child, replace)
        return f"({text})" if precedence(child) <= precedence(node) or text[0] == "−" else text

    if (text := replace(node)) is not None:
        return text
    match node:
        case Number():
            return exact(node.value)
        case Name():
            return node.name
        case Pick():
            return f"{node.name}[{formula_text(node.year, replace)}]"
        case Window():
            first = "" if node.first is None else formula_text(node.first, replace)
            return f"{node.name}[{first} : {formula_text(node.last, replace)}]"
        case Unary():
            return ("not " if node.operator == "not" else "−") + inner(node.operand)
        case Call():
            return f"{node.name}({', '.join(formula_text(argument, replace) for argument in node.arguments)})"
    rest = (
        f" {_SIGNS.get(op, op)} {inner(x)}"
        for op, x in zip(node.operators, node.operands[1:], strict=True)
    )
    return inner(node.operands[0]) + "".join(rest)


@dataclass(frozen=True)
class Limit:
    """A limit or branch of a step. It `binds` if it decided the step's value in place of the data."""

    sentence: str
    binds: bool
    overruled: str | None = None  # the step whose value it set aside


@dataclass(frozen=True)
class Input:
    series: str
    values: dict[int, float | None]


@dataclass(frozen=True)
class WorkingStep:
    name: str
    label: str
    unit: str
    formula: str
    with_numbers: str
    value: StepValue
    inputs: list[Input]
    limits: list[str]
    shown: str  # the value with its unit; blank for a window


def _number(outcome: Outcome, node: Node) -> float | None:
    value = outcome.evaluation.trace.get(node)
    return None if value is None or value.years else first_of(value.data)


def _with_numbers(outcome: Outcome, node: Node) -> str | None:
    value = outcome.evaluation.trace.get(node)
    if value is None or not isinstance(node, Name | Pick | Window):
        return None
    write = figure if node.name in outcome.rule.formulas else lambda x: figure(x, 7)
    plain = plain_value(value)
    if not isinstance(plain, dict):
        return write(plain)
    shown = [write(x) for x in plain.values()]
    return (
        "["
        + ", ".join(shown if len(shown) <= _LONGEST_LIST else [*shown[:3], "…", *shown[-3:]])
        + "]"
    )


def in_sentence(label: str) -> str:
    """A label as it reads in the middle of a sentence. Acronyms and abbreviated names keep their capital."""
    return label[0].lower() + label[1:] if label[1:2].islower() else label


def noun(rule: Rule, name: str) -> str:
    label = rule.label(name)
    return name if label == name else f"the {in_sentence(label)}"


def _quoted(outcome: Outcome, node: Node) -> str:
    value = figure(_number(outcome, node))
    if isinstance(node, Name):
        return f"{noun(outcome.rule, node.name)} ({value})"
    return value if isinstance(node, Number) else f"{formula_text(node)} ({value})"


def _limit(outcome: Outcome, step: str, node: Node) -> Limit | None:
    rule, result = outcome.rule, _number(outcome, node)
    if not isinstance(node, Call) or result is None:
        return None
    subject = (
        noun(rule, step)
        if result == _number(outcome, rule.formulas[step])
        else f"a part of {noun(rule, step)}"
    )
    if node.name == "if":
        return _branch(outcome, node, subject)
    numbers = [x for argument in node.arguments if (x := _number(outcome, argument)) is not None]
    if len(numbers) < len(node.arguments):
        return None
    if node.name == "lookup":
        reached = [
            point for point in numbers[1::2] if at_or_above(np.array(numbers[0]), np.array(point))
        ]
        band = (
            f"in the band from {figure(reached[-1])}" if reached else f"below {figure(numbers[1])}"
        )
        return Limit(
            f"{_quoted(outcome, node.arguments[0])} is {band}, so {subject} is {figure(result)}.",
            True,
        )
    if (free := unlimited_argument(rule, node)) is None:
        return None
    x, argument = numbers[free], node.arguments[free]
    if node.name == "interp":
        if numbers[1] <= x <= numbers[-2]:
            return None
        side = f"below {figure(numbers[1])}" if x < numbers[1] else f"above {figure(numbers[-2])}"
        end = {max(numbers[2::2]): "its largest, ", min(numbers[2::2]): "its smallest, "}.get(
            result, ""
        )
        return Limit(
            f"{_quoted(outcome, argument)} is {side}, so {subject} is held at {end}{figure(result)}.",
            True,
        )
    if x == result:
        return None
    side = "below the lower" if x < result else "above the upper"
    overruled = argument.name if isinstance(argument, Name) else None
    sentence = (
        f"{_quoted(outcome, argument)} is {side} limit, so {subject} is held at {figure(result)}."
    )
    return Limit(sentence, True, overruled)


def _branch(outcome: Outcome, node: Call, subject: str) -> Limit:
    condition, taken, other = node.arguments
    holds = bool(_number(outcome, condition))
    if not holds:
        taken, other = other, taken
    traits = outcome.rule.traits
    test = f"“{formula_text(condition)}” {'holds' if holds else 'does not hold'}"
    overruled = (
        other.name if isinstance(other, Name) and other.name in outcome.rule.formulas else None
    )
    binds = not traits[taken].series and bool(traits[other].series)
    return Limit(
        f"the condition {test}, so {subject} is {_quoted(outcome, taken)}.", binds, overruled
    )


def _taken(outcome: Outcome, node: Node) -> tuple[Node, ...]:
    """The children whose values went into this node's."""
    if (
        isinstance(node, Call)
        and node.name == "if"
        and (holds := _number(outcome, node.arguments[0])) is not None
    ):
        return (node.arguments[1 if holds else 2],)
    if isinstance(node, Call) and (free := unlimited_argument(outcome.rule, node)) is not None:
        passed_through = _number(outcome, node) == _number(outcome, node.arguments[free])
        return (node.arguments[free],) if passed_through else node.arguments
    return children(node)


def _limits_behind(outcome: Outcome, step: str, follow_steps: bool) -> Iterator[Limit]:
    """Nearest to the step's value first."""
    waiting, seen = [(step, outcome.rule.formulas[step])], {step}
    for owner, node in waiting:
        if limit := _limit(outcome, owner, node):
            yield limit
        waiting += [(owner, child) for child in _taken(outcome, node)]
        if (
            follow_steps
            and isinstance(node, Name)
            and node.name in outcome.rule.formulas
            and node.name not in seen
        ):
            seen.add(node.name)
            waiting.append((node.name, outcome.rule.formulas[node.name]))


def binding_limits(outcome: Outcome) -> list[Limit]:
    """Of every step, whether or not it reached the result."""
    return [
        limit
        for step in outcome.rule.formulas
        for limit in _limits_behind(outcome, step, False)
        if limit.binds
    ]


def deciding_limit(outcome: Outcome) -> Limit | None:
    return next(
        (limit for limit in _limits_behind(outcome, outcome.rule.file.result, True) if limit.binds),
        None,
    )


def _capitalised(sentence: str) -> str:
    return "The" + sentence[3:] if sentence.startswith("the ") else sentence


@lru_cache(maxsize=256)
def key_steps(rule: Rule) -> list[str]:
    """The steps that sum up the data: those that the rule names, or else the first that all data flow through."""
    if rule.file.plot_against:
        return rule.file.plot_against
    uses = {
        step: {node.name for node in walk(tree) if isinstance(node, Name | Pick | Window)}
        for step, tree in rule.formulas.items()
    }

    def behind_result(without: str | None) -> set[str]:
        found = {rule.file.result}
        for step in reversed(list(uses)):
            if step in found and step != without:
                found |= uses[step]
        return found

    feeding = behind_result(None) - {rule.file.result}
    steps = [
        s
        for s in uses
        if s in feeding and rule.step_traits(s).series and not rule.step_traits(s).is_window
    ]
    return next(([s] for s in steps if behind_result(s).isdisjoint(rule.file.series)), steps[:4])


def why(outcome: Outcome) -> str:
    if limit := deciding_limit(outcome):
        return _capitalised(limit.sentence)
    rule = outcome.rule
    drivers = [
        f"{noun(rule, s)} ({figure(first_of(outcome.evaluation.steps[s].data))})"
        for s in key_steps(rule)
    ]
    source = listing(drivers) or formula_text(rule.formulas[rule.file.result])
    return f"No limit applies: {noun(rule, rule.file.result)} follows from {source}."


@lru_cache(maxsize=256)
def _formulas(rule: Rule) -> dict[str, str]:
    return {step: formula_text(tree) for step, tree in rule.formulas.items()}


def shown_value(rule: Rule, step: str, value: StepValue) -> str:
    if isinstance(value, dict) or value is None:
        return ""
    unit = rule.unit(step)
    text = (
        fixed(value, rule.file.decimals)
        if unit == rule.file.unit and abs(value) >= 100
        else figure(value)
    )
    return f"{text}{SPACE}{unit}" if unit else text


def working(outcome: Outcome) -> list[WorkingStep]:
    rule, evaluation = outcome.rule, outcome.evaluation
    inputs: dict[str, dict[tuple[str, tuple[int, ...]], Input]] = {
        step: {} for step in rule.formulas
    }
    for read in evaluation.reads:
        values = {year: first_of(evaluation.filler.used[read.series, year]) for year in read.years}
        inputs[read.step][read.series, read.years] = Input(read.series, values)
    return [
        WorkingStep(
            step,
            rule.label(step),
            rule.unit(step),
            _formulas(rule)[step],
            formula_text(tree, lambda node: _with_numbers(outcome, node)),
            outcome.steps[step],
            list(inputs[step].values()),
            [_capitalised(limit.sentence) for limit in _limits_behind(outcome, step, False)],
            shown_value(rule, step, outcome.steps[step]),
        )
        for step, tree in rule.formulas.items()
    ]


def gap_sentence(gap: Gap, label: str) -> str:
    if gap.observed is not None:
        decision = f"the observed {exact(gap.observed)} is replaced by {exact(gap.value)}, a departure from the rule"
    elif gap.rule == "substitute":
        decision = f"agreed value {exact(gap.value)}"
    elif gap.rule is None:
        decision = "not decided"
    else:
        filled = "" if gap.value is None else f", giving {figure(gap.value)} from {gap.from_year}"
        decision = f"rule {gap.rule} ({RULE_NAMES[gap.rule]}){filled}"
    standing = f", in place of the standing rule {gap.standing}" if gap.overrides_standing else ""
    return f"{label}, {gap.year}: {decision}{standing}."


def outputs(outcome: Outcome) -> list[tuple[str, str]]:
    """The further figures that the rule names, each with its label."""
    rule = outcome.rule
    return [
        (rule.label(step), shown_value(rule, step, outcome.steps[step]))
        for step in rule.file.outputs
    ]


_GLOSSARY = {
    "mean": "A bar over a series is its mean over the years below it.",
    "interp": "interp(x, …) runs in straight lines between the points given, and is flat outside them.",
    "lookup": "lookup(x, …) takes the level of the last point at or below x.",
    "clamp": "clamp(x, a, b) holds x between a and b.",
    "slope": "slope is the least-squares slope against the year.",
    "loess": "loess(x, span) is R's default local regression.",
    "where": "where(x, c) leaves out the years in which c does not hold.",
}


def function_notes(rule: Rule) -> list[str]:
    """Return the sentences with which a paper explains the functions that the rule uses."""
    nodes = [node for formula in rule.formulas.values() for node in walk(formula)]
    used = {node.name for node in nodes if isinstance(node, Call)}
    return [text for name, text in _GLOSSARY.items() if name in used]


def knots_on(outcome: Outcome, step: str) -> list[float]:
    """Return the values of a step at which a function of that step bends or jumps."""
    trace = outcome.evaluation.trace
    knots = []
    for formula in outcome.rule.formulas.values():
        for node in walk(formula):
            if isinstance(node, Call) and node.name in ("interp", "lookup") and node in trace:
                first = node.arguments[0]
                if isinstance(first, Name) and first.name == step:
                    knots += [first_of(trace[point].data) for point in node.arguments[1::2]]
    return [knot for knot in knots if knot is not None]
