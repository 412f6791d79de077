"""What the definition of a formula function holds, and the register of them all."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from types import ModuleType
from typing import Any, Literal, Protocol, TypeVar

import numpy as np

from tacroom.notation import figure
from tacroom.rules.boxes import Box, function_of
from tacroom.rules.functions.excel import ExcelWriter, Term
from tacroom.rules.syntax import Call, Node
from tacroom.rules.traits import Traits, any_window
from tacroom.rules.values import Value, shared_years

ArgumentKind = Literal[
    "each",  # so many numbers or windows, taken element by element
    "points",  # an x, then pairs of coordinates
    "summary",  # one window, taken over its years, or several arguments, taken across them
    "window",  # a window and any further arguments, which give one number
    "window first",  # a window and further arguments, which give a window
]


@dataclass(frozen=True)
class Example:
    """A call whose value a reader can check. The tests run it through every form of a function."""

    formula: str
    gives: float | list[float | None]  # a window is a list, with None for a year left out
    survey: Sequence[float | None] = ()  # the values of the series `survey`, from 2010 on
    cvs: Sequence[float | None] = ()  # and their CVs


@dataclass(frozen=True)
class Note:
    """A sentence under the equations of a paper, for notation that a reader may not know."""

    text: str
    place: int = 100  # among the other notes, lowest first


@dataclass(frozen=True)
class ChartLine:
    """How the chart of a series shows what a function takes of one of its windows."""

    name: str  # in the caption, as in "Recent 2010–2012, geometric mean 4"
    is_drawn: bool  # only a value on the series' own scale can be drawn across the window


@dataclass(frozen=True)
class Hold:
    """The words for a limit that binds: "The index (1.4) is `side`, so the TAC is `effect`"."""

    argument: int  # the position of the argument that met the limit
    side: str
    effect: str
    sets_aside: bool = False  # the limit took the place of that argument's own value


def hold_at_bound(numbers: Sequence[float], result: float, limited: int | None) -> Hold | None:
    """Word a limit that gives either the limited figure itself or a bound in its place."""
    if limited is None or numbers[limited] == result:
        return None
    side = "below the lower limit" if numbers[limited] < result else "above the upper limit"
    return Hold(limited, side, f"held at {figure(result)}", sets_aside=True)


class RWriter(Protocol):
    """What a function's R form may ask of the script that is being written."""

    def code(self, node: Node) -> str:
        """Return a part of a formula as R code."""

    def traits(self, node: Node) -> Traits:
        """Return what is known of a part of a formula without data."""

    def cvs(self, window: Node) -> str:
        """Return R code for the CVs of the series whose values a window holds."""


class UnusualError(Exception):
    """The shortcut has met something that only the full evaluation can deal with."""


def require(condition: Any) -> None:
    """Give the shortcut up unless the condition holds in every simulation."""
    if isinstance(condition, np.ndarray):
        condition = condition.all()
    if not condition:
        raise UnusualError


class Function(ABC):
    """All that tacroom knows of one function of the formula language.

    A definition must give each attribute that has no default here, `apply` and `excel`. Most start
    from `ElementWise`, `OfWindow` or `Summary`, which supply those two from a formula each.
    """

    # The help, and the words of a paper.
    usage: str  # such as "clamp(x, low, high)". The function's name is taken from it.
    meaning: str
    example: Example
    note: Note | None = None
    known_elsewhere_as: str | None = None  # someone who writes this name is told the right one

    # The arguments.
    takes: ArgumentKind
    arguments: int = 1  # how many, or the fewest where more may follow
    second_is_window: bool | None = None  # whether a second argument must be a window, or must not
    most_uses: int | None = None  # in one rule, for a function that is dear to compute

    # R code that defines `rule.<name>`. It may use the helpers in templates/reports/functions.R.
    r_definition: str

    chart_line: ChartLine | None

    # Traits that the evaluator and the working ask about.
    is_limit: bool = False  # it can hold a figure that comes from the data
    leaves_years_out: bool = False  # it gives its first argument with some years left out
    chooses_branch: bool = False  # its first argument says which of the next two it gives
    keeps_gaps: bool = False  # a year that any argument lacks is lacking in what it gives
    takes_any_surveys: bool = False  # a year that its first argument lacks is no gap
    needs_cvs: bool = False  # `apply` gets the CVs of its first argument after the arguments
    is_smooth: bool = False  # it gives a curve through its first argument, which charts draw

    # The shortcut calls `apply`, unless one of these quicker forms fits. They take bare NumPy
    # values, must agree with `apply` to the last bit, and `require` that it would not refuse.
    quick_of_numbers: Callable[..., Any] | None = None  # no argument is a window
    quick_of_years: Callable[..., Any] | None = None  # the list of a series' values in one window
    has_shortcut: bool = True  # False if it needs the real years, or can leave one out

    @cached_property
    def name(self) -> str:
        return self.usage.partition("(")[0]

    def accepts_count(self, count: int) -> bool:
        """Tell whether a call may have this many arguments."""
        return count == self.arguments

    def argument_fault(self, arguments: Sequence[Traits]) -> str | None:
        """Return what is wrong with the arguments of a call, as far as is known without data."""
        count = len(arguments)
        if not self.accepts_count(count):
            noun = "argument" if count == 1 else "arguments"
            return f"{self.name} is given {count} {noun}. Write {self.usage}."
        if self.takes in ("window", "window first") and not arguments[0].is_window:
            return f"{self.name} needs a window, such as survey[year-5:year-1]."
        if count > 1 and self.second_is_window not in (None, arguments[1].is_window):
            kind = "a window" if self.second_is_window else "a single number"
            return f"the second argument of {self.name} must be {kind}. Write {self.usage}."
        if self.needs_cvs and arguments[0].measures is None:
            return (
                f"{self.name} needs a series' own values, such as survey[:year-1], "
                "since only those have CVs."
            )
        return None

    def gives_window(self, arguments: Sequence[Traits]) -> bool:
        return self.takes != "window" and any_window(arguments)

    @abstractmethod
    def apply(self, values: Sequence[Value]) -> Value:
        """Evaluate a call for all simulations. A refusal is a fault of the result, not an error."""

    def notation(self, call: Call, arguments: Sequence[Box]) -> Box:
        """Set a call as mathematics, given its arguments as mathematics."""
        return function_of(self.name, arguments)

    @abstractmethod
    def excel(self, call: Call, sheet: ExcelWriter) -> Term:
        """Write a call as spreadsheet formulas, which give an error where `apply` refuses."""

    def r(self, call: Call, script: RWriter) -> str:
        """Write a call as R code."""
        arguments = [script.code(argument) for argument in call.arguments]
        if self.needs_cvs:
            arguments.append(script.cvs(call.arguments[0]))
        return f"rule.{self.name}({', '.join(arguments)})"

    def knots(self, call: Call) -> Sequence[Node]:
        """Return the values of the first argument at which the result bends or jumps."""
        return ()

    def limited_argument(self, arguments: Sequence[Traits]) -> int | None:
        """Return the position of the figure from the data that a limit acts on, if there is one."""
        return None

    def without_limits(
        self, values: Sequence[Value], limited: int, is_on_result_scale: bool
    ) -> Value:
        """Evaluate a limit as if it were lifted, to show what the data alone would give."""
        free = values[limited]
        years = shared_years(values)
        if free.years or years is None:
            return free
        # Bounds that are windows make a window of a single number, and later steps count on one.
        rows = np.broadcast_to(free.data, (len(years), len(free.data)))
        return Value(rows, years, free.faults, free.left_out)

    def hold(self, numbers: Sequence[float], result: float, limited: int | None) -> Hold | None:
        """Say how a limit decided the result of a call on single numbers, if it did."""
        return None


_REGISTERED: list[Function] = []

Definition = TypeVar("Definition", bound=type[Function])


def register(definition: Definition) -> Definition:
    """Make a function part of the formula language."""
    function = definition()
    if any(other.name == function.name for other in _REGISTERED):
        raise ValueError(f"The formula function {function.name} is defined twice.")
    _REGISTERED.append(function)
    return definition


def registered(families: Sequence[ModuleType]) -> dict[str, Function]:
    """Return the functions by name: family by family, and in each as they stand in its file."""
    order = [family.__name__ for family in families]
    functions = sorted(_REGISTERED, key=lambda function: order.index(function.__module__))
    return {function.name: function for function in functions}
