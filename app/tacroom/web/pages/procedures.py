"""Procedures: their rule versions, approvals and TACs."""

from fastapi import APIRouter, Request, Response

from tacroom.errors import InputError, NotFoundError
from tacroom.intake.text import decode
from tacroom.notation import checked_year, typed_number
from tacroom.rules.library import ready_rules
from tacroom.rules.rule import parse_rule
from tacroom.web import addresses
from tacroom.web.identity import Chair, Form, ManagerOrScientist, Member, Scientist, Serial
from tacroom.web.overview import ProcedureOverview
from tacroom.web.rendering import download, go, page
from tacroom.workflow import procedures
from tacroom.workflow.access import Desk
from tacroom.workflow.reviews import due_review

router = APIRouter(prefix="/stocks/{stock}/procedures")


def _address(desk: Desk, procedure: str) -> str:
    return addresses.procedure(desk.records, desk.records.procedure(procedure))


@router.get("/new")
def choose_rule(request: Request, desk: Scientist, rule: str = "") -> Response:
    if not rule:
        return page(request, "procedures/library.html", records=desk.records, rules=ready_rules())
    if rule != "own" and rule not in ready_rules():
        raise NotFoundError("There is no such ready rule.")
    text = "" if rule == "own" else ready_rules()[rule].text
    return page(request, "procedures/draft.html", records=desk.records, procedure=None, text=text)


@router.post("/check")
def check_rule(request: Request, desk: Scientist, form: Form) -> Response:
    records, rule, fault, matches = desk.records, None, None, {}
    try:
        rule = parse_rule(form["text"])
        matches = procedures.likely_matches(records, rule, records.procedures.get(form["procedure"]))
    except InputError as error:
        fault = str(error) if form["text"].strip() else None
    matches |= {name: own for name, own in form.prefixed("series.").items() if own}
    return page(request, "procedures/check.html", records=records, rule=rule, fault=fault, matches=matches)


@router.post("/text")
def text_of_file(desk: Scientist, form: Form) -> Response:
    """A rule file as text for the editor, whatever its encoding."""
    return Response(decode((form.file("file") or ("", b""))[1])[0], media_type="text/plain")


@router.post("")
def add_procedure(request: Request, desk: Scientist, form: Form) -> Response:
    slug = procedures.add_procedure(desk, form["name"], form["text"], form.prefixed("series."))
    review = due_review(desk.records, desk.records.procedure(slug))
    return go(request, addresses.review(review), "The procedure is added, with its rule as a draft.")


@router.get("/{procedure}")
def procedure_page(request: Request, procedure: str, desk: Member) -> Response:
    overview = ProcedureOverview(desk.records, desk.records.procedure(procedure))
    context = {"records": desk.records, "procedure": overview.procedure, "roles": desk.roles}
    return page(request, "procedures/procedure.html", 200, overview=overview, **context)


@router.get("/{procedure}/reviews")
def choose_year(request: Request, procedure: str, desk: Member, year: str = "") -> Response:
    return go(request, addresses.year(desk.records, desk.records.procedure(procedure), checked_year(year)))


@router.get("/{procedure}/versions/new")
def draft_page(request: Request, procedure: str, desk: Scientist) -> Response:
    own = desk.records.procedure(procedure)
    return page(request, "procedures/draft.html", records=desk.records, procedure=own, text=own.versions[-1].rule.text)


@router.post("/{procedure}/versions")
def draft(request: Request, procedure: str, desk: Scientist, form: Form) -> Response:
    number = procedures.draft_version(desk, procedure, form["text"], form.prefixed("series."), form["reason"])
    return go(request, _address(desk, procedure), f"Version {number} is saved as a draft, for the chair to approve.")


@router.get("/{procedure}/versions/{number}.toml")
def download_rule(procedure: str, number: Serial, desk: Member) -> Response:
    text = desk.records.procedure(procedure).version(number).rule.text
    return download(text.encode(), f"{desk.stock.slug}-{procedure}-v{number}.toml", "application/toml")


@router.post("/{procedure}/versions/{number}/approval")
def approve(request: Request, procedure: str, number: Serial, desk: Chair, form: Form) -> Response:
    procedures.approve_version(desk, procedure, number, checked_year(form["from_year"]), form["reason"])
    return go(request, _address(desk, procedure), f"Version {number} is approved.")


@router.post("/{procedure}/tacs")
def record_tac(request: Request, procedure: str, desk: ManagerOrScientist, form: Form) -> Response:
    if form["withdraw"]:
        procedures.withdraw_tac(desk, procedure, checked_year(form["year"]), form["kind"] or "set", form["reason"])
        return go(request, _address(desk, procedure), "The TAC is withdrawn.")
    year, value = checked_year(form["year"]), typed_number(form["value"], "The TAC")
    procedures.record_tac(desk, procedure, year, value, form["reason"], form["kind"] or "set", bool(form["confirmed"]))
    review = due_review(desk.records, desk.records.procedure(procedure))
    address = addresses.review(review) if form["then"] == "review" else _address(desk, procedure)
    return go(request, address, f"{review.rule.amount(value)} is recorded for {year}.")
