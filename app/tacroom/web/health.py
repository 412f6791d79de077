"""Checks for a load balancer or a monitor. They need no account, and tell nothing about the data."""

from fastapi import APIRouter, HTTPException, Request
from sqlalchemy import text

from tacroom.store import schema
from tacroom.web.identity import Database
from tacroom.web.refusals import DISK_FULL
from tacroom.web.site import site_of

router = APIRouter()


@router.get("/livez")
async def is_alive() -> dict[str, str]:
    return {"status": "ok"}


@router.get("/healthz")
def is_healthy(session: Database) -> dict[str, str]:
    session.execute(text("SELECT 1"))
    return {"status": "ok"}


@router.get("/readyz")
def is_ready(request: Request, session: Database) -> dict[str, str]:
    query = (
        "SELECT version_num, current_setting('transaction_read_only')::boolean FROM alembic_version"
    )
    revision, is_read_only = session.execute(text(query)).one()
    faults = {
        "Another release of tacroom has upgraded the database.": revision != schema.revisions()[-1],
        "The database is read-only.": is_read_only,
        DISK_FULL: site_of(request).is_disk_full,
    }
    if found := [fault for fault, holds in faults.items() if holds]:
        raise HTTPException(503, " ".join(found))
    return {"status": "ok"}
