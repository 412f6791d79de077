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


def summaries(outcome: Outcome, reads: Sequence[Read]) -> list[Summary]:
    """Find the summaries of the values themselves. mean(log(x[…])) is no level of x."""
    users = _users(outcome)
    taken = []
    for read in reads:
        for call, is_filtered in _calls_on(read.node, users):
            line = FUNCTIONS[call.name].chart_line
            evaluated = outcome.evaluation.trace[call]
            if line is None or evaluated.faults:
                continue
            value = first_of(evaluated.data)
            if value is None:
                continue
            name = line.name
            if is_filtered:
                name += " of the years kept"
            level = line.name if line.is_drawn else None
            taken.append(Summary(read.years, read.recent, name, value, level))
    return list(dict.fromkeys(taken))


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
    """Yield each call on the window alone, and whether some years were left out on the way."""
    waiting = [(window, False)]
    while waiting:
        node, is_filtered = waiting.pop(0)
        for user in users[node]:
            if isinstance(user, Name):  # the window is a step, and this is a use of that step
                waiting.append((user, is_filtered))
            elif isinstance(user, Call) and user.arguments[0] is node:
                if FUNCTIONS[user.name].leaves_years_out:
                    waiting.append((user, True))
                elif len(user.arguments) == 1:
                    yield user, is_filtered
