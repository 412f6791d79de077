"""The live streams, and the guests' way in."""

from fastapi import APIRouter, Request, Response
from fastapi.responses import StreamingResponse

from tacroom.errors import ConflictError
from tacroom.store.chain import sha256
from tacroom.web.identity import Database, MeetingMember, browser_secret
from tacroom.web.live import Hub
from tacroom.web.rendering import page
from tacroom.workflow.fields import line
from tacroom.workflow.meetings.attendance import Attendee
from tacroom.workflow.meetings.meetings import meeting_by_code

router = APIRouter()
_LONGEST_NAME = 60


def _stream(request: Request, meeting: int, attendee: Attendee) -> Response:
    hub: Hub = request.app.state.hub
    if hub.is_full(meeting) and not attendee.is_member:
        raise ConflictError("This meeting has as many followers as the server will take.")
    compressed = "gzip" in request.headers.get("accept-encoding", "")
    headers = {"X-Accel-Buffering": "no"}  # or nginx would hold the events back
    if compressed:
        headers["Content-Encoding"] = "gzip"
    events = hub.follow(meeting, attendee, compressed)
    return StreamingResponse(events, media_type="text/event-stream", headers=headers)


@router.get("/meetings/{meeting}/events")
def member_events(request: Request, access: MeetingMember) -> Response:
    member = Attendee(
        key=f"member {access.user.id}",
        name=access.user.name,
        is_member=True,
        admission=sha256(browser_secret(request)),
    )
    return _stream(request, access.meeting.id, member)


@router.get("/join/{code}")
def guest_page(request: Request, code: str, session: Database, name: str = "") -> Response:
    meeting = meeting_by_code(session, code)
    name = line(name[:_LONGEST_NAME], "your name", required=False)
    return page(request, "meetings/guest.html", meeting=meeting, name=name)


@router.get("/join/{code}/events")
def guest_events(request: Request, code: str, session: Database, name: str = "") -> Response:
    meeting = meeting_by_code(session, code)
    name = line(name[:_LONGEST_NAME], "your name")
    guest = Attendee(
        key=f"guest {name.casefold()}",
        name=f"{name} (guest)",
        is_member=False,
        admission=meeting.code,
    )
    return _stream(request, meeting.id, guest)
