"""The home page, and a stock's page."""

from fastapi import APIRouter, Request, Response

from tacroom.web import addresses
from tacroom.web.identity import Database, Form, Member, Serial, SignedIn, Skipped
from tacroom.web.rendering import go, page
from tacroom.web.site import full_address
from tacroom.web.views.overview import PAGE, ProcedureOverview, standing_of
from tacroom.workflow.accounts.roles import memberships_of
from tacroom.workflow.meetings.meetings import meetings_in_session
from tacroom.workflow.reviews.values_due import values_due
from tacroom.workflow.stocks import stocks
from tacroom.workflow.stocks.access import stocks_of_user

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
    accesses = stocks_of_user(session, user, find, group, skip, PAGE + 1)
    listed = [access.stock for access in accesses[:PAGE]]
    groups = [
        (
            membership,
            [standing_of(session, own) for own in listed if own.group_id == membership.group_id],
        )
        for membership in memberships_of(session, user)
    ]
    live = meetings_in_session(session, [membership.group_id for membership, _ in groups])
    paging = {
        "find": find,
        "group": group,
        "skip": skip,
        "size": PAGE,
        "has_more": len(accesses) > PAGE,
    }
    return page(request, "stocks/home.html", 200, groups=groups, meetings=live, **paging)


@router.post("/groups/{group}/stocks")
def create_stock(
    request: Request, group: Serial, user: SignedIn, session: Database, form: Form
) -> Response:
    return go(
        request, addresses.stock(stocks.create_stock(session, user, group, form["name"]).records)
    )


@router.get("/stocks/{stock}")
def stock_page(request: Request, access: Member) -> Response:
    records = access.records
    return page(
        request,
        "stocks/stock.html",
        records=records,
        roles=access.roles,
        overviews=[
            ProcedureOverview(records, procedure) for procedure in records.procedures.values()
        ],
        values_due=values_due(records),
        is_public=access.stock.is_public,
        public_address=full_address(request, f"/public/{access.stock.slug}"),
    )
