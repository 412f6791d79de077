"""What a rule takes of the windows that it reads, at the values that the evaluator got."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from tacroom.rules.evaluator import Read
from tacroom.rules.gaps import first_of
from tacroom.rules.outcome import Outcome
from tacroom.rules.syntax import Call, Name, Node, children, walk

# These are on the series' own scale, so a chart can draw them across the window.
_LEVELS = {
    "mean": "mean",
    "geomean": "geometric mean",
    "median": "median",
    "min": "lowest",
    "max": "highest",
}
_OTHERS = {"sum": "sum", "sd": "standard deviation", "slope": "slope"}


@dataclass(frozen=True)
class Summary:
    years: tuple[int, ...]
    recent: bool
    name: str
    value: float
    level: str | None  # the kind of level, if the value is one


def summaries(outcome: Outcome, reads: Sequence[Read]) -> list[Summary]:
    """Only summaries of the values themselves count: mean(log(x[…])) is no level of x."""
    trace, formulas = outcome.evaluation.trace, outcome.rule.formulas
    users: dict[Node, list[Node]] = defaultdict(list)
    for formula in formulas.values():
        for node in filter(trace.__contains__, walk(formula)):
            for child in children(node):
                users[child].append(node)
            if isinstance(node, Name) and node.name in formulas:
                users[formulas[node.name]].append(node)

    def calls_on(window: Node) -> Iterator[tuple[Call, bool]]:
        """Each call that sums up the window, and whether `where` filters it on the way."""
        waiting = [(window, False)]
        for node, is_filtered in waiting:
            for user in users[node]:
                if isinstance(user, Name):
                    waiting.append((user, is_filtered))
                elif isinstance(user, Call) and user.name == "where" and user.arguments[0] is node:
                    waiting.append((user, True))
                elif (
                    isinstance(user, Call)
                    and user.name in _LEVELS | _OTHERS
                    and len(user.arguments) == 1
                ):
                    yield user, is_filtered

    taken = []
    for read in reads:
        for call, is_filtered in calls_on(read.node):
            value = first_of(trace[call].data)
            if value is None or trace[call].faults:
                continue
            name = (_LEVELS | _OTHERS)[call.name]
            if is_filtered:
                name += " of the years kept"
            taken.append(Summary(read.years, read.recent, name, value, _LEVELS.get(call.name)))
    return list(dict.fromkeys(taken))
