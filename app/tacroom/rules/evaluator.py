"""The one evaluator. A meeting's single case, a curve and a batch of simulations all use it."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from tacroom.errors import InputError
from tacroom.notation import listing
from tacroom.rules.case import Case, check_case
from tacroom.rules.functions import FUNCTIONS, OPERATORS, PREFIXES
from tacroom.rules.gaps import Filler
from tacroom.rules.past_tacs import with_last_tac
from tacroom.rules.rule import Rule
from tacroom.rules.stock_values import LackingValuesError, not_given
from tacroom.rules.syntax import Call, Chain, Name, Node, Number, Pick, Unary, Window
from tacroom.rules.values import Array, Cell, Fault, Value, number, round_half_away
from tacroom.rules.years import (
    DivergenceError,
    as_year,
    common_to_all,
    window_of_series,
    window_of_step,
    years_between,
)

# Recorded with each recommendation. Raise it with any change that can alter a result.
EVALUATOR_VERSION = 2
MAX_YEARS_READ = 100_000  # over all of a rule's windows
NO_PREVIOUS = "The rule needs the previous TAC, and none is given."


@dataclass(frozen=True)
class Read:
    """The years that a step takes from a series."""

    step: str
    series: str
    years: tuple[int, ...]
    recent: bool  # a recent window moves with the TAC year, and a historical one does not
    node: Node
    required: tuple[int, ...]  # those of the years in which a missing value is a gap


@dataclass
class Evaluation:
    """One pass over a rule's steps, which is made as soon as the object is.

    It goes on past faults, so that the reads and the gaps are known even if there is no result.
    """

    rule: Rule
    case: Case
    # Steps fixed at given values. NaN leaves a simulation alone.
    held: Mapping[str, Array] = field(default_factory=dict)
    unlimited: bool = False  # lift the rule's limits
    known: Mapping[str, Value] = field(default_factory=dict)  # steps that need no evaluating

    def __post_init__(self) -> None:
        self.case = with_last_tac(self.rule, self.case)
        self.filler = Filler(self.rule, self.case)
        self.steps: dict[str, Value] = {}
        self.sound: dict[str, Value] = {}  # the steps that have no fault
        self.trace: dict[Node, Value] = {}  # the value of every part that was evaluated
        self.reads: list[Read] = []
        self.needs_previous = False
        self._years_read = 0
        self._step_faults: list[Fault] = []

        check_case(self.rule, self.case)
        # What is not finite becomes a fault that names its cause, so NumPy need not warn of it.
        with np.errstate(all="ignore"):
            for step in self.rule.formulas:
                self._run_step(step)
            self.unrounded = self.steps[self.rule.file.result].data
            self.result = round_half_away(self.unrounded, self.rule.file.decimals)
            # These mean nothing in a simulation that has no result.
            self.further_results = {
                step: round_half_away(self.steps[step].data, spec.decimals)
                for step, spec in self.rule.file.further_results.items()
            }
        self.faults = self._all_faults()
        for fault in self.faults:
            self.result = np.where(fault.where, np.nan, self.result)

    def _all_faults(self) -> list[Fault]:
        """List causes before their consequences, since people are shown the first fault."""
        faults = list(self.filler.faults)
        if self.needs_previous and self.case.previous_tac is None:
            faults.append(Fault(np.array([True]), NO_PREVIOUS))
        faults += self._step_faults
        faults.append(Fault(np.isinf(self.result), "The result is too large to round."))
        for step, rounded in self.further_results.items():
            faults.append(Fault(np.isinf(rounded), f"Step {step} is too large to round."))
        return [fault for fault in faults if fault.where.any()]

    def _run_step(self, step: str) -> None:
        if step in self.known:
            self.steps[step] = self.known[step]
            return
        self._step = step
        try:
            value = self._evaluate(self.rule.formulas[step])
        except LackingValuesError:
            raise
        except InputError as error:
            raise InputError(f"In step {step}, {error}") from None

        faults = _faults_of_step(step, value, self.rule.step_traits(step).series)
        self._step_faults += faults
        data = value.data
        if step in self.held:
            data = np.where(np.isnan(self.held[step]), data, self.held[step])
        # The faults stay behind, or every later step that uses this one would repeat them.
        self.steps[step] = Value(data, value.years)
        if value.years:
            self.steps[step].left_out = value.left_out
        if not faults:
            self.sound[step] = self.steps[step]

    def _evaluate(self, node: Node) -> Value:
        if isinstance(node, Number):
            value = number(node.value)
        elif isinstance(node, Name):
            value = self._named(node.name)
        elif isinstance(node, Chain):
            value = self._evaluate(node.operands[0])
            for operator, operand in zip(node.operators, node.operands[1:], strict=True):
                value = OPERATORS[operator]((value, self._evaluate(operand)))
        elif isinstance(node, Call):
            value = self._call(node)
        elif isinstance(node, Unary):
            value = PREFIXES[node.operator]((self._evaluate(node.operand),))
        elif isinstance(node, Pick):
            value = self._pick(node)
        else:
            value = self._window(node)
        self.trace[node] = value
        return value

    def _named(self, name: str) -> Value:
        if name == "year":
            return number(self.case.year)
        if name in self.steps:
            return self.steps[name]
        if name == "previous_tac":
            self.needs_previous = True
            if self.case.previous_tac is None:
                return number(math.nan)
            return number(self.case.previous_tac)
        if name in self.case.parameters:
            return number(self.case.parameters[name])
        if name in self.rule.parameter_values:
            return number(self.rule.parameter_values[name])
        raise LackingValuesError(self.rule, not_given(self.rule, self.case.parameters))

    def _call(self, call: Call) -> Value:
        if self.rule.is_fixed_choice(call):
            return self._fixed_choice(call)
        function = FUNCTIONS[call.name]
        values = [self._evaluate(argument) for argument in call.arguments]
        if self.unlimited:
            limited = self.rule.limited_argument(call)
            if limited is not None:
                return function.without_limits(values, limited, self._is_on_result_scale(call))
        if function.needs_cvs:
            values.append(self._cvs(call.arguments[0], values[0]))
        value = function.apply(values)
        if function.leaves_years_out or function.is_smooth:
            value.left_out |= self._cells_left_out(call, value)
        return value

    def _cvs(self, node: Node, window: Value) -> Value:
        """Find the CVs of a window's values. It is a fault for a value to have none."""
        series = self.rule.traits[node].measures or ""
        stored = window_of_series(self.filler.cv, series, window.years or ()).data
        is_present = ~np.isnan(window.data)
        cvs = Value(np.where(is_present, stored, np.nan), window.years, left_out=window.left_out)
        cvs.fail(is_present & np.isnan(stored), f"{series} has no CV")
        cvs.fail(np.isinf(cvs.data) | (cvs.data < 0), f"the CV of {series} is out of range")
        return cvs

    def _is_on_result_scale(self, call: Call) -> bool:
        traits = self.rule.traits[call]
        if traits.is_window:
            return False
        return traits.uses_previous or self.rule.unit(self._step) == self.rule.file.unit

    def _cells_left_out(self, call: Call, window: Value) -> set[Cell]:
        """Find the values that a call dropped, so that a later refusal can name them."""
        cells = set()
        for year, row in zip(window.years or (), window.data, strict=False):
            if np.isnan(row).any():
                for series in self.rule.traits[call.arguments[0]].series:
                    cells.add((series, year))
        return cells

    def _fixed_choice(self, call: Call) -> Value:
        """Evaluate only the branch that is taken, so that the other needs no data."""
        test, when_true, when_false = call.arguments
        condition = self._evaluate(test)
        holds = common_to_all((condition.data != 0).astype(float))
        value = self._evaluate(when_true if holds else when_false)
        if self.rule.traits[call].is_window and value.years is None:
            raise InputError(
                "one branch of if is a window and the other a single number. Make them alike."
            )
        return Value(value.data, value.years, condition.faults + value.faults, value.left_out)

    def _pick(self, node: Pick) -> Value:
        year = as_year(self._evaluate(node.year))
        window = self._read(node, (year,), node.year)
        return Value(window.data[0], left_out=window.left_out)

    def _window(self, node: Window) -> Value:
        last = as_year(self._evaluate(node.last))
        if node.first is None:
            first = self._first_year(node.name, last)
        else:
            first = as_year(self._evaluate(node.first))
        return self._read(node, years_between(node.name, first, last), node.last)

    def _first_year(self, name: str, last: int) -> int:
        """Return where a window with no first year starts: at the first value that there is."""
        step = self.steps.get(name)
        if step is not None and step.years:
            return min(step.years[0], last)
        return round(common_to_all(self.filler.first_years(name, last)))

    def _read(self, node: Pick | Window, years: tuple[int, ...], last_year: Node) -> Value:
        self._years_read += len(years)
        if self._years_read > MAX_YEARS_READ:
            raise InputError(
                f"the rule's windows come to more than {MAX_YEARS_READ:,} years in all."
            )
        if node.name in self.steps:
            return window_of_step(node.name, self.steps[node.name], years)
        if node.name in self.rule.tac_series and years[-1] >= self.case.year:
            raise InputError(
                f"{node.name} is read for {years[-1]}, but the TAC for {self.case.year} can rest "
                f"only on earlier ones. The latest is {node.name}[year-1]."
            )
        is_recent = self.rule.traits[last_year].uses_year
        if node in self.rule.sparse_windows:
            self.reads.append(Read(self._step, node.name, years, is_recent, node, required=()))
            return window_of_series(self.filler.surveyed, node.name, years)
        spec = self.rule.file.series[node.name]
        required = years if spec.every == 1 else tuple(filter(spec.is_due, years))
        self.reads.append(Read(self._step, node.name, years, is_recent, node, required))
        return window_of_series(self.filler.value, node.name, years)


def _faults_of_step(step: str, value: Value, series: frozenset[str]) -> list[Fault]:
    faults = []
    for fault in value.faults:
        overall = fault.overall()
        message = f"In step {step}: {overall.message}."
        # A function sees only numbers, so its own words seldom name the series.
        if series and series.isdisjoint(re.findall(r"\w+", overall.message)):
            message += f" The step's values come from {listing(sorted(series))}."
        faults.append(Fault(overall.where, message))
    # A window may lack some years, but a single number must be there.
    if value.years is None and math.isnan(np.add.reduce(value.data)):
        left_out = value.what_is_left_out() or "a value"
        message = f"In step {step}: {left_out} is left out, so the step has no value."
        faults.append(Fault(np.isnan(value.data), message))
    return faults


@dataclass(frozen=True)
class Batch:
    """What a rule gives for many simulations. Each array has shape (simulations,)."""

    result: Array  # NaN where a simulation has no result
    steps: Mapping[str, Array]  # the single-number steps, unrounded
    reads: Sequence[Read] = ()
    undecided: Sequence[Cell] = ()  # gaps for which there is no rule
    fault: str = ""  # why some simulation has no result


def evaluate(rule: Rule, case: Case) -> Batch:
    """Evaluate every simulation of a case at once."""
    sizes = {array.size for array in case.arrays()} - {1}
    if len(sizes) > 1:
        raise InputError(
            "Every array needs one value for each simulation, "
            f"but their lengths are {sorted(sizes)}."
        )
    return _evaluate_batch(rule, case, max(sizes, default=1))


def vary_gaps(base: Evaluation, values: Mapping[Cell, Array]) -> Batch:
    """Evaluate a single case again, with a range of values in its gaps. NaN leaves a year out."""
    varied = {series for series, _ in values}
    unaffected = {}
    for step, value in base.sound.items():
        if varied.isdisjoint(base.rule.step_traits(step).series):
            unaffected[step] = value
    evaluation = Evaluation(base.rule, base.case.substituting(values), known=unaffected)
    return _as_batch(evaluation, max(map(len, values.values())))


def vary_steps(base: Evaluation, held: Mapping[str, Array]) -> Batch:
    """Evaluate a single case again, with steps from the data held at a range of values."""
    earlier_steps = {}
    for step, value in base.sound.items():
        if step in held:
            break
        earlier_steps[step] = value
    evaluation = Evaluation(base.rule, base.case, held, known=earlier_steps)
    return _as_batch(evaluation, max(map(len, held.values())))


def _as_batch(evaluation: Evaluation, size: int) -> Batch:
    steps = {}
    for name, value in evaluation.steps.items():
        if value.years is None:
            steps[name] = _for_each_simulation(value.data, size)
    undecided = [cell for cell, gap in evaluation.filler.gaps.items() if gap.rule is None]
    fault = evaluation.faults[0].message if evaluation.faults else ""
    result = _for_each_simulation(evaluation.result, size)
    return Batch(result, steps, evaluation.reads, undecided, fault)


def _for_each_simulation(data: Array, size: int) -> Array:
    return data if len(data) == size else data.repeat(size)


def _evaluate_batch(rule: Rule, case: Case, size: int) -> Batch:
    try:
        return _as_batch(Evaluation(rule, case), size)
    except DivergenceError as divergence:
        kinds = divergence.kinds
    return _evaluate_kinds_apart(rule, case, kinds)


def _evaluate_kinds_apart(rule: Rule, case: Case, kinds: Array) -> Batch:
    """Evaluate each group of simulations that read the same years, and put the answers together."""
    size = len(kinds)
    result = np.full(size, np.nan)
    steps = {}
    for name in rule.formulas:
        if not rule.step_traits(name).is_window:
            steps[name] = np.full(size, np.nan)
    reads: list[Read] = []
    undecided: list[Cell] = []
    fault = ""

    _, kind_of_simulation = np.unique(kinds, return_inverse=True)
    for kind in range(kind_of_simulation.max() + 1):
        members = kind_of_simulation == kind
        try:
            part = _evaluate_batch(rule, case.subset(members), int(members.sum()))
        except LackingValuesError:
            raise
        except InputError as error:
            # These simulations have no result, but the others still do.
            fault = fault or str(error)
            continue
        result[members] = part.result
        for name in steps:
            steps[name][members] = part.steps[name]
        reads += part.reads
        undecided += part.undecided
        fault = fault or part.fault
    return Batch(result, steps, reads, undecided, fault)
