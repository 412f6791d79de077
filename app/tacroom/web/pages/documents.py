"""Papers, minutes, workbooks and scripts. Their heavy libraries load on first use."""

from dataclasses import replace
from typing import TYPE_CHECKING, Literal

from fastapi import APIRouter, Request, Response

from tacroom.errors import NotFoundError
from tacroom.reports.seal import Seal, seal_of
from tacroom.reports.subject import Subject, TrialOfRule
from tacroom.store.entries.meetings import Minutes
from tacroom.web.identity import MeetingMember, Member, Serial, Year
from tacroom.web.rendering import download
from tacroom.web.views.papers import paper_task
from tacroom.web.waiting import AwaitedDownload
from tacroom.workflow.meetings.dissent import dissent_on
from tacroom.workflow.meetings.minutes import minutes_of
from tacroom.workflow.reviews.answers import Answer
from tacroom.workflow.reviews.choices import Choices
from tacroom.workflow.reviews.circumstances import verdicts_on
from tacroom.workflow.reviews.faulty_rules import report_on_version
from tacroom.workflow.reviews.recommendations import adopted_answer
from tacroom.workflow.reviews.reviews import open_review
from tacroom.workflow.reviews.revised_inputs import flag_for
from tacroom.workflow.reviews.seen import check_basis
from tacroom.workflow.stocks.access import StockAccess
from tacroom.workflow.stocks.records_cache import records_of
from tacroom.workflow.studies.rule_sources import trial_that_ran
from tacroom.workflow.studies.studies import results_of

if TYPE_CHECKING:
    from tacroom.reports.document import Document

router = APIRouter()
_REVIEW = "/stocks/{stock}/procedures/{procedure}/reviews/{year}"
Kind = Literal["pdf", "docx", "xlsx", "R"]
Paper = Literal["pdf", "docx"]


def typeset(document: "Document", kind: str, name: str) -> Response:
    from tacroom.reports.pdf import as_pdf
    from tacroom.reports.word import as_word

    content = as_pdf(document) if kind == "pdf" else as_word(document)
    return download(content, f"{name}.{kind}")


def _download_about(access: StockAccess, subject: Subject, kind: Kind) -> Response:
    from tacroom.reports.r_script import r_script
    from tacroom.reports.workbook import workbook

    review = subject.answer.review
    name = f"{access.stock.slug}-{review.procedure.slug}-{review.year}"
    if subject.recommendation is None:
        name += "-draft"
    filename = f"{name}.{kind}"
    shown = None if subject.recommendation else subject.answer
    report = report_on_version(access.records, review.version, shown)
    if report:
        subject = replace(subject, rule_correction=report.for_documents())
    if kind == "xlsx":
        return download(workbook(subject), filename)
    if kind == "R":
        return download(r_script(subject), filename)
    subject = replace(subject, trial=_trial_of(access, subject.answer))
    task = paper_task(subject, access.stock.group.name, kind)
    return AwaitedDownload(task, filename, is_chair="chair" in access.roles)


def _trial_of(access: StockAccess, answer: Answer) -> TrialOfRule | None:
    review = answer.review
    test = trial_that_ran(review.records, review.version, answer.choices.parameters)
    if test is None:
        return None
    return TrialOfRule(test.trial, results_of(access, test.trial), test.removal, test.candidate)


def _download_minutes(minutes: Minutes, seals: list[Seal], kind: Paper) -> Response:
    from tacroom.reports.minutes import minutes_document

    return typeset(minutes_document(minutes, seals), kind, f"minutes-{minutes.opened_at[:10]}")


@router.get(_REVIEW + "/draft.{kind}")
def draft(
    request: Request,
    procedure: str,
    year: Year,
    kind: Kind,
    access: Member,
    version: int = 0,
    basis: str = "",
) -> Response:
    review = open_review(access.records, procedure, year, version)
    if basis:
        check_basis(review, basis, "The draft was not made", "download it")
    answer = Answer(review, Choices.from_fields(request.query_params))
    seal = seal_of(access.session, access.records)
    verdicts = verdicts_on(review.procedure, year)
    return _download_about(access, Subject(answer, None, seal, verdicts), kind)


@router.get(_REVIEW + "/recommendations/{number}/paper.{kind}")
def adopted(procedure: str, year: Year, number: Serial, kind: Kind, access: Member) -> Response:
    """It is made from the stock as it stood at adoption.

    Only what a reader must know comes from later: a correction, verdicts, dissent and revisions.
    """
    records = access.records
    reviewed = records.procedure(procedure)
    recommendation = reviewed.recommendation_numbered(year, number)
    at_adoption = records.up_to(recommendation.entry.number - 1)
    is_superseded = recommendation is not reviewed.recommendation(year)
    flag = None if is_superseded else flag_for(records, recommendation)
    subject = Subject(
        adopted_answer(at_adoption, recommendation),
        recommendation,
        seal=seal_of(access.session, records),
        verdicts=verdicts_on(reviewed, year),
        is_superseded=is_superseded,
        later_revisions=flag.sentences if flag else (),
        dissent=dissent_on(access, recommendation),
    )
    return _download_about(access, subject, kind)


@router.get("/meetings/{meeting}/minutes.{kind}")
def meeting_minutes(kind: Paper, access: MeetingMember) -> Response:
    trails = dict.fromkeys(item.stock.trail for item in access.meeting.items)
    seals = [seal_of(access.session, records_of(access.session, trail)) for trail in trails]
    return _download_minutes(minutes_of(access.session, access.meeting), seals, kind)


@router.get("/stocks/{stock}/audit/{number}/minutes.{kind}")
def stock_minutes(number: Serial, kind: Paper, access: Member) -> Response:
    """These are one stock's items, from its trail. An imported stock has no other minutes."""
    for minutes in access.records.all_of(Minutes):
        if minutes.entry.number == number:
            return _download_minutes(minutes, [seal_of(access.session, access.records)], kind)
    raise NotFoundError("That audit entry holds no minutes.")
