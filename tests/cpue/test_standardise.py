"""The fitted index, against a known truth, R and sums by hand."""

import math
import subprocess

import numpy as np
import pytest

from tacroom.cpue.diagnostics import analyse
from tacroom.cpue.simulated import TRUE_INDEX, simulated_hauls
from tacroom.cpue.spec import PRESETS, parse_spec, preset
from tests.cpue.support import fit, hauls, spec, table
from tests.support import program


@pytest.mark.parametrize("key", PRESETS)
def test_presets_recover_a_known_index_that_nominal_cpue_gets_wrong(key):
    specification = preset(key)
    # Adding a constant flattens an index, so the simulated truth holds only without it.
    if specification.model == "lognormal":
        specification = specification.model_copy(
            update={
                "delta_share": None,
                "exclude": {**specification.exclude, "no catch": "catch_kg == 0"},
            }
        )
    result = analyse(hauls(simulated_hauls(20_000), specification), specification)
    truth = np.array(list(TRUE_INDEX.values())) / np.mean(list(TRUE_INDEX.values()))
    assert np.abs(np.array(list(result["relative"].values())) / truth - 1).max() < 0.1
    assert np.abs(np.array(result["nominal"]) / truth - 1).max() > 0.1
    assert parse_spec(preset(key).text) == preset(key)


@pytest.mark.parametrize("model", ["lognormal", "delta-lognormal"])
def test_intervals_cover_the_truth_about_as_often_as_they_claim(model):
    draw, covered = np.random.default_rng(3), []
    for _ in range(100):
        year, area = draw.integers(0, 6, 600), draw.integers(0, 2, 600)

        def chance(y, a):
            return 1 / (1 + np.exp(0.2 * y - 0.5 * a - 1)) if model != "lognormal" else 1

        catch = np.exp(0.1 * year + 0.5 * area + draw.normal(0, 0.8, 600)) * (
            draw.random(600) < chance(year, area)
        )
        rows = "".join(f"{2000 + y},{a},{c}\n" for y, a, c in zip(year, area, catch, strict=True))
        estimates = fit(
            "year,area,catch\n" + rows, model=model, factors=["area"], average_over=["area"]
        ).years
        truth = {
            2000 + y: np.mean([math.exp(0.1 * y + 0.5 * a) * chance(y, a) for a in (0, 1)])
            for y in range(6)
        }
        covered += [estimate.low <= truth[y] <= estimate.high for y, estimate in estimates.items()]
    assert 0.92 < np.mean(covered) < 0.98


def test_index_error_deviance_and_aic_equal_rs(tmp_path):
    (tmp_path / "h.csv").write_bytes(content := simulated_hauls(1500))
    script = """d <- read.csv("h.csv", comment.char = "#")
    d$year <- factor(substr(d$start_date, 1, 4))
    a <- lm(log(catch_kg) ~ year + wind_direction * depth_m, d[d$catch_kg > 0, ])
    b <- glm(catch_kg > 0 ~ year + wind_direction * depth_m, binomial, d,
             control = list(epsilon = 1e-12))
    at <- data.frame(year = "2007", wind_direction = "S", depth_m = 120)
    p <- predict(a, at, se.fit = TRUE); q <- predict(b, at, "response", se.fit = TRUE)
    cv <- sqrt(p$se.fit^2 + (q$se.fit / q$fit)^2)
    cat(format(c(exp(p$fit) * q$fit, cv, deviance(a), AIC(a), AIC(b)), digits = 12))"""
    printed = subprocess.run(
        [program("Rscript"), "-"], input=script, cwd=tmp_path, capture_output=True, text=True
    ).stdout
    terms = {
        "factors": ["wind_direction"],
        "covariates": ["depth_m"],
        "interactions": [["wind_direction", "depth_m"]],
    }
    fitted = fit(
        content,
        cpue="catch_kg",
        derived={"year": "year_of(start_date)"},
        standard={"wind_direction": "S", "depth_m": 120},
        **terms,
    )
    ours = [
        fitted.years[2007].index,
        fitted.years[2007].cv,
        fitted.log_cpue.deviance,
        fitted.log_cpue.aic,
        fitted.encounter.regression.aic,
    ]
    assert ours == pytest.approx(list(map(float, printed.split())), rel=1e-6)


def test_year_with_only_catches_with_none_and_with_no_records():
    fitted = fit(table(y2001=[1, 4, 0, 0], y2002=[2, 8], y2003=[0, 0], y2005=[3, 3, 3, 0]))
    assert {year: estimate.index for year, estimate in fitted.years.items()} == pytest.approx(
        {2001: 1, 2002: 4, 2003: 0, 2005: 2.25}
    )
    assert (
        1 < fitted.years[2002].low < fitted.years[2002].high < 16 and fitted.years[2003].cv is None
    )
    assert [note[:22] for note in fitted.notes] == [
        "year 2002 always has a",
        "year 2003 never has a ",
    ]


def test_level_that_always_has_a_catch_is_taken_to_its_limit():
    rows = ["2001,a,2", "2001,a,2", "2001,a,0", "2001,a,0", "2001,b,6", "2001,b,6"]
    estimate = fit(
        "\n".join(["year,area,catch", *rows]), factors=["area"], average_over=["area"]
    ).years[2001]
    assert estimate.index == pytest.approx((2 * 0.5 + 6 * 1) / 2) and estimate.cv < 0.2


def test_covariate_that_decides_the_catch_gives_an_index_and_fails_the_checklist():
    # Every haul below 100 m catches 2 and no other catches anything, so the likelihood has no peak.
    rows = [f"2001,{depth},{2 if depth > 100 else 0}" for depth in range(5, 200, 10)]
    specification = spec(covariates=["depth"], standard={"depth": 150})
    analysis = analyse(hauls("\n".join(["year,depth,catch", *rows]), specification), specification)
    assert analysis["index"]["2001"] == pytest.approx(2)
    failed = [check["check"] for check in analysis["checklist"] if not check["passed"]]
    assert "No term all but decides whether there is a catch" in failed
