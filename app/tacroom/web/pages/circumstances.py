"""Freezing envelopes, and recording the verdict on exceptional circumstances."""

from fastapi import APIRouter, Request, Response

from tacroom.errors import ConflictError, InputError
from tacroom.store.entries.studies import TrialRun
from tacroom.web import addresses
from tacroom.web.identity import Chair, ChairOrScientist, Form, Member, Serial, Year
from tacroom.web.rendering import go, is_htmx, outdated, page
from tacroom.web.table_downloads import download_table
from tacroom.workflow.fields import whole_number
from tacroom.workflow.reviews import circumstances, envelopes
from tacroom.workflow.reviews.choices import Choices
from tacroom.workflow.reviews.seen import Seen

router = APIRouter(prefix="/stocks/{stock}")
_VERSION = "/procedures/{procedure}/versions/{number}"
_FROZEN = "The envelopes are frozen. Each review under that rule version now shows them."


@router.post("/trials/{number}/envelopes")
def freeze(request: Request, number: Serial, access: ChairOrScientist, form: Form) -> Response:
    choice = whole_number(form["choice"], "The choice")
    envelopes.freeze_from_trial(access, number, choice, form["reason"])
    return go(request, addresses.study(access.records, TrialRun.KIND, number), _FROZEN)


@router.post(_VERSION + "/envelopes")
def upload(
    request: Request, procedure: str, number: Serial, access: ChairOrScientist, form: Form
) -> Response:
    file = form.file("file")
    if file is None:
        raise InputError("Choose a file of envelopes.")
    filename, content = file
    envelopes.freeze_uploaded(access, procedure, number, filename, content, form["reason"])
    records = access.records
    return go(request, addresses.procedure(records, records.procedure(procedure)), _FROZEN)


@router.get(_VERSION + "/envelopes.csv")
@router.get(_VERSION + "/envelopes.xlsx")
def download_envelopes(
    request: Request, procedure: str, number: Serial, access: Member
) -> Response:
    rows = envelopes.envelope_rows(access.records.procedure(procedure), number)
    return download_table(request, rows, f"{procedure}-v{number}-envelopes")


@router.post("/procedures/{procedure}/reviews/{year}/verdict")
def record_verdict(
    request: Request, procedure: str, year: Year, access: Chair, form: Form
) -> Response:
    if form["exceptional"] not in ("yes", "no"):
        raise InputError("Choose whether the circumstances are exceptional.")
    is_exceptional = form["exceptional"] == "yes"
    choices = Choices.from_query(form["choices"])
    seen = Seen.from_token(form["seen"])
    version = whole_number(form["version"] or "0", "The rule version")
    try:
        seen_afterwards = circumstances.record_verdict(
            access, procedure, year, is_exceptional, form["reason"], choices, seen, version
        )
    except ConflictError as error:
        return outdated(request, error)
    if not is_htmx(request):
        records = access.records
        return go(request, addresses.year(records, records.procedure(procedure), year))
    # The page stays where it is, which may be in a meeting, and draws itself again.
    message = "The verdict is recorded."
    response = page(request, "parts/done.html", message=message, seen=seen_afterwards.token)
    response.headers["HX-Trigger"] = "outdated"
    return response
