"""In a trial, a rule's earlier TACs are the real ones and then its own."""

import numpy as np
import pytest

from tacroom.errors import InputError
from tacroom.simulation.projection import project
from tacroom.simulation.study import study_of
from tacroom.simulation.trial import Trial
from tacroom.toml_files import overridden
from tests.simulation.studies import MODEL, fitted_values, study
from tests.support import rule_of

SERIES = 'cpue = {}\ntacs = { tacs = "set" }'


def paths_of(rule, real, first_year=2008):
    changes = {"removals.midwater.rule": "own", "removals.midwater.first_rule_year": first_year}
    example = study("midwater").trial
    fields = overridden(example.fields, changes)
    trial = Trial(fields, {**example.rules, "own": rule}, {**example.history, "tacs": real})
    tried = study_of(trial, MODEL, fitted_values())
    return project(trial, trial.file, tried.models, tried.futures(0))


def limits_of(paths):
    return paths.limits["midwater"].values.reshape(len(paths.years), -1)


def test_rule_follows_its_own_limits_after_the_real_ones():
    rule = rule_of("mean(tacs[year-2:year-1])", SERIES)
    # The trial's previous TAC of 31 500 t stands for 2007, and the real 2008 is never seen.
    limits = limits_of(paths_of(rule, {2006: 10500, 2007: 1, 2008: 1}))
    assert limits[:3, 0].tolist() == [21000, 26250, 23625]


def test_each_simulation_reads_its_own_limits():
    rule = rule_of("0.5 * tacs[year-2] + 1000 * cpue[year-1]", SERIES)
    paths = paths_of(rule, {}, first_year=2013)
    limits = limits_of(paths)
    assert np.ptp(limits[2020 - 2008]) > 100
    expected = 0.5 * limits[2020 - 2008] + 1000 * paths.series["cpue"][2021]
    assert limits[2022 - 2008] == pytest.approx(expected)


def test_limit_that_holds_for_two_years_is_the_tac_of_both():
    rule = rule_of("tacs[year-1] + tacs[year-2] / 10", SERIES, top="holds_for = 2")
    limits = limits_of(paths_of(rule, {2006: 5000}))
    assert limits[:4, 0].tolist() == [32000, 32000, 35200, 35200]


def test_real_tac_that_is_lacking_is_named():
    with pytest.raises(InputError, match="reads the TAC of 2006, which the history of tacs lacks"):
        paths_of(rule_of("tacs[year-2]", SERIES), {})
