"""The audit trail: reading it, looking back through it, and taking it to another installation."""

import io
from collections.abc import Iterator
from datetime import date
from itertools import islice
from tempfile import SpooledTemporaryFile
from typing import IO

from fastapi import APIRouter, Request, Response

from tacroom.errors import InputError
from tacroom.recent import Recent
from tacroom.reports.audit_log import audit_csv, audit_json_file
from tacroom.reports.bundle import write_bundle
from tacroom.reports.seal import seal_of
from tacroom.reports.verification import verify
from tacroom.store.records import StockRecords
from tacroom.web import addresses
from tacroom.web.identity import Database, Form, Member, Serial, SignedIn, Skipped
from tacroom.web.rendering import download, go, page
from tacroom.web.views.overview import ProcedureOverview
from tacroom.workflow.accounts.roles import require_role, roles_in
from tacroom.workflow.stocks import history, transfer
from tacroom.workflow.stocks.sentences import KINDS, changes_of

router = APIRouter()
_PAGE = 40
_choices = Recent[list[list[tuple[str, object]]]](200)


def _filter_choices(records: StockRecords) -> list[list[tuple[str, object]]]:
    years = sorted(
        {own for entry in records.entries for own in history.years_of(entry)}, reverse=True
    )
    return [
        [(str(own), own) for own in years],
        [(name, name) for name in sorted({entry.author for entry in records.entries})],
        [(own, KINDS[own][0]) for own in dict.fromkeys(entry.kind for entry in records.entries)],
    ]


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
    """With `entry`, the page that holds it."""
    records, chosen = access.records, {"year": year, "person": person, "kind": kind}
    skip = max(records.length - entry, 0) // _PAGE * _PAGE if entry > 0 else skip
    entries = list(islice(history.matching(records, year, person, kind), skip, skip + _PAGE + 1))
    filters = zip(
        chosen, _choices.kept(records.head, lambda: _filter_choices(records)), strict=True
    )
    return page(
        request,
        "stocks/audit.html",
        records=records,
        entries=entries[:_PAGE],
        chosen=chosen,
        paging=(skip, _PAGE, len(entries) > _PAGE),
        filters=filters,
        seal=seal_of(access.session, records),
        changes_of=changes_of,
        before_and_after=history.before_and_after,
    )


@router.get("/stocks/{stock}/audit/past")
def past_page(request: Request, access: Member, on: date | None = None) -> Response:
    on = on or date.today()
    past = history.as_it_stood(access.records, on)
    overviews = [
        ProcedureOverview(past, procedure)
        for procedure in past.procedures.values()
        if procedure.versions
    ]
    return page(
        request, "stocks/past.html", records=access.records, past=past, on=on, overviews=overviews
    )


@router.get("/stocks/{stock}/audit.csv")
def download_csv(access: Member) -> Response:
    content = audit_csv(access.records, seal_of(access.session, access.records))
    return download(content, f"{access.stock.slug}-audit.csv", "text/csv")


@router.get("/stocks/{stock}/audit.json")
def download_json(access: Member) -> Response:
    content = audit_json_file(access.records, seal_of(access.session, access.records))
    return download(content, f"{access.stock.slug}-audit.json", "application/json")


def _pieces(file: IO[bytes]) -> Iterator[bytes]:
    with file:
        file.seek(0)
        while piece := file.read(2**18):
            yield piece


@router.get("/stocks/{stock}/bundle.zip")
def download_bundle(access: Member) -> Response:
    """It is whole before any is sent, so that a fault is told as one, and a slow reader holds no connection."""
    own, out = transfer.outgoing(access.session, access.stock), SpooledTemporaryFile(2**22)  # noqa: SIM115
    write_bundle(out, own.records, own.original, own.key)
    return download(_pieces(out), f"{access.stock.slug}-bundle.zip", "application/zip")


@router.post("/groups/{group}/import")
def import_bundle(
    request: Request, group: Serial, user: SignedIn, session: Database, form: Form
) -> Response:
    require_role(roles_in(session, user, group), "scientist")
    upload = form.upload("file")
    verdict = verify(
        upload.file if upload else io.BytesIO(), fingerprint=form["fingerprint"].strip() or None
    )
    if verdict.altered:
        raise InputError(
            f"Nothing was imported, because the bundle does not hold. {' '.join(verdict.altered[:5])}"
        )
    access = transfer.import_stock(
        session, user, group, verdict.records, verdict.originals(), verdict.public_key, form["name"]
    )
    notice = " ".join(["The bundle was verified and imported.", *verdict.recomputed])
    return go(request, addresses.stock(access.records), notice)
