"""The reply to the question that a review page is asking. It is worked out in a worker process.

Each kind of reply names the template that draws it.
"""

from dataclasses import dataclass
from typing import ClassVar, NamedTuple

from tacroom.errors import InputError
from tacroom.notation import listing
from tacroom.plots import questions as charts
from tacroom.plots.chart import Chart
from tacroom.questions.certainty import DRAWS, SEED, Certainty
from tacroom.questions.hindcast import Hindcast
from tacroom.rules.outcome import Outcome
from tacroom.web.workers import Report
from tacroom.workflow.meetings.screen import Screen
from tacroom.workflow.reviews import questions
from tacroom.workflow.reviews.answers import Answer
from tacroom.workflow.reviews.waterfall import METHOD, Waterfall, waterfall

MAX_CHARTS = 12


@dataclass(frozen=True)
class NoReply:
    TEMPLATE: ClassVar[str] = "reviews/replies/none.html"

    cause: str


class GapChart(NamedTuple):
    chart: Chart
    verdict: str


@dataclass(frozen=True)
class GapReply:
    TEMPLATE: ClassVar[str] = "reviews/replies/gap.html"

    gaps: list[GapChart]


@dataclass(frozen=True)
class SeriesRecord:
    """How the missing-data rules have done on one series."""

    hindcast: Hindcast
    chart: Chart

    @property
    def finding(self) -> str:
        best = [str(rule) for rule in self.hindcast.best]
        rules_compared = len(self.hindcast.scores)
        if len(best) < rules_compared:
            finding = f"Rule {listing(best)} moved the result least"
        elif rules_compared == 1:
            finding = f"Only rule {best[0]} gives a result without these values"
        else:
            finding = "The record favours no rule"
        years = len(self.hindcast.shared)
        noun = "years" if years > 1 else "year"
        return f"{finding}, over {years} {noun}."


@dataclass(frozen=True)
class RecordReply:
    TEMPLATE: ClassVar[str] = "reviews/replies/record.html"

    series: list[SeriesRecord]


@dataclass(frozen=True)
class ChangeReply:
    TEMPLATE: ClassVar[str] = "reviews/replies/change.html"

    waterfall: Waterfall
    chart: Chart
    last_year: int
    method: str = METHOD


@dataclass(frozen=True)
class CertaintyReply:
    TEMPLATE: ClassVar[str] = "reviews/replies/certainty.html"

    certainty: Certainty
    chart: Chart
    chances: dict[str, float]  # of each direction of change; empty with no previous TAC
    assumed_cv: str  # a percentage, without its sign
    draws: int = DRAWS
    seed: int = SEED


@dataclass(frozen=True)
class OutlookReply:
    TEMPLATE: ClassVar[str] = "reviews/replies/outlook.html"

    steady: Outcome  # next year's, if each series repeats its latest value
    charts: list[Chart]


Reply = NoReply | GapReply | RecordReply | ChangeReply | CertaintyReply | OutlookReply


def _gap_reply(answer: Answer, outcome: Outcome) -> GapReply:
    gaps = []
    for panel in answer.panels[:MAX_CHARTS]:
        chart = charts.gap_chart(outcome, panel.gap.cell, panel.label)
        gaps.append(GapChart(chart, panel.verdict))
    return GapReply(gaps)


def _record_reply(answer: Answer, outcome: Outcome, report: Report) -> RecordReply | NoReply:
    reads = outcome.evaluation.reads
    if reads and all(read.node in answer.rule.sparse_windows for read in reads):
        return NoReply(
            "This rule takes whatever surveys there are, so no missing-data rule ever applies."
        )
    series = []
    for hindcast in questions.track_record(answer.review, outcome, report):
        schedule = answer.rule.file.series[hindcast.series].cycle
        chart = charts.hindcast_chart(hindcast, answer.review.label(hindcast.series), schedule)
        series.append(SeriesRecord(hindcast, chart))
    return RecordReply(series)


def _change_reply(answer: Answer, outcome: Outcome) -> ChangeReply:
    year = answer.review.year
    change = waterfall(answer, outcome)
    bars = [(part.name, float(part.size)) for part in change.parts]
    chart = charts.waterfall_chart(answer.rule, year, change.start, bars, change.end)
    return ChangeReply(change, chart, last_year=year - 1)


def _certainty_reply(answer: Answer, outcome: Outcome, assumed_cv: str) -> CertaintyReply | NoReply:
    certainty = questions.how_sure(answer.review, outcome, assumed_cv)
    if certainty is None:
        return NoReply(
            "None of the values used has a CV. Store CVs with the series, or assume one."
        )
    chances = {}
    if answer.previous is not None:
        cut, no_change, increase = certainty.chances(answer.previous)
        chances = {"an increase": increase, "no change": no_change, "a cut": cut}
    chart = charts.certainty_chart(answer.rule, certainty)
    return CertaintyReply(certainty, chart, chances, assumed_cv.rstrip("%"))


def _outlook_reply(answer: Answer, outcome: Outcome) -> OutlookReply:
    outlook = questions.next_year(answer, outcome)
    labels = {name: outlook.steady.rule.label(name) for name in outlook.apart}
    return OutlookReply(outlook.steady, charts.outlook_charts(outlook, labels)[:MAX_CHARTS])


def reply(answer: Answer, screen: Screen, report: Report) -> Reply:
    """Answer the screen's question, or say why it cannot be answered."""
    try:
        outcome = answer.illustration or answer.required()
        match screen.question:
            case "gap":
                return _gap_reply(answer, outcome)
            case "record":
                return _record_reply(answer, outcome, report)
            case "change":
                return _change_reply(answer, outcome)
            case "certainty":
                return _certainty_reply(answer, outcome, screen.assumed_cv)
            case "outlook":
                return _outlook_reply(answer, outcome)
    except InputError as error:
        return NoReply(str(error))
    raise ValueError(f"There is no question {screen.question}.")
