"""Procedures: their rule versions, approvals and TACs."""

from functools import partial

from fastapi import APIRouter, Request, Response

from tacroom.notation import checked_year, typed_number
from tacroom.web import addresses
from tacroom.web.identity import Chair, Form, ManagerOrScientist, Member, Serial
from tacroom.web.rendering import download, go, page
from tacroom.web.views.overview import ProcedureOverview
from tacroom.workflow.fields import split_basis
from tacroom.workflow.reviews import procedures, tacs
from tacroom.workflow.reviews.drafts import rehearsal_of_version
from tacroom.workflow.reviews.reviews import due_review
from tacroom.workflow.stocks.access import StockAccess

router = APIRouter(prefix="/stocks/{stock}/procedures")


def _address(access: StockAccess, procedure: str) -> str:
    return addresses.procedure(access.records, access.records.procedure(procedure))


@router.get("/{procedure}")
def procedure_page(request: Request, procedure: str, access: Member) -> Response:
    overview = ProcedureOverview(access.records, access.records.procedure(procedure))
    rehearsal_of = partial(rehearsal_of_version, access.records, overview.procedure)
    context = {"records": access.records, "procedure": overview.procedure, "roles": access.roles}
    return page(
        request,
        "reviews/procedures/procedure.html",
        200,
        overview=overview,
        rehearsal_of=rehearsal_of,
        **context,
    )


@router.get("/{procedure}/reviews")
def choose_year(request: Request, procedure: str, access: Member, year: str = "") -> Response:
    return go(
        request,
        addresses.year(access.records, access.records.procedure(procedure), checked_year(year)),
    )


@router.get("/{procedure}/versions/{number}.toml")
def download_rule(procedure: str, number: Serial, access: Member) -> Response:
    text = access.records.procedure(procedure).version(number).rule.text
    return download(
        text.encode(), f"{access.stock.slug}-{procedure}-v{number}.toml", "application/toml"
    )


@router.post("/{procedure}/versions/{number}/approval")
def approve(
    request: Request, procedure: str, number: Serial, access: Chair, form: Form
) -> Response:
    procedures.approve_version(
        access, procedure, number, checked_year(form["from_year"]), form["reason"]
    )
    return go(request, _address(access, procedure), f"Version {number} is approved.")


@router.post("/{procedure}/tacs")
def record_tac(
    request: Request, procedure: str, access: ManagerOrScientist, form: Form
) -> Response:
    year, kind = checked_year(form["year"]), form["kind"] or "set"
    seen, _ = split_basis(form["seen"])
    if form["withdraw"]:
        tacs.withdraw_tac(access, procedure, year, kind, form["reason"], seen)
        return go(request, _address(access, procedure), "The TAC is withdrawn.")
    value = typed_number(form["value"], "The TAC")
    tacs.record_tac(
        access, procedure, year, value, form["reason"], kind, bool(form["confirmed"]), seen
    )
    review = due_review(access.records, access.records.procedure(procedure))
    address = addresses.review(review) if form["then"] == "review" else _address(access, procedure)
    return go(request, address, f"{review.rule.amount(value)} is recorded for {year}.")
