"""The answer to the question that a review page is asking. It is worked out in a worker process."""

from collections.abc import Callable
from functools import partial
from typing import Any

from tacroom.errors import InputError
from tacroom.plots import questions as charts
from tacroom.questions import certainty
from tacroom.questions.comparison import missing_gaps
from tacroom.rules.outcome import Outcome
from tacroom.web.workers import Report
from tacroom.workflow.meetings.screen import Screen
from tacroom.workflow.reviews import questions
from tacroom.workflow.reviews.answers import Answer
from tacroom.workflow.reviews.waterfall import METHOD, waterfall

MAX_CHARTS = 12
Reply = dict[str, Any]


def _gap(answer: Answer, outcome: Outcome) -> Reply:
    gaps = missing_gaps(outcome)[:MAX_CHARTS]
    return {
        "charts": {
            g.cell: charts.gap_chart(outcome, g.cell, answer.review.label(g.series)) for g in gaps
        }
    }


def _record(answer: Answer, outcome: Outcome, report: Report) -> Reply:
    hindcasts = questions.track_record(answer.review, outcome, report)
    return {
        "hindcasts": [
            (own, charts.hindcast_chart(own, answer.review.label(own.series))) for own in hindcasts
        ]
    }


def _change(answer: Answer, outcome: Outcome) -> Reply:
    found = waterfall(answer, outcome)
    parts = [(part.name, float(part.size)) for part in found.parts]
    chart = charts.waterfall_chart(answer.rule, answer.review.year, found.start, parts, found.end)
    return {"waterfall": found, "chart": chart, "method": METHOD}


def _certainty(answer: Answer, outcome: Outcome, screen: Screen) -> Reply:
    found = questions.how_sure(answer.review, outcome, screen.assumed_cv)
    chart = charts.certainty_chart(answer.rule, found) if found else None
    return {"certainty": found, "chart": chart, "draws": certainty.DRAWS, "seed": certainty.SEED}


def _outlook(answer: Answer, outcome: Outcome) -> Reply:
    found = questions.next_year(answer, outcome)
    labels = {name: found.steady.rule.label(name) for name in found.apart}
    return {"outlook": found, "charts": charts.outlook_charts(found, labels)[:MAX_CHARTS]}


def reply(answer: Answer, screen: Screen, report: Report) -> Reply:
    """What the question's template draws, or under "fault" why it cannot."""
    replies: dict[str, Callable[[Answer, Outcome], Reply]] = {
        "gap": _gap,
        "record": partial(_record, report=report),
        "change": _change,
        "certainty": partial(_certainty, screen=screen),
        "outlook": _outlook,
    }
    try:
        return replies[screen.question](answer, answer.illustration or answer.required())
    except InputError as error:
        return {"fault": str(error)}
