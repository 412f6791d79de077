"""The audit trail: reading it, looking back through it, and taking it to another installation."""

import io
from collections.abc import Iterator
from datetime import date
from tempfile import SpooledTemporaryFile
from typing import IO

from fastapi import APIRouter, Request, Response

from tacroom.errors import InputError
from tacroom.reports.audit_log import audit_json_file, audit_rows
from tacroom.reports.bundle import write_bundle
from tacroom.reports.seal import seal_of
from tacroom.reports.verification import verify
from tacroom.web import addresses
from tacroom.web.identity import Database, Form, Member, Serial, SignedIn, Skipped
from tacroom.web.rendering import download, go, page
from tacroom.web.table_downloads import download_table
from tacroom.web.views.audit import audit_page_of, skip_to
from tacroom.web.views.overview import ProcedureOverview
from tacroom.workflow.accounts.roles import require_role, roles_in
from tacroom.workflow.stocks import history, transfer

router = APIRouter()
_BYTES_IN_MEMORY = 2**22  # a larger bundle waits on disk
_BYTES_A_PIECE = 2**18
_MOST_FAULTS_TOLD = 5


@router.get("/stocks/{stock}/audit")
def audit_page(
    request: Request,
    access: Member,
    year: str = "",
    person: str = "",
    kind: str = "",
    skip: Skipped = 0,
    entry: int = 0,
) -> Response:
    """Given the number of an `entry`, it shows the page that holds it."""
    records = access.records
    if entry > 0:
        skip = skip_to(records, entry)
    view = audit_page_of(records, year, person, kind, skip)
    seal = seal_of(access.session, records)
    return page(request, "stocks/audit.html", records=records, view=view, seal=seal)


@router.get("/stocks/{stock}/audit/past")
def past_page(request: Request, access: Member, on: date | None = None) -> Response:
    records = access.records
    on = on or date.today()
    past = history.as_it_stood(records, on)
    overviews = []
    for procedure in past.procedures.values():
        # Midnight may have come between adding a procedure and drafting its rule.
        if procedure.versions:
            overviews.append(ProcedureOverview(past, procedure))
    return page(request, "stocks/past.html", records=records, past=past, on=on, overviews=overviews)


@router.get("/stocks/{stock}/audit.csv")
@router.get("/stocks/{stock}/audit.xlsx")
def download_trail(request: Request, access: Member) -> Response:
    rows = audit_rows(access.records, seal_of(access.session, access.records))
    return download_table(request, rows, f"{access.stock.slug}-audit")


@router.get("/stocks/{stock}/audit.json")
def download_json(access: Member) -> Response:
    content = audit_json_file(access.records, seal_of(access.session, access.records))
    return download(content, f"{access.stock.slug}-audit.json", "application/json")


@router.get("/stocks/{stock}/bundle.zip")
def download_bundle(access: Member) -> Response:
    """The bundle is whole before any of it is sent.

    So a fault is told as one, and a slow reader holds no connection to the database.
    """
    outgoing = transfer.outgoing(access.session, access.stock)
    bundle = SpooledTemporaryFile(_BYTES_IN_MEMORY)  # noqa: SIM115 (`_pieces` closes it)
    write_bundle(bundle, outgoing.records, outgoing.original, outgoing.key)
    return download(_pieces(bundle), f"{access.stock.slug}-bundle.zip", "application/zip")


def _pieces(file: IO[bytes]) -> Iterator[bytes]:
    with file:
        file.seek(0)
        while piece := file.read(_BYTES_A_PIECE):
            yield piece


@router.post("/groups/{group}/import")
def import_bundle(
    request: Request, group: Serial, user: SignedIn, session: Database, form: Form
) -> Response:
    # Verifying is slow, so the role is asked for before it too.
    require_role(roles_in(session, user, group), "scientist")
    upload = form.upload("file")
    source = upload.file if upload else io.BytesIO()
    bundle = verify(source, fingerprint=form["fingerprint"].strip() or None)
    if bundle.altered:
        faults = " ".join(bundle.altered[:_MOST_FAULTS_TOLD])
        raise InputError(f"Nothing was imported, because the bundle does not hold. {faults}")
    access = transfer.import_stock(
        session, user, group, bundle.records, bundle.originals(), bundle.public_key, form["name"]
    )
    notice = " ".join(["The bundle was verified and imported.", *bundle.recomputed])
    return go(request, addresses.stock(access.records), notice)
