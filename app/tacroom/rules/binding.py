"""Which of a rule's limits and branches decided the value of a step, in a single case."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

from tacroom.notation import figure
from tacroom.rules.functions import FUNCTIONS
from tacroom.rules.gaps import first_of
from tacroom.rules.outcome import Outcome
from tacroom.rules.syntax import Call, Name, Node, Number, children
from tacroom.rules.wording import formula_text, noun


@dataclass(frozen=True)
class Limit:
    """A limit or a branch of a step, with the sentence that says what it did."""

    sentence: str
    binds: bool  # it decided the step's value in place of the data
    overruled: str | None = None  # the step whose value it set aside


def binding_limits(outcome: Outcome) -> list[Limit]:
    """List the limits that bind in every step, whether or not the step reaches the result."""
    binding = []
    for step in outcome.rule.formulas:
        binding += [limit for limit in limits_behind(outcome, step) if limit.binds]
    return binding


def deciding_limit(outcome: Outcome) -> Limit | None:
    """Return the limit nearest to the result that binds, if any does."""
    for limit in limits_behind(outcome, outcome.rule.file.result, follow_steps=True):
        if limit.binds:
            return limit
    return None


def limits_behind(outcome: Outcome, step: str, follow_steps: bool = False) -> Iterator[Limit]:
    """Yield the limits that went into a step, the nearest to its value first.

    With `follow_steps`, those of the earlier steps that went into it are included.
    """
    formulas = outcome.rule.formulas
    waiting = deque([(step, formulas[step])])
    steps_to_follow = formulas.keys() - {step} if follow_steps else set()
    while waiting:
        in_step, node = waiting.popleft()
        if isinstance(node, Call):
            limit = _limit(outcome, in_step, node)
            if limit is not None:
                yield limit
        for part in _parts_that_count(outcome, node):
            waiting.append((in_step, part))
        if isinstance(node, Name) and node.name in steps_to_follow:
            steps_to_follow.remove(node.name)
            waiting.append((node.name, formulas[node.name]))


def _parts_that_count(outcome: Outcome, node: Node) -> tuple[Node, ...]:
    """Return the parts whose values went into this one's: not a branch or a bound that lay idle."""
    if not isinstance(node, Call):
        return children(node)
    if FUNCTIONS[node.name].chooses_branch:
        condition, when_true, when_false = node.arguments
        holds = _number(outcome, condition)
        if holds is not None:
            return (when_true,) if holds else (when_false,)
    position = outcome.rule.limited_argument(node)
    if position is not None:
        limited = node.arguments[position]
        if _number(outcome, node) == _number(outcome, limited):
            return (limited,)
    return node.arguments


def _limit(outcome: Outcome, step: str, call: Call) -> Limit | None:
    rule = outcome.rule
    function = FUNCTIONS[call.name]
    if not (function.is_limit or function.chooses_branch):
        return None
    result = _number(outcome, call)
    if result is None:
        return None
    subject = noun(rule, step)
    if result != _number(outcome, rule.formulas[step]):
        subject = f"a part of {subject}"
    if function.chooses_branch:
        return _branch(outcome, call, subject)

    numbers = []
    for argument in call.arguments:
        number = _number(outcome, argument)
        if number is None:
            return None
        numbers.append(number)
    hold = function.hold(numbers, result, rule.limited_argument(call))
    if hold is None:
        return None
    limited = call.arguments[hold.argument]
    sentence = f"{_with_value(outcome, limited)} is {hold.side}, so {subject} is {hold.effect}."
    if hold.sets_aside and isinstance(limited, Name):
        return Limit(sentence, binds=True, overruled=limited.name)
    return Limit(sentence, binds=True)


def _branch(outcome: Outcome, call: Call, subject: str) -> Limit:
    rule = outcome.rule
    if _number(outcome, call.arguments[0]):
        condition, taken, other = call.arguments
        verdict = "holds"
    else:
        condition, other, taken = call.arguments
        verdict = "does not hold"
    sentence = (
        f"the condition “{formula_text(condition)}” {verdict}, "
        f"so {subject} is {_with_value(outcome, taken)}."
    )
    # A branch acts as a limit where it puts a fixed figure in place of one from the data.
    binds = rule.traits[other].uses_data and not rule.traits[taken].uses_data
    if isinstance(other, Name) and other.name in rule.formulas:
        return Limit(sentence, binds, overruled=other.name)
    return Limit(sentence, binds)


def _number(outcome: Outcome, node: Node) -> float | None:
    """Return a part's value, or None if it is a window, is left out or was never evaluated."""
    value = outcome.evaluation.trace.get(node)
    if value is None or value.years:
        return None
    return first_of(value.data)


def _with_value(outcome: Outcome, node: Node) -> str:
    value = figure(_number(outcome, node))
    if isinstance(node, Number):
        return value
    if isinstance(node, Name):
        return f"{noun(outcome.rule, node.name)} ({value})"
    return f"{formula_text(node)} ({value})"
