"""Charts of a trial, a tuning, and new observations on frozen envelopes."""

from collections.abc import Iterable, Mapping
from typing import cast

from tacroom.plots.chart import Chart, Line, Range, several
from tacroom.simulation.envelopes import WIDTHS, Envelope, Placed
from tacroom.simulation.result_types import (
    Spread,
    TrialResult,
    TuningPart,
    TuningResult,
    VariantFigures,
    tuning_parts,
)

RISK = "Lowest 5th percentile of depletion (%)"
_YEARS_AROUND = 6


def _scaled(values: Iterable[float | None], scale: float) -> list[float | None]:
    return [None if value is None else value * scale for value in values]


def _by_candidate(result: TrialResult, variant: str) -> dict[str, VariantFigures]:
    return {name: figures["variants"][variant] for name, figures in result["candidates"].items()}


def main_removal(result: TrialResult) -> str:
    """Choose the removal whose catch differs most among the candidates.

    Removals that have a rule come first, and so do those that every candidate has.
    """
    candidates = list(_by_candidate(result, result["pessimistic"]).values())
    with_a_rule: set[str] = set()
    for candidate in result["candidates"].values():
        with_a_rule.update(candidate["causes"])

    def mean_catches(name: str) -> list[float]:
        having_it = [figures for figures in candidates if name in figures["removals"]]
        return [figures["removals"][name]["mean_catch"] for figures in having_it]

    def interest(name: str) -> tuple[bool, float]:
        catches = mean_catches(name)
        return name in with_a_rule, max(catches) - min(catches)

    names = list(candidates[0]["removals"])
    shared = [name for name in names if len(mean_catches(name)) == len(candidates)]
    return max(shared or names, key=interest)


def _highest(spreads: Iterable[Spread]) -> float:
    values: list[float | None] = []
    for spread in spreads:
        values.extend(spread["high"].values())
        for run in spread["runs"]:
            values.extend(run)
    return max(value for value in values if value is not None)


def _worm_chart(key: str, title: str, unit: str, spread: Spread, scale: float, top: float) -> Chart:
    """Chart a few single runs, the "worms", over the median and the range of all runs."""
    years = [int(year) for year in spread["median"]]
    lines = [Line("One run", years, _scaled(run, scale), "faint") for run in spread["runs"]]
    lines.append(Line("Median", years, _scaled(spread["median"].values(), scale), "curve"))
    low = _scaled(spread["low"].values(), scale)
    high = _scaled(spread["high"].values(), scale)
    ranges = [Range("90% of runs", years, low, high)]
    y_range = (0, 1.05 * top * scale or 1)
    return Chart(key, title, "Year", unit, lines, y_range=y_range, ranges=ranges)


def path_charts(
    result: TrialResult, variant: str, removal: str, only: str | None = None
) -> list[Chart]:
    """Chart each candidate's catch and then its depletion, on scales that all share."""
    catches = {}
    depletions = {}
    for name, figures in _by_candidate(result, variant).items():
        if only is not None and name != only:
            continue
        depletions[name] = figures["depletion_spread"]
        if removal in figures["removals"]:
            catches[name] = figures["removals"][removal]["catch"]
    top_catch = _highest(catches.values())
    top_depletion = _highest(depletions.values())

    charts = []
    for position, (name, depletion) in enumerate(depletions.items()):
        if name in catches:
            key = f"catch-{position}"
            title = f"{name}: {removal} catch"
            charts.append(_worm_chart(key, title, "Catch (t)", catches[name], 1, top_catch))
        key = f"depletion-{position}"
        title = f"{name}: depletion"
        charts.append(_worm_chart(key, title, "% of K", depletion, 100, top_depletion))
    return charts


def _catch_against_risk(candidates: dict[str, VariantFigures], removal: str) -> Chart:
    points = []
    for name, figures in candidates.items():
        catch = None
        if removal in figures["removals"]:
            catch = figures["removals"][removal]["mean_catch"]
        points.append(Line(name, [100 * figures["risk"]], [catch], "now"))
    return Chart(
        "trade-off",
        "Catch against risk",
        RISK,
        f"Mean {removal} catch (t)",
        several(points),
        caption="Further right is safer",
        from_zero=False,
    )


def _kobe_chart(candidates: dict[str, VariantFigures]) -> Chart:
    tracks = []
    ends = []
    right = top = 1.1  # the lines at MSY reach past 1, and past every track
    for tone, (name, figures) in enumerate(candidates.items()):
        # A year whose biomass is unknown stays in, so that the track breaks there.
        biomass = cast("list[float]", list(figures["kobe"]["biomass"].values()))
        fishing = list(figures["kobe"]["fishing"].values())
        tracks.append(Line(name, biomass, fishing, "curve", tone=tone))
        ends.append(Line("Last year", biomass[-1:], fishing[-1:], "end", tone=tone))
        right = max([right, *filter(None, biomass)])
        top = max([top, *filter(None, fishing)])
    at_msy = [
        Line("At MSY", [0, right * 1.1], [1, 1], "mean"),
        Line("At MSY", [1, 1], [0, top * 1.1], "mean"),
    ]
    return Chart(
        "kobe",
        "Kobe plot",
        "Spawning biomass over B MSY",
        "Harvest rate / MSY rate",
        at_msy + tracks + ends,
        caption=(
            "Medians by year, with a mark at the last. "
            "The lower right is lightly fished and above B MSY."
        ),
    )


def trade_off_charts(result: TrialResult, variant: str, removal: str) -> list[Chart]:
    candidates = _by_candidate(result, variant)
    return [_catch_against_risk(candidates, removal), _kobe_chart(candidates)]


def tuning_charts(result: TuningResult, swept: str | None) -> list[Chart]:
    parts = tuning_parts(result)
    if not swept:
        return _search_charts(parts[0])
    charts = []
    for position, parameter in enumerate(result["varied"]):
        charts.append(_sweep_chart(f"sweep-{position}", parameter, swept, parts))
    return charts


def _search_charts(tuning: TuningPart) -> list[Chart]:
    """Chart what one tuning tried, and what it chose."""
    if tuning["parameters"] is None or tuning["risk"] is None:
        return []
    # Each row has the parameters, then the risk and the catch.
    risks = [100 * row[-2] for row in tuning["tried"]]
    catches = [row[-1] for row in tuning["tried"]]
    chosen_risk = 100 * tuning["risk"]
    lines = [
        Line("Tried", risks, catches, "marked"),
        Line("Chosen", [chosen_risk], [tuning["catch"]], "now"),
    ]
    trade_off = Chart("tried", "Catch against risk", RISK, "Mean catch (t)", lines, from_zero=False)
    if len(tuning["varied"]) != 1:
        return [trade_off]

    (parameter,) = tuning["varied"]
    values = [row[0] for row in tuning["tried"]]
    target = 100 * tuning["target"]
    lines = [
        Line("Lowest 5th percentile", values, risks, "curve"),
        Line("Target", [values[0], values[-1]], [target, target], "aside"),
        Line("Chosen", list(tuning["parameters"].values()), [chosen_risk], "now"),
    ]
    title = f"The stock at its lowest, against {parameter}"
    return [Chart("root", title, parameter, "Lowest 5th percentile (%)", lines), trade_off]


def _sweep_chart(key: str, parameter: str, swept: str, parts: list[TuningPart]) -> Chart:
    at_numbers: dict[float, float] = {}
    at_words: dict[str, float] = {}  # such as "unlimited", which has no place on the axis
    for part in parts:
        value = part["value"]
        if not part["parameters"] or value is None:
            continue
        if isinstance(value, str):
            at_words[value] = part["parameters"][parameter]
        else:
            at_numbers[value] = part["parameters"][parameter]
    values = sorted(at_numbers)
    lines = [Line("Tuned", values, [at_numbers[value] for value in values], "observed")]
    if values:
        across = [values[0], values[-1]]
        for word, tuned in at_words.items():
            lines.append(Line(f"With {word} demand", across, [tuned, tuned], "aside"))
    title = f"{parameter} that meets the target"
    return Chart(key, title, swept, parameter, lines, from_zero=False)


def envelope_chart(
    key: str,
    label: str,
    envelope: Envelope,
    values: Mapping[int, float],
    placed: list[Placed],
    year: int,
) -> Chart:
    """Chart a series on its envelope, for a few years either side of the review in `year`."""
    last_year = max(year, min(envelope)) + _YEARS_AROUND
    years = sorted(simulated for simulated in envelope if simulated <= last_year)
    # Each row is in rising order, with the median in the middle.
    rows = [envelope[simulated] for simulated in years]
    ranges = []
    for from_outside, width in enumerate(WIDTHS):
        low = [row[from_outside] for row in rows]
        high = [row[-1 - from_outside] for row in rows]
        legend = "80, 90 and 95%" if from_outside == 0 else ""
        ranges.append(Range(f"{width}%", years, low, high, legend))
    first_year = years[0] - _YEARS_AROUND
    actual = {observed: value for observed, value in values.items() if observed >= first_year}
    outside = {point.year: point.value for point in placed if point.outside}
    lines = [
        Line("Median", years, [row[len(WIDTHS)] for row in rows], "aside"),
        Line("Actual", list(actual), list(actual.values()), "observed"),
        Line("Outside", list(outside), list(outside.values()), "now"),
    ]
    return Chart(key, label, "Year", "", lines, ranges=ranges)
