"""A fit, trial or tuning while it runs."""

from fastapi import APIRouter, Request, Response

from tacroom.web import addresses
from tacroom.web.identity import Form, Member, Scientist, Serial
from tacroom.web.rendering import go, is_htmx, page
from tacroom.workflow.studies import studies

router = APIRouter(prefix="/stocks/{stock}/running/{number}")


@router.get("")
def running_page(request: Request, number: Serial, access: Member) -> Response:
    run = studies.run_numbered(access, number)
    if run.number:
        return go(request, addresses.study(access.records, run.kind, run.number))
    if is_htmx(request) and run.status != "running":
        return go(request, addresses.running(access.records, run))
    context = {
        "records": access.records,
        "roles": access.roles,
        "run": run,
        "progress": studies.progress_of(access, run),
    }
    return page(
        request,
        "parts/progress.html" if is_htmx(request) else "studies/running.html",
        200,
        **context,
    )


@router.post("/cancel")
def cancel(request: Request, number: Serial, access: Scientist, form: Form) -> Response:
    studies.cancel(access, number)
    return go(request, addresses.running(access.records, studies.run_numbered(access, number)))
