import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tacroom.assessment.age_structured import dynamics
from tacroom.assessment.age_structured.biology import biology_of
from tacroom.assessment.stock import Stock
from tests.support import published_model

MODEL = published_model()
POPULATION = Stock(MODEL.file, MODEL.columns).population


@given(st.floats(0.21, 1), st.floats(0.05, 1.2), st.integers(1, 10))
def test_unfished_stock_stays_at_k(steepness, mortality, maturity):
    changes = {"steepness": steepness, "natural_mortality": mortality, "maturity_age": maturity}
    biology, k = biology_of(MODEL.file.biology.model_copy(update=changes)), np.array([5e5])
    numbers, gear = dynamics.unfished(biology, k), dynamics.Gear(biology, np.ones((1, 11)))
    for _ in range(60):
        assert dynamics.spawn(biology, numbers, k, 1) == pytest.approx(k, rel=1e-9)
        numbers = dynamics.fish(gear, numbers, np.zeros((1, 1))).numbers


def tonnes_caught(catches):
    """The catch is the fish that are missing a year later, less those that died naturally."""
    numbers = dynamics.unfished(POPULATION.biology, np.array([1e6]))
    numbers[-1] = 0  # so that each age of the next year comes from one age of this
    harvest = dynamics.fish(
        POPULATION.gear(2000, np.zeros((0, 1))), numbers.copy(), np.array(catches)[:, None]
    )
    grams = 0.0078 * (54.56 * (1 - np.exp(-0.183 * (np.arange(10) + 0.5 + 0.654)))) ** 3
    caught = numbers[:-1, 0] * math.exp(-0.15) - harvest.numbers[1:, 0] / math.exp(-0.15)
    return caught @ grams / 1e6, (caught / numbers[:-1, 0] / math.exp(-0.15)).max(), harvest


@given(st.floats(0, 30_000), st.floats(0, 400_000))
def test_catch_taken_equals_the_catch_asked_for(pelagic, trawl):
    assert tonnes_caught([pelagic, trawl])[0] == pytest.approx(pelagic + trawl, abs=1e-6)


def test_no_age_loses_more_than_95_percent_and_all_fleets_give_way_alike():
    tonnes, heaviest, harvest = tonnes_caught([900_000.0, 900_000.0])
    assert heaviest == pytest.approx(0.95)
    assert tonnes == pytest.approx(1_800_000 * harvest.taken[0])
