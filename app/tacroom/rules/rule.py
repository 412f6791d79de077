"""A rule whose file has been read and whose formulas have been checked."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache

from tacroom.errors import suggestion
from tacroom.notation import amount
from tacroom.rules import schema
from tacroom.rules.formula_validation import FormulaValidator
from tacroom.rules.functions import FUNCTIONS
from tacroom.rules.rule_files import MAX_BYTES, SEVERAL_RESULTS, RuleError, line_of, read_rule_file
from tacroom.rules.sparse import sparse_windows
from tacroom.rules.syntax import Call, FormulaError, Node, Window, parse_formula, walk
from tacroom.rules.traits import Traits
from tacroom.toml_files import without_pasting_marks

__all__ = ["MAX_BYTES", "Rule", "RuleError", "parse_rule"]

_USUAL_LABELS = {"previous_tac": "Previous TAC", "tac": "TAC"}


@dataclass(frozen=True, eq=False)
class Rule:
    """A rule is its file, the tree of each step's formula, and the traits of their parts."""

    text: str
    file: schema.RuleFile
    formulas: Mapping[str, Node]
    traits: Mapping[Node, Traits]

    def label(self, name: str) -> str:
        """Return what people call a step, series or parameter: its label, or else its name."""
        for table in (self.file.steps, self.file.series, self.file.parameters):
            if name in table and table[name].label:
                return table[name].label
        if name in self.tac_series:
            return f"TAC {self.tac_series[name]}"
        return _USUAL_LABELS.get(name, name)

    def unit(self, step: str) -> str:
        if step == self.file.result:
            return self.file.unit
        return self.file.steps[step].unit

    def decimals(self, step: str) -> int:
        """Return the rounding of the result, or of a further result."""
        if step == self.file.result:
            return self.file.decimals
        return self.file.further_results[step].decimals

    @cached_property
    def shares(self) -> dict[str, list[str]]:
        """The further results that are shares are listed under their total."""
        shares: dict[str, list[str]] = {}
        for step, spec in self.file.further_results.items():
            if spec.share_of is not None:
                shares.setdefault(spec.share_of, []).append(step)
        return shares

    def amount(self, value: float) -> str:
        """Write a TAC with the rule's decimals and unit."""
        return amount(value, self.file.decimals, self.file.unit)

    @property
    def standing_or_leave_out(self) -> dict[str, int]:
        """These missing-data rules, by series, serve for years whose gaps nobody has decided."""
        return {name: spec.missing or 1 for name, spec in self.file.series.items()}

    @property
    def asks_for(self) -> list[str]:
        """These parameters belong to one stock, and have no value until it gives them."""
        return [name for name, spec in self.file.parameters.items() if spec.value is None]

    @cached_property
    def parameter_values(self) -> Mapping[str, float]:
        """These hold where a case gives no other. A stock's rule has one for every parameter."""
        values = {}
        for name, spec in self.file.parameters.items():
            value = spec.assumed if spec.value is None else spec.value
            if value is not None:
                values[name] = value
        return values

    @cached_property
    def tac_series(self) -> dict[str, schema.TacKind]:
        """These series are the procedure's own earlier TACs, either set or recommended."""
        return {name: spec.tacs for name, spec in self.file.series.items() if spec.tacs}

    @cached_property
    def data_series(self) -> list[str]:
        """These are the other series, each of which is matched to one of the stock's."""
        return [name for name in self.file.series if name not in self.tac_series]

    @cached_property
    def series_ending_in_previous(self) -> list[str]:
        """Last year's value of each of these is `previous_tac`."""
        return [name for name, kind in self.tac_series.items() if kind == self.file.previous]

    @cached_property
    def step_warnings(self) -> dict[str, str]:
        """These are the rule's own warnings, by the step that is the condition of each."""
        return {name: step.warning for name, step in self.file.steps.items() if step.warning}

    def step_traits(self, step: str) -> Traits:
        return self.traits[self.formulas[step]]

    def nodes(self) -> Iterator[Node]:
        """Yield every part of every step, in the order in which they are written."""
        for formula in self.formulas.values():
            yield from walk(formula)

    def calls(self) -> list[Call]:
        return [node for node in self.nodes() if isinstance(node, Call)]

    @cached_property
    def series_with_cvs(self) -> set[str]:
        """The rule reads the CVs of these series, as well as their values."""
        series = set()
        for call in self.calls():
            measured = self.traits[call.arguments[0]].measures
            if measured and FUNCTIONS[call.name].needs_cvs:
                series.add(measured)
        return series

    @cached_property
    def sparse_windows(self) -> set[Window]:
        """These take whatever surveys there are, so a year without one is no gap."""
        return sparse_windows(self.formulas, self.traits)

    def is_fixed_choice(self, call: Call) -> bool:
        """Tell whether a call chooses between branches by a condition that needs no data."""
        return FUNCTIONS[call.name].chooses_branch and self.traits[call.arguments[0]].is_fixed

    def limited_argument(self, call: Call) -> int | None:
        """If a call puts limits on a figure from the data, return the position of that argument."""
        function = FUNCTIONS[call.name]
        if not function.is_limit:
            return None
        return function.limited_argument([self.traits[argument] for argument in call.arguments])


@lru_cache(maxsize=256)
def parse_rule(text: str) -> Rule:
    """Parse and check a rule file. This raises `InputError` with the line and the cause."""
    text = text.removeprefix("\ufeff").replace("\r\n", "\n")
    text = without_pasting_marks(text)
    file = read_rule_file(text)
    validator = FormulaValidator(file.series, file.parameters, file.steps)
    formulas = {}
    for name, step in file.steps.items():
        try:
            formulas[name] = parse_formula(step.formula)
            validator.add_step(name, formulas[name])
        except FormulaError as error:
            line = line_of(text, ("steps", name), error.position)
            raise RuleError(f"in step {name}, {error}", line) from None

    rule = Rule(text, file, formulas, validator.traits)
    _check_uses_of_functions(rule)
    _check_steps_named(rule, "result", [file.result])
    _check_steps_named(rule, "plot_against", file.plot_against)
    _check_steps_named(rule, "outputs", file.outputs)
    _check_steps_named(rule, "warning", list(rule.step_warnings))
    _check_further_results(rule)
    return rule


def _check_uses_of_functions(rule: Rule) -> None:
    uses = Counter(call.name for call in rule.calls())
    for name, count in uses.items():
        most = FUNCTIONS[name].most_uses
        if most is not None and count > most:
            raise RuleError(f"A rule may use {name} at most {most} times.")


def _check_further_results(rule: Rule) -> None:
    for step in rule.file.further_results:
        fault = _fault_of_further_result(rule, step)
        if fault:
            line = line_of(rule.text, ["further_results", step])
            raise RuleError(f"further_results names {fault}", line)


def _fault_of_further_result(rule: Rule, step: str) -> str | None:
    file = rule.file
    if fault := _fault_as_single_number(rule, step):
        return fault
    if step == file.result:
        return f"{step}, which is the result itself. Leave it out."
    if step in file.outputs:
        return f"{step}, which is in outputs too. Take it out of outputs."
    # The result's unit is no default: a rate would be adopted in tonnes.
    if "unit" not in file.steps[step].model_fields_set:
        return f'{step}, whose step has no unit. Give it one, or unit = "" if it has none.'

    total = file.further_results[step].share_of
    if total is None:
        return None
    totals = [name for name in (file.result, *file.further_results) if name != step]
    if total not in totals:
        hint = suggestion(total, totals)
        return f"{step} as a share of {total[:80]}, which is not another result. {hint}"
    if total in rule.formulas and rule.unit(total) != rule.unit(step):
        return f"{step} as a share of {total}, but their units differ."
    if len(rule.shares[total]) == 1:
        return f"{step} as the only share of {total}. Name the other shares, or drop share_of."
    return None


def _fault_as_single_number(rule: Rule, name: str) -> str | None:
    if name == rule.file.result and "," in name:
        return f"more than one step. {SEVERAL_RESULTS}"
    if name not in rule.formulas:
        return f"{name[:80]}, which is not a step. {suggestion(name, rule.formulas)}"
    if rule.step_traits(name).is_window:
        return f"{name}, which is a window. It must be a single number, such as its mean."
    return None


def _check_steps_named(rule: Rule, key: str, names: list[str]) -> None:
    """Refuse a key of the file that names anything but steps that give single numbers."""
    for name in names:
        if fault := _fault_as_single_number(rule, name):
            raise RuleError(f"{key} names {fault}", line_of(rule.text, [key]))
