"""Meetings: opening one, leading it, following it, and its minutes."""

from dataclasses import replace
from typing import Any

from fastapi import APIRouter, Request, Response

from tacroom.errors import ConflictError
from tacroom.notation import checked_year
from tacroom.store.models import Meeting
from tacroom.web import addresses
from tacroom.web.forms.posted import Fields
from tacroom.web.identity import (
    Database,
    Form,
    MeetingChair,
    MeetingMember,
    Serial,
    SignedIn,
    Skipped,
)
from tacroom.web.pages.reviews import adopt_from, redraw_template, review_context
from tacroom.web.rendering import go, is_htmx, outdated, page
from tacroom.web.site import guest_links
from tacroom.web.views import meeting as meeting_view
from tacroom.web.views.overview import PAGE, standing_of
from tacroom.web.views.review import ReviewView, view_of
from tacroom.web.waiting import whole_without_scripts
from tacroom.workflow.accounts.roles import roles_in
from tacroom.workflow.fields import whole_number
from tacroom.workflow.meetings import dissent, meetings
from tacroom.workflow.meetings.meetings import AgendaEntry, MeetingAccess
from tacroom.workflow.meetings.minutes import minutes_of
from tacroom.workflow.meetings.screen import Screen
from tacroom.workflow.reviews.choices import Choices
from tacroom.workflow.reviews.seen import Seen
from tacroom.workflow.stocks.access import stock_access, stocks_of_user

router = APIRouter()


def _agenda(form: Fields) -> list[AgendaEntry]:
    split = ((key, *key.partition("/")) for key in form.all("review"))
    return [
        (stock, procedure, checked_year(form[f"year.{key}"])) for key, stock, _, procedure in split
    ]


def _choosable(
    session: Database, user: SignedIn, group: int, find: str = "", skip: int = 0
) -> dict[str, Any]:
    accesses = stocks_of_user(session, user, find, group, skip, PAGE + 1)
    stocks = [standing_of(session, access.stock) for access in accesses[:PAGE]]
    return {
        "stocks": stocks,
        "has_more": len(accesses) > PAGE,
        "group": group,
        "find": find,
        "next": skip + PAGE,
    }


def _position(form: Fields) -> int:
    return whole_number(form["position"], "The item")


def _joining(request: Request, meeting: Meeting) -> dict[str, Any]:
    links = guest_links(request, meeting.code)
    return {"links": links, "qr": meeting_view.qr_code(links[0])}


@router.get("/groups/{group}/meetings")
def meetings_page(request: Request, group: Serial, user: SignedIn, session: Database) -> Response:
    roles = roles_in(session, user, group)
    context = {
        "meetings": meetings.meetings_of(session, group),
        "choosable": _choosable(session, user, group),
    }
    return page(request, "meetings/list.html", 200, group=group, roles=roles, **context)


@router.get("/groups/{group}/reviews")
def find_reviews(
    request: Request,
    group: Serial,
    user: SignedIn,
    session: Database,
    find: str = "",
    skip: Skipped = 0,
) -> Response:
    roles_in(session, user, group)
    return page(
        request,
        "meetings/reviews.html",
        choosable=_choosable(session, user, group, find, skip),
        ticked=False,
    )


@router.post("/groups/{group}/meetings")
def open_meeting(
    request: Request, group: Serial, user: SignedIn, session: Database, form: Form
) -> Response:
    return go(
        request,
        addresses.meeting(
            meetings.open_meeting(session, user, group, form["title"], _agenda(form))
        ),
    )


def _leading(access: MeetingAccess, position: int, view: ReviewView) -> dict[str, Any]:
    here = addresses.meeting(access.meeting)
    since = meeting_view.news_from(meetings.item_at(access.meeting, position), view.answer.review)
    context = review_context(view, access.roles, since)
    return context | {
        "address": "",
        "adopt_at": f"{here}/items/{position}/recommendations",
        "leading": True,
    }


@router.get("/meetings/{meeting}")
def meeting_page(request: Request, access: MeetingMember, follow: bool = False) -> Response:
    meeting = access.meeting
    if meeting.closed_at:
        return go(request, f"{addresses.meeting(meeting)}/minutes")
    context: dict[str, Any] = {
        "meeting": meeting,
        "reviews": [meetings.review_of(access.session, i) for i in meeting.items],
    }
    if "chair" not in access.roles or follow:
        return page(request, "meetings/follow.html", 200, roles=access.roles, **context)
    view, _ = meeting_view.on_screen(access.session, meeting)
    context |= _joining(request, meeting) | _leading(access, meeting.position, view)
    others = _choosable(access.session, access.user, meeting.group_id)
    return page(
        request,
        "meetings/lead.html",
        200,
        others=others,
        layout=meeting_view.layout_key(meeting, view),
        **context,
    )


@router.get("/meetings/{meeting}/projector")
def projector_page(request: Request, access: MeetingMember) -> Response:
    return page(
        request,
        "meetings/projector.html",
        200,
        meeting=access.meeting,
        **_joining(request, access.meeting),
    )


@router.get("/meetings/{meeting}/minutes")
def minutes_page(request: Request, access: MeetingMember) -> Response:
    return page(
        request,
        "meetings/minutes.html",
        meeting=access.meeting,
        minutes=minutes_of(access.session, access.meeting),
    )


@router.post("/meetings/{meeting}/agenda")
def extend_agenda(request: Request, access: MeetingChair, form: Form) -> Response:
    meetings.extend_agenda(access, _agenda(form))
    return go(request, addresses.meeting(access.meeting))


@router.post("/meetings/{meeting}/item")
def go_to_item(request: Request, access: MeetingChair, form: Form) -> Response:
    screen = Screen.from_query(form["query"]) if form["query"] else None
    meetings.show(access, _position(form), screen)
    return go(request, addresses.meeting(access.meeting))


@router.post("/meetings/{meeting}/items/{position}/screen")
def change_screen(request: Request, position: Serial, access: MeetingChair, form: Form) -> Response:
    """Redraws the chair's page. Only the chair's own changes go to the room, and never a half-typed number."""
    screen = Screen.from_fields(form)
    if form["publish"] and not screen.choices.fault:
        view = ReviewView(meetings.show(access, position, screen, form["tab"]), screen)
    else:
        review = meetings.review_of(access.session, meetings.item_at(access.meeting, position))
        view = view_of(review, replace(screen, reopened=True))
    return page(request, redraw_template(request), 200, **_leading(access, position, view))


@router.post("/meetings/{meeting}/items/{position}/recommendations")
def adopt(request: Request, position: Serial, access: MeetingChair, form: Form) -> Response:
    item = meetings.item_at(access.meeting, position)
    try:
        adopt_from(
            stock_access(access.session, access.user, item.stock.slug),
            item.procedure,
            item.year,
            form,
        )
    except ConflictError as error:
        return outdated(request, error)
    if not access.meeting.closed_at:
        meetings.show(access, position, Screen())
    return go(request, addresses.meeting(access.meeting))


@router.get("/meetings/{meeting}/items/{position}")
def private_what_if(request: Request, position: Serial, access: MeetingMember) -> Response:
    """A member's own view of an item. Its address can be shared with other members."""
    item, here = (
        meetings.item_at(access.meeting, position),
        f"{addresses.meeting(access.meeting)}/items/{position}",
    )
    screen = replace(Screen.from_fields(request.query_params), reopened=True, section="")
    view = view_of(meetings.review_of(access.session, item), screen)
    context = review_context(
        view, frozenset(), meeting_view.news_from(item, view.answer.review), here
    ) | {
        "meeting": access.meeting,
        "position": position,
    }
    drawn = page(
        request,
        redraw_template(request) if is_htmx(request) else "meetings/private.html",
        200,
        **context,
    )
    return whole_without_scripts(request, drawn, view, "chair" in access.roles)


def _done(request: Request, access: MeetingAccess, message: str) -> Response:
    """The page stays as it is, and the form is emptied."""
    if not is_htmx(request):
        return go(request, addresses.meeting(access.meeting), message)
    return page(request, "parts/done.html", message=message)


@router.post("/meetings/{meeting}/proposals")
def propose(request: Request, access: MeetingMember, form: Form) -> Response:
    choices, seen = Choices.from_query(form["choices"]), Seen.from_token(form["seen"])
    try:
        meetings.propose(access, _position(form), choices, form["remark"], seen)
    except ConflictError as error:
        return outdated(request, error)
    return _done(request, access, "Proposed. The chair can now put it on the screen.")


@router.post("/meetings/{meeting}/set-aside")
def set_aside(request: Request, access: MeetingChair, form: Form) -> Response:
    position, _, number = form["proposal"].partition(".")
    meetings.set_aside(
        access, whole_number(position, "The item"), whole_number(number, "The proposal")
    )
    return _done(request, access, "The proposal is set aside, and stays in the minutes.")


@router.post("/meetings/{meeting}/notes")
def add_note(request: Request, access: MeetingChair, form: Form) -> Response:
    meetings.add_note(access, _position(form), form["text"])
    return _done(request, access, "The note is in the minutes.")


@router.post("/meetings/{meeting}/dissent")
def record_dissent(request: Request, access: MeetingMember, form: Form) -> Response:
    dissent.record_dissent(
        access, _position(form), form["text"], form["who"], Seen.from_token(form["seen"])
    )
    return _done(request, access, "The dissent is in the minutes.")


@router.post("/meetings/{meeting}/link")
def replace_link(request: Request, access: MeetingChair, form: Form) -> Response:
    meetings.replace_link(access)
    return go(
        request,
        addresses.meeting(access.meeting),
        "The guests' link is replaced. The old one no longer works.",
    )


@router.post("/meetings/{meeting}/close")
def close_meeting(request: Request, access: MeetingChair, form: Form) -> Response:
    meetings.close_meeting(access, bool(form["confirmed"]))
    return go(
        request,
        f"{addresses.meeting(access.meeting)}/minutes",
        "The meeting is closed, and its minutes are frozen.",
    )
