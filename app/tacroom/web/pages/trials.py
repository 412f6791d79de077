"""Simulation trials: setting them up, and their results."""

from fastapi import APIRouter, Request, Response

from tacroom.errors import NotFoundError
from tacroom.plots import trials as charts
from tacroom.reports.seal import seal_of
from tacroom.simulation.tables import trial_tables
from tacroom.store.entries.studies import FitRun, TrialRun
from tacroom.web import addresses
from tacroom.web.forms.trial import trial_from
from tacroom.web.identity import Form, Member, Scientist, Serial
from tacroom.web.pages.documents import Paper, typeset
from tacroom.web.pages.studies import start_study
from tacroom.web.rendering import download, go, page
from tacroom.web.site import site_of
from tacroom.web.table_downloads import download_table, workbook_of
from tacroom.web.views.studies import TrialView
from tacroom.web.views.trial_form import TrialForm
from tacroom.workflow.demo import start_midwater_tuning
from tacroom.workflow.fields import whole_number
from tacroom.workflow.studies import studies, trials
from tacroom.workflow.studies.study_files import trial_files

router = APIRouter(prefix="/stocks/{stock}/trials")


@router.get("")
def trials_page(request: Request, access: Member) -> Response:
    if site_of(request).demo:
        start_midwater_tuning(access)
    # Tunings are listed here too.
    runs = [run for run in studies.unfinished(access) if run.kind != FitRun.KIND]
    return page(
        request, "studies/trials.html", records=access.records, roles=access.roles, runs=runs
    )


@router.get("/new")
def form_page(request: Request, access: Scientist, start: str = "", fit: int = 0) -> Response:
    records = access.records
    earlier = studies.earlier_trial(access, start)
    if not records.fits:
        return go(request, addresses.study(records, TrialRun.KIND))
    view = TrialForm(records, start, earlier, fit)
    return page(request, "studies/trial_form.html", records=records, view=view)


@router.post("/new")
def run_from_form(request: Request, access: Scientist, form: Form) -> Response:
    earlier = studies.earlier_trial(access, form["start"])
    fit = whole_number(form["fit"], "The fit")
    earlier_candidates = []
    if earlier is not None:
        earlier_candidates = trials.trial_of(earlier).candidates
    fields = trial_from(form, earlier_candidates)
    keep_history = bool(form["history"])
    inputs = trials.from_fields(access.records, fit, fields, earlier, keep_history)
    return start_study(request, access, inputs)


@router.post("/uploads")
def run_from_files(request: Request, access: Scientist, form: Form) -> Response:
    fit = whole_number(form["fit"], "The fit")
    inputs = trials.from_files(access.records, fit, form.files("files"))
    return start_study(request, access, inputs)


@router.get("/{number}")
def trial_page(
    request: Request, number: Serial, access: Member, variant: str = "", removal: str = ""
) -> Response:
    records = access.records
    trial = records.trial(number)
    view = TrialView(records, trial, studies.results_of(access, trial), variant, removal)
    return page(
        request, "studies/trial.html", records=records, roles=access.roles, view=view, charts=charts
    )


@router.get("/{number}/all.zip")
def download_all(number: Serial, access: Member) -> Response:
    trial = access.records.trial(number)
    tables = trial_tables(studies.results_of(access, trial))
    content = trial_files(access.records, trial, tables, workbook_of(tables))
    return download(content, f"{access.stock.slug}-trial-{number}.zip", "application/zip")


@router.get("/{number}/{table}.csv")
@router.get("/{number}/{table}.xlsx")
def download_results(request: Request, number: Serial, table: str, access: Member) -> Response:
    trial = access.records.trial(number)
    rows = trial_tables(studies.results_of(access, trial)).get(table)
    if not rows:
        raise NotFoundError("This trial has no such table.")
    return download_table(request, rows, f"{access.stock.slug}-trial-{number}-{table}")


@router.get("/{number}/paper.{kind}")
def download_paper(number: Serial, kind: Paper, access: Member) -> Response:
    # The libraries that make papers are slow to import, so they load when the first is asked for.
    from tacroom.reports.trials import trial_paper

    records = access.records
    trial = records.trial(number)
    results = studies.results_of(access, trial)
    description = trials.trial_of(trial).file.description
    paper = trial_paper(records, trial, results, description, seal_of(access.session, records))
    return typeset(paper, kind, f"{access.stock.slug}-trial-{number}")
