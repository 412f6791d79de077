"""Tuning a trial's rule, and saving the result as a draft."""

from fastapi import APIRouter, Request, Response

from tacroom.simulation.tables import tuning_rows
from tacroom.web import addresses
from tacroom.web.forms.tuning import goal_from
from tacroom.web.identity import Form, Member, Scientist, Serial
from tacroom.web.pages.studies import start_study
from tacroom.web.rendering import go, page
from tacroom.web.table_downloads import download_table
from tacroom.web.views.studies import TuningView
from tacroom.web.views.tuning_form import TuningForm
from tacroom.workflow.fields import whole_number
from tacroom.workflow.reviews.tuned_drafts import save_draft
from tacroom.workflow.studies import studies
from tacroom.workflow.studies.inputs import TuningInputs
from tacroom.workflow.studies.tunings import goal_of

router = APIRouter(prefix="/stocks/{stock}")


@router.get("/trials/{number}/tunings/new")
def form_page(request: Request, number: Serial, access: Scientist, start: str = "") -> Response:
    trial = access.records.trial(number)
    earlier = studies.earlier_tuning(access, start)
    variants = studies.results_of(access, trial)["descriptions"]
    view = TuningForm(trial, variants, earlier)
    return page(request, "studies/tuning_form.html", records=access.records, view=view)


@router.post("/trials/{number}/tunings/new")
def tune(request: Request, number: Serial, access: Scientist, form: Form) -> Response:
    trial = access.records.trial(number)
    return start_study(request, access, TuningInputs(trial=trial.number, goal=goal_from(form)))


@router.get("/tunings/{number}")
def tuning_page(request: Request, number: Serial, access: Member) -> Response:
    records = access.records
    tuning = records.tuning(number)
    view = TuningView(records, tuning, studies.results_of(access, tuning))
    return page(request, "studies/tuning.html", records=records, roles=access.roles, view=view)


@router.get("/tunings/{number}/tuning.csv")
@router.get("/tunings/{number}/tuning.xlsx")
def download_results(request: Request, number: Serial, access: Member) -> Response:
    tuning = access.records.tuning(number)
    rows = tuning_rows(studies.results_of(access, tuning), goal_of(tuning).sweep)
    return download_table(request, rows, f"{access.stock.slug}-tuning-{number}")


@router.post("/tunings/{number}/versions")
def save_tuned_rule(request: Request, number: Serial, access: Scientist, form: Form) -> Response:
    tuning = access.records.tuning(number)
    row = whole_number(form["row"], "The row")
    version = save_draft(access, tuning, row, form["removal"], form["procedure"])
    procedure = access.records.procedure(form["procedure"])
    notice = f"The tuned rule is saved as version {version}, a draft."
    return go(request, addresses.procedure(access.records, procedure), notice)
