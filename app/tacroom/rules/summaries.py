"""What a rule takes of the windows that it reads, at the values that the evaluator got."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from tacroom.rules.evaluator import Read
from tacroom.rules.functions import FUNCTIONS
from tacroom.rules.gaps import first_of
from tacroom.rules.outcome import Outcome
from tacroom.rules.syntax import Call, Name, Node, children

Users = dict[Node, list[Node]]  # for each part of a rule, the parts that use its value


@dataclass(frozen=True)
class Summary:
    """One figure that a rule takes of a window, such as its mean or its slope."""

    years: tuple[int, ...]
    recent: bool
    name: str
    value: float
    level: str | None  # the kind of level, if the value is on the series' own scale
    years_kept: tuple[int, int]  # the first and last that it rests on, if a function dropped some


def summaries(outcome: Outcome, reads: Sequence[Read]) -> list[Summary]:
    """Find the summaries of the values themselves. mean(log(x[…])) is no level of x."""
    users = _users(outcome)
    taken = []
    for read in reads:
        for call, is_filtered in _calls_on(read.node, users):
            function = FUNCTIONS[call.name]
            line = function.chart_line
            evaluated = outcome.evaluation.trace[call]
            is_across_arguments = function.takes == "summary" and len(call.arguments) > 1
            if line is None or is_across_arguments or evaluated.faults:
                continue
            value = first_of(evaluated.data)
            if value is None:
                continue
            name = line.name
            years = list(read.years)
            if is_filtered:
                name += " of the years kept"
                years = list(_present(outcome, call.arguments[0])) or years
            level = line.name if line.is_drawn else None
            taken.append(
                Summary(read.years, read.recent, name, value, level, (years[0], years[-1]))
            )
    return list(dict.fromkeys(taken))


def smooths(outcome: Outcome, reads: Sequence[Read]) -> list[dict[int, float]]:
    """Find the curves that the rule fits through the values themselves, each by year."""
    users = _users(outcome)
    curves = []
    for read in reads:
        for call, _ in _calls_on(read.node, users):
            if FUNCTIONS[call.name].is_smooth and not outcome.evaluation.trace[call].faults:
                curves.append(_present(outcome, call))
    return curves


def _present(outcome: Outcome, node: Node) -> dict[int, float]:
    window = outcome.evaluation.trace[node]
    present = {}
    for year, row in zip(window.years or (), window.data, strict=False):
        value = first_of(row)
        if value is not None:
            present[year] = value
    return present


def _users(outcome: Outcome) -> Users:
    formulas = outcome.rule.formulas
    users: Users = defaultdict(list)
    for node in outcome.rule.nodes():
        if node not in outcome.evaluation.trace:  # it is in a branch that was not taken
            continue
        for child in children(node):
            users[child].append(node)
        if isinstance(node, Name) and node.name in formulas:
            users[formulas[node.name]].append(node)
    return users


def _calls_on(window: Node, users: Users) -> Iterator[tuple[Call, bool]]:
    """Yield each call that starts with the window, and whether years were left out on the way."""
    waiting = [(window, False)]
    while waiting:
        node, is_filtered = waiting.pop(0)
        for user in users[node]:
            if isinstance(user, Name):  # the window is a step, and this is a use of that step
                waiting.append((user, is_filtered))
            elif isinstance(user, Call) and user.arguments[0] is node:
                if FUNCTIONS[user.name].leaves_years_out:
                    waiting.append((user, True))
                else:
                    yield user, is_filtered
