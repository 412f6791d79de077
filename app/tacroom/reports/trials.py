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
from tacroom.workflow.stocks.sentences import verdict_grounds
from tacroom.workflow.studies.rule_sources import rules_run

_CANDIDATES_A_TABLE = 4


def add_trial(
    paper: Document,
    records: StockRecords,
    record: TrialRun,
    results: TrialResult,
    removal: str,
    candidate: str | None = None,
) -> None:
    """For one candidate's paper, the plots are of the most pessimistic variant and of its own paths alone."""
    details, names = record.details, list(results["candidates"])
    opening = f"Trial {record.number}, {record.name}, has {results['simulations']:,} simulations on fit {details['fit']}."
    simulated = " The model's data are simulated." * details["simulated"]
    own_column = f" The rule of this paper is the candidate “{candidate}”." if candidate else ""
    paper.add("paragraph", f"{opening}{simulated} ± is the Monte Carlo error.{own_column}")
    paper.bullets([*rules_run(records, record), *details["warnings"]])
    for variant, description in results["descriptions"].items():
        paper.add("subheading", f"{variant}: {description}")
        rows = comparison_text(results, variant)
        for at in range(0, len(names), _CANDIDATES_A_TABLE):
            own = names[at : at + _CANDIDATES_A_TABLE]
            part = [[row[0], *row[1 + at : 1 + at + len(own)]] for row in rows]
            paper.table(["", *own], part, [2.6, *[1] * len(own)], range(1, len(own) + 1))
        if candidate is None or variant == results["pessimistic"]:
            paper.figures(trade_off_charts(results, variant, removal), wide=True)
            paper.figures(path_charts(results, variant, removal, candidate))


def add_long_term(paper: Document, ahead: LongTerm) -> None:
    """The stored trial's own figures are those of another rule, so they are left out."""
    paper.add(
        "paragraph",
        f"No stored trial ran this version of the rule with these parameters. It was therefore run through "
        f"{ahead.prepared.futures.size:,} simulations of trial {ahead.record.number}, to {ahead.prepared.study.years[-1]}.",
    )
    if ahead.fault:
        return paper.add("paragraph", ahead.fault)
    rows = [
        [
            f"{name}: {description}",
            figure(catch, 3),
            percent(low, False),
            "–" if change is None else percent(change, False),
        ]
        for name, description, (_, catch), (_, low), (_, change) in ahead.rows
    ]
    paper.table(
        ["Model", "Mean catch (t)", "Stock at its lowest", "Yearly change"],
        rows,
        [2.6, 1, 1, 1],
        [1, 2, 3],
    )
    paper.add(
        "small",
        "“Stock at its lowest” is the lowest 5th percentile of depletion, so higher is safer.",
    )
    return paper.bullets([*ahead.prepared.study.fit_warnings, *uncomputed_warnings(ahead.supposed)])


def trial_paper(
    records: StockRecords, record: TrialRun, results: TrialResult, description: str, seal: Seal
) -> Document:
    paper = Document(
        f"{records.name}: {record.name}",
        f"Simulation trial by {record.entry.author}, {day(record.entry.at)}",
    )
    paper.mark = "SIMULATED DATA" * record.details["simulated"]
    paper.section("Results")
    if description:
        paper.add("paragraph", description)
    add_trial(paper, records, record, results, main_removal(results))
    paper.section("The trial")
    for text in filter(None, record.details["trial"].splitlines()):
        paper.add("code", text)
    paper.seals([seal])
    return paper


def add_circumstances(
    paper: Document, watch: EnvelopeCheck | None, verdicts: Sequence[Verdict]
) -> None:
    paper.section("Exceptional circumstances")
    if watch:
        paper.add(
            "paragraph",
            f"The envelopes are from {watch.frozen.details['origin']}. The darkest band is the 80% one.",
        )
        paper.bullets([*(watch.flags or [watch.all_clear]), *watch.notes])
        rows = [
            [f"{t.width}%", f"{t.outside} of {t.count}", figure(t.expected, 2), t.chance_text]
            for t in watch.tallies
        ]
        if rows:
            paper.table(
                ["Envelope", "Outside", "Expected", "Chance of as many"], rows, [1] * 4, [1, 2, 3]
            )
        paper.figures(
            [
                envelope_chart(
                    "", own.label, own.envelope, own.values, own.placed, watch.review.year
                )
                for own in watch.series
            ]
        )
    if not verdicts:
        paper.add("paragraph", "No verdict is recorded.")
    for verdict in verdicts:
        recorded = f"Recorded by {verdict.entry.author}, {day(verdict.entry.at)}."
        grounds = verdict_grounds(verdict.details)
        paper.add("paragraph", " ".join([verdict.text, recorded, *grounds, "The reason given:"]))
        paper.add("quote", verdict.reason)
