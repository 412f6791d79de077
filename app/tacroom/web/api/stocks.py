from typing import Annotated, Any

from fastapi import APIRouter
from pydantic import BaseModel, Field

from tacroom.reports.audit_log import audit_json
from tacroom.reports.seal import seal_of
from tacroom.store.chain import BrokenTrailError
from tacroom.web.api.shapes import Body
from tacroom.web.identity import Database, Member, Serial, SignedIn
from tacroom.web.views.overview import standing_of
from tacroom.workflow.stocks import stocks
from tacroom.workflow.stocks.access import Desk, desks_of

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


def _stock(desk: Desk) -> Stock:
    own = standing_of(desk.session, desk.stock)
    if own.fault:
        raise BrokenTrailError(own.fault)
    procedures = [review.procedure for review in own.reviews]
    return Stock(stock=own.slug, name=own.name, group=desk.stock.group_id, series=own.series, procedures=procedures)


@router.get("/stocks")
def list_stocks(user: SignedIn, session: Database) -> list[Stock]:
    """The stocks of your working groups."""
    return [_stock(desk) for desk in sorted(desks_of(session, user), key=lambda desk: desk.stock.name)]


@router.post("/groups/{group}/stocks", status_code=201)
def create_stock(group: Serial, user: SignedIn, session: Database, body: NewStock) -> Stock:
    """Scientist."""
    return _stock(stocks.create_stock(session, user, group, body.name))


@router.get("/stocks/{stock}")
def get_stock(desk: Member) -> Stock:
    return _stock(desk)


@router.get("/stocks/{stock}/audit")
def get_audit_trail(desk: Member) -> AuditTrail:
    """Every entry, oldest first, with its hash and its sentence."""
    return AuditTrail(**audit_json(desk.records, seal_of(desk.session, desk.records)))
