"""Procedures: their rule versions, approvals and TACs."""

from fastapi import APIRouter, Request, Response

from tacroom.notation import checked_year, typed_number
from tacroom.web import addresses
from tacroom.web.identity import Chair, Form, ManagerOrScientist, Member, Scientist, Serial
from tacroom.web.rendering import download, go, page
from tacroom.web.table_downloads import download_table
from tacroom.web.views.overview import ProcedureOverview
from tacroom.web.views.procedure import suggested_tac, tac_rows, version_panels
from tacroom.workflow.fields import split_basis
from tacroom.workflow.reviews import procedures, tacs
from tacroom.workflow.reviews.faulty_rules import draft_mended_version, report_on_procedure
from tacroom.workflow.reviews.reviews import due_review
from tacroom.workflow.stocks.access import StockAccess

router = APIRouter(prefix="/stocks/{stock}/procedures")


def _address(access: StockAccess, procedure: str) -> str:
    return addresses.procedure(access.records, access.records.procedure(procedure))


@router.get("/{procedure}")
def procedure_page(request: Request, procedure: str, access: Member) -> Response:
    records = access.records
    overview = ProcedureOverview(records, records.procedure(procedure))
    return page(
        request,
        "reviews/procedures/procedure.html",
        records=records,
        procedure=overview.procedure,
        roles=access.roles,
        overview=overview,
        suggested_tac=suggested_tac(overview, access.roles),
        version_panels=version_panels(overview),
        fault_report=report_on_procedure(records, overview.procedure),
    )


@router.get("/{procedure}/reviews")
def choose_year(request: Request, procedure: str, access: Member, year: str = "") -> Response:
    records = access.records
    return go(request, addresses.year(records, records.procedure(procedure), checked_year(year)))


@router.get("/{procedure}/tacs.csv")
@router.get("/{procedure}/tacs.xlsx")
def download_tacs(request: Request, procedure: str, access: Member) -> Response:
    overview = ProcedureOverview(access.records, access.records.procedure(procedure))
    return download_table(request, tac_rows(overview), f"{access.stock.slug}-{procedure}-tacs")


@router.get("/{procedure}/versions/{number}.toml")
def download_rule(procedure: str, number: Serial, access: Member) -> Response:
    rule = access.records.procedure(procedure).version(number).rule
    filename = f"{access.stock.slug}-{procedure}-v{number}.toml"
    return download(rule.text.encode(), filename, "application/toml")


@router.post("/{procedure}/versions/{number}/approval")
def approve(
    request: Request, procedure: str, number: Serial, access: Chair, form: Form
) -> Response:
    from_year = checked_year(form["from_year"])
    procedures.approve_version(access, procedure, number, from_year, form["reason"])
    return go(request, _address(access, procedure), f"Version {number} is approved.")


@router.post("/{procedure}/versions/{number}/correction")
def draft_correction(
    request: Request, procedure: str, number: Serial, access: Scientist, form: Form
) -> Response:
    drafted = draft_mended_version(access, procedure, number, lambda name: form[f"value.{name}"])
    notice = f"Version {drafted} is saved as a draft, for the chair to approve."
    return go(request, _address(access, procedure), notice)


@router.post("/{procedure}/tacs")
def record_tac(
    request: Request, procedure: str, access: ManagerOrScientist, form: Form
) -> Response:
    year = checked_year(form["year"])
    kind = form["kind"] or "set"
    length_seen, _ = split_basis(form["seen"])
    if form["withdraw"]:
        tacs.withdraw_tac(access, procedure, year, kind, form["reason"], length_seen)
        return go(request, _address(access, procedure), "The TAC is withdrawn.")

    figure = typed_number(form["value"], "The TAC")
    confirmed = bool(form["confirmed"])
    tacs.record_tac(access, procedure, year, figure, form["reason"], kind, confirmed, length_seen)
    review = due_review(access.records, access.records.procedure(procedure))
    notice = f"{review.rule.amount(figure)} is recorded for {year}."
    if form["then"] == "review":
        return go(request, addresses.review(review), notice)
    return go(request, _address(access, procedure), notice)
