"""The home page, and a stock's page."""

from fastapi import APIRouter, Request, Response

from tacroom.web import addresses
from tacroom.web.identity import Database, Form, Member, Serial, SignedIn
from tacroom.web.overview import stock_overview
from tacroom.web.rendering import go, page
from tacroom.workflow import stocks
from tacroom.workflow.access import desks_of, memberships_of
from tacroom.workflow.meetings import meetings_of

router = APIRouter()


@router.get("/")
def home(request: Request, user: SignedIn, session: Database) -> Response:
    desks = desks_of(session, user)
    groups = [
        (membership, [stock_overview(desk) for desk in desks if desk.stock.group_id == membership.group_id])
        for membership in memberships_of(session, user)
    ]
    live = [m for membership, _ in groups for m in meetings_of(session, membership.group_id) if not m.closed_at]
    return page(request, "home.html", groups=groups, meetings=live)


@router.post("/groups/{group}/stocks")
def create_stock(request: Request, group: Serial, user: SignedIn, session: Database, form: Form) -> Response:
    return go(request, addresses.stock(stocks.create_stock(session, user, group, form["name"]).records))


@router.get("/stocks/{stock}")
def stock_page(request: Request, desk: Member) -> Response:
    return page(request, "stock.html", records=desk.records, roles=desk.roles, overview=stock_overview(desk))
