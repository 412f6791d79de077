"""What can be known of a formula before there are data: its names, its kinds and what it depends on."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field

from tacroom.errors import suggestion
from tacroom.rules.functions import FUNCTIONS
from tacroom.rules.syntax import Call, FormulaError, Name, Node, Pick, Window, children


@dataclass(frozen=True)
class Traits:
    is_window: bool = False
    series: frozenset[str] = frozenset()
    uses_previous: bool = False
    uses_year: bool = False

    @property
    def is_fixed(self) -> bool:
        """It depends only on the year, numbers and parameters."""
        return not (self.series or self.uses_previous)


def _merged(parts: Iterable[Traits], is_window: bool | None = None) -> Traits:
    parts = list(parts)
    return Traits(
        any(part.is_window for part in parts) if is_window is None else is_window,
        frozenset().union(*(part.series for part in parts)),
        any(part.uses_previous for part in parts),
        any(part.uses_year for part in parts),
    )


@dataclass
class Checker:
    series: Collection[str]
    parameters: Collection[str]
    all_steps: Collection[str]
    steps: dict[str, Traits] = field(default_factory=dict)
    traits: dict[Node, Traits] = field(default_factory=dict)

    def check(self, node: Node) -> Traits:
        parts = [self.check(child) for child in children(node)]
        match node:
            case Name():
                found = self._name(node)
            case Pick() | Window():
                found = self._years_of(node, parts)
            case Call():
                found = self._call(node, parts)
            case _:
                found = _merged(parts)
        self.traits[node] = found
        return found

    def _name(self, node: Name | Pick | Window) -> Traits:
        name = node.name
        if name in self.steps:
            return self.steps[name]
        if name in self.parameters or name in ("year", "previous_tac"):
            return Traits(uses_previous=name == "previous_tac", uses_year=name == "year")
        if name in self.series:
            cause = f"{name} is a series. Say which years, as in {name}[year-2] or mean({name}[year-4:year-2])."
        elif name in self.all_steps:
            cause = f"{name} is not computed yet. A step may use only the steps above it."
        else:
            known = [*self.series, *self.parameters, *self.steps, "year", "previous_tac"]
            cause = f"{name} is not a series, parameter or earlier step. {suggestion(name, known)}"
        raise FormulaError(cause, node.position)

    def _years_of(self, node: Pick | Window, years: list[Traits]) -> Traits:
        if not all(year.is_fixed for year in years):
            cause = f"the years of {node.name}[…] may depend only on year, numbers and parameters."
            raise FormulaError(cause, node.position)
        source = (
            Traits(True, frozenset([node.name])) if node.name in self.series else self._name(node)
        )
        if not source.is_window:
            raise FormulaError(
                f"{node.name} is a single number, so it has no years to pick.", node.position
            )
        return _merged([source, *years], isinstance(node, Window))

    def _call(self, node: Call, parts: list[Traits]) -> Traits:
        function = FUNCTIONS.get(node.name)
        if function is None:
            hint = {"ln": "Write log.", "ifelse": "Write if.", "average": "Write mean."}.get(
                node.name.lower()
            )
            cause = f"{node.name} is not a function. {hint or suggestion(node.name, FUNCTIONS)}"
            raise FormulaError(cause, node.position)
        if function.takes == "summary":
            return _merged(parts, False if len(parts) == 1 else None)
        count = len(parts)
        fits = (
            count >= function.arguments and count % 2
            if function.takes == "points"
            else count == function.arguments
        )
        if not fits:
            given = f"{count} argument{'s' * (count != 1)}"
            raise FormulaError(
                f"{node.name} is given {given}. Write {function.usage}.", node.position
            )
        if function.takes in ("window", "window first") and not parts[0].is_window:
            raise FormulaError(
                f"{node.name} needs a window, such as survey[year-5:year-1].", node.position
            )
        if node.name == "loess" and parts[1].is_window:
            raise FormulaError("the span of loess is a single number.", node.position)
        return _merged(parts, False if function.takes == "window" else None)
