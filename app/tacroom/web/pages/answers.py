"""Where a review page's script waits for its slow parts."""

from fastapi import APIRouter, Request, Response

from tacroom.errors import ConflictError
from tacroom.web.identity import Member, Year
from tacroom.web.views.review import view_of
from tacroom.web.waiting import progress_stream
from tacroom.workflow.meetings.screen import Screen
from tacroom.workflow.reviews.reviews import open_review

router = APIRouter()


@router.get("/stocks/{stock}/procedures/{procedure}/reviews/{year}/answers/{key}")
def slow_part(
    request: Request, procedure: str, year: Year, key: str, access: Member, version: int = 0
) -> Response:
    """The address holds the whole question, so any server process can answer it."""
    review = open_review(access.records, procedure, year, version)
    view = view_of(review, Screen.from_fields(request.query_params))
    for part in view.slow.all:
        if part.task.key == key:
            return progress_stream(request, part, "chair" in access.roles)
    raise ConflictError("The records have changed since this page was drawn. Reload it.")
