"""The API's routes for stocks and their audit trails."""

from typing import Annotated, Any

from fastapi import APIRouter
from pydantic import BaseModel, Field

from tacroom.reports.audit_log import entry_with_sentence
from tacroom.reports.seal import seal_of
from tacroom.store.chain import BrokenTrailError
from tacroom.web.api.shapes import Body
from tacroom.web.identity import Database, Member, Serial, SignedIn
from tacroom.web.views.overview import standing_of
from tacroom.workflow.stocks import stocks
from tacroom.workflow.stocks.access import StockAccess, stocks_of_user

router = APIRouter(tags=["Stocks"])


class Stock(BaseModel):
    stock: Annotated[str, Field(description="Its name in addresses")]
    name: str
    group: int
    series: list[str]
    procedures: list[str]


class NewStock(Body):
    name: str


class AuditTrail(BaseModel):
    stock: str
    head: str
    fingerprint: str
    entries: list[dict[str, Any]]


def _stock(access: StockAccess) -> Stock:
    standing = standing_of(access.session, access.stock)
    if standing.fault:
        raise BrokenTrailError(standing.fault)
    procedures = [review.procedure for review in standing.reviews]
    return Stock(
        stock=standing.slug,
        name=standing.name,
        group=access.stock.group_id,
        series=standing.series,
        procedures=procedures,
    )


@router.get("/stocks")
def list_stocks(user: SignedIn, session: Database) -> list[Stock]:
    """The stocks of your working groups."""
    by_name = sorted(stocks_of_user(session, user), key=lambda access: access.stock.name)
    return [_stock(access) for access in by_name]


@router.post("/groups/{group}/stocks", status_code=201)
def create_stock(group: Serial, user: SignedIn, session: Database, body: NewStock) -> Stock:
    """Scientist."""
    return _stock(stocks.create_stock(session, user, group, body.name))


@router.get("/stocks/{stock}")
def get_stock(access: Member) -> Stock:
    return _stock(access)


@router.get("/stocks/{stock}/audit")
def get_audit_trail(access: Member) -> AuditTrail:
    """Every entry, oldest first, with its hash and its sentence."""
    records = access.records
    seal = seal_of(access.session, records)
    entries = [entry_with_sentence(record) for record in records.recorded]
    return AuditTrail(
        stock=records.name, head=records.head, fingerprint=seal.fingerprint, entries=entries
    )
