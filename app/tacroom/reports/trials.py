"""Trials and exceptional circumstances in a paper."""

from collections.abc import Sequence

from tacroom.notation import day, figure, percent
from tacroom.plots.trials import envelope_chart, main_removal, path_charts, trade_off_charts
from tacroom.reports.document import Document
from tacroom.reports.seal import Seal
from tacroom.simulation.result_types import TrialResult
from tacroom.simulation.study import uncomputed_warnings
from tacroom.simulation.tables import comparison_text
from tacroom.store.entries.reviews import Verdict
from tacroom.store.entries.studies import TrialRun
from tacroom.store.records import StockRecords
from tacroom.workflow.reviews.circumstances import EnvelopeCheck
from tacroom.workflow.reviews.long_term import LongTerm
from tacroom.workflow.studies.rule_sources import rules_run

_CANDIDATES_PER_TABLE = 4  # as many as fit across a page
_LABEL_WIDTH = 2.6  # of a table's first column, where a column of figures has 1


def trial_paper(
    records: StockRecords, trial: TrialRun, results: TrialResult, description: str, seal: Seal
) -> Document:
    """Write a trial's own paper, which has all its candidates and its file."""
    title = f"{records.name}: {trial.name}"
    byline = f"Simulation trial by {trial.entry.author}, {day(trial.entry.at)}"
    paper = Document(title, byline)
    if trial.simulated:
        paper.mark = "SIMULATED DATA"
    paper.section("Results")
    if description:
        paper.add("paragraph", description)
    add_trial(paper, records, trial, results, main_removal(results))
    paper.section("The trial")
    for line in trial.trial.splitlines():
        if line:
            paper.add("code", line)
    paper.seals([seal])
    return paper


def add_trial(
    paper: Document,
    records: StockRecords,
    trial: TrialRun,
    results: TrialResult,
    removal: str,
    candidate: str | None = None,
) -> None:
    """Add a trial's tables and plots.

    A paper about one candidate plots only the most pessimistic variant, and only its own paths.
    """
    paper.add("paragraph", _introduction(trial, results["simulations"], candidate))
    paper.bullets([*rules_run(records, trial), *trial.warnings])
    for variant, description in results["descriptions"].items():
        paper.add("subheading", f"{variant}: {description}")
        _add_comparison(paper, results, variant)
        if candidate is None or variant == results["pessimistic"]:
            paper.figures(trade_off_charts(results, variant, removal), wide=True)
            paper.figures(path_charts(results, variant, removal, candidate))


def _introduction(trial: TrialRun, simulations: int, candidate: str | None) -> str:
    sentences = [
        f"Trial {trial.number}, {trial.name}, has {simulations:,} simulations on fit {trial.fit}."
    ]
    if trial.simulated:
        sentences.append("The model's data are simulated.")
    sentences.append("± is the Monte Carlo error.")
    if candidate:
        sentences.append(f"The rule of this paper is the candidate “{candidate}”.")
    return " ".join(sentences)


def _add_comparison(paper: Document, results: TrialResult, variant: str) -> None:
    """Set the candidates side by side, in as many tables as they need."""
    candidates = list(results["candidates"])
    statistics = comparison_text(results, variant)
    for first in range(0, len(candidates), _CANDIDATES_PER_TABLE):
        in_this_table = slice(first, first + _CANDIDATES_PER_TABLE)
        names = candidates[in_this_table]
        rows = [[label, *cells[in_this_table]] for label, *cells in statistics]
        widths = [_LABEL_WIDTH] + [1] * len(names)
        paper.table(["", *names], rows, widths, range(1, len(names) + 1))


def add_long_term(paper: Document, long_term: LongTerm) -> None:
    """Add figures for a rule that no trial ran. The trial's own are another rule's, so stay out."""
    prepared = long_term.prepared
    paper.add(
        "paragraph",
        "No stored trial ran this version of the rule with these parameters. "
        f"It was therefore run through {prepared.futures.size:,} simulations "
        f"of trial {long_term.record.number}, to {prepared.study.years[-1]}.",
    )
    if long_term.fault:
        paper.add("paragraph", long_term.fault)
        return

    rows = []
    for row in long_term.rows:
        catch = figure(row.mean_catch.supposed, 3)
        lowest = _percent_or_dash(row.risk.supposed)
        change = _percent_or_dash(row.variability.supposed)
        rows.append([f"{row.variant}: {row.description}", catch, lowest, change])
    header = ["Model", "Mean catch (t)", "Stock at its lowest", "Yearly change"]
    paper.table(header, rows, [_LABEL_WIDTH, 1, 1, 1], [1, 2, 3])
    paper.add(
        "small",
        "“Stock at its lowest” is the lowest 5th percentile of depletion, so higher is safer.",
    )
    paper.bullets([*prepared.study.fit_warnings, *uncomputed_warnings(long_term.supposed)])


def _percent_or_dash(share: float | None) -> str:
    if share is None:
        return "–"
    return percent(share, False)


def add_circumstances(
    paper: Document, check: EnvelopeCheck | None, verdicts: Sequence[Verdict]
) -> None:
    paper.section("Exceptional circumstances")
    if check:
        _add_envelope_check(paper, check)
    if not verdicts:
        paper.add("paragraph", "No verdict is recorded.")
    for verdict in verdicts:
        recorded = f"Recorded by {verdict.entry.author}, {day(verdict.entry.at)}."
        sentences = [verdict.text, recorded, *verdict.grounds, "The reason given:"]
        paper.add("paragraph", " ".join(sentences))
        paper.add("quote", verdict.reason)


def _add_envelope_check(paper: Document, check: EnvelopeCheck) -> None:
    paper.add(
        "paragraph",
        f"The envelopes are from {check.frozen.origin}. The darkest band is the 80% one.",
    )
    findings = check.flags or [check.all_clear]
    paper.bullets([*findings, *check.notes])

    rows = []
    for tally in check.tallies:
        outside = f"{tally.outside} of {tally.count}"
        rows.append([f"{tally.width}%", outside, figure(tally.expected, 2), tally.chance_text])
    if rows:
        header = ["Envelope", "Outside", "Expected", "Chance of as many"]
        paper.table(header, rows, [1, 1, 1, 1], [1, 2, 3])

    charts = []
    for series in check.series:
        chart = envelope_chart(
            "", series.label, series.envelope, series.values, series.placed, check.review.year
        )
        charts.append(chart)
    paper.figures(charts)
