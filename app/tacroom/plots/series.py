"""Charts by year: a series with its windows, old against new, and TACs."""

from collections.abc import Mapping

from tacroom.notation import figure, year_spans
from tacroom.plots.chart import Band, Chart, Line, Style, with_unit
from tacroom.rules.gaps import first_of
from tacroom.rules.outcome import Outcome
from tacroom.rules.summaries import summaries

Values = Mapping[int, float | None]


def by_year(name: str, values: Values, style: Style) -> Line:
    """Every year from first to last, so that the line breaks at a gap."""
    present = [year for year, value in values.items() if value is not None]
    years = list(range(min(present), max(present) + 1)) if present else []
    return Line(name, years, [values.get(year) for year in years], style)


def series_chart(key: str, label: str, unit: str, values: Values) -> Chart:
    return Chart(key, label, "Year", unit, [by_year("Observed", values, "observed")])


def comparison_chart(
    key: str, label: str, unit: str, old: tuple[str, Values], new: tuple[str, Values]
) -> Chart:
    return Chart(key, label, "Year", unit, [by_year(*old, "earlier"), by_year(*new, "observed")])


def tac_chart(key: str, name: str, unit: str, recommended: Values, tacs_set: Values) -> Chart:
    lines = [by_year("Recommended", recommended, "earlier"), by_year("Set", tacs_set, "observed")]
    return Chart(key, f"{name}, recommended and set", "Year", with_unit("TAC", unit), lines)


def windows_chart(outcome: Outcome, series: str, label: str, supposed: Values) -> Chart:
    """A series with the windows that the rule reads, and what it takes of each."""
    observed = {
        year: first_of(v)
        for year, v in outcome.case.series.get(series, {}).items()
        if v is not None
    }
    gaps = [gap for gap in outcome.gaps if gap.series == series]
    rejected = {gap.year: gap.observed for gap in gaps if gap.observed is not None}
    filled = {gap.year: gap.value for gap in gaps if gap.value is not None}
    kept = {
        year: value
        for year, value in observed.items()
        if year not in rejected and year not in supposed
    }
    lines = [by_year("Observed", kept, "observed")]
    marks: list[tuple[str, Values, Style]] = [
        ("Filled", filled, "filled"),
        ("Rejected", rejected, "rejected"),
        ("What if", supposed, "now"),
    ]
    lines += [
        Line(name, list(values), list(values.values()), style)
        for name, values, style in marks
        if values
    ]
    reads = [read for read in outcome.evaluation.reads if read.series == series]
    taken = summaries(outcome, reads)
    bands, captions, levels = [], [], []
    for years, recent in sorted({(read.years, read.recent) for read in reads}):
        band = Band(years[0] - 0.45, years[-1] + 0.45, recent)  # so that neighbours stay apart
        bands.append(band)
        is_earlier = any(
            read.recent and len(read.years) > 1 and read.years[0] > years[-1] for read in reads
        )
        kind = (
            "Historical"
            if not recent
            else "Earlier"
            if is_earlier
            else "Recent"
            if len(years) <= 10
            else "Years"
        )
        name = caption = f"{kind} {year_spans(years)}"
        for summary in taken:
            if (summary.years, summary.recent) != (years, recent) or len(years) == 1:
                continue
            caption += f", {summary.name} {figure(summary.value)}"
            if summary.level:
                lines.append(
                    Line(
                        f"{name}, {summary.name}",
                        [band.first, band.last],
                        [summary.value] * 2,
                        "mean",
                    )
                )
                levels.append(summary.level)
        captions.append(caption)
    unit = outcome.rule.file.series[series].unit
    return Chart(
        f"series-{series}", label, "Year", unit, lines, bands, "\n".join(captions), levels=levels
    )
