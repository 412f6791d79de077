"""The age-structured model implements the `Population` protocol."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tacroom.assessment.age_structured import dynamics
from tacroom.assessment.age_structured.biology import Biology
from tacroom.assessment.age_structured.dynamics import Gear
from tacroom.assessment.age_structured.selectivity import Selectivities
from tacroom.assessment.evidence import Evidence
from tacroom.assessment.population import Array, Msy, Step
from tacroom.assessment.schema import Lengths, ModelFile

_TINY = 1e-200  # keeps 0 / 0 out of a collapsed stock


@dataclass(slots=True)
class AgeState:
    k: Array
    values: Array
    # (ages, batch). Age 0 means nothing until a step writes that year's recruits over it.
    numbers: Array
    # Making a gear is slow, so it is carried along until a fleet's period changes.
    gear: Gear
    periods: list[int]


def _class_chances(spec: Lengths, biology: Biology) -> Array:
    """Give the chance that a fish of each age is in each length class, as (classes, ages).

    Length at age is normal with a fixed CV, and the first and last classes are open.
    """
    from scipy.special import ndtr  # slow to import, and most models have no lengths

    assert biology.mid_length is not None
    mean = np.maximum(biology.mid_length, 1e-9)
    edges = np.array([-np.inf, *spec.edges, np.inf])
    z_scores = (edges[:, None] - mean) / (spec.cv * mean)
    lower = z_scores[:-1]
    upper = z_scores[1:]
    # From the nearer tail, so that a far class keeps its small chance and does not round to zero.
    return np.where(lower > 0, ndtr(-lower) - ndtr(-upper), ndtr(upper) - ndtr(lower))


class AgeStructured:
    """The stock starts unfished, spawns at the start of each year and is fished in the middle."""

    def __init__(self, spec: ModelFile, biology: Biology, evidence: Evidence) -> None:
        self.biology = biology
        self.selectivities = Selectivities(spec.fleets, spec.biology.plus_group, evidence.years)
        self.parameters = self.selectivities.parameters
        self._evidence = evidence
        self._class_chances = {
            name: _class_chances(sample.spec, biology) for name, sample in evidence.lengths.items()
        }

    def gear(self, year: int, values: Array) -> Gear:
        return Gear(self.biology, self.selectivities.of_all_fleets(year, values))

    def start(self, k: Array, values: Array) -> AgeState:
        year = self._evidence.years[0]
        numbers = dynamics.unfished(self.biology, k)
        periods = self.selectivities.periods_in(year)
        return AgeState(k, values, numbers, self.gear(year, values), periods)

    def step(self, state: AgeState, year: int, catches: Array, strength: Array) -> Step[AgeState]:
        periods = self.selectivities.periods_in(year)
        if periods != state.periods:
            state = replace(state, gear=self.gear(year, state.values), periods=periods)
        if state.numbers.shape[1] < len(strength):
            # The simulations of a trial part ways here, from one fitted state.
            state = replace(state, numbers=np.repeat(state.numbers, len(strength), axis=1))
        spawning_biomass = dynamics.spawn(self.biology, state.numbers, state.k, strength)
        harvest = dynamics.fish(state.gear, state.numbers, catches)
        return Step(
            state=state,
            next_state=AgeState(state.k, state.values, harvest.numbers, state.gear, periods),
            spawning_biomass=spawning_biomass,
            exploitable=harvest.exploitable,
            heaviest=harvest.heaviest,
            taken=harvest.taken,
            recruits=state.numbers[0],
        )

    def predicted_lengths(self, steps: Sequence[Step[AgeState]]) -> dict[str, Array]:
        predicted = {}
        for name, sample in self._evidence.lengths.items():
            states = [steps[row].state for row in sample.rows]
            predicted[name] = self._class_chances[name] @ self._ages_caught(states, sample.fleet)
        return predicted

    def _ages_caught(self, states: Sequence[AgeState], fleet: int) -> Array:
        """Give the proportions at age in a fleet's catch, as (years, ages, batch)."""
        caught = np.array([state.numbers for state in states])
        caught *= self.biology.half_survival[:, None]
        for row, state in enumerate(states):
            caught[row] *= state.gear.selectivity[fleet].reshape(len(state.numbers), -1)
        return caught / (caught.sum(axis=1, keepdims=True) + _TINY)

    def msy(self, values: Array, fleet: int) -> Msy:
        """The fleet has the selectivity of the last year of the fit."""
        name = self._evidence.fleets[fleet]
        curve = self.selectivities.curve(name, self._evidence.years[-1], values[:, None])
        return dynamics.msy(self.biology, curve[:, 0])
