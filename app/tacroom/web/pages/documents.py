"""Papers, minutes, workbooks and scripts. Their heavy libraries load when the first is asked for."""

from dataclasses import replace
from typing import Any, Literal

from fastapi import APIRouter, Request, Response

from tacroom.errors import NotFoundError
from tacroom.reports.seal import Seal, seal_of
from tacroom.reports.subject import Subject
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
from tacroom.workflow.reviews.recommendations import adopted_answer
from tacroom.workflow.reviews.reviews import open_review
from tacroom.workflow.reviews.seen import check_basis
from tacroom.workflow.stocks.access import StockAccess
from tacroom.workflow.stocks.records_cache import records_of
from tacroom.workflow.studies.rule_sources import trial_that_ran
from tacroom.workflow.studies.studies import results_of

router = APIRouter()
_REVIEW = "/stocks/{stock}/procedures/{procedure}/reviews/{year}"
Kind = Literal["pdf", "docx", "xlsx", "R"]
Paper = Literal["pdf", "docx"]


def typeset(document: Any, kind: str, name: str) -> Response:
    from tacroom.reports.pdf import as_pdf
    from tacroom.reports.word import as_word

    return download(as_pdf(document) if kind == "pdf" else as_word(document), f"{name}.{kind}")


def _about(access: StockAccess, subject: Subject, kind: Kind) -> Response:
    from tacroom.reports.r_script import r_script
    from tacroom.reports.workbook import workbook

    review = subject.answer.review
    name = f"{access.stock.slug}-{review.procedure.slug}-{review.year}{'' if subject.recommendation else '-draft'}"
    if kind in ("pdf", "docx"):
        if found := trial_that_ran(
            review.records, review.version, subject.answer.choices.parameters
        ):
            subject = replace(
                subject,
                trial=(
                    found.trial,
                    results_of(access, found.trial),
                    found.removal,
                    found.candidate,
                ),
            )
        task = paper_task(subject, access.stock.group.name, kind)
        return AwaitedDownload(task, f"{name}.{kind}", is_chair="chair" in access.roles)
    return download(workbook(subject) if kind == "xlsx" else r_script(subject), f"{name}.{kind}")


def _minutes(minutes: Minutes, seals: list[Seal], kind: Paper) -> Response:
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
    return _about(access, Subject(answer, None, seal, verdicts_on(review.procedure, year)), kind)


@router.get(_REVIEW + "/recommendations/{number}/paper.{kind}")
def adopted(procedure: str, year: Year, number: Serial, kind: Kind, access: Member) -> Response:
    """From the stock as it stood at adoption, but for what a reader must know: a correction, verdicts and dissent."""
    own = access.records.procedure(procedure)
    recommendation = own.recommendation_numbered(year, number)
    answer = adopted_answer(access.records.up_to(recommendation.entry.number - 1), recommendation)
    is_superseded = recommendation is not own.recommendation(year)
    seal, dissent = seal_of(access.session, access.records), dissent_on(access, recommendation)
    return _about(
        access,
        Subject(answer, recommendation, seal, verdicts_on(own, year), is_superseded, dissent),
        kind,
    )


@router.get("/meetings/{meeting}/minutes.{kind}")
def meeting_minutes(kind: Paper, access: MeetingMember) -> Response:
    trails = dict.fromkeys(item.stock.trail for item in access.meeting.items)
    seals = [seal_of(access.session, records_of(access.session, trail)) for trail in trails]
    return _minutes(minutes_of(access.session, access.meeting), seals, kind)


@router.get("/stocks/{stock}/audit/{number}/minutes.{kind}")
def stock_minutes(number: Serial, kind: Paper, access: Member) -> Response:
    """One stock's items, from its trail. An imported stock has its minutes only there."""
    for minutes in access.records.all_of(Minutes):
        if minutes.entry.number == number:
            return _minutes(minutes, [seal_of(access.session, access.records)], kind)
    raise NotFoundError("That audit entry holds no minutes.")
