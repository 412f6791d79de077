"""The one evaluator: a meeting's single case, a curve and a batch of simulations all go through it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import takewhile

import numpy as np

from tacroom.errors import InputError, suggestion
from tacroom.notation import figure, year_spans
from tacroom.rules.case import Case
from tacroom.rules.functions import FUNCTIONS, OPERATORS, PREFIXES, interpolate
from tacroom.rules.gaps import Filler
from tacroom.rules.rule import Rule
from tacroom.rules.syntax import Call, Chain, Name, Node, Number, Pick, Unary, Window
from tacroom.rules.values import Array, Cell, Fault, Value, combine, number, round_half_away

# Recorded with each recommendation. Raise it with any change that can alter a result.
EVALUATOR_VERSION = 2
MAX_WINDOW = 500
YEAR_LIMIT = 10_000
MAX_YEARS_READ = 100_000  # over all of a rule's windows
NO_PREVIOUS = "The rule needs the previous TAC, and none is given."


@dataclass(frozen=True)
class Read:
    """Years that a step takes from a series. A recent window moves with the TAC year; a historical one does not."""

    step: str
    series: str
    years: tuple[int, ...]
    recent: bool
    node: Node


class _DivergenceError(Exception):
    """Simulations differ in which years they read, so each kind must be evaluated apart."""

    def __init__(self, kinds: Array) -> None:
        self.kinds = kinds


@dataclass
class Evaluation:
    """One pass over the steps. It goes on past faults, so the reads and gaps are known even with no result.

    `held` fixes steps at given values (NaN leaves a simulation alone). `unlimited` lifts the rule's limits.
    `known` holds steps that need not be evaluated again.
    """

    rule: Rule
    case: Case
    held: Mapping[str, Array] = field(default_factory=dict)
    unlimited: bool = False
    known: Mapping[str, Value] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.filler = Filler(self.rule, self.case)
        self.steps: dict[str, Value] = {}
        self.trace: dict[Node, Value] = {}
        self.reads: list[Read] = []
        self.needs_previous = False
        self._years_read = 0
        self.sound: dict[str, Value] = {}  # the steps that have no fault
        self._step_faults: list[Fault] = []
        check_case(self.rule, self.case)
        with np.errstate(all="ignore"):
            for step, formula in self.rule.formulas.items():
                self._step = step
                if step in self.known:
                    self.steps[step] = self.known[step]
                    continue
                try:
                    self._finish(self._evaluate(formula))
                except InputError as error:
                    raise InputError(f"In step {self._step}, {error}") from None
            self.unrounded = self.steps[self.rule.file.result].data
            self.result = round_half_away(self.unrounded, self.rule.file.decimals)
        self._step_faults.append(Fault(np.isinf(self.result), "The result is too large to round."))
        lacks_previous = self.needs_previous and self.case.previous_tac is None
        faults = [
            *self.filler.faults,
            Fault(np.array([lacks_previous]), NO_PREVIOUS),
            *self._step_faults,
        ]
        self.faults = [fault for fault in faults if fault.where.any()]
        for fault in self.faults:
            self.result = np.where(fault.where, np.nan, self.result)

    def _finish(self, value: Value) -> None:
        step = self._step
        faults = [fault.overall() for fault in value.faults]
        if value.years is None and math.isnan(np.add.reduce(value.data)):
            cause = f"{value.what_is_left_out() or 'a value'} is left out, so the step has no value"
            faults.append(Fault(np.isnan(value.data), cause))
        self._step_faults += [
            Fault(fault.where, f"In step {step}: {fault.message}.") for fault in faults
        ]
        data = value.data
        if step in self.held:
            data = np.where(np.isnan(self.held[step]), data, self.held[step])
        self.steps[step] = Value(
            data, value.years, (), value.left_out if value.years else frozenset()
        )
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
        else:
            value = self._years_of(node)
        self.trace[node] = value
        return value

    def _named(self, name: str) -> Value:
        if name == "year":
            return number(self.case.year)
        if name in self.steps:
            return self.steps[name]
        if name == "previous_tac":
            self.needs_previous = True
            return number(math.nan if self.case.previous_tac is None else self.case.previous_tac)
        return number(self.case.parameters.get(name, self.rule.file.parameters[name].value))

    def _call(self, node: Call) -> Value:
        traits = self.rule.traits
        if node.name == "if" and traits[node.arguments[0]].is_fixed:
            return self._fixed_branch(node)
        values = [self._evaluate(argument) for argument in node.arguments]
        if (
            self.unlimited
            and self._is_lifted(node)
            and (free := unlimited_argument(self.rule, node)) is not None
        ):
            if node.name == "interp":
                return combine(lambda *arrays: interpolate(*arrays, flat_outside=False), values)
            return values[free]
        value = FUNCTIONS[node.name].apply(values)
        if node.name == "where" and value.years:
            dropped = [
                year
                for year, row in zip(value.years, value.data, strict=True)
                if np.isnan(row).any()
            ]
            value.left_out |= {
                (series, year) for series in traits[node.arguments[0]].series for year in dropped
            }
        return value

    def _is_lifted(self, node: Call) -> bool:
        """A min or max limits the result only on the result's own scale. min(1, index / trigger) is no limit."""
        traits = self.rule.traits[node]
        on_scale = traits.uses_previous or self.rule.unit(self._step) == self.rule.file.unit
        return node.name not in ("min", "max") or (on_scale and not traits.is_window)

    def _fixed_branch(self, node: Call) -> Value:
        """The branch not taken is not evaluated, so it needs no data."""
        condition = self._evaluate(node.arguments[0])
        taken = node.arguments[1 if _common((condition.data != 0).astype(float)) else 2]
        value = self._evaluate(taken)
        if self.rule.traits[node].is_window and value.years is None:
            raise InputError(
                "one branch of if is a window and the other a single number. Make them alike."
            )
        return Value(value.data, value.years, condition.faults + value.faults, value.left_out)

    def _year(self, node: Node) -> int:
        value = self._evaluate(node)
        if value.faults:
            raise InputError(f"a year cannot be computed: {value.faults[0].message}.")
        year = _common(value.data)
        if not (math.isfinite(year) and abs(year - round(year)) < 1e-9 and 0 < year < YEAR_LIMIT):
            raise InputError(f"{figure(year)} is not a year.")
        return round(year)

    def _years_of(self, node: Pick | Window) -> Value:
        source = self.steps.get(node.name)
        end = node.year if isinstance(node, Pick) else node.last
        first = last = self._year(end)
        if isinstance(node, Window):
            if node.first is not None:
                first = self._year(node.first)
            elif source is not None and source.years:
                first = min(source.years[0], last)
            else:
                first = round(_common(self.filler.first_years(node.name, last)))
        if first > last:
            raise InputError(f"the window {node.name}[{first}:{last}] ends before it starts.")
        if last - first >= MAX_WINDOW:
            raise InputError(
                f"{node.name}[{first}:{last}] is longer than the {MAX_WINDOW} years a window may span."
            )
        years = tuple(range(first, last + 1))
        self._years_read += len(years)
        if self._years_read > MAX_YEARS_READ:
            raise InputError(
                f"the rule's windows come to more than {MAX_YEARS_READ:,} years in all."
            )
        if source is None:
            self.reads.append(
                Read(self._step, node.name, years, self.rule.traits[end].uses_year, node)
            )
            value = self._from_series(node.name, years)
        else:
            value = _from_step(node.name, source, years)
        return Value(value.data[0], None, (), value.left_out) if isinstance(node, Pick) else value

    def _from_series(self, series: str, years: tuple[int, ...]) -> Value:
        rows = [self.filler.value((series, year)) for year in years]
        if not any(isinstance(row, np.ndarray) or math.isnan(row) for row in rows):
            return Value(np.array(rows, dtype=float)[:, None], years)
        data = np.empty(
            (len(rows), max(row.size if isinstance(row, np.ndarray) else 1 for row in rows))
        )
        for index, row in enumerate(rows):
            data[index] = row
        gaps = [(series, year) for year in years if (series, year) in self.filler.gaps]
        return Value(
            data,
            years,
            (),
            frozenset(cell for cell in gaps if np.isnan(self.filler.used[cell]).any()),
        )


def _from_step(name: str, source: Value, years: tuple[int, ...]) -> Value:
    covered = source.years or ()
    if years[0] < covered[0] or years[-1] > covered[-1]:
        raise InputError(
            f"{name} covers {year_spans(covered)}, so it has no {year_spans(set(years) - set(covered))}."
        )
    return Value(
        source.data[years[0] - covered[0] : years[-1] - covered[0] + 1], years, (), source.left_out
    )


def _common(values: Array) -> float:
    if len(values) > 1 and len(np.unique(values)) > 1:
        raise _DivergenceError(values)
    return float(values[0])


def unlimited_argument(rule: Rule, node: Call) -> int | None:
    """If this call puts limits on a figure that comes from the data, which argument that figure is."""
    from_data = [
        index for index, argument in enumerate(node.arguments) if rule.traits[argument].series
    ]
    if node.name in ("clamp", "interp") and from_data[:1] == [0]:
        return 0
    if node.name in ("min", "max") and len(node.arguments) > 1 and len(from_data) == 1:
        return from_data[0]
    return None


def check_case(rule: Rule, case: Case) -> None:
    """Refuse parameters and decisions that do not belong to the rule."""
    for name in case.parameters:
        if name not in rule.file.parameters:
            raise InputError(
                f"The rule has no parameter {name}. {suggestion(name, rule.file.parameters)}"
            )
    decisions = case.decisions
    for name in (
        *decisions.by_series,
        *(series for series, _ in (*decisions.by_gap, *decisions.substitutes)),
    ):
        if name not in rule.file.series:
            raise InputError(
                f"The rule reads no series {name}. {suggestion(name, rule.file.series)}"
            )
    if not {decisions.everywhere, *decisions.by_series.values(), *decisions.by_gap.values()} <= {
        None,
        1,
        2,
        3,
    }:
        raise InputError("A missing-data rule is 1, 2 or 3.")


@dataclass(frozen=True)
class Batch:
    """Arrays of shape (simulations,). `result` is NaN where a simulation has no result."""

    result: Array
    steps: Mapping[str, Array]  # the single-number steps, unrounded
    reads: Sequence[Read] = ()
    undecided: Sequence[Cell] = ()  # gaps for which there is no rule
    fault: str = ""  # why some simulation has no result


def evaluate(rule: Rule, case: Case) -> Batch:
    """Evaluate every simulation of a case at once."""
    sizes = {array.size for array in case.arrays()} - {1}
    if len(sizes) > 1:
        raise InputError(
            f"Every array needs one value for each simulation, but their lengths are {sorted(sizes)}."
        )
    return _evaluate_kinds(rule, case, max(sizes, default=1))


def vary_gaps(base: Evaluation, values: Mapping[Cell, Array]) -> Batch:
    """A single case again, with a range of values in its gaps. NaN leaves a year out."""
    varied = {series for series, _ in values}
    known = {
        step: value
        for step, value in base.sound.items()
        if varied.isdisjoint(base.rule.step_traits(step).series)
    }
    done = Evaluation(base.rule, base.case.substituting(values), known=known)
    return _batch(done, max(map(len, values.values())))


def vary_steps(base: Evaluation, held: Mapping[str, Array]) -> Batch:
    """A single case again, with steps that come from the data held at a range of values."""
    known = dict(takewhile(lambda pair: pair[0] not in held, base.sound.items()))
    return _batch(Evaluation(base.rule, base.case, held, known=known), max(map(len, held.values())))


def _batch(done: Evaluation, size: int) -> Batch:
    def spread(data: Array) -> Array:
        return data if len(data) == size else data.repeat(size)

    steps = {name: spread(value.data) for name, value in done.steps.items() if value.years is None}
    undecided = [cell for cell, gap in done.filler.gaps.items() if gap.rule is None]
    return Batch(
        spread(done.result),
        steps,
        done.reads,
        undecided,
        done.faults[0].message if done.faults else "",
    )


def _evaluate_kinds(rule: Rule, case: Case, size: int) -> Batch:
    try:
        return _batch(Evaluation(rule, case), size)
    except _DivergenceError as divergence:
        kinds = np.unique(divergence.kinds, return_inverse=True)[1]
    names = [name for name in rule.formulas if not rule.step_traits(name).is_window]
    batch = Batch(np.full(size, np.nan), {name: np.full(size, np.nan) for name in names})
    for kind in range(kinds.max() + 1):
        members = kinds == kind
        try:
            part = _evaluate_kinds(rule, case.subset(members), int(members.sum()))
        except InputError as error:  # these simulations have no result; the others still do
            batch = replace(batch, fault=batch.fault or str(error))
            continue
        reads, undecided = [*batch.reads, *part.reads], [*batch.undecided, *part.undecided]
        batch = replace(batch, reads=reads, undecided=undecided, fault=batch.fault or part.fault)
        batch.result[members] = part.result
        for name in names:
            batch.steps[name][members] = part.steps[name]
    return batch
