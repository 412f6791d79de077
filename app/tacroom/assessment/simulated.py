"""Data for the 2012 structure are simulated from a known truth. The real data are not public."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from tacroom.assessment.model import Model
from tacroom.assessment.observed import History, K, extra_variance_name, residual_name
from tacroom.assessment.stock import Stock
from tacroom.bundled import example_file
from tacroom.toml_files import Fields, read_toml

LAST_YEAR = 2009
TRUE_Q = {"autumn": 0.5, "spring": 0.55, "cpue": 2e-6}
_TRUE_K = 1.1e6
_EXTRA_VARIANCES = {"autumn": 0.02, "spring": 0.03}
_CPUE_SD = 0.15
_RESIDUAL_YEARS = range(1983, LAST_YEAR + 1)
_RESIDUAL_SD = 0.3
_FISH_MEASURED = 1000  # in each sample
_LENGTH_CLASSES = 10
_SAMPLED_YEARS = {
    "autumn": list(range(1987, 2010)),
    "spring": [*range(1987, 1996), 2001, *range(2003, 2009)],
    "cpue": list(range(2000, 2010)),
    "midwater": list(range(2000, 2010)),
}
# Each fleet's catch in tonnes scatters around straight lines through these years.
_CATCH_TRENDS = {
    "pelagic": {1949: 20_000, 1954: 60_000, 1966: 25_000, 1970: 6000},
    "demersal": {1949: 1000, 1965: 6000, 1977: 55_000, 1990: 35_000, 1995: 9000},
    "midwater": {1996: 0, 2003: 24_000},
}

Columns = dict[str, dict[int, float]]


@dataclass(frozen=True)
class Simulated:
    model: Model
    truth: dict[str, float]  # on the scale of estimation


def _draw_catches(years: range, random: Generator) -> Columns:
    columns = {}
    for fleet, trend in _CATCH_TRENDS.items():
        expected = np.interp(years, list(trend), list(trend.values()))
        catches = expected * random.lognormal(0, 0.2, len(years))
        columns[fleet] = dict(zip(years, catches.round().tolist(), strict=True))
    return columns


def _draw_truth(first_year: int, noise: float, random: Generator) -> dict[str, float]:
    truth = {K: math.log(_TRUE_K)}
    for index, variance in _EXTRA_VARIANCES.items():
        truth[extra_variance_name(index)] = variance * noise**2
    bell_curves = {
        f"demersal from {first_year}": (4.6, 2.0),
        "demersal from 1994": (3.4, 1.6),
        "demersal from 2004": (5.2, 2.2),
        "demersal from 2007": (3.8, 1.8),
        f"midwater from {first_year}": (4.8, 1.4),
    }
    for period, (centre, width) in bell_curves.items():
        truth[f"{period}: centre"] = centre
        truth[f"{period}: width"] = math.log(width)
    # As in the model, the residuals sum to zero and the last is no parameter.
    residuals = random.normal(0, _RESIDUAL_SD, len(_RESIDUAL_YEARS))
    residuals -= residuals.mean()
    for year, residual in zip(_RESIDUAL_YEARS[:-1], residuals[:-1], strict=True):
        truth[residual_name(year)] = float(residual)
    return truth


def _draw_cvs(noise: float, random: Generator) -> Columns:
    columns: Columns = {}
    for survey in ("autumn", "spring"):
        cvs = {}
        for year in _SAMPLED_YEARS[survey]:
            cvs[year] = round(random.uniform(0.15, 0.3), 2) * noise
        columns[f"{survey}_cv"] = cvs
    return columns


def _add_stand_ins(fields: Fields, columns: Columns) -> None:
    """A stock needs observations before it gives a history, so it gets stand-ins for them."""
    for name, sample in fields["lengths"].items():
        sample["observed"] = {str(year): [1] * _LENGTH_CLASSES for year in _SAMPLED_YEARS[name]}
    for index in TRUE_Q:
        columns[index] = dict.fromkeys(_SAMPLED_YEARS[index], 1e6)


def _draw_index(
    stock: Stock, name: str, history: History, noise: float, random: Generator
) -> dict[int, float]:
    """The error has a median of 1, which is what the likelihood assumes."""
    index = stock.evidence.indices[name]
    if index.variances is None:
        sd = np.sqrt((_CPUE_SD * noise) ** 2)
    else:
        sd = np.sqrt(index.variances + _EXTRA_VARIANCES[name] * noise**2)
    expected = TRUE_Q[name] * history.exploitable[index.rows, index.fleet, 0]
    observed = expected * random.lognormal(0, sd, len(expected))
    to_four_figures = [float(f"{value:.4g}") for value in observed]
    return dict(zip(_SAMPLED_YEARS[name], to_four_figures, strict=True))


def simulated_model(seed: int = 2012, first_year: int = 1949, noise: float = 1) -> Simulated:
    """`noise` multiplies every error of observation, and must be above zero."""
    random = np.random.default_rng(seed)
    fields = read_toml(example_file("structure-2012.toml").decode(), "model")
    for fleet in fields["fleets"].values():
        fleet["selectivity"][0]["from"] = first_year
    columns = _draw_catches(range(first_year, LAST_YEAR + 1), random)
    truth = _draw_truth(first_year, noise, random)
    _add_stand_ins(fields, columns)
    columns |= _draw_cvs(noise, random)

    stock = Stock(Model(fields, columns).file, columns)
    history = stock.history(stock.vector(truth)[:, None])
    for name in stock.evidence.indices:
        columns[name] = _draw_index(stock, name, history, noise, random)
    fish_measured = round(_FISH_MEASURED / noise**2)
    for name, proportions in stock.population.predicted_lengths(history.steps).items():
        counts = random.multinomial(fish_measured, proportions[..., 0])
        years = [str(year) for year in _SAMPLED_YEARS[name]]
        fields["lengths"][name]["observed"] = dict(zip(years, counts.tolist(), strict=True))
    return Simulated(Model(fields, columns), truth)
