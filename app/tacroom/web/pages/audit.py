"""The audit trail, as sentences and as downloads."""

import json

from fastapi import APIRouter, Request, Response

from tacroom.reports.audit_log import audit_csv, audit_json
from tacroom.web.identity import Member
from tacroom.web.rendering import download, page
from tacroom.workflow.sentences import changes_of

router = APIRouter(prefix="/stocks/{stock}")


@router.get("/audit")
def audit_page(request: Request, desk: Member) -> Response:
    return page(request, "audit.html", records=desk.records, entries=desk.records.entries[::-1], changes_of=changes_of)


@router.get("/audit.csv")
def download_csv(desk: Member) -> Response:
    return download(audit_csv(desk.records), f"{desk.stock.slug}-audit.csv", "text/csv")


@router.get("/audit.json")
def download_json(desk: Member) -> Response:
    content = json.dumps(audit_json(desk.records), indent=2, ensure_ascii=False).encode()
    return download(content, f"{desk.stock.slug}-audit.json", "application/json")
