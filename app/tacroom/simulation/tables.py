"""A trial's and a tuning's results as tables: for people, and for CSV."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from tacroom.notation import exact, figure, fixed, percent
from tacroom.simulation.statistics import ENVELOPE, Result

Row = list[Any]


@dataclass(frozen=True)
class Statistic:
    key: str
    removal: str
    label: str
    value: float
    error: float
    decimals: int = 0  # of a catch

    @property
    def write(self) -> Callable[[float], str]:
        return (lambda x: fixed(x, self.decimals)) if "catch" in self.key else _share

    @property
    def text(self) -> str:
        return self.write(self.value)

    @property
    def error_text(self) -> str:
        text = self.write(self.error)
        return f"± {text.rstrip('%')}" if text.strip("0.%") else ""


def _share(value: float) -> str:
    return percent(value, signed=False)


def statistics_of(figures: Result, limit: float, pessimistic: str = "") -> Iterator[Statistic]:
    """Of one candidate on one variant. `pessimistic` names the variant that this one's catches are set against."""
    last = max(figures["depletion"])
    labels = {
        "risk": "Stock at its lowest: 5th percentile of depletion",
        "final_depletion": f"Depletion in {last}, median",
        "final_depletion_low": f"Depletion in {last}, 5th percentile",
        "above_msy": f"Chance of being above B MSY in {last}",
        "below_limit": f"Chance of ever falling below {percent(limit, False, 0)} of K",
    }
    yield from (
        Statistic(key, "", label, figures[key], figures["errors"][key])
        for key, label in labels.items()
    )
    for name, own in figures["removals"].items():
        labels = {"mean_catch": "mean catch (t)"}
        if pessimistic and abs(own["catch_difference"]) > 0.002 * own["mean_catch"]:
            labels["catch_difference"] = f"more than on {pessimistic} (t)"
        labels |= {"variability": "mean yearly change"} if own["variability"] is not None else {}
        labels |= (
            {"limited": "years held by the limit"}
            if own["limited"] and own["demand"] is not None
            else {}
        )
        labels |= {"uncomputed": "years with no result"} if own["uncomputed"] else {}
        for key, text in labels.items():
            yield Statistic(
                key,
                name,
                f"{name}: {text}",
                own[key],
                own["errors"][key],
                2 * (own["mean_catch"] < 100),
            )


def comparison(result: Result, variant: str) -> list[tuple[str, list[Statistic | None]]]:
    """A row for each statistic, and a column for each candidate."""
    columns = [
        {
            (s.removal, s.key): s
            for s in statistics_of(
                own["variants"][variant], result["depletion_limit"], result["pessimistic"]
            )
        }
        for own in result["candidates"].values()
    ]
    labels = {key: own.label for column in columns for key, own in column.items()}
    removals = list(dict.fromkeys(removal for removal, _ in labels))
    keys = sorted(labels, key=lambda key: removals.index(key[0]))
    return [(labels[key], [column.get(key) for column in columns]) for key in keys]


def comparison_text(result: Result, variant: str) -> list[list[str]]:
    return [
        [label, *(f"{own.text} {own.error_text}".strip() if own else "–" for own in cells)]
        for label, cells in comparison(result, variant)
    ]


def _paths(figures: Result) -> Iterator[Row]:
    spreads = {"depletion": figures["depletion_spread"]}
    for name, own in (
        spreads | {f"catch: {name}": own["catch"] for name, own in figures["removals"].items()}
    ).items():
        for at, year in enumerate(own["median"]):
            yield [
                name,
                int(year),
                *(own[key][year] for key in ("low", "median", "high")),
                *(run[at] for run in own["runs"]),
            ]


def trial_tables(result: Result) -> dict[str, list[Row]]:
    head = ["candidate", "variant"]
    tables: dict[str, list[Row]] = {
        "statistics": [[*head, "removal", "statistic", "value", "monte_carlo_error"]],
        "paths": [[*head, "quantity", "year", "p5", "median", "p95", "run_1", "run_2", "run_3"]],
        "kobe": [[*head, "year", "biomass_over_msy", "fishing_over_msy"]],
        "envelopes": [["candidate", "series", "year", *(f"p{level:g}" for level in ENVELOPE)]],
        "warnings": [["warning"], *([text] for text in result["warnings"])],
    }
    for name, candidate in result["candidates"].items():
        for variant, figures in candidate["variants"].items():
            for removal, own in ({"": figures} | figures["removals"]).items():
                tables["statistics"] += [
                    [name, variant, removal, k, own[k], error] for k, error in own["errors"].items()
                ]
            tables["paths"] += [[name, variant, *row] for row in _paths(figures)]
            kobe = figures["kobe"]
            tables["kobe"] += [
                [name, variant, int(y), x, kobe["fishing"][y]] for y, x in kobe["biomass"].items()
            ]
        limits = {
            f"limit of {removal}": own for removal, own in candidate["envelopes"]["limits"].items()
        }
        for series, years in (candidate["envelopes"]["observations"] | limits).items():
            tables["envelopes"] += [
                [name, series, int(year), *levels] for year, levels in years.items()
            ]
    return {name: rows for name, rows in tables.items() if len(rows) > 1}


def tuning_rows(result: Result, swept: str | None) -> list[Row]:
    varied = result["varied"]
    rows: list[Row] = [[swept or "", *varied, "target", "risk", "mean catch", "note"]]
    for own in result.get("sweep", [result]):
        values = [(own["parameters"] or {}).get(name) for name in varied]
        note = own.get("unreachable") or " ".join(own["warnings"])
        rows.append([own["value"], *values, own["target"], own["risk"], own.get("catch"), note])
    return rows if swept else [row[1:] for row in rows]


def tuning_text(rows: list[Row]) -> list[list[str]]:
    shares = [at for at, name in enumerate(rows[0]) if name in ("target", "risk")]

    def text(at: int, cell: Any) -> str:
        if isinstance(cell, str) or cell is None:
            return cell if cell is not None else "–"
        return _share(cell) if at in shares else figure(cell) if at > shares[-1] else exact(cell)

    return [[text(at, cell) for at, cell in enumerate(row)] for row in rows]
