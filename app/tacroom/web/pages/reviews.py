"""The review page, and adoption."""

from typing import Any

from fastapi import APIRouter, Request, Response

from tacroom.errors import ConflictError, NotFoundError
from tacroom.notation import checked_year
from tacroom.rules.values import Cell
from tacroom.store.records import Recommendation
from tacroom.web import addresses
from tacroom.web.identity import Chair, Fields, Form, Member, Serial, Year
from tacroom.web.rendering import go, is_htmx, outdated, page
from tacroom.web.review_view import ReviewView
from tacroom.workflow import recommendations
from tacroom.workflow.access import Desk
from tacroom.workflow.answers import Answer
from tacroom.workflow.choices import Choices
from tacroom.workflow.reviews import open_review

router = APIRouter(prefix="/stocks/{stock}/procedures/{procedure}/reviews/{year}")


def _adopted_page(request: Request, desk: Desk, recommendation: Recommendation) -> Response:
    view = ReviewView(recommendations.adopted_answer(desk.records, recommendation), recommendation)
    return page(request, "review/page.html", view=view, roles=desk.roles, controls=False, news=[], address="")


@router.get("")
def review_page(
    request: Request, procedure: str, year: Year, desk: Member, version: int = 0, since: int = 0, open: bool = False
) -> Response:
    """An adopted year shows its recommendation, unless the address asks to work on the latest data."""
    review = open_review(desk.records, procedure, year, version)
    choices = Choices.from_fields(request.query_params)
    recommendation = review.procedure.recommendation(year)
    if recommendation and not (open or version or is_htmx(request) or choices.is_what_if):
        return _adopted_page(request, desk, recommendation)
    answer, since = Answer(review, choices), since or len(desk.records.entries)
    kept: dict[str, str | int] = {"version": version, "open": int(bool(recommendation)), **answer.choices.fields()}
    context: dict[str, Any] = {
        "roles": desk.roles,
        "controls": True,
        "news": recommendations.changes_since(review, since),
        "address": addresses.with_query(addresses.review(review), kept),
        "redraw_at": addresses.with_query(addresses.review(review), {"since": since, "version": version}),
        "adopt_at": f"{addresses.review(review)}/recommendations",
    }
    template = "review/body.html" if is_htmx(request) else "review/page.html"
    return page(request, template, view=ReviewView(answer), **context)


@router.get("/recommendations/{number}")
def recommendation_page(request: Request, procedure: str, year: Year, number: Serial, desk: Member) -> Response:
    adopted = desk.records.procedure(procedure).adopted(year)
    if number > len(adopted):
        raise NotFoundError(f"There is no such recommendation for {year}.")
    return _adopted_page(request, desk, adopted[number - 1])


def _gap_reasons(form: Fields) -> dict[Cell, str]:
    split = ((key.partition("."), text) for key, text in form.prefixed("why.").items())
    return {(series, checked_year(year)): text for (series, _, year), text in split}


def adopt_from(desk: Desk, procedure: str, year: int, form: Fields) -> Recommendation:
    choices, correction = Choices.from_query(form["choices"]), bool(form["correction"])
    return recommendations.adopt(
        desk, procedure, year, choices, form["basis"], form["reason"], _gap_reasons(form), correction
    )


@router.post("/recommendations")
def adopt(request: Request, procedure: str, year: Year, desk: Chair, form: Form) -> Response:
    try:
        adopt_from(desk, procedure, year, form)
    except ConflictError as error:
        return outdated(request, error)
    return go(request, addresses.year(desk.records, desk.records.procedure(procedure), year))
