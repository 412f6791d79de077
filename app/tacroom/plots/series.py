"""Charts by year: a series with its windows, old against new, and TACs."""

from collections.abc import Mapping
from statistics import fmean

from tacroom.notation import figure, year_spans
from tacroom.plots.chart import Band, Chart, Line, Style, with_unit
from tacroom.rules.gaps import first_of
from tacroom.rules.outcome import Outcome

Values = Mapping[int, float | None]


def by_year(name: str, values: Values, style: Style) -> Line:
    """Every year from first to last, so that the line breaks at a gap."""
    present = [year for year, value in values.items() if value is not None]
    years = list(range(min(present), max(present) + 1)) if present else []
    return Line(name, years, [values.get(year) for year in years], style)


def series_chart(key: str, label: str, unit: str, values: Values) -> Chart:
    return Chart(key, label, "Year", unit, [by_year("Observed", values, "observed")])


def comparison_chart(key: str, label: str, unit: str, old: tuple[str, Values], new: tuple[str, Values]) -> Chart:
    return Chart(key, label, "Year", unit, [by_year(*old, "earlier"), by_year(*new, "observed")])


def tac_chart(key: str, name: str, unit: str, recommended: Values, tacs_set: Values) -> Chart:
    lines = [by_year("Recommended", recommended, "earlier"), by_year("Set", tacs_set, "observed")]
    return Chart(key, f"{name}, recommended and set", "Year", with_unit("TAC", unit), lines)


def windows_chart(outcome: Outcome, series: str, label: str, supposed: Values) -> Chart:
    """A series with the windows that the rule reads, and the mean of the values used in each."""
    observed = {year: first_of(v) for year, v in outcome.case.series.get(series, {}).items() if v is not None}
    gaps = [gap for gap in outcome.gaps if gap.series == series]
    rejected = {gap.year: gap.observed for gap in gaps if gap.observed is not None}
    filled = {gap.year: gap.value for gap in gaps if gap.value is not None}
    kept = {year: value for year, value in observed.items() if year not in rejected and year not in supposed}
    lines = [by_year("Observed", kept, "observed")]
    marks: list[tuple[str, Values, Style]] = [
        ("Filled", filled, "filled"),
        ("Rejected", rejected, "rejected"),
        ("What if", supposed, "now"),
    ]
    lines += [Line(name, list(values), list(values.values()), style) for name, values, style in marks if values]
    bands, captions = [], []
    for years, recent in sorted({(r.years, r.recent) for r in outcome.evaluation.reads if r.series == series}):
        band = Band(years[0] - 0.5, years[-1] + 0.5, recent)
        used = [
            value for year in years if (value := first_of(outcome.evaluation.filler.used[series, year])) is not None
        ]
        bands.append(band)
        name = f"{'Recent' if recent else 'Historical'} {year_spans(years)}"
        if len(years) > 1 and used:
            lines.append(Line(f"{name}, mean", [band.first, band.last], [fmean(used)] * 2, "mean"))
            name += f", mean {figure(fmean(used))}"
        captions.append(name)
    unit = outcome.rule.file.series[series].unit
    return Chart(f"series-{series}", label, "Year", unit, lines, bands, "\n".join(captions))
