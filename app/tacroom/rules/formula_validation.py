"""Checking a formula before there are data: its names, its arguments and its kinds of value."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace

from tacroom.errors import suggestion
from tacroom.rules.functions import FUNCTIONS
from tacroom.rules.schema import SeriesSpec
from tacroom.rules.syntax import Call, Chain, FormulaError, Name, Node, Pick, Window, children
from tacroom.rules.traits import Traits, any_window, built_from

# These are the names under which people look for earlier TACs, as in tac[year-1].
_LIKE_TACS = re.compile(r"(previous_|past_|last_)?(tacs?|advice)", re.IGNORECASE)


@dataclass
class FormulaValidator:
    """It is given a rule's steps in order, and works out the traits of every part of each."""

    series: Mapping[str, SeriesSpec]
    parameters: Collection[str]
    all_steps: Collection[str]
    earlier_steps: dict[str, Traits] = field(default_factory=dict)
    traits: dict[Node, Traits] = field(default_factory=dict)

    def add_step(self, name: str, formula: Node) -> None:
        """Check the next step. This raises `FormulaError` at its first fault."""
        self.earlier_steps[name] = self._check(formula)

    def _check(self, node: Node) -> Traits:
        parts = [self._check(child) for child in children(node)]
        match node:
            case Name():
                traits = self._check_name(node)
            case Pick() | Window():
                traits = self._check_years(node, parts)
            case Call():
                traits = _check_call(node, parts)
            case Chain():
                traits = built_from(parts, any_window(parts))
                traits = replace(traits, measures=_series_rescaled(node, parts))
            case _:
                traits = built_from(parts, any_window(parts))
        self.traits[node] = traits
        return traits

    def _check_name(self, node: Name | Pick | Window) -> Traits:
        name = node.name
        if name in self.earlier_steps:
            return self.earlier_steps[name]
        if name == "year":
            return Traits(uses_year=True)
        if name == "previous_tac":
            return Traits(uses_previous=True)
        if name in self.parameters:
            return Traits()
        raise FormulaError(self._why_unusable(name), node.position)

    def _why_unusable(self, name: str) -> str:
        if name in self.series:
            examples = f"{name}[year-2] or mean({name}[year-4:year-2])"
            return f"{name} is a series. Say which years, as in {examples}."
        if name in self.all_steps:
            return f"{name} is not computed yet. A step may use only the steps above it."
        known = [*self.series, *self.parameters, *self.earlier_steps, "year", "previous_tac"]
        return f"{name} is not a series, parameter or earlier step. {suggestion(name, known)}"

    def _means_earlier_tacs(self, name: str) -> bool:
        is_taken = name in self.earlier_steps and self.earlier_steps[name].is_window
        return not is_taken and _LIKE_TACS.fullmatch(name) is not None

    def _how_to_read_tacs(self, name: str) -> str:
        cause = f"{name} has no years to pick. To read earlier TACs,"
        for series, spec in self.series.items():
            if spec.tacs:
                return f"{cause} write mean({series}[year-3:year-1]) or the like."
        return (
            f'{cause} add tacs = {{ tacs = "set" }} under [series], '
            "and write mean(tacs[year-3:year-1]) or the like."
        )

    def _series_traits(self, name: str) -> Traits:
        traits = Traits(is_window=True, series=frozenset([name]))
        if self.series[name].tacs:
            return replace(traits, uses_previous=True)
        return replace(traits, uses_data=True, measures=name)

    def _check_years(self, node: Pick | Window, years: list[Traits]) -> Traits:
        if not all(year.is_fixed for year in years):
            cause = f"the years of {node.name}[…] may depend only on year, numbers and parameters."
            raise FormulaError(cause, node.position)
        if node.name in self.series:
            source = self._series_traits(node.name)
        elif self._means_earlier_tacs(node.name):
            raise FormulaError(self._how_to_read_tacs(node.name), node.position)
        else:
            source = self._check_name(node)
        if not source.is_window:
            cause = f"{node.name} is a single number, so it has no years to pick."
            raise FormulaError(cause, node.position)
        if isinstance(node, Pick):
            return built_from([source, *years], is_window=False)
        return replace(built_from([source, *years], is_window=True), measures=source.measures)


def _series_rescaled(chain: Chain, operands: list[Traits]) -> str | None:
    """Name the series that a product only multiplies or divides by fixed numbers."""
    rescaled = []
    for operator, operand in zip(("*", *chain.operators), operands, strict=True):
        if operator not in ("*", "/"):
            return None
        if operand.measures and operator == "*":
            rescaled.append(operand.measures)
        elif operand.is_window or not operand.is_fixed:
            return None
    return rescaled[0] if len(rescaled) == 1 else None


def _check_call(call: Call, arguments: list[Traits]) -> Traits:
    function = FUNCTIONS.get(call.name)
    if function is None:
        cause = f"{call.name} is not a function. {_function_meant(call.name)}"
        raise FormulaError(cause, call.position)
    fault = function.argument_fault(arguments)
    if fault is not None:
        raise FormulaError(fault, call.position)
    traits = built_from(arguments, function.gives_window(arguments))
    if function.leaves_years_out:
        return replace(traits, measures=arguments[0].measures)
    return traits


def _function_meant(name: str) -> str:
    for function in FUNCTIONS.values():
        if function.known_elsewhere_as == name.lower():
            return f"Write {function.name}."
    return suggestion(name, FUNCTIONS)
