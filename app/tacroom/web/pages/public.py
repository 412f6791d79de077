"""A stock's adopted recommendations, for anyone, where the working group has chosen so."""

from fastapi import APIRouter, Request, Response

from tacroom.reports.seal import seal_of
from tacroom.rules.explain import gap_sentence
from tacroom.rules.rule import Rule
from tacroom.store.entries.reviews import Recommendation
from tacroom.web import addresses
from tacroom.web.identity import Chair, Database, Form
from tacroom.web.rendering import go, page
from tacroom.workflow.stocks import stocks
from tacroom.workflow.stocks.sentences import recorded_gap

router = APIRouter()


def _decisions(recommendation: Recommendation, rule: Rule) -> list[str]:
    return [
        gap_sentence(recorded_gap(gap), rule.label(gap["series"]))
        for gap in recommendation.details["gaps"]
    ]


@router.get("/public/{stock}")
def public_page(request: Request, stock: str, session: Database) -> Response:
    own, records = stocks.published(session, stock)
    context = {
        "group": own.group.name,
        "records": records,
        "seal": seal_of(session, records),
        "decisions": _decisions,
    }
    return page(request, "stocks/public.html", 200, **context)


@router.post("/stocks/{stock}/publication")
def set_public(request: Request, access: Chair, form: Form) -> Response:
    stocks.set_public(access, bool(form["on"]))
    notice = (
        "The adopted recommendations are now public."
        if access.stock.is_public
        else "The public page is withdrawn."
    )
    return go(request, addresses.stock(access.records), notice)
