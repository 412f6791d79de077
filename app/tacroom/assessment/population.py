"""Fits and trials know a kind of stock model only through the `Population` protocol.

Arrays end in a batch axis, which runs over trial parameters in a fit and over simulations in a
projection. An axis of length 1 stands for a value that the whole batch shares. Biomass and catch
are in tonnes.

The fit gets exact gradients by passing complex parameters. A population's arithmetic must carry
their imaginary parts along: no `abs`, `float` or `math` functions on anything that is estimated.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Generic, Protocol, TypeVar

from numpy.typing import NDArray

Array = NDArray[Any]
State = TypeVar("State")

# Fishing never takes a larger share than this of any part of a population in one year.
MOST_TAKEN = 0.95


@dataclass(frozen=True)
class Parameter:
    """The fit estimates this number. `start`, `low` and `high` are logs if `is_log` is set."""

    name: str
    start: float
    low: float
    high: float
    is_log: bool = False


@dataclass(slots=True)
class Step(Generic[State]):
    """This is what happened to a population in one year. Arrays are (batch,) unless noted."""

    state: State  # as the fleets met it
    next_state: State
    spawning_biomass: Array  # at the start of the year
    # The biomass that each fleet sees, and that its indices follow: (fleets, batch).
    exploitable: Array
    # The largest share of any part of the population that the catches asked for.
    heaviest: Array
    # The share of the catches that could be taken, or None if the whole batch gave them in full.
    taken: Array | None = None
    recruits: Array | None = None  # in numbers, where the model counts them


@dataclass(frozen=True)
class Msy:
    """At the maximum sustainable yield, catch and spawning biomass are these shares of K."""

    catch: float
    spawning_biomass: float
    harvest_rate: float  # the share of the fleet's exploitable biomass that it takes each year


class Population(Protocol[State]):
    """A kind of stock model gives its starting state, one year's step, and what can be observed.

    A state is whatever the model needs, and nothing else looks inside it. `values` has a row for
    each of `parameters`. Fleets are numbered in the order of the model file.
    """

    @property
    def parameters(self) -> Sequence[Parameter]:
        """These are estimated besides K, the unfished spawning biomass, which every model has."""

    def start(self, k: Array, values: Array) -> State:
        """Give the state in the first year, for `k` (batch,) and `values` (parameters, batch)."""

    def step(self, state: State, year: int, catches: Array, strength: Array) -> Step[State]:
        """Go through one year, taking `catches` (fleets, batch) as far as `MOST_TAKEN` allows.

        `strength` (batch,) is the exponential of the year's residual, and 1 in an average year.
        A trial steps from one state many times, and with a longer batch than the state has.
        """

    def predicted_lengths(self, steps: Sequence[Step[State]]) -> dict[str, Array]:
        """Give each length frequency's proportions, as (sampled years, classes, batch).

        `steps` covers the years of the fit. A model without lengths gives an empty dictionary.
        """

    def msy(self, values: Array, fleet: int) -> Msy:
        """Give the MSY of one fleet fishing alone, for one set of `values` (parameters,)."""
