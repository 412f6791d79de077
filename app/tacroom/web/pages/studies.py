"""A fit, trial or tuning while it runs."""

from fastapi import APIRouter, Request, Response

from tacroom.store.entries.studies import STUDY_NOUNS
from tacroom.web import addresses
from tacroom.web.identity import Form, Member, Scientist, Serial
from tacroom.web.rendering import go, is_htmx, page
from tacroom.web.views.studies import form_to_try_again
from tacroom.workflow.stocks.access import StockAccess
from tacroom.workflow.studies import studies
from tacroom.workflow.studies.inputs import Inputs

router = APIRouter(prefix="/stocks/{stock}/running/{number}")


def start_study(request: Request, access: StockAccess, inputs: Inputs) -> Response:
    """Start a study, and go to the page that follows it."""
    run = studies.start(access, inputs)
    return go(request, addresses.running(access.records, run))


@router.get("")
def running_page(request: Request, number: Serial, access: Member) -> Response:
    run = studies.run_numbered(access, number)
    if run.number:  # it is done
        return go(request, addresses.study(access.records, run.kind, run.number))

    # The page asks for its progress bar again and again, and loads anew when the study stops.
    if is_htmx(request) and run.status != "running":
        return go(request, addresses.running(access.records, run))
    progress = studies.progress_of(access, run)
    if is_htmx(request):
        return page(request, "parts/progress.html", run=run, progress=progress)
    return page(
        request,
        "studies/running.html",
        records=access.records,
        roles=access.roles,
        run=run,
        progress=progress,
        noun=STUDY_NOUNS[run.kind],
        try_again=form_to_try_again(access.records, run),
    )


@router.post("/cancel")
def cancel(request: Request, number: Serial, access: Scientist, form: Form) -> Response:
    studies.cancel(access, number)
    run = studies.run_numbered(access, number)
    return go(request, addresses.running(access.records, run))
