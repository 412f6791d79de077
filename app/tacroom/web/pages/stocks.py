"""The home page, and a stock's page."""

from fastapi import APIRouter, Request, Response

from tacroom.web import addresses
from tacroom.web.identity import Database, Form, Member, Serial, SignedIn, Skipped
from tacroom.web.rendering import go, page
from tacroom.web.site import full_address, site_of
from tacroom.web.views.home import home_page_of
from tacroom.web.views.overview import ProcedureOverview
from tacroom.workflow.reviews.values_due import values_due
from tacroom.workflow.stocks import stocks

router = APIRouter()


@router.get("/")
def home(
    request: Request,
    user: SignedIn,
    session: Database,
    find: str = "",
    group: Skipped = 0,
    skip: Skipped = 0,
) -> Response:
    view = home_page_of(session, user, find, group, skip)
    warning = site_of(request).folder_warning if user.is_admin else None
    return page(request, "stocks/home.html", view=view, folder_warning=warning)


@router.post("/groups/{group}/stocks")
def create_stock(
    request: Request, group: Serial, user: SignedIn, session: Database, form: Form
) -> Response:
    access = stocks.create_stock(session, user, group, form["name"])
    return go(request, addresses.stock(access.records))


@router.get("/stocks/{stock}")
def stock_page(request: Request, access: Member) -> Response:
    records = access.records
    overviews = [ProcedureOverview(records, procedure) for procedure in records.procedures.values()]
    years_due: dict[str, list[int]] = {name: [] for name in records.series}
    for due in values_due(records):
        years_due[due.series.name].append(due.year)
    return page(
        request,
        "stocks/stock.html",
        records=records,
        roles=access.roles,
        overviews=overviews,
        years_due=years_due,
        is_public=access.stock.is_public,
        public_address=full_address(request, f"/public/{access.stock.slug}"),
    )
