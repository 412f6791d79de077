"""A review's paper is typeset in a worker, since its plots take seconds to draw."""

import secrets
from functools import partial
from typing import Any

from tacroom.reports.subject import Subject
from tacroom.store.records import StockRecords
from tacroom.web.views.slow_parts import with_records, without_records
from tacroom.web.workers import Report, Task
from tacroom.workflow.reviews.answers import Answer
from tacroom.workflow.reviews.choices import Choices
from tacroom.workflow.reviews.long_term import long_term
from tacroom.workflow.reviews.reviews import Review


def _typeset(
    review: Review,
    choices: Choices,
    fields: dict[str, Any],
    group: str,
    kind: str,
    records: StockRecords,
    _: Report,
) -> bytes:
    from tacroom.reports.paper import paper_on
    from tacroom.reports.pdf import as_pdf
    from tacroom.reports.word import as_word

    answer = Answer(with_records(review, records), choices)
    if fields["trial"] is None:
        fields["long_term"] = long_term(answer.review, choices.parameters)
    paper = paper_on(Subject(answer, **fields), group)
    return as_pdf(paper) if kind == "pdf" else as_word(paper)


def paper_task(subject: Subject, group: str, kind: str) -> Task:
    """Papers are not shared between requests, so the key is random."""
    answer = subject.answer
    fields = {name: value for name, value in vars(subject).items() if name != "answer"}
    work = partial(_typeset, without_records(answer.review), answer.choices, fields, group, kind)
    return Task(secrets.token_hex(16), answer.review.records, work)
