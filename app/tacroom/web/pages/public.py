"""A stock's adopted recommendations, for anyone, where the working group has chosen so."""

from fastapi import APIRouter, Request, Response

from tacroom.reports.seal import seal_of
from tacroom.web import addresses
from tacroom.web.identity import Chair, Database, Form
from tacroom.web.rendering import go, page
from tacroom.web.views.public import published_procedures
from tacroom.workflow.stocks import stocks

router = APIRouter()


@router.get("/public/{stock}")
def public_page(request: Request, stock: str, session: Database) -> Response:
    public_stock, records = stocks.published(session, stock)
    return page(
        request,
        "stocks/public.html",
        group=public_stock.group.name,
        records=records,
        procedures=published_procedures(records),
        seal=seal_of(session, records),
    )


@router.post("/stocks/{stock}/publication")
def set_public(request: Request, access: Chair, form: Form) -> Response:
    stocks.set_public(access, bool(form["on"]))
    if access.stock.is_public:
        notice = "The adopted recommendations are now public."
    else:
        notice = "The public page is withdrawn."
    return go(request, addresses.stock(access.records), notice)
