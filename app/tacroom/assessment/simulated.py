"""The 2012 structure on data simulated from a known truth. The real data are not public."""

import math
from dataclasses import dataclass

import numpy as np

from tacroom.assessment.likelihood import predicted_lengths
from tacroom.assessment.model import Model
from tacroom.assessment.stock import K, Stock
from tacroom.bundled import example_file
from tacroom.toml_files import read_toml

LAST_YEAR = 2009
_BELLS = {
    "demersal from 1949": (4.6, 2.0),
    "demersal from 1994": (3.4, 1.6),
    "demersal from 2004": (5.2, 2.2),
    "demersal from 2007": (3.8, 1.8),
    "midwater from 1949": (4.8, 1.4),
}
_SAMPLED = {"autumn": range(1987, 2010), "spring": [*range(1987, 1996), 2001, *range(2003, 2009)]}
_SAMPLED |= {"cpue": range(2000, 2010), "midwater": range(2000, 2010)}
_Q = {"autumn": 0.5, "spring": 0.55, "cpue": 2e-6}
_FISH_MEASURED = 1000


@dataclass(frozen=True)
class Simulated:
    model: Model
    truth: dict[str, float]  # on the scale of estimation


def _catches(years: range, random: np.random.Generator) -> dict[str, dict[int, float]]:
    shapes = {
        "pelagic": ([1949, 1954, 1966, 1970], [20_000, 60_000, 25_000, 6000]),
        "demersal": ([1949, 1965, 1977, 1990, 1995], [1000, 6000, 55_000, 35_000, 9000]),
        "midwater": ([1996, 2003], [0, 24_000]),
    }
    drawn = {
        n: np.interp(years, *shape) * random.lognormal(0, 0.2, len(years))
        for n, shape in shapes.items()
    }
    return {
        name: dict(zip(years, catches.round().tolist(), strict=True))
        for name, catches in drawn.items()
    }


def simulated_model(seed: int = 2012, first_year: int = 1949, noise: float = 1) -> Simulated:
    """`noise` multiplies every error of observation."""
    random, fields = (
        np.random.default_rng(seed),
        read_toml(example_file("structure-2012.toml").decode(), "model"),
    )
    columns = _catches(range(first_year, LAST_YEAR + 1), random)
    truth = {
        K: math.log(1.1e6),
        "autumn: extra variance": 0.02 * noise**2,
        "spring: extra variance": 0.03 * noise**2,
    }
    for name, (centre, width) in _BELLS.items():
        own = name.replace("1949", str(first_year))
        truth |= {f"{own}: centre": centre, f"{own}: width": math.log(width)}
    residuals = random.normal(0, 0.3, 27)
    truth |= {
        f"recruitment in {1983 + at}": float(r)
        for at, r in enumerate((residuals - residuals.mean())[:-1])
    }
    # Stand-ins for the observations, so that the true history can be worked out.
    for fleet in fields["fleets"].values():
        fleet["selectivity"][0]["from"] = first_year
    for name, table in fields["lengths"].items():
        table["observed"] = {str(year): [1] * 10 for year in _SAMPLED[name]}
    columns |= {name: dict.fromkeys(_SAMPLED[name], 1e6) for name in _Q}
    for name in ("autumn", "spring"):
        columns[f"{name}_cv"] = {
            year: round(random.uniform(0.15, 0.3), 2) * noise for year in _SAMPLED[name]
        }
    stock = Stock(Model(fields, columns).file, columns)
    history = stock.history(stock.vector(truth)[:, None])
    for name, index in stock.evidence.indices.items():
        extra = truth.get(f"{name}: extra variance", 0)
        variance = (0.15 * noise) ** 2 if index.variances is None else index.variances + extra
        expected = _Q[name] * history.exploitable[index.rows, index.fleet, 0]
        seen = expected * random.lognormal(0, np.sqrt(variance), len(expected))
        columns[name] = {
            year: float(f"{value:.4g}") for year, value in zip(_SAMPLED[name], seen, strict=True)
        }
    for name, data in stock.evidence.lengths.items():
        counts = random.multinomial(
            round(_FISH_MEASURED / noise**2), predicted_lengths(stock, data, history)[..., 0]
        )
        fields["lengths"][name]["observed"] = dict(
            zip(map(str, _SAMPLED[name]), counts.tolist(), strict=True)
        )
    return Simulated(Model(fields, columns), truth)
