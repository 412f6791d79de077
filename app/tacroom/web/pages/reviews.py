"""The review page, and adoption."""

from dataclasses import replace
from typing import Any

from fastapi import APIRouter, Request, Response

from tacroom.errors import ConflictError
from tacroom.store.entries.reviews import Recommendation
from tacroom.web import addresses
from tacroom.web.forms import adoption
from tacroom.web.forms.posted import Fields
from tacroom.web.identity import Chair, Form, Member, Serial, Year
from tacroom.web.rendering import go, is_htmx, outdated, page
from tacroom.web.views.review import ReviewView, view_of
from tacroom.web.waiting import whole_without_scripts
from tacroom.workflow.meetings.screen import Screen
from tacroom.workflow.reviews import recommendations
from tacroom.workflow.reviews.answers import Answer
from tacroom.workflow.reviews.choices import Choices
from tacroom.workflow.reviews.news import changes_since
from tacroom.workflow.reviews.reviews import open_review
from tacroom.workflow.reviews.seen import Seen
from tacroom.workflow.stocks.access import StockAccess

router = APIRouter(prefix="/stocks/{stock}/procedures/{procedure}/reviews/{year}")


def review_context(
    view: ReviewView, roles: frozenset[str], since: int, here: str = "", version: int = 0
) -> dict[str, Any]:
    """Give the variables of reviews/body.html, to which a meeting's pages add their own.

    `since` is the length of the trail when the person began. `here` is the address that draws the
    page, if that is not the review's own.
    """
    review = view.review
    review_address = addresses.review(review)
    here = here or review_address
    # A link to the page leaves out the choices that do not apply.
    reopened = view.screen.reopened and view.latest_recommendation is not None
    screen = replace(view.screen, choices=view.answer.choices, reopened=reopened)
    if view.recommendation:
        documents_at = f"{review_address}/recommendations/{view.recommendation.number}/paper"
        news = []
    else:
        documents_at = f"{review_address}/draft"
        news = changes_since(review, since)
    return {
        "view": view,
        "roles": roles,
        "controls": view.recommendation is None,
        "news": news,
        "address": addresses.with_query(here, {"version": version, **screen.fields()}),
        "redraw_at": addresses.with_query(here, {"since": since, "version": version}),
        "documents_at": documents_at,
        "adopt_at": f"{review_address}/recommendations",
    }


def redraw_template(request: Request) -> str:
    """While a slider is moving, the page asks for the figure alone."""
    if request.headers.get("tacroom-part") == "result":
        return "reviews/result.html"
    return "reviews/body.html"


@router.get("")
def review_page(
    request: Request, procedure: str, year: Year, access: Member, version: int = 0, since: int = 0
) -> Response:
    """An adopted year shows its recommendation, unless the address asks for the latest data."""
    screen = Screen.from_fields(request.query_params)
    if version or is_htmx(request):
        screen = replace(screen, reopened=True)
    view = view_of(open_review(access.records, procedure, year, version), screen)
    context = review_context(view, access.roles, since or access.records.length, version=version)
    template = redraw_template(request) if is_htmx(request) else "reviews/page.html"
    drawn = page(request, template, 200, **context)
    return whole_without_scripts(request, drawn, view, "chair" in access.roles)


@router.get("/recommendations/{number}")
def recommendation_page(
    request: Request, procedure: str, year: Year, number: Serial, access: Member
) -> Response:
    adopted = access.records.procedure(procedure).recommendation_numbered(year, number)
    answer = recommendations.adopted_answer(access.records, adopted)
    view = ReviewView(answer, Screen(), adopted)
    return page(request, "reviews/page.html", 200, **review_context(view, access.roles, since=0))


def adopt_from(access: StockAccess, procedure: str, year: int, form: Fields) -> Recommendation:
    """Adopt what the chair's form sent, from the review's own page or from a meeting's."""
    choices = Choices.from_query(form["choices"])
    seen = Seen.from_token(form["seen"])
    figure = adoption.departing_figure(form)
    answer = Answer(open_review(access.records, procedure, year), choices)
    adoption.check_ticked(answer, form, seen)
    return recommendations.adopt(
        access,
        procedure,
        year,
        choices,
        form["basis"],
        form["reason"],
        adoption.gap_reasons(form),
        correction=bool(form["correction"]),
        figure=figure,
        confirmed=bool(form["confirmed"]),
        seen=seen,
    )


@router.post("/recommendations")
def adopt(request: Request, procedure: str, year: Year, access: Chair, form: Form) -> Response:
    try:
        adopt_from(access, procedure, year, form)
    except ConflictError as error:
        return outdated(request, error)
    records = access.records
    return go(request, addresses.year(records, records.procedure(procedure), year))
