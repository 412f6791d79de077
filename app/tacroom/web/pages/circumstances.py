"""Freezing envelopes, and recording the verdict on exceptional circumstances."""

from fastapi import APIRouter, Request, Response

from tacroom.errors import ConflictError, InputError, NotFoundError
from tacroom.intake.formats.tacroom_csv import csv_file
from tacroom.simulation.envelopes import COLUMNS, TAC
from tacroom.store.records import TRIAL
from tacroom.web import addresses
from tacroom.web.identity import Chair, ChairOrScientist, Form, Member, Serial, Year
from tacroom.web.rendering import download, go, is_htmx, outdated, page
from tacroom.workflow.fields import whole_number
from tacroom.workflow.reviews import circumstances, envelopes
from tacroom.workflow.reviews.choices import Choices
from tacroom.workflow.reviews.seen import Seen

router = APIRouter(prefix="/stocks/{stock}")
_VERSION = "/procedures/{procedure}/versions/{number}"
_FROZEN = "The envelopes are frozen. Each review under that rule version now shows them."


@router.post("/trials/{number}/envelopes")
def freeze(request: Request, number: Serial, access: ChairOrScientist, form: Form) -> Response:
    envelopes.freeze_from_trial(
        access, number, whole_number(form["choice"], "The choice"), form["reason"]
    )
    return go(request, addresses.study(access.records, TRIAL, number), _FROZEN)


@router.post(_VERSION + "/envelopes")
def upload(
    request: Request, procedure: str, number: Serial, access: ChairOrScientist, form: Form
) -> Response:
    if (file := form.file("file")) is None:
        raise InputError("Choose a file of envelopes.")
    envelopes.freeze_uploaded(access, procedure, number, *file, form["reason"])
    return go(
        request, addresses.procedure(access.records, access.records.procedure(procedure)), _FROZEN
    )


@router.get(_VERSION + "/envelopes.csv")
def download_envelopes(procedure: str, number: Serial, access: Member) -> Response:
    own = access.records.procedure(procedure)
    if (frozen := own.envelopes_of(own.version(number))) is None:
        raise NotFoundError("This rule version has no envelopes.")
    series = frozen.details["indices"] | {TAC: frozen.details["tac"]}
    rows = [
        [name, int(year), *levels]
        for name, years in series.items()
        for year, levels in years.items()
    ]
    return download(
        csv_file([["series", "year", *COLUMNS], *rows]),
        f"{procedure}-v{number}-envelopes.csv",
        "text/csv",
    )


@router.post("/procedures/{procedure}/reviews/{year}/verdict")
def record_verdict(
    request: Request, procedure: str, year: Year, access: Chair, form: Form
) -> Response:
    if form["exceptional"] not in ("yes", "no"):
        raise InputError("Choose whether the circumstances are exceptional.")
    is_exceptional = form["exceptional"] == "yes"
    choices, seen = Choices.from_query(form["choices"]), Seen.from_token(form["seen"])
    version = whole_number(form["version"] or "0", "The rule version")
    try:
        seen = circumstances.record_verdict(
            access, procedure, year, is_exceptional, form["reason"], choices, seen, version
        )
    except ConflictError as error:
        return outdated(request, error)
    if not is_htmx(request):
        return go(
            request, addresses.year(access.records, access.records.procedure(procedure), year)
        )
    # The page stays where it is, which may be in a meeting, and draws itself again.
    response = page(request, "parts/done.html", message="The verdict is recorded.", seen=seen.token)
    response.headers["HX-Trigger"] = "outdated"
    return response
