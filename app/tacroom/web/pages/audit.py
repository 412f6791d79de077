"""The audit trail: reading it, looking back through it, and taking it to another installation."""

import io
import json
from datetime import date

from fastapi import APIRouter, Request, Response

from tacroom.errors import InputError
from tacroom.reports.audit_log import audit_csv, audit_json
from tacroom.reports.bundle import write_bundle
from tacroom.reports.seal import seal_of
from tacroom.reports.verification import verify
from tacroom.web import addresses
from tacroom.web.identity import Database, Form, Member, Serial, SignedIn
from tacroom.web.overview import ProcedureOverview
from tacroom.web.rendering import download, go, page
from tacroom.workflow import history, transfer
from tacroom.workflow.access import require_role, roles_in
from tacroom.workflow.sentences import KINDS, changes_of

router = APIRouter()


@router.get("/stocks/{stock}/audit")
def audit_page(request: Request, desk: Member, year: str = "", person: str = "", kind: str = "") -> Response:
    records, entries = desk.records, desk.records.entries
    years = sorted({own for entry in entries for own in history.years_of(entry)}, reverse=True)
    filters = [
        ("Year", "year", [(str(own), own) for own in years], year),
        ("Person", "person", [(name, name) for name in sorted({entry.author for entry in entries})], person),
        ("Kind", "kind", [(own, KINDS[own][0]) for own in dict.fromkeys(entry.kind for entry in entries)], kind),
    ]
    return page(
        request,
        "audit.html",
        records=records,
        entries=history.matching(records, year, person, kind),
        filters=filters,
        seal=seal_of(desk.session, records),
        changes_of=changes_of,
        before_and_after=history.before_and_after,
    )


@router.get("/stocks/{stock}/audit/past")
def past_page(request: Request, desk: Member, on: date | None = None) -> Response:
    on = on or date.today()
    past = history.as_it_stood(desk.records, on)
    overviews = [ProcedureOverview(past, procedure) for procedure in past.procedures.values() if procedure.versions]
    return page(request, "past.html", records=desk.records, past=past, on=on, overviews=overviews)


@router.get("/stocks/{stock}/audit.csv")
def download_csv(desk: Member) -> Response:
    content = audit_csv(desk.records, seal_of(desk.session, desk.records))
    return download(content, f"{desk.stock.slug}-audit.csv", "text/csv")


@router.get("/stocks/{stock}/audit.json")
def download_json(desk: Member) -> Response:
    document = audit_json(desk.records, seal_of(desk.session, desk.records))
    content = json.dumps(document, indent=2, ensure_ascii=False).encode()
    return download(content, f"{desk.stock.slug}-audit.json", "application/json")


@router.get("/stocks/{stock}/bundle.zip")
def download_bundle(desk: Member) -> Response:
    own = transfer.outgoing(desk.session, desk.stock)
    write_bundle(out := io.BytesIO(), own.records, own.original, own.key)
    return download(out.getvalue(), f"{desk.stock.slug}-bundle.zip", "application/zip")


@router.post("/groups/{group}/import")
def import_bundle(request: Request, group: Serial, user: SignedIn, session: Database, form: Form) -> Response:
    require_role(roles_in(session, user, group), "scientist")
    content = (form.file("file") or ("", b""))[1]
    verdict = verify(io.BytesIO(content), fingerprint=form["fingerprint"].strip() or None)
    if verdict.altered:
        raise InputError(f"Nothing was imported, because the bundle does not hold. {' '.join(verdict.altered[:5])}")
    desk = transfer.import_stock(
        session, user, group, verdict.records, verdict.originals, verdict.public_key, form["name"]
    )
    notice = " ".join(["The bundle was verified and imported.", *verdict.recomputed])
    return go(request, addresses.stock(desk.records), notice)
