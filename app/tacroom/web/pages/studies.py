"""A fit, trial or tuning while it runs."""

from fastapi import APIRouter, Request, Response

from tacroom.web import addresses
from tacroom.web.identity import Form, Member, Scientist, Serial
from tacroom.web.rendering import go, is_htmx, page
from tacroom.workflow.studies import studies

router = APIRouter(prefix="/stocks/{stock}/running/{number}")


@router.get("")
def running_page(request: Request, number: Serial, desk: Member) -> Response:
    run = studies.run_numbered(desk, number)
    if run.number:
        return go(request, addresses.study(desk.records, run.kind, run.number))
    if is_htmx(request) and run.status != "running":
        return go(request, addresses.running(desk.records, run))
    context = {"records": desk.records, "roles": desk.roles, "run": run, "progress": studies.progress_of(desk, run)}
    return page(request, "parts/progress.html" if is_htmx(request) else "studies/running.html", 200, **context)


@router.post("/cancel")
def cancel(request: Request, number: Serial, desk: Scientist, form: Form) -> Response:
    studies.cancel(desk, number)
    return go(request, addresses.running(desk.records, studies.run_numbered(desk, number)))
