"""A trial's and a tuning's results are laid out as tables, for people and for CSV."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import cast

from tacroom.assessment.tables import Row
from tacroom.notation import exact, figure, fixed, percent
from tacroom.simulation.result_types import (
    ENVELOPE,
    Envelopes,
    RemovalFigures,
    TrialResult,
    TuningResult,
    VariantFigures,
    tuning_parts,
)

_ABSENT = "–"


@dataclass(frozen=True)
class Statistic:
    """This is one cell of the table that compares candidates."""

    key: str
    removal: str  # empty for a statistic of the stock
    label: str
    value: float
    error: float
    decimals: int = 0  # of a catch

    def _written(self, number: float) -> str:
        if "catch" in self.key:
            return fixed(number, self.decimals)
        return percent(number, signed=False)

    @property
    def text(self) -> str:
        return self._written(self.value)

    @property
    def error_text(self) -> str:
        text = self._written(self.error)
        if not text.strip("0.%"):
            return ""  # it rounds to zero
        return f"± {text.rstrip('%')}"


def _value_of(figures: VariantFigures | RemovalFigures, key: str) -> float:
    """Each key under `errors` is also that of a number in the figures themselves."""
    return cast(dict[str, float], figures)[key]


def _stock_statistics(figures: VariantFigures, depletion_limit: float) -> Iterator[Statistic]:
    last_year = max(figures["depletion"])
    labels = {
        "risk": "Stock at its lowest: 5th percentile of depletion",
        "final_depletion": f"Depletion in {last_year}, median",
        "final_depletion_low": f"Depletion in {last_year}, 5th percentile",
        "above_msy": f"Chance of being above B MSY in {last_year}",
        "below_limit": f"Chance of ever falling below {percent(depletion_limit, False, 0)} of K",
    }
    for key, label in labels.items():
        yield Statistic(key, "", label, _value_of(figures, key), figures["errors"][key])


def _removal_statistics(
    name: str, figures: RemovalFigures, pessimistic: str
) -> Iterator[Statistic]:
    """Those that have nothing to say about this removal are left out."""
    labels = {"mean_catch": "mean catch (t)"}
    if abs(figures["catch_difference"]) > 0.002 * figures["mean_catch"]:
        labels["catch_difference"] = f"more than on {pessimistic} (t)"
    if figures["variability"] is not None:
        labels["variability"] = "mean yearly change"
    # An unlimited demand is held by the limit in every year.
    if figures["limited"] and figures["demand"] is not None:
        labels["limited"] = "years held by the limit"
    if figures["uncomputed"]:
        labels["uncomputed"] = "years with no result"
    decimals = 2 if figures["mean_catch"] < 100 else 0
    for key, label in labels.items():
        value = _value_of(figures, key)
        yield Statistic(key, name, f"{name}: {label}", value, figures["errors"][key], decimals)


def comparison(result: TrialResult, variant: str) -> list[tuple[str, list[Statistic | None]]]:
    """Give a labelled row for each statistic, with a cell for each candidate."""
    candidates = result["candidates"].values()
    # Rows are held by removal and then by key, so that those of one removal stay together.
    rows: dict[str, dict[str, tuple[str, list[Statistic | None]]]] = {}
    for column, candidate in enumerate(candidates):
        figures = candidate["variants"][variant]
        statistics = list(_stock_statistics(figures, result["depletion_limit"]))
        for name, removal in figures["removals"].items():
            statistics += _removal_statistics(name, removal, result["pessimistic"])
        for statistic in statistics:
            of_removal = rows.setdefault(statistic.removal, {})
            if statistic.key not in of_removal:
                of_removal[statistic.key] = (statistic.label, [None] * len(candidates))
            _, cells = of_removal[statistic.key]
            cells[column] = statistic
    table: list[tuple[str, list[Statistic | None]]] = []
    for of_removal in rows.values():
        table += of_removal.values()
    return table


def _cell_text(statistic: Statistic | None) -> str:
    if statistic is None:
        return _ABSENT
    return f"{statistic.text} {statistic.error_text}".strip()


def comparison_text(result: TrialResult, variant: str) -> list[list[str]]:
    return [[label, *map(_cell_text, cells)] for label, cells in comparison(result, variant)]


def _statistic_rows(figures: VariantFigures) -> Iterator[Row]:
    for key, error in figures["errors"].items():
        yield ["", key, _value_of(figures, key), error]
    for name, removal in figures["removals"].items():
        for key, error in removal["errors"].items():
            yield [name, key, _value_of(removal, key), error]


def _path_rows(figures: VariantFigures) -> Iterator[Row]:
    spreads = {"depletion": figures["depletion_spread"]}
    for name, removal in figures["removals"].items():
        spreads[f"catch: {name}"] = removal["catch"]
    for quantity, spread in spreads.items():
        for place, (year, median) in enumerate(spread["median"].items()):
            runs = [run[place] for run in spread["runs"]]
            yield [quantity, int(year), spread["low"][year], median, spread["high"][year], *runs]


def _kobe_rows(figures: VariantFigures) -> Iterator[Row]:
    kobe = figures["kobe"]
    for year, biomass in kobe["biomass"].items():
        yield [int(year), biomass, kobe["fishing"][year]]


def _envelope_rows(envelopes: Envelopes) -> Iterator[Row]:
    by_series = dict(envelopes["observations"])
    for removal, envelope in envelopes["limits"].items():
        by_series[f"limit of {removal}"] = envelope
    for series, envelope in by_series.items():
        for year, levels in envelope.items():
            yield [series, int(year), *levels]


def trial_tables(result: TrialResult) -> dict[str, list[Row]]:
    """Give each table that has any rows, with its header first."""
    first = ["candidate", "variant"]
    level_names = [f"p{level:g}" for level in ENVELOPE]
    tables: dict[str, list[Row]] = {
        "statistics": [[*first, "removal", "statistic", "value", "monte_carlo_error"]],
        "paths": [[*first, "quantity", "year", "p5", "median", "p95", "run_1", "run_2", "run_3"]],
        "kobe": [[*first, "year", "biomass_over_msy", "fishing_over_msy"]],
        "envelopes": [["candidate", "series", "year", *level_names]],
        "warnings": [["warning"]],
    }
    for name, candidate in result["candidates"].items():
        for variant, figures in candidate["variants"].items():
            for row in _statistic_rows(figures):
                tables["statistics"].append([name, variant, *row])
            for row in _path_rows(figures):
                tables["paths"].append([name, variant, *row])
            for row in _kobe_rows(figures):
                tables["kobe"].append([name, variant, *row])
        for row in _envelope_rows(candidate["envelopes"]):
            tables["envelopes"].append([name, *row])
    for warning in result["warnings"]:
        tables["warnings"].append([warning])
    return {name: rows for name, rows in tables.items() if len(rows) > 1}


def tuning_rows(result: TuningResult, swept: str | None) -> list[Row]:
    """Give a header and a row for each part. Only a sweep has a first column for its values."""
    varied = result["varied"]
    rows: list[Row] = [[swept, *varied, "target", "risk", "mean catch", "note"]]
    for part in tuning_parts(result):
        parameters = part["parameters"] or {}
        values = [parameters.get(name) for name in varied]
        note = part.get("unreachable") or " ".join(part["warnings"])
        rows.append([part["value"], *values, part["target"], part["risk"], part.get("catch"), note])
    if swept:
        return rows
    return [row[1:] for row in rows]


def _tuning_cell_text(heading: object, cell: str | float | None) -> str:
    if cell is None:
        return _ABSENT
    if isinstance(cell, str):
        return cell
    if heading in ("target", "risk"):
        return percent(cell, signed=False)
    if heading == "mean catch":
        return figure(cell)
    return exact(cell)  # a parameter is shown in full, so that it can be typed into a rule


def tuning_text(rows: list[Row]) -> list[list[str]]:
    header = rows[0]
    return [list(map(_tuning_cell_text, header, row)) for row in rows]
