"""These are the keys of a trial's and a tuning's results, which are stored and printed as JSON.

Catch is in tonnes. Depletion is spawning biomass at the start of the year over K.
"""

from typing import NotRequired, TypedDict, final

from tacroom.assessment.result_types import ByYear

ENVELOPE = (2.5, 5, 10, 50, 90, 95, 97.5)  # the percentiles that an envelope holds


class Spread(TypedDict):
    """These are the 5th, 50th and 95th percentiles, and the first few simulations' own paths."""

    low: ByYear
    median: ByYear
    high: ByYear
    runs: list[list[float | None]]


class Kobe(TypedDict):
    """These are the medians of spawning biomass and harvest rate, each over its value at MSY."""

    biomass: ByYear
    fishing: ByYear


class RemovalFigures(TypedDict):
    variability: float | None  # the limit's mean absolute yearly change, as a share
    uncomputed: float  # the share of years in which the rule gave no result
    mean_catch: float
    catch_difference: float  # from the most pessimistic variant
    limited: float  # the share of years in which demand exceeded the limit
    errors: dict[str, float]  # the Monte Carlo errors of those above, under the same keys
    demand: float | None  # its mean, or None if it is unlimited
    mean_catch_by_year: ByYear
    catch: NotRequired[Spread]  # only in a detailed run


class VariantFigures(TypedDict):
    risk: float  # the lowest, over the years, of the 5th percentile of depletion
    risk_year: int
    final_depletion: float
    final_depletion_low: float
    above_msy: float
    below_limit: float
    errors: dict[str, float]  # the Monte Carlo errors of those above, under the same keys
    depletion: ByYear  # the median
    removals: dict[str, RemovalFigures]
    depletion_spread: NotRequired[Spread]  # this and the next only in a detailed run
    kobe: NotRequired[Kobe]


class Envelopes(TypedDict, total=False):
    """By series or removal, and by year, these hold the percentiles of `ENVELOPE`.

    Only a detailed run has them.
    """

    observations: dict[str, dict[str, list[float | None]]]
    limits: dict[str, dict[str, list[float | None]]]


class CandidateFigures(TypedDict):
    variants: dict[str, VariantFigures]
    causes: dict[str, str]  # for each removal with a rule, why it first gave no result, if it did
    envelopes: Envelopes


class TrialResult(TypedDict):
    variants: dict[str, VariantFigures]  # of the trial as written
    candidates: dict[str, CandidateFigures]
    descriptions: dict[str, str]  # by variant
    pessimistic: str
    simulations: int
    depletion_limit: float
    warnings: list[str]


@final
class TuningPart(TypedDict):
    """This is a single tuning, or the tuning at one value of a sweep."""

    value: float | str | None  # of the sweep
    target: float
    variant: str  # on which the risk counts
    varied: list[str]  # each is REMOVAL.PARAMETER
    warnings: list[str]
    # Where the target is out of reach these two are None, and `unreachable` says why.
    parameters: dict[str, float] | None
    risk: float | None
    unreachable: NotRequired[str]
    # The rest come only with parameters.
    catch: NotRequired[float]
    variants: NotRequired[dict[str, VariantFigures]]
    tried: NotRequired[list[list[float]]]  # each row has the parameters, then risk and catch
    envelopes: NotRequired[Envelopes]  # only in a stored tuning


@final
class SweepResult(TypedDict):
    sweep: list[TuningPart]
    warnings: list[str]
    target: float
    variant: str
    varied: list[str]


TuningResult = TuningPart | SweepResult


def tuning_parts(result: TuningResult) -> list[TuningPart]:
    if "sweep" in result:
        return result["sweep"]
    return [result]
