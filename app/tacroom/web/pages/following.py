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


def _stream(request: Request, meeting: int, attendee: Attendee) -> Response:
    hub: Hub = request.app.state.hub
    if hub.is_full(meeting) and not attendee.is_member:
        raise ConflictError("This meeting has as many followers as the server will take.")
    compressed = "gzip" in request.headers.get("accept-encoding", "")
    headers = {"X-Accel-Buffering": "no"} | ({"Content-Encoding": "gzip"} if compressed else {})
    return StreamingResponse(
        hub.follow(meeting, attendee, compressed), media_type="text/event-stream", headers=headers
    )


@router.get("/meetings/{meeting}/events")
def member_events(request: Request, access: MeetingMember) -> Response:
    attendee = Attendee(
        f"member {access.user.id}", access.user.name, True, sha256(browser_secret(request))
    )
    return _stream(request, access.meeting.id, attendee)


@router.get("/join/{code}")
def guest_page(request: Request, code: str, session: Database, name: str = "") -> Response:
    meeting, name = meeting_by_code(session, code), line(name[:60], "your name", required=False)
    return page(request, "meetings/guest.html", meeting=meeting, name=name)


@router.get("/join/{code}/events")
def guest_events(request: Request, code: str, session: Database, name: str = "") -> Response:
    meeting, name = meeting_by_code(session, code), line(name[:60], "your name")
    return _stream(
        request,
        meeting.id,
        Attendee(f"guest {name.casefold()}", f"{name} (guest)", False, meeting.code),
    )
