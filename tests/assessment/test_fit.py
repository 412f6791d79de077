import csv
import math
from copy import deepcopy

import numpy as np
import pytest

from tacroom.assessment import derivatives, likelihood
from tacroom.assessment.model import Model, read_model
from tacroom.assessment.results import assess
from tacroom.assessment.simulated import simulated_model
from tacroom.assessment.stock import Stock
from tacroom.bundled import example_file
from tacroom.errors import InputError
from tacroom.toml_files import overridden
from tacroom.web.forms.rows import numbers
from tests.support import published_model, reference

MODEL = published_model()


def changed(changes=None, **columns):
    edited = deepcopy(dict(MODEL.columns))
    for name, values in columns.items():
        edited[name] = edited[name] | values
    return Model(overridden(MODEL.fields | {"variants": {}}, changes or {}), edited)


def fitted(model, variant="base", diagnose=False):
    return assess(model, [variant], diagnose)[variant]


def test_published_58_year_trajectory_is_matched():
    rows = list(
        csv.DictReader(reference("models/horse-mackerel/published-trajectory-model3.csv").open())
    )
    result = fitted(MODEL, "model3")
    ours = result | {"trawl_biomass": result["exploitable"]["trawl"]}
    assert len(rows) == 58
    for key in ("spawning_biomass", "recruits", "trawl_biomass"):
        assert [ours[key][row["year"]] for row in rows] == pytest.approx(
            [float(row[key]) for row in rows], rel=5e-4
        )


def test_gradient_agrees_with_finite_differences():
    simulated = simulated_model()
    stock = Stock(simulated.model.file, simulated.model.columns)
    values, steps = stock.vector(simulated.truth), 1e-6 * np.eye(len(stock.parameters))
    above, below = (likelihood.total(stock, values[:, None] + sign * steps) for sign in (1, -1))
    assert derivatives.value_and_gradient(stock, values)[1] == pytest.approx(
        (above - below) / 2e-6, rel=1e-4, abs=1e-4
    )


def test_tables_of_mortality_and_mass_give_the_fit_of_the_curves_that_they_list():
    grams = [
        [0.0078 * (54.56 * (1 - math.exp(-0.183 * (a + h + 0.654)))) ** 3 for a in range(11)]
        for h in (0, 0.5)
    ]
    weight = {"at_age": grams[0], "mid_year": grams[1]}
    tables = changed({"biology.natural_mortality": [0.3] * 11, "biology.weight": weight})
    assert fitted(tables)["k"] == pytest.approx(1_010_700, rel=1e-4)


def test_profile_rises_as_the_standard_error_says_and_rho_is_that_of_shortened_fits():
    result = fitted(changed(), diagnose=True)
    rises = np.array(result["profile"]["nll"]) - result["nll"]
    assert rises[6] == pytest.approx(0, abs=1e-9) and rises[[4, 8]].mean() == pytest.approx(
        0.5, abs=0.05
    )
    differences = []
    for last in range(2002, 2007):
        short = {
            name: {year: value for year, value in series.items() if year <= last}
            for name, series in MODEL.columns.items()
        }
        biomass = fitted(Model(changed().fields, short))["spawning_biomass"][str(last)]
        differences.append(biomass / result["spawning_biomass"][str(last)] - 1)
    assert result["retrospective"]["rho"] == pytest.approx(np.mean(differences), abs=1e-5)


def test_fit_that_the_data_cannot_settle_says_so():
    flat = {
        name: {y: 500 for y, x in MODEL.columns[name].items() if x} for name in ("autumn", "spring")
    }
    result = fitted(changed({"indices.autumn": {"fleet": "trawl", "cv": "autumn_cv"}}, **flat))
    assert not result["converged"] and "did not converge" in result["warnings"][0]
    assert not result["checklist"][0]["passed"]


@pytest.mark.parametrize(
    ("changes", "columns", "message"),
    [
        ({}, {"trawl": {1980: None}}, "catch of trawl is missing for 1980"),
        ({}, {"trawl": {1980: -4}}, "negative in 1980"),
        ({"biology.steepness": 1.2}, {}, "steepness must be above 0.2 and at most 1"),
        (
            {"fleets.trawl.selectivity": [{"from": 1950, "at_age": [0, 1]}]},
            {},
            "trawl from 1950 has 2 values",
        ),
        ({}, {"autumn": {1999: 0}}, "autumn is zero in 1999"),
        ({}, {"autumn_cv": {1999: 25}}, "0.25 for 25%"),
        ({"indices.autumn.q": 500}, {}, "No stock of that size could give the catches"),
        ({"indices.autumn.fleet": "trwl"}, {}, "Did you mean trawl"),
    ],
)
def test_bad_input_is_refused_with_its_cause(changes, columns, message):
    with pytest.raises(InputError, match=message):
        fitted(changed(changes, **columns))


@pytest.mark.parametrize(
    ("written", "typed", "advice"),
    [
        (
            "steepness = 0.6\n",
            "steepness = 0,6\n",
            "“steepness = 0,6”. Write a number with a decimal point",
        ),
        ("steepness = 0.6\n", "steepness = .6\n", "a zero before"),
        ("steepness = 0.6\n", 'steepness = "0.6"\n', "without quotes"),
        ("[0, 0.33, 0.67, 1,", "[0, 33, 67, 100,", "Write 20% as 0.2"),
        ("linf = 54.56", "linf = 54,560", "no thousands separator"),
        ('"biology.steepness" = 0.6', "steepness = 0.6", "whole path"),
    ],
)
def test_slip_in_a_model_file_is_named(written, typed, advice):
    with pytest.raises(InputError, match=advice):
        read_model(
            example_file("model.toml").decode().replace(written, typed), example_file
        ).variant("model1")


@pytest.mark.parametrize(
    "typed", ["0 0,5 1", "0,0.5,1", "c(0, 0.5, 1)", "[0, .5, 1]", "0;0,5;1", "0\t0.5\t1"]
)
def test_values_by_age_are_read_as_they_are_pasted(typed):
    assert numbers(typed, "Selectivity") == [0, 0.5, 1]
