"""Meetings: opening one, leading it, following it, and its minutes."""

from dataclasses import replace
from typing import Any

from fastapi import APIRouter, Request, Response

from tacroom.errors import ConflictError, InputError
from tacroom.notation import checked_year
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
from tacroom.web.site import site_of
from tacroom.web.views import meeting as meeting_view
from tacroom.web.views.joining import joining
from tacroom.web.views.review import ReviewView, view_of
from tacroom.web.views.review_picker import review_picker
from tacroom.web.waiting import whole_without_scripts
from tacroom.workflow.accounts.roles import roles_in
from tacroom.workflow.fields import whole_number
from tacroom.workflow.meetings import dissent, meetings
from tacroom.workflow.meetings.meetings import AgendaEntry, MeetingAccess
from tacroom.workflow.meetings.minutes import minutes_of
from tacroom.workflow.meetings.screen import Screen
from tacroom.workflow.reviews.choices import Choices
from tacroom.workflow.reviews.seen import Seen
from tacroom.workflow.stocks.access import stock_access

router = APIRouter()


def _agenda(form: Fields) -> list[AgendaEntry]:
    agenda = []
    for key in form.all("review"):
        stock, _, procedure = key.partition("/")
        year = checked_year(form[f"year.{key}"])
        agenda.append(AgendaEntry(stock, procedure, year))
    return agenda


def _position(form: Fields) -> int:
    return whole_number(form["position"], "The item")


def _back_to_meeting(request: Request, access: MeetingAccess, notice: str = "") -> Response:
    return go(request, addresses.meeting(access.meeting), notice)


def _done(request: Request, access: MeetingAccess, message: str) -> Response:
    """Leave the page as it is, with the form emptied and the message under it."""
    if not is_htmx(request):
        return _back_to_meeting(request, access, message)
    return page(request, "parts/done.html", message=message)


def _with_link(request: Request, access: MeetingAccess, template: str) -> Response:
    meeting = access.meeting
    return page(
        request,
        template,
        takes_notice=False,
        meeting=meeting,
        joining=joining(request, meeting.code),
    )


@router.get("/groups/{group}/meetings")
def meetings_page(request: Request, group: Serial, user: SignedIn, session: Database) -> Response:
    roles = roles_in(session, user, group)
    return page(
        request,
        "meetings/list.html",
        group=group,
        roles=roles,
        meetings=meetings.meetings_of(session, group),
        picker=review_picker(session, user, group),
    )


@router.get("/groups/{group}/reviews")
def find_reviews(
    request: Request,
    group: Serial,
    user: SignedIn,
    session: Database,
    find: str = "",
    skip: Skipped = 0,
) -> Response:
    roles_in(session, user, group)  # refuses anyone from outside the group
    picker = review_picker(session, user, group, find, skip)
    return page(request, "meetings/reviews.html", picker=picker, ticked=False)


@router.post("/groups/{group}/meetings")
def open_meeting(
    request: Request, group: Serial, user: SignedIn, session: Database, form: Form
) -> Response:
    meeting = meetings.open_meeting(session, user, group, form["title"], _agenda(form))
    return go(request, addresses.meeting(meeting))


def _chairs_review_context(
    access: MeetingAccess, position: int, view: ReviewView
) -> dict[str, Any]:
    item = meetings.item_at(access.meeting, position)
    since = meeting_view.news_from(item, view.answer.review)
    context = review_context(view, access.roles, since)
    # The chair's choices are kept with the meeting, and not in the page's address.
    context["address"] = ""
    context["adopt_at"] = f"{addresses.meeting(access.meeting)}/items/{position}/recommendations"
    context["leading"] = True
    return context


def _chairs_page(request: Request, access: MeetingAccess) -> Response:
    meeting = access.meeting
    view, _ = meeting_view.on_screen(access.session, meeting)
    return page(
        request,
        "meetings/lead.html",
        meeting=meeting,
        reviews=meeting_view.agenda_reviews(access.session, meeting),
        picker=review_picker(access.session, access.user, meeting.group_id),
        layout=meeting_view.layout_key(meeting, view),
        joining=joining(request, meeting.code),
        **_chairs_review_context(access, meeting.position, view),
    )


@router.get("/meetings/{meeting}")
def meeting_page(request: Request, access: MeetingMember, follow: bool = False) -> Response:
    meeting = access.meeting
    if meeting.closed_at:
        return go(request, f"{addresses.meeting(meeting)}/minutes")
    if "chair" in access.roles and not follow:
        return _chairs_page(request, access)
    reviews = meeting_view.agenda_reviews(access.session, meeting)
    return page(
        request, "meetings/follow.html", meeting=meeting, reviews=reviews, roles=access.roles
    )


@router.get("/meetings/{meeting}/projector")
def projector_page(request: Request, access: MeetingMember) -> Response:
    # It shares the chair's cookies and reloads by itself, so it would take the chair's notices.
    return _with_link(request, access, "meetings/projector.html")


@router.get("/meetings/{meeting}/projector/link")
def projectors_link(request: Request, access: MeetingMember) -> Response:
    return _with_link(request, access, "meetings/joining.html")


@router.get("/meetings/{meeting}/link")
def chairs_link(request: Request, access: MeetingChair) -> Response:
    return _with_link(request, access, "meetings/guests_link.html")


@router.get("/meetings/{meeting}/minutes")
def minutes_page(request: Request, access: MeetingMember) -> Response:
    minutes = minutes_of(access.session, access.meeting)
    return page(request, "meetings/minutes.html", meeting=access.meeting, minutes=minutes)


@router.post("/meetings/{meeting}/agenda")
def extend_agenda(request: Request, access: MeetingChair, form: Form) -> Response:
    meetings.extend_agenda(access, _agenda(form))
    return _back_to_meeting(request, access)


@router.post("/meetings/{meeting}/item")
def go_to_item(request: Request, access: MeetingChair, form: Form) -> Response:
    """The form has a query when the chair takes up a proposal on another item."""
    screen = Screen.from_query(form["query"]) if form["query"] else None
    meetings.show(access, _position(form), screen)
    return _back_to_meeting(request, access)


@router.post("/meetings/{meeting}/items/{position}/screen")
def change_screen(request: Request, position: Serial, access: MeetingChair, form: Form) -> Response:
    """Redraw the chair's page.

    Only the chair's own changes go to the room, and never a half-typed number.
    """
    screen = Screen.from_fields(form)
    if form["publish"] and not screen.choices.fault:
        answer = meetings.show(access, position, screen, form["tab"])
        view = ReviewView(answer, screen)
    else:
        item = meetings.item_at(access.meeting, position)
        review = meetings.review_of(access.session, item)
        view = view_of(review, replace(screen, reopened=True))
    context = _chairs_review_context(access, position, view)
    return page(request, redraw_template(request), **context)


@router.post("/meetings/{meeting}/items/{position}/recommendations")
def adopt(request: Request, position: Serial, access: MeetingChair, form: Form) -> Response:
    item = meetings.item_at(access.meeting, position)
    stock = stock_access(access.session, access.user, item.stock.slug)
    try:
        adopt_from(stock, item.procedure, item.year, form)
    except ConflictError as error:
        return outdated(request, error)
    if not access.meeting.closed_at:
        meetings.show(access, position, Screen())  # with no choices, it shows the recommendation
    return _back_to_meeting(request, access)


@router.get("/meetings/{meeting}/items/{position}")
def private_what_if(request: Request, position: Serial, access: MeetingMember) -> Response:
    """Draw a member's private view of an item. Its address can be shared with other members."""
    item = meetings.item_at(access.meeting, position)
    screen = replace(Screen.from_fields(request.query_params), reopened=True, section="")
    review = meetings.review_of(access.session, item)
    view = view_of(review, screen)

    since = meeting_view.news_from(item, view.answer.review)
    here = f"{addresses.meeting(access.meeting)}/items/{position}"
    no_roles: frozenset[str] = frozenset()  # nobody adopts from a private page
    context = review_context(view, no_roles, since, here)
    template = redraw_template(request) if is_htmx(request) else "meetings/private.html"
    drawn = page(request, template, meeting=access.meeting, position=position, **context)
    return whole_without_scripts(request, drawn, view, "chair" in access.roles)


@router.post("/meetings/{meeting}/proposals")
def propose(request: Request, access: MeetingMember, form: Form) -> Response:
    choices = Choices.from_query(form["choices"])
    seen = Seen.from_token(form["seen"])
    try:
        meetings.propose(access, _position(form), choices, form["remark"], seen)
    except ConflictError as error:
        return outdated(request, error)
    return _done(request, access, "Proposed. The chair can now put it on the screen.")


@router.post("/meetings/{meeting}/set-aside")
def set_aside(request: Request, access: MeetingChair, form: Form) -> Response:
    position_text, _, number_text = form["proposal"].partition(".")
    position = whole_number(position_text, "The item")
    number = whole_number(number_text, "The proposal")
    meetings.set_aside(access, position, number)
    return _done(request, access, "The proposal is set aside, and stays in the minutes.")


@router.post("/meetings/{meeting}/notes")
def add_note(request: Request, access: MeetingChair, form: Form) -> Response:
    meetings.add_note(access, _position(form), form["text"])
    return _done(request, access, "The note is in the minutes.")


@router.post("/meetings/{meeting}/dissent")
def record_dissent(request: Request, access: MeetingMember, form: Form) -> Response:
    position = _position(form)
    seen = Seen.from_token(form["seen"])
    dissent.record_dissent(access, position, form["text"], form["who"], seen)
    return _done(request, access, "The dissent is in the minutes.")


@router.post("/meetings/{meeting}/link")
def replace_link(request: Request, access: MeetingChair, form: Form) -> Response:
    meetings.replace_link(access)
    notice = "The guests' link is replaced. The old one no longer works."
    return _back_to_meeting(request, access, notice)


@router.post("/meetings/{meeting}/address")
def choose_address(request: Request, access: MeetingChair, form: Form) -> Response:
    room = site_of(request).room
    if room is None:
        raise InputError("There is an address to choose only when tacroom is started with --room.")
    room.choose(form["address"])
    return _done(request, access, "The link and the projector's QR code use the address chosen.")


@router.post("/meetings/{meeting}/close")
def close_meeting(request: Request, access: MeetingChair, form: Form) -> Response:
    meetings.close_meeting(access, confirmed=bool(form["confirmed"]))
    notice = "The meeting is closed, and its minutes are frozen."
    return go(request, f"{addresses.meeting(access.meeting)}/minutes", notice)
