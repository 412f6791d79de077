"""The review page, and adoption."""

from dataclasses import replace
from typing import Any

from fastapi import APIRouter, Request, Response

from tacroom.errors import ConflictError, DoubtError, InputError
from tacroom.notation import checked_year
from tacroom.rules.values import Cell
from tacroom.store.entries.reviews import Recommendation
from tacroom.web import addresses
from tacroom.web.forms.posted import Fields
from tacroom.web.forms.rows import number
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
    """`since` is the length of the trail when the person began, and `here` the address that draws the page."""
    review = view.answer.review
    here = here or addresses.review(review)
    reopened = view.screen.reopened and bool(review.procedure.adopted(review.year))
    screen = replace(view.screen, choices=view.answer.choices, reopened=reopened)
    paper = (
        f"recommendations/{view.recommendation.number}/paper" if view.recommendation else "draft"
    )
    return {
        "view": view,
        "roles": roles,
        "controls": view.recommendation is None,
        "news": [] if view.recommendation else changes_since(review, since),
        "address": addresses.with_query(here, {"version": version, **screen.fields()}),
        "redraw_at": addresses.with_query(here, {"since": since, "version": version}),
        "documents_at": f"{addresses.review(review)}/{paper}",
        "adopt_at": f"{addresses.review(review)}/recommendations",
    }


def redraw_template(request: Request) -> str:
    return (
        "reviews/result.html"
        if request.headers.get("tacroom-part") == "result"
        else "reviews/body.html"
    )


@router.get("")
def review_page(
    request: Request, procedure: str, year: Year, access: Member, version: int = 0, since: int = 0
) -> Response:
    """An adopted year shows its recommendation, unless the address asks to work on the latest data."""
    screen = Screen.from_fields(request.query_params)
    if version or is_htmx(request):
        screen = replace(screen, reopened=True)
    view = view_of(open_review(access.records, procedure, year, version), screen)
    context = review_context(view, access.roles, since or access.records.length, version=version)
    drawn = page(
        request,
        redraw_template(request) if is_htmx(request) else "reviews/page.html",
        200,
        **context,
    )
    return whole_without_scripts(request, drawn, view, "chair" in access.roles)


@router.get("/recommendations/{number}")
def recommendation_page(
    request: Request, procedure: str, year: Year, number: Serial, access: Member
) -> Response:
    adopted = access.records.procedure(procedure).recommendation_numbered(year, number)
    view = ReviewView(recommendations.adopted_answer(access.records, adopted), Screen(), adopted)
    return page(request, "reviews/page.html", 200, **review_context(view, access.roles, 0))


def _gap_reasons(form: Fields) -> dict[Cell, str]:
    split = ((key.partition("."), text) for key, text in form.prefixed("why.").items())
    return {(series, checked_year(year)): text for (series, _, year), text in split}


def _check_ticked(answer: Answer, form: Fields, seen: Seen | None) -> None:
    """The ticks that a page asks of the chair. A changed review is told of first, by the adoption itself."""
    if seen and not seen.is_same_as(Seen.of_answer(answer)):
        return
    if seen and answer.assumptions and not form["assumed"]:
        raise InputError(
            " ".join(
                [*answer.assumptions, "Have the manager record it first, or tick that assumption."]
            )
        )
    # In a departure the tick is for the figure, which no agreed value moves.
    if answer.doubts and not (form["confirmed"] or form["departing"]):
        raise DoubtError(" ".join([*answer.doubts, "Is it correct?"]))


def adopt_from(access: StockAccess, procedure: str, year: int, form: Fields) -> Recommendation:
    choices, seen = Choices.from_query(form["choices"]), Seen.from_token(form["seen"])
    figure = number(form["figure"], "The figure to adopt")
    if bool(form["departing"]) == (figure is None):
        raise InputError(
            "To depart from the rule, give a figure and press “Depart from the rule”. Otherwise clear it."
        )
    _check_ticked(Answer(open_review(access.records, procedure, year), choices), form, seen)
    return recommendations.adopt(
        access,
        procedure,
        year,
        choices,
        form["basis"],
        form["reason"],
        _gap_reasons(form),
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
    return go(request, addresses.year(access.records, access.records.procedure(procedure), year))
