"""Formulas on the columns of haul records, in the rule grammar with text and a few functions more."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from tacroom.cpue import times
from tacroom.cpue.spec import Spec
from tacroom.errors import InputError, suggestion
from tacroom.intake.grid import tidy
from tacroom.intake.records import Records, is_blank
from tacroom.notation import plain
from tacroom.rules.functions import FUNCTIONS, OPERATORS, PREFIXES, at_or_above
from tacroom.rules.syntax import Call, Chain, Name, Node, Number, Unary, parse_formula, walk
from tacroom.rules.values import Array, Value

_QUOTED = re.compile(r"""`[^`]*`|"[^"]*"|'[^']*'""")
_WHOLE = r"-?\d{1,15}(\.0*)?"
_OWN = {"is_blank": 1, "datetime": 2, "hours_between": 2, "year_of": 1, "month_of": 1, "hour_of": 1}


@dataclass(frozen=True)
class Factor:
    levels: list[str]
    codes: NDArray[np.int32]  # -1 is a blank


@dataclass(frozen=True)
class Formula:
    """Quoted parts are parsed as stand-in names, so that the grammar stays the rules' own."""

    tree: Node
    quoted: dict[str, str]

    def column(self, node: Node) -> str | None:
        own = self.quoted.get(node.name, f"`{node.name}`") if isinstance(node, Name) else ""
        return own[1:-1] if own.startswith("`") else None

    def text(self, node: Node) -> str | None:
        own = self.quoted.get(node.name, "`") if isinstance(node, Name) else "`"
        return None if own.startswith("`") else own[1:-1]


@lru_cache(maxsize=256)
def _parse(text: str) -> Formula:
    quoted: dict[str, str] = {}

    def stand_in(found: re.Match[str]) -> str:
        quoted[name := f"quoted_{len(quoted)}_"] = found[0]
        return f" {name} "

    try:
        return Formula(parse_formula(_QUOTED.sub(stand_in, text)), quoted)
    except InputError as error:
        cause = re.sub(r"quoted_\d+_", lambda name: quoted.get(name[0], name[0]), str(error))
        raise InputError(f"In “{text[:80]}”, {cause}") from None


def named_in(formula: str) -> list[str]:
    own = _parse(formula)
    return [name for node in walk(own.tree) if (name := own.column(node))]


def columns_needed(spec: Spec) -> set[str]:
    formulas = [spec.cpue, *spec.derived.values(), *spec.exclude.values()]
    names = {name for formula in formulas for name in named_in(formula)}
    return (
        names
        | {name for term in spec.terms for name in term}
        | {band.column for band in spec.bands.values()}
    )


def _numbered(values: Array) -> Factor:
    levels = np.unique(values[~np.isnan(values)])
    return Factor(
        [plain(x) for x in levels],
        np.where(np.isnan(values), -1, np.searchsorted(levels, values)).astype(np.int32),
    )


class Columns:
    """The columns of one or more files, end to end, with those that a specification derives."""

    def __init__(self, files: Sequence[Records], spec: Spec) -> None:
        self.files, self.spec = files, spec
        self.count = sum(len(file.rows) for file in files)
        self._numbers: dict[str, Array] = {}
        self._derived: list[str] = []
        self.notes: list[str] = []
        for name in (*spec.derived, *spec.bands):
            if any(name in file.header for file in files) or (
                name in spec.derived and name in spec.bands
            ):
                raise InputError(
                    f"There is already a column named {name}. Give the new one another name."
                )
        for name, formula in spec.derived.items():
            self._numbers[name] = self.evaluate(formula)
            self._derived.append(name)

    def _from_files(self, name: str, read: Callable[[Records, str], Array]) -> Array:
        parts = []
        for file in self.files:
            if name not in file.columns:
                known = [*file.header, *self._derived]
                raise InputError(
                    f"{file.name} has no column {name}, and none is derived before it. {suggestion(name, known)}"
                )
            try:
                parts.append(read(file, name))
            except InputError as error:
                raise InputError(f"{file.name}, {name}: {error}") from None
        return np.concatenate(parts)

    def numbers(self, name: str) -> Array:
        if name not in self._numbers:
            self._numbers[name] = self._from_files(name, Records.numbers)
        return self._numbers[name]

    def factor(self, name: str) -> Factor:
        if band := self.spec.bands.get(name):
            values, edges = self.numbers(band.column), [plain(edge) for edge in band.edges]
            codes = np.sum([at_or_above(values, np.array(edge)) for edge in band.edges], axis=0)
            levels = [
                f"under {edges[0]}",
                *(f"{a} to {b}" for a, b in pairwise(edges)),
                f"{edges[-1]} and over",
            ]
            return Factor(levels, np.where(np.isnan(values), -1, codes).astype(np.int32))
        if name in self._derived:
            return _numbered(self._numbers[name])
        texts = {
            text for file in self.files if name in file.columns for text in file.columns[name].texts
        }
        labels = {text: tidy(text) for text in texts if not is_blank(text)}
        if all(
            re.fullmatch(_WHOLE, label) for label in labels.values()
        ):  # 7, 07 and 7.0 are one month
            labels = {text: plain(float(label)) for text, label in labels.items()}
            levels = sorted(set(labels.values()), key=float)
        else:
            levels = sorted(set(labels.values()))
        spellings: dict[str, str] = {}
        for level in levels if name in self.spec.factors else []:
            # A lone letter's case may be its meaning, as in survey codes.
            if (
                first := spellings.setdefault(level.casefold().rstrip("."), level)
            ) != level and len(level) > 2:
                raise InputError(
                    f"{name} has both “{first}” and “{level}”. Spell one level in one way."
                )
        code = {level: at for at, level in enumerate(levels)}

        def recode(file: Records, name: str) -> Array:
            column = file.columns[name]
            return np.array(
                [code.get(labels.get(text, ""), -1) for text in column.texts], np.int32
            )[column.codes]  # type: ignore[return-value]

        return Factor(levels, self._from_files(name, recode).astype(np.int32, copy=False))

    def sources(self, names: Sequence[str]) -> list[str]:
        """The files' own columns behind these."""
        found, waiting = [], list(dict.fromkeys(names))
        for name in waiting:
            behind = (
                [self.spec.bands[name].column]
                if name in self.spec.bands
                else named_in(self.spec.derived.get(name, "0"))
            )
            waiting += [own for own in behind if own not in waiting]
            found += [] if name in self.spec.bands or name in self.spec.derived else [name]
        return found

    def evaluate(self, text: str) -> Array:
        """For each record. NaN where a blank or an impossible sum leaves no value."""
        formula = _parse(text)
        with np.errstate(all="ignore"):
            return np.broadcast_to(self._value(formula, formula.tree).data, self.count)

    def _value(self, formula: Formula, node: Node) -> Value:
        if isinstance(node, Number):
            return Value(np.array([node.value]))
        if name := formula.column(node):
            return Value(self.numbers(name))
        if isinstance(node, Unary):
            return PREFIXES[node.operator]([self._value(formula, node.operand)])
        if isinstance(node, Chain):
            return self._chain(formula, node)
        if isinstance(node, Call):
            return self._call(formula, node)
        raise InputError(
            "Quoted text can only be compared with a column by == or !=, and a column takes no [years]."
        )

    def _code(self, name: str, factor: Factor, text: str) -> int:
        """A text that no record has may be a slip, or only absent from these files, so it gets a note."""
        whole = plain(float(text)) if re.fullmatch(_WHOLE, text) else text
        for level in (text, tidy(text), whole):
            if level in factor.levels:
                return factor.levels.index(level)
        hint = suggestion(text, factor.levels[:1000])
        note = f"A formula compares {name} with “{text}”, which no record read has. {hint}"
        self.notes += [note] * (note not in self.notes)
        return -2

    def _chain(self, formula: Formula, node: Chain) -> Value:
        operator = node.operators[0]
        for one, other in (node.operands[:2], node.operands[1::-1]):
            if (
                operator in ("==", "!=")
                and (text := formula.text(one)) is not None
                and (name := formula.column(other))
            ):
                factor = self.factor(name)
                holds = factor.codes == self._code(name, factor, text)
                return Value(np.where(factor.codes < 0, np.nan, holds == (operator == "==")))
        result, *rest = (self._value(formula, operand) for operand in node.operands)
        for operator, operand in zip(node.operators, rest, strict=True):
            left, right = result.data, operand.data
            result = OPERATORS[operator]([result, operand])
            # One side can settle it, so that `is_blank(speed) or speed > 9` holds for a blank.
            if operator == "or":
                result.data = np.where((np.abs(left) > 0) | (np.abs(right) > 0), 1, result.data)
            elif operator == "and":
                result.data = np.where((left == 0) | (right == 0), 0, result.data)
        return result

    def _time(self, formula: Formula, node: Node, read: Callable[[Records, str], Array]) -> Array:
        name = formula.column(node)
        return (
            self._from_files(name, read)
            if name and name not in self._derived
            else self._value(formula, node).data
        )

    def _call(self, formula: Formula, node: Call) -> Value:
        name, arguments = node.name, node.arguments
        shared = {
            n: own for n, own in FUNCTIONS.items() if own.takes in ("each", "points", "summary")
        }
        if name not in _OWN and name not in shared:
            raise InputError(
                f"{name} is not a function of haul records. {suggestion(name, [*_OWN, *shared])}"
            )
        kind, count = (
            ("each", _OWN[name]) if name in _OWN else (shared[name].takes, shared[name].arguments)
        )
        given = len(arguments)
        if not {
            "each": given == count,
            "points": given >= count and given % 2,
            "summary": given > 1,
        }[kind]:
            raise InputError(f"{name} is given the wrong number of arguments.")
        if name == "is_blank" and (column := formula.column(arguments[0])):
            return Value((self.factor(column).codes < 0).astype(float))
        if name == "is_blank":
            raise InputError("is_blank takes the name of a column.")
        if name in _OWN:
            start = self._time(formula, arguments[0], times.dates)
            if name == "datetime":
                return Value(start + self._time(formula, arguments[1], times.clock_times))
            if name == "hours_between":
                return Value(
                    np.round((self._time(formula, arguments[1], times.dates) - start) * 3600) / 3600
                )
            return Value(times.part_of(start, name.removesuffix("_of")))
        result = shared[name].apply([self._value(formula, argument) for argument in arguments])
        for fault in result.faults:
            result.data = np.where(fault.where, np.nan, result.data)
        return Value(result.data)
