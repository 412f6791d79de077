"""Choosing, writing and comparing rules."""

from fastapi import APIRouter, Request, Response

from tacroom.errors import ConflictError, InputError, NotFoundError
from tacroom.intake.text import decode
from tacroom.notation import typed_number
from tacroom.rules.editing import with_labels, with_parameter, with_schedule, without_example
from tacroom.rules.library import ready_rules
from tacroom.rules.rule import RuleError, parse_rule
from tacroom.rules.schedules import typed_schedule
from tacroom.store.procedure import Procedure
from tacroom.store.records import StockRecords
from tacroom.web import addresses
from tacroom.web.forms.rule_draft import last_tac_from, matches_from, schedules_from
from tacroom.web.forms.stock_values import stock_values_from
from tacroom.web.identity import Form, Member, Scientist, Serial
from tacroom.web.rendering import go, outdated, page
from tacroom.web.views import rule_editor as views
from tacroom.web.views.rule_guide import RECIPES
from tacroom.workflow.reviews import drafts, procedures, schedules
from tacroom.workflow.reviews.reviews import due_review
from tacroom.workflow.stocks import history

router = APIRouter(prefix="/stocks/{stock}/procedures")


def _editor(
    request: Request, records: StockRecords, procedure: Procedure | None, text: str
) -> Response:
    return page(
        request,
        "reviews/procedures/draft.html",
        records=records,
        procedure=procedure,
        text=text,
        functions=views.completions(),
        recipes=RECIPES,
    )


@router.get("/new")
def choose_rule(request: Request, access: Scientist, rule: str = "") -> Response:
    records = access.records
    if not rule:
        groups = views.offer_groups(records)
        return page(request, "reviews/procedures/library.html", records=records, groups=groups)
    if rule == "own":
        return _editor(request, records, None, views.outline(records))
    if rule not in ready_rules():
        raise NotFoundError("There is no such ready rule.")
    ready = ready_rules()[rule]
    values = stock_values_from(ready, request.query_params)
    if values.text is not None:
        return _editor(request, records, None, values.text)
    template = "reviews/procedures/stock_values.html"
    status = 422 if values.has_faults else 200
    return page(request, template, status, records=records, key=rule, rule=ready, values=values)


@router.get("/{procedure}/versions/new")
def draft_page(request: Request, procedure: str, access: Scientist) -> Response:
    records = access.records
    stored = records.procedure(procedure)
    return _editor(request, records, stored, stored.versions[-1].rule.text)


@router.post("/check")
def check_rule(request: Request, access: Scientist, form: Form) -> Response:
    """Try the editor's text as it is typed. `edits` goes back, so the page knows which text."""
    matches = matches_from(form)
    edits = form["edits"]
    last_tac = None
    last_tac_fault = ""
    try:
        last_tac = last_tac_from(form)
    except InputError as error:
        last_tac_fault = str(error)  # the rest of the rule can still be tried
    try:
        rule = parse_rule(form["text"])
    except RuleError as error:
        template = "reviews/procedures/not_a_rule.html"
        return page(request, template, edits=edits, fault=error, matches=matches)
    records = access.records
    checked = views.checked_rule(records, form["procedure"], rule, matches, last_tac)
    template = "reviews/procedures/check.html"
    return page(
        request,
        template,
        edits=edits,
        records=records,
        checked=checked,
        last_tac_fault=last_tac_fault,
    )


@router.post("/text")
def rule_text(access: Scientist, form: Form) -> Response:
    """Give the editor new text: a file's, whatever its encoding, or its own with one change."""
    file = form.file("file")
    if file:
        _, content = file
        text = decode(content)[0]
    elif form["change"] == "labels":
        labels = views.stock_labels(access.records, matches_from(form))
        text = with_labels(form["text"], labels)
    elif form["change"] == "schedule":
        schedule = typed_schedule(form["value"], "The schedule")
        text = with_schedule(form["text"], form["name"], schedule)
    elif form["change"] == "example":
        text = without_example(form["text"], form["name"])
    else:
        value = typed_number(form["value"], form["name"])
        text = with_parameter(form["text"], form["name"], value)
    return Response(text, media_type="text/plain")


@router.post("")
def add_procedure(request: Request, access: Scientist, form: Form) -> Response:
    last_tac = last_tac_from(form)
    confirm = drafts.as_shown(form["basis"], "", form["text"], last_tac)
    try:
        slug = procedures.add_procedure(
            access, form["name"], form["text"], matches_from(form), last_tac, confirm
        )
    except ConflictError as error:
        return outdated(request, error)
    review = due_review(access.records, access.records.procedure(slug))
    notice = "The procedure is added, with its rule as a draft."
    return go(request, addresses.review(review), notice)


@router.post("/{procedure}/versions")
def draft(request: Request, procedure: str, access: Scientist, form: Form) -> Response:
    confirm = drafts.as_shown(form["basis"], procedure, form["text"])
    try:
        number = procedures.draft_version(
            access, procedure, form["text"], matches_from(form), form["reason"], confirm=confirm
        )
    except ConflictError as error:
        return outdated(request, error)
    return _go_to_draft(request, access.records, procedure, number)


@router.post("/{procedure}/versions/{number}/schedules")
def draft_schedules(
    request: Request, procedure: str, number: Serial, access: Scientist, form: Form
) -> Response:
    drafted = schedules.draft_schedules(access, procedure, number, schedules_from(form))
    return _go_to_draft(request, access.records, procedure, drafted)


def _go_to_draft(request: Request, records: StockRecords, slug: str, number: int) -> Response:
    address = addresses.procedure(records, records.procedure(slug))
    notice = f"Version {number} is saved as a draft, for the chair to approve."
    return go(request, f"{address}/versions/{number}/comparison", notice)


@router.get("/{procedure}/versions/{number}/comparison")
def compare(request: Request, procedure: str, number: Serial, access: Member) -> Response:
    records = access.records
    stored = records.procedure(procedure)
    comparison = views.version_comparison(records, stored, number)
    return page(
        request,
        "reviews/procedures/comparison.html",
        records=records,
        procedure=stored,
        roles=access.roles,
        comparison=comparison,
        lines=history.version_changes(comparison.old.review.version, comparison.new.review.version),
    )
