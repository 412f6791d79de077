"""Checks for a load balancer or a monitor. They need no account, and give away no data."""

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
    faults = []
    if revision != schema.revisions()[-1]:
        faults.append("Another release of tacroom has upgraded the database.")
    if is_read_only:
        faults.append("The database is read-only.")
    if site_of(request).is_disk_full:
        faults.append(DISK_FULL)
    if faults:
        raise HTTPException(503, " ".join(faults))
    return {"status": "ok"}
