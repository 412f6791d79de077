"""A review's paper is typeset in a worker, since its plots take seconds to draw."""

import secrets
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from tacroom.reports.subject import Subject
from tacroom.store.records import StockRecords
from tacroom.web.views.slow_parts import with_records, without_records
from tacroom.web.workers import Report, Task
from tacroom.workflow.reviews.answers import Answer
from tacroom.workflow.reviews.choices import Choices
from tacroom.workflow.reviews.long_term import long_term
from tacroom.workflow.reviews.reviews import Review


def paper_task(subject: Subject, group: str, kind: str) -> Task:
    """Papers are not shared between requests, so the key is random."""
    review = subject.answer.review
    # An answer holds the stock's records, which reach the worker apart from the task. So the
    # worker makes the answer again, and the subject around it.
    all_but_the_answer = dict(vars(subject))
    del all_but_the_answer["answer"]
    subject_of = partial(Subject, **all_but_the_answer)
    choices = subject.answer.choices
    work = partial(_typeset, without_records(review), choices, subject_of, group, kind)
    return Task(secrets.token_hex(16), review.records, work)


def _typeset(
    review: Review,
    choices: Choices,
    subject_of: Callable[[Answer], Subject],
    group: str,
    kind: str,
    records: StockRecords,
    _: Report,
) -> bytes:
    from tacroom.reports.paper import paper_on
    from tacroom.reports.pdf import as_pdf
    from tacroom.reports.word import as_word

    answer = Answer(with_records(review, records), choices)
    subject = subject_of(answer)
    if subject.trial is None:
        subject = replace(subject, long_term=long_term(answer.review, choices.parameters))
    paper = paper_on(subject, group)
    return as_pdf(paper) if kind == "pdf" else as_word(paper)
